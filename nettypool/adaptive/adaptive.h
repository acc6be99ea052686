/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_ADAPTIVE_H
#define _NP_ADAPTIVE_H

/*
 * The adaptive layout is the runs layout with a few more classes, which are fitted to the
 * sizes that the load asks for most. This header is all that other layers see of it.
 */

#include "cache/cpu_cache.h"

/* The most learned classes that a pool can have, retired ones included. */
#define NP_CLASS_SLOTS	24

struct seq_file;

typedef void np_show_class_fn(struct seq_file *m, unsigned int cls, const char *origin,
			      u64 earlier_allocs);

int np_adaptive_init(struct np_pool *pool);
void np_adaptive_exit(struct np_pool *pool);
unsigned int np_slot_get(struct np_pool *pool, size_t size);
void np_slot_put(struct np_pool *pool, unsigned int cls);

static inline bool np_class_is_learned(const struct np_classes *classes, unsigned int cls)
{
	return cls > classes->fixed;
}

/* The class for @size. Its size does not change until np_class_put(). Any context. */
static inline unsigned int np_class_get(struct np_pool *pool, size_t size)
{
	unsigned int cls = np_class_of(&pool->classes, size);

	return np_class_is_learned(&pool->classes, cls) ? np_slot_get(pool, size) : cls;
}

static inline void np_class_put(struct np_pool *pool, unsigned int cls)
{
	if (np_class_is_learned(&pool->classes, cls))
		np_slot_put(pool, cls);
}

/* The rest are only for a pool that has &np_pool.adaptive set. */
void np_adaptive_learn(struct np_pool *pool, size_t size, unsigned int cls, bool sampled);
bool np_adaptive_wants_purge(const struct np_arena *arena);
bool np_adaptive_is_outdated(struct np_chunk *chunk);
void np_adaptive_free_slots(struct np_pool *pool) __must_hold(&pool->reclaim_mutex);
void np_adaptive_show_classes(struct np_pool *pool, unsigned int parent, np_show_class_fn *show,
			      struct seq_file *m);

#endif /* _NP_ADAPTIVE_H */
