/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_PLACES_H
#define _NP_PLACES_H

#include "cache/cpu_cache.h"

/**
 * enum np_place_state - the life of a place for a learned class
 * @NP_PLACE_FREE: nothing refers to it, so it may take any size
 * @NP_PLACE_LEARNED: the tables send its sizes to it
 * @NP_PLACE_RETIRED: they no longer do, but it may have blocks, and may return
 */
enum np_place_state { NP_PLACE_FREE, NP_PLACE_LEARNED, NP_PLACE_RETIRED };

/**
 * struct np_place - room for one learned class
 * @users: slow paths that are taking blocks of it, plus one while it is learned
 * @state: its &enum np_place_state
 * @terms: how many times it has been put into the tables
 * @earlier_allocs: the blocks that were handed out in the sizes that it had before
 */
struct np_place {
	atomic_t users;
	enum np_place_state state;
	unsigned int terms;
	u64 earlier_allocs;
};

/**
 * struct np_places - an adaptive pool's learned classes
 * @lock: held to change a place, its class or the tables. Those who allocate only
 *	try for it. Interrupts are off, since without SMP a try cannot fail. No other
 *	lock is taken under it.
 * @place: by class, from the first after &np_classes.fixed
 */
struct np_places {
	raw_spinlock_t lock;
	struct np_place place[NP_PLACES];
};

#define np_for_each_place(cls, pool) \
	for (cls = (pool)->classes.fixed + 1; cls <= (pool)->classes.count; cls++)

static inline struct np_place *np_place(const struct np_pool *pool, unsigned int cls)
{
	return &pool->places->place[cls - pool->classes.fixed - 1];
}

/* Unless the answer is "free", the class is valid for as long as the reclaim mutex is held. */
static inline enum np_place_state np_place_state(const struct np_pool *pool, unsigned int cls)
{
	/* Pairs with np_place_open(). */
	return smp_load_acquire(&np_place(pool, cls)->state);
}

unsigned int np_place_get(struct np_pool *pool, size_t size);
unsigned int np_place_find(const struct np_pool *pool, enum np_place_state state, size_t size)
	__must_hold(&pool->places->lock);
void np_place_fill(struct np_pool *pool, unsigned int cls, const struct np_class *class)
	__must_hold(&pool->places->lock);
void np_place_open(struct np_pool *pool, unsigned int cls) __must_hold(&pool->places->lock);
void np_place_retire(struct np_pool *pool, unsigned int cls) __must_hold(&pool->places->lock);
bool np_places_are_ebbing(const struct np_pool *pool, const struct np_arena *arena);
void np_places_collect(struct np_pool *pool) __must_hold(&pool->reclaim_mutex);

/* The class for @size, which keeps its size until np_class_put(). Any context. */
static inline unsigned int np_class_get(struct np_pool *pool, size_t size)
{
	unsigned int cls = np_class_of(&pool->classes, size);

	return np_class_is_learned(&pool->classes, cls) ? np_place_get(pool, size) : cls;
}

static inline void np_class_put(struct np_pool *pool, unsigned int cls)
{
	if (np_class_is_learned(&pool->classes, cls))
		atomic_dec_return_release(&np_place(pool, cls)->users);
}

#endif /* _NP_PLACES_H */
