/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_GROWTH_H
#define _NP_GROWTH_H

/* The three ways in which a pool takes memory: growth.c, huge.c and reserve.c; and limit.c. */

#include "cache/cpu_cache.h"

/* The page allocator provides blocks up to this size readily. */
#define NP_CHEAP_SIZE	(PAGE_SIZE << PAGE_ALLOC_COSTLY_ORDER)

/* A CPU that has passed on so many requests asks for a chunk again before %NP_BACKOFF is over. */
#define NP_BACKOFF_REQUESTS	1024

bool np_may_grow(struct np_pool *pool, size_t size, gfp_t gfp);
void np_end_backoff(struct np_pool *pool, struct np_node *node);
void *np_grow_for_block(struct np_pool *pool, unsigned int cls, gfp_t gfp, int node, bool *zeroed);
void *np_try_for_block(struct np_pool *pool, unsigned int cls, int node);
struct np_chunk *np_grow_for_huge(struct np_pool *pool, size_t size, gfp_t gfp, int node);
void np_release_huge(struct np_pool *pool, struct np_chunk *chunk);
void np_make_room(struct np_pool *pool, size_t bytes, bool may_sleep);
void np_make_room_later(struct np_pool *pool, size_t bytes);
int np_take_reserve(struct np_pool *pool);

/* The smallest chunk that has so many pool pages. */
static inline size_t np_chunk_size_for(const struct np_pool *pool, unsigned int pages)
{
	return pool->memory->round(pages * pool->config.page_size);
}

/*
 * A second is time enough for a whole burst to go to kmalloc, whose slabs would then thin
 * out and stay while the pool grows to replace their blocks.
 */
static __always_inline bool np_retry_is_due(const struct np_pool *pool)
{
	struct np_cache __percpu *cache = pool->caches;

	return this_cpu_read(cache->passed_on) - this_cpu_read(cache->refused_at) >=
	       NP_BACKOFF_REQUESTS;
}

#endif /* _NP_GROWTH_H */
