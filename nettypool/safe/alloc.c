// SPDX-License-Identifier: GPL-2.0-only
/*
 * The safe header's allocations. Each only tries the caches. If it returns NULL, the header makes
 * the call that the module wrote, so all that the kernel knows of a caller stays right.
 */

#include <linux/export.h>
#include <linux/sched/mm.h>
#include <linux/string.h>

#include "cache/sample.h"
#include "debug/misuse.h"
#include "safe/safe.h"
#include "sizing/reclaim.h"

/*
 * For each byte that a CPU takes from the kernel, the caches give one back, as long as they hold
 * more than this for each CPU. So a load's peak costs only that much more than with kmalloc. With
 * less, a load of mixed sizes would miss more often.
 */
#define CPU_HEADROOM		SZ_512K

/* That is checked whenever a CPU has taken this much. A check costs a few calls to kmalloc(). */
#define CHECK_BYTES		SZ_128K

/*
 * The misses of a bypassed class count towards that only once in so many. More often would make
 * them dearer, and less often would let the caches keep their excess for longer.
 */
#define COUNTED_MISSES		256

unsigned long np_safe_wanted[NP_MAX_CLASSES + 1];

static __always_inline void *pass_on(struct np_pool *pool)
{
	this_cpu_inc(pool->caches->passed_on);
	return NULL;
}

/* What the other CPUs' caches of @node hold above their headroom. Counted once in a jiffy. */
static size_t others_excess(struct np_pool *pool, unsigned int self, int node)
{
	static unsigned long counted;
	unsigned long now = jiffies;
	size_t excess = 0;
	unsigned int cpu;

	if (atomic_long_read(&pool->cache_capacity) <= CPU_HEADROOM ||
	    READ_ONCE(counted) == now)
		return 0;
	WRITE_ONCE(counted, now);
	for_each_online_cpu(cpu) {
		const struct np_cache *cache = per_cpu_ptr(pool->caches, cpu);

		if (cpu != self && cache->node == node &&
		    pool->cache_budget - READ_ONCE(cache->budget) > CPU_HEADROOM)
			excess += max_t(size_t, np_cache_bytes(pool, cpu), CPU_HEADROOM) - CPU_HEADROOM;
	}
	return excess;
}

/* Make up for what this CPU has taken from the kernel, with free blocks that nobody asks for. */
static noinline void release_excess(struct np_pool *pool, gfp_t gfp)
{
	unsigned int cpu = raw_smp_processor_id();
	struct np_cache *cache = per_cpu_ptr(pool->caches, cpu);
	long taken = this_cpu_xchg(pool->caches->from_slab, 0);
	struct np_reclaim rc = {
		.reason = "growth", .node = cache->node, .scope = NP_SCOPE_CHEAP,
		.first = NP_LEVEL_ALL_CACHES, .deepest = NP_LEVEL_ALL_CACHES,
		.may_sleep = gfpflags_allow_blocking(gfp),
	};
	long excess = np_depot_bytes(cache->depot) - CPU_HEADROOM;

	if (taken <= 0)
		return;
	if (rc.may_sleep && others_excess(pool, cpu, rc.node)) {
		rc.goal = taken;
	} else {
		if (excess + (long)(pool->cache_budget - READ_ONCE(cache->budget)) > 0)
			excess += np_cache_bytes(pool, cpu);
		if (excess <= 0)
			return;
		rc.goal = min(taken, excess);
		rc.first = NP_LEVEL_DEPOTS;
		rc.deepest = NP_LEVEL_LOCAL_CACHE;
	}
	/* Whatever goes beyond that pays for later misses. */
	if (np_reclaim(pool, &rc) > taken)
		this_cpu_sub(pool->caches->from_slab, rc.purged - taken);
}

/*
 * Make a block from the caches look as the kernel would hand it out. @is_object: it is of @s.
 * As in the kernel, init_on_free saves clearing a large block again, but not a slab object.
 */
static __always_inline void *hand_out(bool is_object, const struct kmem_cache *s, void *p,
				      unsigned long cls, bool clear)
{
	if (clear) {
		/* All of it, since krealloc() relies on that. */
		size_t size = is_object ? np_slab_head(s)->object_size :
					  (np_safe_pool->classes.class + cls)->size;

		if (is_object || !want_init_on_free() || size <= KMALLOC_MAX_CACHE_SIZE)
			return memset(p, 0, size);
	}
	np_canary_clear(p);
	return p;
}

