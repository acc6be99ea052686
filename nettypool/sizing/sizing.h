/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_SIZING_H
#define _NP_SIZING_H

#include "cache/cpu_cache.h"

/* The page allocator provides blocks up to this size readily. */
#define NP_CHEAP_SIZE	(PAGE_SIZE << PAGE_ALLOC_COSTLY_ORDER)

/*
 * A CPU that has passed on this many requests asks for a chunk again, even if %NP_BACKOFF
 * is not over. That wait is long enough for a whole burst to go to kmalloc, whose slabs
 * would then linger half empty while the pool grows to replace them. With a smaller
 * number, refusals would dominate the cost.
 */
#define NP_BACKOFF_REQUESTS	1024

/* growth.c */
bool np_may_grow(struct np_pool *pool, size_t size, gfp_t gfp);
void np_end_backoff(struct np_pool *pool, struct np_node *node);
void *np_grow_for_block(struct np_pool *pool, unsigned int cls, gfp_t gfp, int node, bool *zeroed);
void *np_try_for_block(struct np_pool *pool, unsigned int cls, int node);

/* huge.c */
struct np_chunk *np_grow_for_huge(struct np_pool *pool, size_t size, gfp_t gfp, int node);
void np_release_huge(struct np_pool *pool, struct np_chunk *chunk);

/* limit.c */
void np_make_room(struct np_pool *pool, size_t bytes, bool may_sleep);
void np_make_room_later(struct np_pool *pool, size_t bytes);

/* reserve.c */
int np_alloc_reserve(struct np_pool *pool);

/* excess.c */
size_t np_node_excess(struct np_pool *pool, struct np_node *node, size_t more, size_t block,
		      bool may_sleep);
void np_node_accept_excess(struct np_pool *pool, struct np_node *node, size_t more);

/* worker.c */
void np_worker_init(struct np_pool *pool);
void np_worker_want_room(struct np_pool *pool, size_t room);
void np_worker_want_growth(struct np_pool *pool, struct np_node *node, size_t more);

/* shrinker.c */
int np_shrinkers_start(struct np_pool *pool);
void np_shrinkers_stop(struct np_pool *pool);

/* The smallest chunk that has this many pool pages. */
static inline size_t np_chunk_size_for(const struct np_pool *pool, unsigned int pages)
{
	return pool->memory->round(pages * pool->config.page_size);
}

static __always_inline bool np_retry_is_due(const struct np_pool *pool)
{
	struct np_cache __percpu *cache = pool->caches;

	return this_cpu_read(cache->passed_on) - this_cpu_read(cache->refused_at) >=
	       NP_BACKOFF_REQUESTS;
}

#endif /* _NP_SIZING_H */
