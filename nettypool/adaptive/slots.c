// SPDX-License-Identifier: GPL-2.0-only
/*
 * Publishing and retiring learned classes, and reusing their slots.
 *
 * A block's size is always found from its class. So a slot can be given another size only
 * when all of these hold:
 *
 *   - its class is retired, so the size tables no longer point to it;
 *   - no slow path that looked it up earlier still holds a reference;
 *   - none of its blocks is allocated;
 *   - no cache has capacity for it, which was charged at the old size.
 *
 * The fast path takes no reference; see np_cache_pop(). selftests/models/retire.pml is a
 * model of this protocol.
 *
 * Slots have to be reused. A class number must fit in seven bits, and each one costs
 * every CPU a bin, so a pool that only appended classes would stop learning after a few
 * dozen changes of its load.
 */

#include "adaptive/slots.h"
#include "arena/purge.h"
#include "cache/cpu_cache.h"
#include "stats/stats.h"

/*
 * Once retired classes make up this fraction of an arena, its older chunks are purged as
 * it grows. Below that they waste less than purging costs; above it they would cancel what
 * the learned classes save.
 */
#define RETIRED_DIVISOR		64

/*
 * That purge includes the chunks in which this fraction is free. Purging is permanent, so
 * it leaves fuller chunks for a later round.
 */
#define OUTDATED_FREE_DIVISOR	4

/* Unless the slot is free, its class stays as it is for as long as reclaim_mutex is held. */
static enum np_slot_state slot_state(const struct np_pool *pool, unsigned int cls)
{
	/* Pairs with np_slot_publish(). */
	return smp_load_acquire(&np_slot(pool, cls)->state);
}

void np_slot_put(struct np_pool *pool, unsigned int cls)
{
	VM_WARN_ON_ONCE(atomic_read(&np_slot(pool, cls)->users) <= 0);
	atomic_dec_return_release(&np_slot(pool, cls)->users);
}

/* For np_class_get(). */
unsigned int np_slot_get(struct np_pool *pool, size_t size)
{
	for (;;) {
		unsigned int cls = np_class_of(&pool->classes, size);

		if (!np_class_is_learned(&pool->classes, cls))
			return cls;
		/* This fails only if the slot has just retired, so the loop waits for nobody. */
		if (atomic_inc_not_zero(&np_slot(pool, cls)->users)) {
			if (np_class_of(&pool->classes, size) == cls)
				return cls;
			np_slot_put(pool, cls);
		}
		cpu_relax();
	}
}

/* A slot that is in @state, and of @size unless that is 0; or %NP_NO_CLASS. */
unsigned int np_slot_find(const struct np_pool *pool, enum np_slot_state state, size_t size)
	__must_hold(&pool->adaptive->lock)
{
	unsigned int cls;

	lockdep_assert_held(&pool->adaptive->lock);
	np_for_each_slot(cls, pool)
		if (np_slot(pool, cls)->state == state &&
		    (!size || pool->classes.class[cls].size == size))
			return cls;
	return NP_NO_CLASS;
}

/* Store a new class in a free slot. */
void np_slot_set_class(struct np_pool *pool, unsigned int cls, const struct np_class *class)
	__must_hold(&pool->adaptive->lock)
{
	lockdep_assert_held(&pool->adaptive->lock);
	VM_WARN_ON_ONCE(np_slot(pool, cls)->state != NP_SLOT_FREE);
	pool->classes.class[cls] = *class;
	pool->cache_depth[cls] = pool->cache_depth[class->parent];
}

/*
 * Map the sizes of the learned class of @size to @cls. They are one size step, or all the
 * steps that the pool's alignment rounds up to @size.
 */
static void map_sizes(struct np_pool *pool, size_t size, unsigned int cls)
	__must_hold(&pool->adaptive->lock)
{
	size_t width = max(size - np_step_size(np_step_of(size) - 1), pool->align);

	np_classes_map_sizes(&pool->classes, cls, size - width, size);
}

/* Make the size tables point to a slot that has just got its class, or is retired. */
void np_slot_publish(struct np_pool *pool, unsigned int cls)
	__must_hold(&pool->adaptive->lock)
{
	struct np_slot *slot = np_slot(pool, cls);

	lockdep_assert_held(&pool->adaptive->lock);
	VM_WARN_ON_ONCE(slot->state == NP_SLOT_LEARNED);
	/* Pairs with slot_state(): the class must be visible before the state. */
	smp_store_release(&slot->state, NP_SLOT_LEARNED);
	slot->generation++;
	/* Fully ordered: the class is visible before the reference, and that before the tables. */
	atomic_inc_return(&slot->users);
	map_sizes(pool, pool->classes.class[cls].size, cls);
}