/* The same for an object that keeps its contents. Neither init_on_ option applies to it. */
static __always_inline void *hand_out_kept(const struct kmem_cache *s, void *p, gfp_t gfp)
{
	return (gfp & __GFP_ZERO) ? memset(p, 0, np_slab_head(s)->object_size) : p;
}

/* Whether a refill is sure to find no block. */
static __always_inline bool is_futile(struct np_pool *pool, unsigned long cls)
{
	const struct np_cache *cache = raw_cpu_ptr(pool->caches);

	return np_slab_is_large(cls) && READ_ONCE(cache->until_trim) > 0 &&
	       !np_depot_blocks(cache->depot, cls);
}

static __always_inline void *refill(struct np_pool *pool, unsigned long cls, gfp_t gfp, int node,
				    bool *zeroed)
{
	size_t size = pool->classes.class[cls].size;
	unsigned long now = jiffies;
	void *p;

	if (READ_ONCE(np_safe_wanted[cls]) != now)
		WRITE_ONCE(np_safe_wanted[cls], now);
	if (size <= PAGE_SIZE && np_cache_kfence_is_due(pool, node)) {
		np_cache_skip(pool);
		return pass_on(pool);
	}
	p = is_futile(pool, cls) ? NULL : np_cache_refill(pool, cls, node, gfp, zeroed);
	if (!p) {
		this_cpu_inc(pool->caches->misses);
		this_cpu_add(pool->caches->from_slab, size);
	}
	return p;
}

/* The slow path, for an object of @s, or if that is NULL for a block of class @cls. */
static noinline void *get_slowly(const struct kmem_cache *s, gfp_t gfp, int node,
				 unsigned long cls)
{
	struct np_pool *pool = np_safe_pool;
	bool zeroed = false;
	void *p;

	rcu_read_lock();
	if (s)
		cls = np_slab_class_of_cache(s);
	p = cls == NP_NO_CLASS ? pass_on(pool) : refill(pool, cls, gfp, node, &zeroed);
	if (p && np_slab.keeps_contents[cls])
		hand_out_kept(s, p, gfp);
	else if (p)
		hand_out(s, s, p, cls, !zeroed && want_init_on_alloc(gfp));
	rcu_read_unlock();
	if (unlikely(this_cpu_read(pool->caches->from_slab) >= CHECK_BYTES))
		release_excess(pool, gfp);
	return p;
}

/* Account for the last %COUNTED_MISSES misses, as if all had been of @cls. Returns NULL. */
static noinline void *count_misses(unsigned long cls, gfp_t gfp)
{
	struct np_pool *pool = np_safe_pool;

	if (this_cpu_add_return(pool->caches->from_slab,
				COUNTED_MISSES * READ_ONCE(pool->classes.class[cls].size)) >= CHECK_BYTES)
		release_excess(pool, gfp);
	return NULL;
}

/**
 * enum pop - how the fast path has fared with a bin
 * @POPPED: it has a block
 * @EMPTY: the bin is empty
 * @BLOCKED: the gate is taken, or a trim or a sample is due
 */
enum pop { POPPED, EMPTY, BLOCKED };

static __always_inline enum pop pop(struct np_cache *cache, unsigned long cls, void **p,
				    bool *zeroed)
{
	enum pop result = POPPED;
	struct np_bin *bin;

	if (unlikely(!np_gate_enter(&cache->gate)))
		return BLOCKED;
	bin = np_cache_bin(cache, cls);
	if (unlikely(!np_bin_pop(cache, bin, p, zeroed)))
		result = bin->count ? BLOCKED : EMPTY;
	np_gate_leave(&cache->gate);
	return result;
}

/**
 * enum lookup - what the fast path finds a request's class by
 * @BY_SIZE: its size
 * @BY_STEPS: its size as the caller's compiler has divided it, for np_slab_fine_class()
 * @BY_CACHE: its kmem_cache
 */
enum lookup { BY_SIZE, BY_STEPS, BY_CACHE };

