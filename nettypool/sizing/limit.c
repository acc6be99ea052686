// SPDX-License-Identifier: GPL-2.0-only
/* Making room under a pool's limit. */

#include "memory/chunk.h"
#include "sizing/reclaim.h"
#include "sizing/sizing.h"

static size_t missing(struct np_pool *pool, size_t bytes)
{
	return bytes - min(bytes, np_pool_room(pool));
}

/* Make room for @bytes, as far as such a caller can. */
void np_make_room(struct np_pool *pool, size_t bytes, bool may_sleep)
{
	struct np_reclaim rc = {
		.reason = may_sleep ? "limit" : NULL, .node = NUMA_NO_NODE, .deepest = NP_LEVEL_CHUNKS,
		.need = NP_NEED_ALL, .may_sleep = may_sleep,
	};
	unsigned long flags;
	unsigned int i;

	/* A chunk that this caller could not replace is better kept. */
	if (!may_sleep && pool->memory->sleeps)
		return;
	np_release(pool, missing(pool, bytes), may_sleep);
	rc.goal = missing(pool, bytes);
	if (rc.goal)
		np_reclaim(pool, &rc);

	/* What another CPU is giving up just now is queued once it drops the lock. */
	for (i = 0; i < pool->nr_arenas && missing(pool, bytes); i++) {
		spin_lock_irqsave(&pool->arenas[i]->lock, flags);
		spin_unlock_irqrestore(&pool->arenas[i]->lock, flags);
	}
	/* The one wait of an allocation, and only to save refusing it. Split chunks need none. */
	do
		np_release(pool, missing(pool, bytes), may_sleep);
	while (may_sleep && !pool->memory->split && missing(pool, bytes) && np_release_wait(pool));
}

/* For the worker, after a caller that cannot sleep was refused a chunk of @bytes. */
void np_make_room_later(struct np_pool *pool, size_t bytes)
{
	struct np_reclaim rc = {
		.node = NUMA_NO_NODE, .first = NP_LEVEL_ALL_CACHES, .deepest = NP_LEVEL_ALL_CACHES,
		.need = NP_NEED_ALL, .may_sleep = true,
	};

	np_reclaim(pool, &rc);
	/* A heap chunk is of more use to such a caller than room for one. */
	if (!pool->memory->sleeps)
		np_make_room(pool, bytes, true);
}
