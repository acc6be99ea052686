// SPDX-License-Identifier: GPL-2.0-only
/* Making room under a pool's limit. */

#include "memory/chunk.h"
#include "sizing/reclaim.h"
#include "sizing/sizing.h"

static size_t missing(struct np_pool *pool, size_t bytes)
{
	return bytes - min(bytes, np_pool_room(pool));
}

/* Make room for @bytes under the limit, as far as the caller's context allows. */
void np_make_room(struct np_pool *pool, size_t bytes, bool may_sleep)
{
	struct np_reclaim rc = {
		.reason = may_sleep ? "limit" : NULL,
		.node = NUMA_NO_NODE,
		.deepest = NP_LEVEL_CHUNKS,
		.need = NP_NEED_ALL,
		.may_sleep = may_sleep,
	};
	unsigned long flags;
	unsigned int i;

	/* An atomic caller cannot create a heap chunk, so purging one would gain it nothing. */
	if (!may_sleep && pool->memory->sleeps)
		return;
	np_release(pool, missing(pool, bytes), may_sleep);
	rc.goal = missing(pool, bytes);
	if (rc.goal)
		np_reclaim(pool, &rc);

	/* Wait for the arenas' locks: what another CPU is purging is deferred when it unlocks. */
	for (i = 0; i < pool->nr_arenas && missing(pool, bytes); i++) {
		spin_lock_irqsave(&pool->arenas[i]->lock, flags);
		spin_unlock_irqrestore(&pool->arenas[i]->lock, flags);
	}
	/*
	 * This is the only place where an allocation waits for another task, and it would
	 * otherwise fail. Split chunks need no wait, since their pages are uncharged
	 * before they are released.
	 */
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
	/* An atomic caller can use a heap chunk that exists, but not room for a new one. */
	if (!pool->memory->sleeps)
		np_make_room(pool, bytes, true);
}