/* The fast path. It needs no stack frame, since its only calls are tail calls. */
static __always_inline void *get_fast(struct np_pool *pool, enum lookup by, const struct kmem_cache *s,
				      size_t size, gfp_t gfp, int node, bool clear)
{
	unsigned long cls = by == BY_CACHE ? np_slab_guess_class(s) :
			    by == BY_STEPS ? np_slab_fine_class(size) : np_slab_class_of_size(size);
	struct np_cache *cache;
	enum pop result;
	bool zeroed;
	void *p;

	if (by == BY_CACHE && unlikely(cls == NP_NO_CLASS))
		return pass_on(pool);
	cache = get_cpu_ptr(pool->caches);
	if (unlikely(!np_cache_serves(cache, node)))
		goto kernel;
	if (by != BY_CACHE || likely(np_slab_is_plain_class_of(cls, s))) {
		result = pop(cache, cls, &p, &zeroed);
		if (likely(result == POPPED)) {
			preempt_enable();
			return hand_out(by == BY_CACHE, s, p, cls, clear && !zeroed);
		}
	} else if (!np_slab_is_class_of(cls, s)) {
		goto kernel;
	} else {
		result = pop(cache, cls, &p, &zeroed);
		if (likely(result == POPPED)) {
			preempt_enable();
			return hand_out_kept(s, p, gfp);
		}
	}
	if (result == EMPTY && np_depot_is_bypassed(cache->depot, cls)) {
		/* An interrupt's miss may go uncounted here. */
		if (likely(++cache->misses % COUNTED_MISSES)) {
			preempt_enable();
			return NULL;
		}
		preempt_enable();
		return count_misses(cls, gfp);
	}
	preempt_enable();
	return get_slowly(s, gfp, node, cls);
kernel:
	preempt_enable();
	return pass_on(np_safe_pool);
}

static __always_inline void *get(enum lookup by, const struct kmem_cache *s, size_t size, gfp_t gfp,
				 int node)
{
	struct np_pool *pool = np_safe_pool;
	gfp_t all = gfp | pool->gfp_fast;

	if (IS_ENABLED(CONFIG_DEBUG_ATOMIC_SLEEP) || IS_ENABLED(CONFIG_LOCKDEP))
		might_alloc(gfp);
	if (unlikely(all & (~NP_GFP_POOLED | __GFP_ZERO))) {
		if (all & pool->gfp_pass_on)
			return pass_on(pool);
		if (all & __GFP_ZERO)
			return get_fast(pool, by, s, size, gfp, node, true);
	}
	return get_fast(pool, by, s, size, gfp, node, false);
}

notrace void *__np_safe_get(size_t size, gfp_t gfp)
{
	return get(BY_SIZE, NULL, size, gfp, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(__np_safe_get);

notrace void *__np_safe_get_fixed(size_t size, gfp_t gfp, unsigned long steps)
{
	return get(BY_STEPS, NULL, steps, gfp, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(__np_safe_get_fixed);

notrace void *__np_safe_get_node(size_t size, gfp_t gfp, int node)
{
	return get(BY_SIZE, NULL, size, gfp, node);
}
EXPORT_SYMBOL_GPL(__np_safe_get_node);

notrace void *__np_safe_get_object(struct kmem_cache *s, gfp_t gfp)
{
	return get(BY_CACHE, s, 0, gfp, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(__np_safe_get_object);

notrace void *__np_safe_get_object_node(struct kmem_cache *s, gfp_t gfp, int node)
{
	return get(BY_CACHE, s, 0, gfp, node);
}
EXPORT_SYMBOL_GPL(__np_safe_get_object_node);

char *__np_front_kmemdup_nul(const char *s, size_t len, gfp_t gfp)
{
	char *p = s ? __np_safe_get(len + 1, gfp) : NULL;

	if (!p)
		return kmemdup_nul(s, len, gfp);
	p[len] = '\0';
	return memcpy(p, s, len);
}
EXPORT_SYMBOL_GPL(__np_front_kmemdup_nul);

char *__np_front_kstrdup(const char *s, gfp_t gfp)
{
	return __np_front_kmemdup_nul(s, s ? strlen(s) : 0, gfp);
}
EXPORT_SYMBOL_GPL(__np_front_kstrdup);

char *__np_front_kstrndup(const char *s, size_t max, gfp_t gfp)
{
	return __np_front_kmemdup_nul(s, s ? strnlen(s, max) : 0, gfp);
}
EXPORT_SYMBOL_GPL(__np_front_kstrndup);
