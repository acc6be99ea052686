// SPDX-License-Identifier: GPL-2.0-only
/*
 * The exported allocation functions, and their fast path. A request that the
 * fast path does not serve goes to slow_path.c unchanged, by a tail call.
 */

#include <linux/export.h>
#include <linux/sched/mm.h>
#include <linux/string.h>

#include "api/api.h"
#include "debug/hooks.h"
#include "debug/misuse.h"
#include "sizing/sizing.h"

static __always_inline bool fast_path_allowed(gfp_t gfp)
{
	/*
	 * Without these options, might_alloc() is only a rescheduling point, and a hit is
	 * too short to need one.
	 */
	if (IS_ENABLED(CONFIG_DEBUG_ATOMIC_SLEEP) || IS_ENABLED(CONFIG_LOCKDEP))
		might_alloc(gfp);
	return !np_hooks_on();
}

static_assert(__NP_FIXED_STEP == NP_QUANTUM && __NP_FIXED_MAX == NP_FINE_MAX);

static __always_inline bool alloc_fast_dirty(struct np_pool *pool, size_t size,
					     const unsigned long *index, int node, void **p)
{
	unsigned long dirty;

	if (unlikely(!np_cache_pop(pool->caches, &pool->classes, size, index, node, p, &dirty)))
		return false;
	np_canary_clear(*p);
	return true;
}

static __always_inline bool alloc_fast_zeroed(struct np_pool *pool, size_t size,
					      const unsigned long *index, int node, void **p)
{
	unsigned long dirty;

	if (unlikely(!np_cache_pop(pool->caches, &pool->classes, size, index, node, p, &dirty)))
		return false;
	if (np_pool_free_is_zero(pool))
		np_canary_clear(*p);
	else if (dirty)
		*p = memset(*p, 0, pool->classes.class[dirty].size);
	return true;
}

/* The fast path. Its only call is a final memset(), so it needs no stack frame. */
static __always_inline bool alloc_fast(struct np_pool *pool, size_t size,
				       const unsigned long *index, gfp_t gfp, int node, void **p)
{
	if (!fast_path_allowed(gfp))
		return false;
	gfp |= pool->gfp_fast;
	if (likely(!(gfp & (~NP_GFP_POOLED | __GFP_ZERO))))
		return alloc_fast_dirty(pool, size, index, node, p);
	if (unlikely(gfp & pool->gfp_pass_on))
		return false;
	if (unlikely(!(gfp & __GFP_ZERO)))
		return alloc_fast_dirty(pool, size, index, node, p);
	return alloc_fast_zeroed(pool, size, index, node, p);
}

static noinline void *alloc_slowly(size_t size, gfp_t gfp, int node, struct np_pool *pool,
				   unsigned long caller)
{
	return size ? np_slow_alloc(pool, size, gfp, node, caller ?: _RET_IP_) : ZERO_SIZE_PTR;
}

/*
 * Whether this CPU's node has recently found that it can neither serve @size nor grow.
 * Keep the order of the last two tests: the other way round, GCC gives the fast path a
 * stack frame.
 */
static __always_inline bool is_bypassed(struct np_pool *pool, size_t size, int node)
{
	const struct np_depot *depot = this_cpu_read(pool->caches->depot);

	return node == NUMA_NO_NODE && depot && !np_retry_is_due(pool) &&
	       np_depot_is_bypassed(depot, np_class_of(&pool->classes, size));
}

static __always_inline bool may_pass_on_unchanged(const struct np_pool *pool, size_t size)
{
	return size - 1 < pool->pass_on_max && !READ_ONCE(pool->sample_gap);
}

/* A request that is passed on reaches kmalloc by a tail call, and so costs little extra. */
static __always_inline void *alloc_miss(size_t size, gfp_t gfp, int node, struct np_pool *pool,
					unsigned long caller, bool may_round)
{
	if (((gfp & pool->gfp_pass_on) ||
	     is_bypassed(pool, may_round ? np_pooled_size(size, gfp) : size, node)) &&
	    may_pass_on_unchanged(pool, size)) {
		this_cpu_inc(pool->caches->passed_on);
		gfp &= ~NP_GFP_PRIVATE;
		return node == NUMA_NO_NODE ? kmalloc(size, gfp) : kmalloc_node(size, gfp, node);
	}
	return alloc_slowly(size, gfp, node, pool, caller);
}

/* Whether alloc_miss() would look at a class other than that of the size asked for. */
static __always_inline bool needs_rounding(const struct np_pool *pool, gfp_t gfp)
{
	return (gfp & __NP_GFP_PAGE_FIT) && !(gfp & pool->gfp_pass_on);
}

