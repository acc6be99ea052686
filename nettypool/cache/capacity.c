// SPDX-License-Identifier: GPL-2.0-only
/* Growing and shrinking a bin's capacity, and the stack that holds its blocks. */

#include <linux/slab.h>

#include "cache/capacity.h"
#include "cache/sample.h"

/*
 * A bin starts with capacity for this many bytes, but for 1 to %INITIAL_BLOCKS blocks. It
 * then doubles, so a larger start only uses up budget for classes that are rarely used.
 */
#define INITIAL_BYTES		SZ_32K
#define INITIAL_BLOCKS		16U

/*
 * Just to move blocks in batches, a cache may have %BATCHING_BYTES of capacity, plus its
 * CPU's share of this fraction of the pool. With less, the depot's lock is taken more
 * often. With more, a CPU that only frees holds memory that atomic callers on other CPUs
 * cannot reach.
 */
#define BATCHING_BYTES		SZ_256K
#define BATCHING_DIVISOR	8

/*
 * Replaces %BATCHING_BYTES when an atomic caller reuses its own blocks. It is all that the
 * documented memory bound allows a CPU.
 */
#define ATOMIC_BYTES		SZ_512K

/*
 * One bin gets at most this fraction of the capacity for batching, so that the first class
 * cannot use it all up. But it always gets %MIN_BATCH_BYTES, or small blocks would move
 * singly.
 */
#define BATCHING_BINS		4
#define MIN_BATCH_BYTES		SZ_4K

/*
 * Unused entries before a stack. Without them its bottom entry would often be at the start
 * of a page, as a large block's canary is. The CPU takes two such addresses to alias,
 * which makes the fast path three times slower.
 */
#define STACK_SKEW		(L1_CACHE_BYTES / sizeof(void *))

/*
 * A cache that is short of budget divides the time to its next trim by
 * %EARLY_TRIM_DIVISOR, to take capacity from bins that no longer need it; but not to
 * below %MIN_TRIM_INTERVAL allocations. That minimum doubles with every
 * %TRIMS_PER_DOUBLING trims that do not help, until a new class appears. A load of many
 * sizes uses up any budget, and frequent trims would only cost it its blocks.
 */
#define EARLY_TRIM_DIVISOR	2
#define MIN_TRIM_INTERVAL	256
#define TRIMS_PER_DOUBLING	4

/*
 * Whole cache lines, so that two CPUs' stacks never share one. That also makes the number of
 * entries even, which a refill relies on.
 */
static size_t stack_size(unsigned int entries)
{
	return kmalloc_size_roundup(L1_CACHE_ALIGN((STACK_SKEW + entries) * sizeof(void *)));
}

static void free_stack(struct np_pool *pool, struct np_bin *bin)
{
	if (!bin->stack)
		return;
	kfree(bin->stack - STACK_SKEW);
	atomic_long_sub(stack_size(bin->stack_entries), &pool->metadata);
	bin->stack = NULL;
	bin->stack_entries = 0;
}

static bool grow_stack(struct np_pool *pool, struct np_bin *bin, unsigned int entries)
{
	void **stack;
	size_t size;

	if (entries <= bin->stack_entries)
		return true;
	size = stack_size(entries);
	stack = kmalloc(size, NP_GFP_QUIET);
	if (!stack)
		return false;
	if (bin->count)
		memcpy(stack + STACK_SKEW, bin->stack, bin->count * sizeof(void *));
	free_stack(pool, bin);
	bin->stack = stack + STACK_SKEW;
	bin->stack[-1] = NULL;
	bin->stack_entries = size / sizeof(void *) - STACK_SKEW;
	atomic_long_add(size, &pool->metadata);
	return true;
}

/*
 * How many more bytes of capacity a bin may get; @has is what it has now. An atomic
 * caller cannot reach another CPU's cache. So unless the bin's own CPU is reusing the
 * blocks and may sleep, the capacity must stay within what the pool may hold beyond
 * kmalloc.
 */
static size_t room_for(struct np_pool *pool, struct np_cache *cache, enum np_demand demand,
		       size_t has)
{
	size_t all, max_bytes, spent = pool->cache_budget - cache->budget;

	/* Without a depot, there is nowhere else to keep blocks. */
	if (demand == NP_DEMAND_REUSE || !cache->depot->class_bytes)
		return SIZE_MAX;
	all = np_pool_held(pool) / BATCHING_DIVISOR / num_online_cpus();
	all += demand == NP_DEMAND_BATCH ? BATCHING_BYTES : ATOMIC_BYTES;
	max_bytes = has + all - min(all, spent);
	if (demand == NP_DEMAND_BATCH)
		max_bytes = min(max_bytes, all / BATCHING_BINS);
	max_bytes = max_t(size_t, max_bytes, MIN_BATCH_BYTES);
	return max_bytes - min(max_bytes, has);
}

/* Double a bin's capacity, as far as its depth, the @demand and the budget allow. */
void np_bin_grow(struct np_pool *pool, struct np_cache *cache, unsigned int cls,
		 enum np_demand demand)
{
	struct np_bin *bin = &cache->bins[cls];
	size_t size = np_cached_size(pool, cls);
	size_t more;

	if (bin->capacity == pool->cache_depth[cls] || !np_caches_may_grow(pool))
		return;
	more = bin->capacity ?: clamp_t(size_t, INITIAL_BYTES / size, 1, INITIAL_BLOCKS);
	more = min_t(size_t, more, pool->cache_depth[cls] - bin->capacity);
	more = min(more, room_for(pool, cache, demand, bin->capacity * size) / size);
	if (!more)
		return;

	if (more > cache->budget / size) {
		/* Trim sooner: other bins may hold capacity that they no longer need. */
		cache->short_of_budget = true;
		if (!bin->capacity)
			cache->short_trims = 0;
		if (np_cache_until_trim(cache) >
		    (long)MIN_TRIM_INTERVAL << (cache->short_trims / TRIMS_PER_DOUBLING))
			np_cache_set_until_trim(cache,
						np_cache_until_trim(cache) / EARLY_TRIM_DIVISOR);
		more = cache->budget / size;
		if (!more)
			return;
	}

	if (!grow_stack(pool, bin, bin->capacity + more))
		return;
	bin->capacity += more;
	np_cache_mod_capacity(pool, cache, more * size);
}

void np_bin_shrink(struct np_pool *pool, struct np_cache *cache, unsigned int cls,
		   unsigned int blocks)
{
	struct np_bin *bin = &cache->bins[cls];

	VM_WARN_ON_ONCE(bin->count + blocks > bin->capacity);
	np_cache_mod_capacity(pool, cache, -(long)(blocks * np_cached_size(pool, cls)));
	/*
	 * Pairs with np_caches_have_capacity(). Once no bin has capacity for a retired
	 * class, its size may change, so that must have been read by now.
	 */
	smp_store_release(&bin->capacity, bin->capacity - blocks);
	if (!bin->capacity)
		free_stack(pool, bin);
}
