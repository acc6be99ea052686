// SPDX-License-Identifier: GPL-2.0-only
/*
 * Putting learned classes into a pool's tables, and taking them out.
 *
 * Everything that has a block finds its size by its class. So a place takes another
 * size only once it is retired, no slow path that looked it up is still at work, no
 * block of it is out, and no cache has paid for room at the old size. The hit path
 * needs no reference: see np_cache_pop().
 */

#include "arena/shed.h"
#include "cache/remote_cache.h"
#include "sizing/places.h"
#include "stats/stats.h"

/* For np_class_get(). */
unsigned int np_place_get(struct np_pool *pool, size_t size)
{
	for (;;) {
		unsigned int cls = np_class_of(&pool->classes, size);

		if (!np_class_is_learned(&pool->classes, cls))
			return cls;
		/* A place that is in the tables has a user, so this waits for nobody. */
		if (atomic_inc_not_zero(&np_place(pool, cls)->users)) {
			if (np_class_of(&pool->classes, size) == cls)
				return cls;
			np_class_put(pool, cls);
		}
		cpu_relax();
	}
}

/* A place in @state, of @size unless that is 0; or %NP_NO_CLASS. */
unsigned int np_place_find(const struct np_pool *pool, enum np_place_state state, size_t size)
	__must_hold(&pool->places->lock)
{
	unsigned int cls;

	np_for_each_place(cls, pool)
		if (np_place(pool, cls)->state == state && (!size || pool->classes.class[cls].size == size))
			return cls;
	return NP_NO_CLASS;
}

/* Give a free place its class. */
void np_place_fill(struct np_pool *pool, unsigned int cls, const struct np_class *class)
	__must_hold(&pool->places->lock)
{
	pool->classes.class[cls] = *class;
	pool->cache_depth[cls] = pool->cache_depth[class->parent];
}

/* A learned class has the sizes of one step, or of all that the pool's alignment joins. */
static void route(struct np_pool *pool, size_t size, unsigned int cls)
	__must_hold(&pool->places->lock)
{
	size_t width = max(size - np_step_size(np_step_of(size) - 1), pool->align);

	np_classes_route(&pool->classes, cls, size - width, size);
}

/* Send its sizes to a place that was just filled, or is retired. */
void np_place_open(struct np_pool *pool, unsigned int cls)
	__must_hold(&pool->places->lock)
{
	struct np_place *place = np_place(pool, cls);

	/* For np_place_state(): the class before the state. */
	smp_store_release(&place->state, NP_PLACE_LEARNED);
	place->terms++;
	/* Fully ordered: the class before the user, and the user before the tables. */
	atomic_inc_return(&place->users);
	route(pool, pool->classes.class[cls].size, cls);
}

void np_place_retire(struct np_pool *pool, unsigned int cls)
	__must_hold(&pool->places->lock)
{
	const struct np_class *class = &pool->classes.class[cls];
	unsigned int i;

	for (i = 0; i < pool->nr_arenas; i++) {
		struct np_arena *arena = pool->arenas[i];

		/* One chunk more or less makes no difference. */
		WRITE_ONCE(arena->outdated, data_race(arena->lists.last_serial));
	}
	WRITE_ONCE(np_place(pool, cls)->state, NP_PLACE_RETIRED);
	route(pool, class->size, class->parent);
	np_class_put(pool, cls);
}

/*
 * Whether much of @arena is in retired classes. As their blocks are freed one by one,
 * they leave slots that nobody can use, so the pool must not just grow beside them.
 */
bool np_places_are_ebbing(const struct np_pool *pool, const struct np_arena *arena)
{
	unsigned int cls;
	size_t bytes = 0;

	np_for_each_place(cls, pool)
		if (np_place_state(pool, cls) == NP_PLACE_RETIRED)
			bytes += READ_ONCE(arena->class[cls].out) * READ_ONCE(pool->classes.class[cls].size);
	return bytes > READ_ONCE(arena->held) / 64;
}

/* Whether @arena has nothing of a class that nobody takes blocks of any more. */
static bool leaves_arena(struct np_arena *arena, unsigned int cls)
{
	const struct np_arena_class *ac = &arena->class[cls];
	bool gone;

	np_depot_empty_class(arena->depot, cls);
	if (READ_ONCE(ac->empty))
		np_arena_free_empty_subpages(arena);
	/* Whoever gave the last block back goes on reading its class until it unlocks. */
	spin_lock_irq(&arena->lock);
	gone = !ac->out && !ac->subpages;
	spin_unlock_irq(&arena->lock);
	return gone;
}

static void collect(struct np_pool *pool, unsigned int cls)
{
	struct np_place *place = np_place(pool, cls);
	struct np_class_stats stats;
	unsigned int i, terms;
	bool unused;

	raw_spin_lock_irq(&pool->places->lock);
	unused = place->state == NP_PLACE_RETIRED && !atomic_read_acquire(&place->users);
	terms = place->terms;
	raw_spin_unlock_irq(&pool->places->lock);
	if (!unused)
		return;

	np_caches_drop_class(pool, cls);
	for (i = 0; i < pool->nr_arenas; i++)
		unused &= leaves_arena(pool->arenas[i], cls);
	/* Only now, since the free of a last block can buy a cache room. */
	if (!unused || np_caches_have_room_for(pool, cls))
		return;

	np_class_stats(pool, cls, &stats);
	raw_spin_lock_irq(&pool->places->lock);
	if (place->terms == terms) {
		WRITE_ONCE(place->state, NP_PLACE_FREE);
		place->earlier_allocs = stats.allocs;
	}
	raw_spin_unlock_irq(&pool->places->lock);
}

/* Free the places of the retired classes that have no block in use. */
void np_places_collect(struct np_pool *pool)
	__must_hold(&pool->reclaim_mutex)
{
	unsigned int cls;

	np_for_each_place(cls, pool)
		collect(pool, cls);
}