/*
 * Not inlined: keeping @node, @caller or the rounded size in a register would give the fast path
 * a stack frame.
 */
static noinline void *alloc_miss_node(size_t size, gfp_t gfp, int node, struct np_pool *pool,
				      unsigned long caller)
{
	return alloc_miss(size, gfp, node, pool, caller ?: _RET_IP_, true);
}

/* The fast path of a pool whose caches are entered by their locks. */
static noinline void *alloc_locked(size_t size, gfp_t gfp, int node, struct np_pool *pool,
				   unsigned long caller)
{
	struct np_cache *cache = raw_cpu_ptr(pool->caches);
	unsigned long flags, cls;
	bool zeroed;
	void *p;

	if (np_hooks_on() || unlikely(gfp & pool->gfp_pass_on) ||
	    unlikely(!gfpflags_allow_spinning(gfp) || !np_cache_trylock_inline(cache, &flags)))
		goto miss;
	cls = np_class_of(&pool->classes, size);
	if (unlikely(!np_cache_serves(cache, node) ||
		     !np_bin_pop(cache, np_cache_bin(cache, cls), &p, &zeroed))) {
		np_cache_unlock_inline(cache, flags);
		goto miss;
	}
	np_cache_unlock_inline(cache, flags);

	if (!np_pool_must_clear(pool, gfp))
		np_canary_clear(p);
	else if (!zeroed)
		return memset(p, 0, pool->classes.class[cls].size);
	return p;
miss:
	return np_slow_alloc(pool, size, gfp, node, caller ?: _RET_IP_);
}

static __always_inline void *alloc(struct np_pool *pool, size_t size, const unsigned long *index,
				   gfp_t gfp, int node)
{
	void *p;

	if (alloc_fast(pool, size, index, gfp, node, &p))
		return p;
	if (pool->caches_locked)
		return alloc_locked(size, gfp, node, pool, TAIL_CALLER);
	if (!__builtin_constant_p(node) || (index && needs_rounding(pool, gfp)))
		return alloc_miss_node(size, gfp, node, pool, TAIL_CALLER);
	return alloc_miss(size, gfp, node, pool, TAIL_CALLER, false);
}

/* The direct pool has no reserve, so its caches are never locked. */
static __always_inline void *alloc_rounded(size_t size, gfp_t gfp, size_t rounded, int node)
{
	struct np_pool *pool = np_direct_pool;
	void *p;

	if (alloc_fast(pool, rounded, NULL, gfp, node, &p))
		return p;
	if (!__builtin_constant_p(node) || needs_rounding(pool, gfp))
		return alloc_miss_node(size, gfp, node, pool, TAIL_CALLER);
	return alloc_miss(size, gfp, node, pool, TAIL_CALLER, false);
}