void np_slot_retire(struct np_pool *pool, unsigned int cls)
	__must_hold(&pool->adaptive->lock)
{
	const struct np_class *class = &pool->classes.class[cls];
	unsigned int i;

	lockdep_assert_held(&pool->adaptive->lock);
	VM_WARN_ON_ONCE(np_slot(pool, cls)->state != NP_SLOT_LEARNED);
	for (i = 0; i < pool->nr_arenas; i++) {
		/* Without the arena's lock: one chunk more or less makes no difference. */
		u64 newest = data_race(pool->arenas[i]->lists.last_serial);

		WRITE_ONCE(pool->adaptive->arena[i].outdated, newest);
	}
	WRITE_ONCE(np_slot(pool, cls)->state, NP_SLOT_RETIRED);
	map_sizes(pool, class->size, class->parent);
	np_slot_put(pool, cls);
}

/*
 * Whether @arena has so many bytes in retired classes that its older chunks should be
 * purged. As those blocks are freed, they leave free space that nothing can reuse.
 */
bool np_adaptive_wants_purge(const struct np_arena *arena)
{
	const struct np_pool *pool = arena->pool;
	unsigned int cls;
	size_t bytes = 0;

	np_for_each_slot(cls, pool)
		if (slot_state(pool, cls) == NP_SLOT_RETIRED)
			bytes += READ_ONCE(arena->class[cls].allocated) *
				 READ_ONCE(pool->classes.class[cls].size);
	return bytes > READ_ONCE(arena->held) / RETIRED_DIVISOR;
}

/* Whether that purge should include @chunk. Under its arena's lock. */
bool np_adaptive_is_outdated(struct np_chunk *chunk)
{
	const struct np_arena *arena = chunk->arena;

	lockdep_assert_held(&arena->lock);
	return chunk->serial <= READ_ONCE(arena->pool->adaptive->arena[arena->index].outdated) &&
	       chunk->free_bytes >= chunk->held / OUTDATED_FREE_DIVISOR;
}

/* Drain a retired class from @arena's depot; return whether the arena then has none of it. */
static bool drain_from_arena(struct np_arena *arena, unsigned int cls)
{
	const struct np_arena_class *ac = &arena->class[cls];
	bool gone;

	np_depot_drain_class(arena->depot, cls);
	/* Take the lock, because the free of the last block reads the class until it unlocks. */
	spin_lock_irq(&arena->lock);
	gone = !ac->allocated;
	VM_WARN_ON_ONCE(gone && ac->subpages);
	spin_unlock_irq(&arena->lock);
	return gone;
}

static void try_free_slot(struct np_pool *pool, unsigned int cls)
{
	struct np_slot *slot = np_slot(pool, cls);
	struct np_class_stats stats;
	unsigned int i, generation;
	bool unused;

	raw_spin_lock_irq(&pool->adaptive->lock);
	unused = slot->state == NP_SLOT_RETIRED && !atomic_read_acquire(&slot->users);
	generation = slot->generation;
	raw_spin_unlock_irq(&pool->adaptive->lock);
	if (!unused)
		return;

	np_caches_flush_class(pool, cls, NP_NEED_LIGHT);
	for (i = 0; i < pool->nr_arenas; i++)
		unused &= drain_from_arena(pool->arenas[i], cls);
	/* Check the capacity last, since freeing the last block may have given a bin some. */
	if (!unused || np_caches_have_capacity(pool, cls))
		return;

	np_class_stats(pool, cls, &stats);
	raw_spin_lock_irq(&pool->adaptive->lock);
	if (slot->generation == generation) {
		WRITE_ONCE(slot->state, NP_SLOT_FREE);
		slot->earlier_allocs = stats.allocs;
	}
	raw_spin_unlock_irq(&pool->adaptive->lock);
}

/* Free the slots of the retired classes that have no block in use. */
void np_adaptive_free_slots(struct np_pool *pool)
	__must_hold(&pool->reclaim_mutex)
{
	unsigned int cls;

	lockdep_assert_held(&pool->reclaim_mutex);
	np_for_each_slot(cls, pool)
		try_free_slot(pool, cls);
}

/* The learned class with the smallest size between @above and @below, or %NP_NO_CLASS. */
static unsigned int next_by_size(const struct np_pool *pool, size_t above, size_t below)
	__must_hold(&pool->reclaim_mutex)
{
	unsigned int cls, next = NP_NO_CLASS;

	np_for_each_slot(cls, pool) {
		const struct np_class *class = &pool->classes.class[cls];

		if (slot_state(pool, cls) != NP_SLOT_FREE && class->size > above &&
		    class->size < below) {
			next = cls;
			below = class->size;
		}
	}
	return next;
}

/* Call @show for the learned and retired classes within the fixed class @parent, by size. */
void np_adaptive_show_classes(struct np_pool *pool, unsigned int parent, np_show_class_fn *show,
			      struct seq_file *m)
{
	const struct np_class *class = pool->classes.class;
	unsigned int cls = parent - 1;

	mutex_lock(&pool->reclaim_mutex);
	while ((cls = next_by_size(pool, class[cls].size, class[parent].size)))
		show(m, cls, slot_state(pool, cls) == NP_SLOT_LEARNED ? "learned" : "retired",
		     np_slot(pool, cls)->earlier_allocs);
	mutex_unlock(&pool->reclaim_mutex);
}
