/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_CAPACITY_H
#define _NP_CAPACITY_H

/* All of these need the cache entered or shut. */

#include "base/gfp.h"
#include "cache/cpu_cache.h"
#include "memory/release.h"

/**
 * enum np_demand - why a bin wants more capacity
 * @NP_DEMAND_BATCH: to move blocks in batches
 * @NP_DEMAND_ATOMIC_REUSE: its CPU has come back for blocks that it had no room for
 * @NP_DEMAND_REUSE: the same, by a caller that may sleep
 */
enum np_demand { NP_DEMAND_BATCH, NP_DEMAND_ATOMIC_REUSE, NP_DEMAND_REUSE };

void np_bin_grow(struct np_caches *caches, struct np_cache *cache, unsigned int cls,
		 enum np_demand demand);
void np_bin_shrink(struct np_caches *caches, struct np_cache *cache, unsigned int cls,
		   unsigned int sold);

static inline size_t np_cached_size(const struct np_caches *caches, unsigned int cls)
{
	return caches->type->classes->class[cls].size;
}

static inline bool np_caches_may_grow(const struct np_caches *caches)
{
	return !atomic_read(&caches->paused) && !READ_ONCE(np_hibernating);
}

/* Buy @bytes of capacity from the cache's budget, or sell them back if negative. */
static inline void np_cache_buy(struct np_caches *caches, struct np_cache *cache, long bytes)
{
	bool first = cache->budget == caches->bytes;

	WRITE_ONCE(cache->budget, cache->budget - bytes);
	atomic_long_add(bytes, &caches->capacity);
	if (first && bytes)
		np_ledger_watch(caches->type->ledger);
}

#endif /* _NP_CAPACITY_H */