void *(np_kmalloc)(size_t size, gfp_t gfp)
{
	return alloc(np_direct_pool, size, NULL, gfp, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(np_kmalloc);

void *__np_kmalloc_fixed(size_t size, gfp_t gfp, unsigned long index)
{
	return alloc(np_direct_pool, size, &index, gfp, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(__np_kmalloc_fixed);

void *__np_sized_kmalloc_fixed(size_t size, gfp_t gfp, unsigned long index)
	__alias(__np_kmalloc_fixed);
EXPORT_SYMBOL_GPL(__np_sized_kmalloc_fixed);

void *(np_kmalloc_node)(size_t size, gfp_t gfp, int node)
{
	return alloc(np_direct_pool, size, NULL, gfp, np_valid_node(node));
}
EXPORT_SYMBOL_GPL(np_kmalloc_node);

void *__np_kmalloc_rounded(size_t size, gfp_t gfp, size_t rounded)
{
	return alloc_rounded(size, gfp, rounded, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(__np_kmalloc_rounded);

void *__np_kmalloc_rounded_node(size_t size, gfp_t gfp, size_t rounded, int node)
{
	return alloc_rounded(size, gfp, rounded, np_valid_node(node));
}
EXPORT_SYMBOL_GPL(__np_kmalloc_rounded_node);

void *(np_pool_alloc)(struct np_pool *pool, size_t size, gfp_t gfp)
{
	return alloc(np_pool_or_direct(pool), size, NULL, gfp, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(np_pool_alloc);

void *__np_pool_alloc_fixed(struct np_pool *pool, size_t size, gfp_t gfp, unsigned long index)
{
	return alloc(np_pool_or_direct(pool), size, &index, gfp, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(__np_pool_alloc_fixed);

void *np_pool_alloc_node(struct np_pool *pool, size_t size, gfp_t gfp, int node)
{
	return alloc(np_pool_or_direct(pool), size, NULL, gfp, np_valid_node(node));
}
EXPORT_SYMBOL_GPL(np_pool_alloc_node);

void *np_pool_alloc_caller(struct np_pool *pool, size_t size, gfp_t gfp, unsigned long caller)
{
	void *p;

	pool = np_pool_or_direct(pool);
	if (alloc_fast(pool, size, NULL, gfp, NUMA_NO_NODE, &p))
		return p;
	if (pool->caches_locked)
		return alloc_locked(size, gfp, NUMA_NO_NODE, pool, caller ?: TAIL_CALLER);
	return alloc_miss_node(size, gfp, NUMA_NO_NODE, pool, caller ?: TAIL_CALLER);
}
EXPORT_SYMBOL_GPL(np_pool_alloc_caller);

/* np_pool_alloc_caller() with a node, and for any private flags. */
void *np_pool_kmalloc(struct np_pool *pool, size_t size, gfp_t gfp, int node, unsigned long caller)
{
	void *p;

	if (alloc_fast(pool, np_pooled_size(size, gfp), NULL, gfp, node, &p))
		return p;
	if (pool->caches_locked && !(gfp & __NP_GFP_PAGE_FIT))
		return alloc_locked(size, gfp, node, pool, caller);
	return alloc_miss_node(size, gfp, node, pool, caller);
}

static noinline void *kvalloc_miss(size_t size, gfp_t gfp, int node, struct np_pool *pool,
				   unsigned long caller)
{
	if ((gfp & pool->gfp_pass_on) && may_pass_on_unchanged(pool, size) &&
	    np_may_kvmalloc(gfp)) {
		this_cpu_inc(pool->caches->passed_on);
		return kvmalloc_node(size, np_kvmalloc_gfp(gfp & ~NP_GFP_PRIVATE), node);
	}
	return np_slow_kvalloc(pool, size, gfp, node, caller ?: _RET_IP_);
}

static __always_inline void *kvalloc(size_t size, gfp_t gfp, size_t rounded, int node)
{
	struct np_pool *pool = np_direct_pool;
	void *p;

	if (alloc_fast(pool, rounded, NULL, gfp, node, &p))
		return p;
	return kvalloc_miss(size, gfp, node, pool, TAIL_CALLER);
}

/* np_kvmalloc_node(), from @pool in place of the direct one. */
void *np_pool_kvalloc(struct np_pool *pool, size_t size, gfp_t gfp, int node,
		      unsigned long caller)
{
	void *p;

	if (alloc_fast(pool, np_pooled_size(size, gfp), NULL, gfp, node, &p))
		return p;
	return kvalloc_miss(size, gfp, node, pool, caller);
}

void *np_kvmalloc(size_t size, gfp_t gfp)
{
	return kvalloc(size, gfp, size, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(np_kvmalloc);

void *np_kvmalloc_node(size_t size, gfp_t gfp, int node)
{
	return kvalloc(size, gfp, size, np_valid_node(node));
}
EXPORT_SYMBOL_GPL(np_kvmalloc_node);

void *__np_kvmalloc_rounded(size_t size, gfp_t gfp, size_t rounded, int node)
{
	return kvalloc(size, gfp, rounded, np_valid_node(node));
}
EXPORT_SYMBOL_GPL(__np_kvmalloc_rounded);

/* Allocate up to @n blocks from this CPU's cache; return how many. */
static size_t alloc_bulk_fast(struct np_pool *pool, size_t size, gfp_t gfp, size_t n, void **blocks)
{
	size_t i, zeroed;

	if (!fast_path_allowed(gfp) || (gfp & pool->gfp_pass_on))
		return 0;
	n = np_cache_pop_many(pool, &size, n, blocks, &zeroed);
	if (np_pool_must_clear(pool, gfp)) {
		for (i = zeroed; i < n; i++)
			memset(blocks[i], 0, size);
	} else {
		for (i = 0; i < n; i++)
			np_canary_clear(blocks[i]);
	}
	return n;
}

size_t np_kmalloc_bulk(size_t size, gfp_t gfp, size_t n, void **blocks)
{
	struct np_pool *pool = np_direct_pool;
	size_t done = 0;

	for (;;) {
		done += alloc_bulk_fast(pool, size, gfp, n - done, blocks + done);
		if (done == n)
			return n;
		/* This refills the cache, too. */
		blocks[done] = np_slow_alloc(pool, size, gfp, NUMA_NO_NODE, _RET_IP_);
		if (!blocks[done])
			break;
		done++;
	}
	np_kfree_bulk(done, blocks);
	return 0;
}
EXPORT_SYMBOL_GPL(np_kmalloc_bulk);
