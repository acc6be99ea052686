/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_SAMPLE_H
#define _NP_SAMPLE_H

/*
 * Sampling allocations at no cost to the fast path.
 *
 * The fast path counts down to the cache's next trim anyway. While a pool samples, that
 * count is handed to it in intervals of random length. The allocation that finds an
 * interval used up takes the slow path, and is the sample that represents the whole
 * interval. Samples serve the histogram of sizes, the adaptive layout, and KFENCE.
 */

#include <linux/math.h>

#include "base/compat.h"
#include "base/random.h"
#include "cache/cpu_cache.h"

/*
 * While KFENCE is on, a CPU offers it about one allocation in each jiffy, and at least one in
 * %NP_KFENCE_MAX_GAP. An offer costs as much as two or three calls to kmalloc(), so a smaller gap
 * would slow a heavy load. With a larger one, a load that slows down would go unsampled for longer.
 */
#define NP_KFENCE_MAX_GAP	256U

/* The gap where no cache counts allocations. Those calls cost several offers each anyway. */
#define NP_KFENCE_UNCACHED_GAP	8U

/* A random number below @n. An interrupt may race with the update, which does no harm. */
static inline u32 np_cache_random(struct np_pool *pool, u32 n)
{
	u32 random = np_random_next(this_cpu_read(pool->caches->random));

	this_cpu_write(pool->caches->random, random);
	return reciprocal_scale(random, n);
}

/* Whether np_cache_refill() would count a request for @node towards the end of an interval. */
static inline bool np_cache_counts(struct np_pool *pool, int node)
{
	return pool->cache_budget && np_cache_serves(raw_cpu_ptr(pool->caches), node);
}

/* Whether to offer this allocation to KFENCE. Call it before np_cache_refill(). */
static inline bool np_cache_kfence_is_due(struct np_pool *pool, int node)
{
	if (likely(!np_kfence_is_on()))
		return false;
	if (!np_cache_counts(pool, node))
		return !np_cache_random(pool, NP_KFENCE_UNCACHED_GAP);
	return READ_ONCE(raw_cpu_ptr(pool->caches)->until_trim) <= 0;
}

/*
 * The number of allocations that this one represents as a sample; usually 0. Call it
 * before np_cache_refill(), or with @counted false if that call will not follow.
 */
static inline u32 np_cache_sample(struct np_pool *pool, int node, bool counted)
{
	u32 gap = READ_ONCE(pool->sample_gap);
	const struct np_cache *cache;

	if (likely(!gap))
		return 0;
	cache = raw_cpu_ptr(pool->caches);
	if (!counted || !np_cache_counts(pool, node))
		return np_cache_random(pool, gap) ? 0 : gap;
	if (READ_ONCE(cache->until_trim) > 0)
		return 0;
	/* The interval may have been chosen under an earlier, wider gap. */
	return min(READ_ONCE(cache->sample_interval), 2 * gap);
}

/* Only an estimate, unless the caller has exclusive access to the cache. */
static inline long np_cache_until_trim(const struct np_cache *cache)
{
	return READ_ONCE(cache->until_trim) + READ_ONCE(cache->sample_to_trim);
}

/* The rest need exclusive access to the cache. */

static inline void np_cache_set_until_trim(struct np_cache *cache, long allocations)
{
	if (cache->sample_interval)
		cache->sample_to_trim = allocations - cache->until_trim;
	else
		cache->until_trim = allocations;
}

static inline void np_sample_interval_end(struct np_cache *cache)
{
	cache->until_trim = np_cache_until_trim(cache);
	cache->sample_to_trim = 0;
	cache->sample_interval = 0;
}

/* The gap for the next interval, from how long the last one took. */
static inline u32 np_cache_pace_kfence(struct np_cache *cache)
{
	unsigned long elapsed = jiffies - cache->kfence_paced;
	u32 gap = elapsed ? cache->kfence_gap / elapsed : 2 * cache->kfence_gap;

	cache->kfence_paced += elapsed;
	cache->kfence_gap = clamp(gap, 1U, NP_KFENCE_MAX_GAP);
	return cache->kfence_gap;
}

/*
 * An interval may end after the trim is due. If it were cut short there, samples would
 * favour the allocations at a fixed period.
 */
static inline void np_sample_interval_start(struct np_pool *pool, struct np_cache *cache)
{
	u32 gap = READ_ONCE(pool->sample_gap);

	if (cache->sample_interval)
		return;
	if (unlikely(np_kfence_is_on()))
		gap = min_not_zero(gap, np_cache_pace_kfence(cache));
	if (likely(!gap))
		return;
	/* An unfinished trim needs the next few calls to take the slow path. */
	gap = cache->trim_from ? 1 : min_t(long, gap, pool->trim_interval);
	/* Uniform, with a mean of @gap. */
	cache->sample_interval = 1 + np_cache_random(pool, 2 * gap - 1);
	cache->sample_to_trim = cache->until_trim - cache->sample_interval;
	cache->until_trim = cache->sample_interval;
}

#endif /* _NP_SAMPLE_H */
