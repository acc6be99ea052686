/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_CAPACITY_H
#define _NP_CAPACITY_H

/* For the files of this layer. All need exclusive access to the cache; see cpu_cache.h. */

#include "cache/cpu_cache.h"
#include "memory/chunk.h"
#include "pool/pool.h"

/**
 * enum np_demand - why a bin wants more capacity
 * @NP_DEMAND_BATCH: to move blocks in batches
 * @NP_DEMAND_ATOMIC_REUSE: an atomic caller wants blocks back that its own CPU had to flush
 * @NP_DEMAND_REUSE: the same, but the caller may sleep
 */
enum np_demand { NP_DEMAND_BATCH, NP_DEMAND_ATOMIC_REUSE, NP_DEMAND_REUSE };

/* With its three other words, struct np_remote_frees is then a power of two in size. */
#define NP_MAX_REMOTE_FREES	(128 - 3)

/**
 * struct np_remote_frees - a cache's blocks of other nodes
 * @count: entries in @blocks
 * @bytes: their size
 * @capacity: the maximum of @bytes; charged to the cache's budget
 * @blocks: oldest first
 */
struct np_remote_frees {
	unsigned long count;
	size_t bytes;
	size_t capacity;
	void *blocks[NP_MAX_REMOTE_FREES];
};

/* capacity.c */
void np_bin_grow(struct np_pool *pool, struct np_cache *cache, unsigned int cls,
		 enum np_demand demand);
void np_bin_shrink(struct np_pool *pool, struct np_cache *cache, unsigned int cls,
		   unsigned int blocks);

static inline size_t np_cached_size(const struct np_pool *pool, unsigned int cls)
{
	return pool->classes.class[cls].size;
}

static inline bool np_caches_may_grow(const struct np_pool *pool)
{
	return !atomic_read(&pool->caches_paused) && !READ_ONCE(np_hibernating);
}

/* Add @bytes of capacity at the expense of the cache's budget, or return them if negative. */
static inline void np_cache_mod_capacity(struct np_pool *pool, struct np_cache *cache, long bytes)
{
	bool first = cache->budget == pool->cache_budget;

	VM_WARN_ON_ONCE(cache->budget - bytes > pool->cache_budget);
	WRITE_ONCE(cache->budget, cache->budget - bytes);
	atomic_long_add(bytes, &pool->cache_capacity);
	if (first && bytes)
		np_pool_request_scan(pool);
}

/* remote_free.c */

bool np_remote_frees_add(struct np_pool *pool, struct np_cache *cache, unsigned int cls, void *p);
size_t np_remote_frees_flush(struct np_pool *pool, struct np_cache *cache);

#endif /* _NP_CAPACITY_H */
