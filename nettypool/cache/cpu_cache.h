/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_CPU_CACHE_H
#define _NP_CPU_CACHE_H

/*
 * A CPU cache has a bin, which is a stack of free blocks, for each size class.
 *
 * There are three ways to get exclusive access to a cache:
 *
 *   - Its own CPU enters the gate (gate.h). An interrupt that finds the gate taken
 *     uses the arena instead.
 *   - Another CPU locks it remotely: it takes the cache's lock, and then takes the
 *     gate by an IPI. That does not depend on the owner running a work item, which
 *     matters in reclaim.
 *   - In a pool with a reserve, the gate stays locked, and everyone takes the cache's
 *     lock with interrupts disabled. A reserve is meant for interrupts, and with gates
 *     they could reach neither the cache that they interrupted nor another CPU's.
 *
 * The fast path does not count bytes. Instead each bin has a capacity, which is charged
 * to the cache's budget. It grows when the bin runs empty or overflows, and shrinks in a
 * trim.
 */

#include <linux/numa.h>
#include <linux/percpu.h>
#include <linux/preempt.h>
#include <linux/spinlock.h>

#include "arena/arena.h"
#include "cache/gate.h"
#include "layout/size_class.h"

/*
 * The most blocks that one allocation moves down from a cache or a depot. Each may be the
 * last of a purged chunk, and so cost a page's release; this bounds the slowest call.
 */
#define NP_LOCAL_BATCH		32U

/**
 * struct np_bin - one class's stack in one cache
 * @stack: the blocks, oldest first; NULL while @capacity is 0. The entry at index -1 is NULL.
 * @hits: allocations served from @stack
 * @count: blocks in @stack
 * @low: the minimum of @count since the last trim: that many blocks were not needed
 * @capacity: the maximum of @count
 * @zeroed: blocks at the bottom of @stack that are known to be all zero; at
 *	most @low, so that a pop above @low has nothing to update
 * @stack_entries: the size of @stack; at least @capacity
 * @remote_frees: blocks of this class in &np_cache.remote_frees
 */
struct np_bin {
	void **stack;
	unsigned long hits;
	u32 count;
	u32 low;
	u16 capacity;
	u16 zeroed;
	u16 stack_entries;
	u16 remote_frees;
} __aligned(4 * sizeof(long));

/**
 * struct np_cache - one CPU's cache in one pool
 * @gate: admits one context at a time
 * @remote_locked: the gate is held for another CPU, or the cache is out of use; under @lock
 * @locked: a copy of &np_pool.caches_locked, for a free, which knows only the cache
 * @trimmed: it has trimmed itself since the worker last looked; a hint
 * @trim_from: the class at which an unfinished trim resumes, or %NP_NO_CLASS
 * @short_of_budget: a bin has been denied capacity since the last trim
 * @short_trims: consecutive trims that found the cache short of budget
 * @node: the node whose blocks it holds
 * @lock: held to lock the cache remotely and for as long as it stays so, and to bind or unbind
 *	it. On PREEMPT_RT, also held by its own CPU in the slow paths. With @locked, held by
 *	everyone, with interrupts disabled.
 * @until_trim: allocations left before the next trim, or before the end of @sample_interval
 * @bins: by size class; that of %NP_NO_CLASS never has capacity. This points to a shared,
 *	read-only, empty array until the CPU first needs bins. Those last as long as the pool.
 * @budget: the bytes of &np_pool.cache_budget that no bin has as capacity
 * @sample_to_trim: allocations from the end of @sample_interval to the next trim
 * @sample_interval: the allocations that the next sample represents, or 0; see sample.h
 * @kfence_gap: the mean @sample_interval while KFENCE is on
 * @kfence_paced: when @kfence_gap was last adjusted, in jiffies
 * @random: the random state for sampling; changed by its CPU, without exclusive access
 * @remote_frees: freed blocks of other nodes, or NULL
 * @arena: the arena that its CPU is bound to, or NULL while the CPU is offline
 * @depot: that of its node; NULL until it is first bound
 * @flushed: when it was last flushed to avoid growing, in jiffies; a hint
 * @until_trim_seen: the allocations left before the next trim when the worker last looked
 * @misses: allocations that an arena served, or slab; changed only by its CPU
 * @passed_on: requests passed to the kernel; likewise
 * @failures: requests refused; likewise
 * @from_slab: with &np_pool.fronts_slab, the bytes that it has taken from the kernel and not
 *	yet made up for; changed by its CPU, without exclusive access
 * @refused_at: @passed_on when the kernel last refused this CPU a chunk; a hint
 *
 * Unless a field says otherwise, changing it needs exclusive access. Statistics read the
 * fields at any time.
 */
struct np_cache {
	struct np_gate gate;
	bool remote_locked;
	bool locked;
	bool trimmed;
	u8 trim_from;
	bool short_of_budget;
	u8 short_trims;
	int node;
	spinlock_t lock;
	long until_trim;
	struct np_bin *bins;
	size_t budget;
	long sample_to_trim;
	u32 sample_interval;
	u32 kfence_gap;
	unsigned long kfence_paced;
	u32 random;
	struct np_remote_frees *remote_frees;
	struct np_arena *arena;
	struct np_depot *depot;
	unsigned long flushed;
	long until_trim_seen;
	unsigned long misses;
	unsigned long passed_on;
	unsigned long failures;
	long from_slab;
	unsigned long refused_at;
};

/**
 * enum np_flush - what a flush takes from a cache
 * @NP_FLUSH_UNNEEDED: the blocks not needed since the last trim, and part of the unused
 *	capacity
 * @NP_FLUSH_MOST: all blocks, except a few of each small class
 * @NP_FLUSH_BLOCKS: all blocks
 * @NP_FLUSH_ALL: all blocks and all capacity
 */
enum np_flush { NP_FLUSH_UNNEEDED, NP_FLUSH_MOST, NP_FLUSH_BLOCKS, NP_FLUSH_ALL };

/**
 * enum np_need - how hard a flush of all caches tries
 * @NP_NEED_LIGHT: skip isolated CPUs, and caches that are busy
 * @NP_NEED_URGENT: skip only caches that are busy
 * @NP_NEED_ALL: skip none
 */
enum np_need { NP_NEED_LIGHT, NP_NEED_URGENT, NP_NEED_ALL };

/* cpu_cache.c */
unsigned int np_cache_depth(const struct np_class *class, const struct np_pool_config *config);
int np_caches_init(struct np_pool *pool);
void np_caches_exit(struct np_pool *pool);
bool np_cache_allow_bins(struct np_cache *cache, bool allow);
void np_cache_skip(struct np_pool *pool);
void *np_cache_refill(struct np_pool *pool, unsigned int cls, int node, gfp_t gfp, bool *zeroed);
void *np_cache_pop_nowait(struct np_pool *pool, unsigned int cls, int node);
size_t np_cache_pop_many(struct np_pool *pool, size_t *size, size_t n, void **blocks,
			 size_t *zeroed);
bool np_cache_put(struct np_pool *pool, unsigned int cls, int node, void *p);
size_t np_cache_bytes(struct np_pool *pool, unsigned int cpu);
unsigned int np_cache_flush_batch(struct np_pool *pool, struct np_cache *cache, enum np_flush how,
				  unsigned int cls, size_t *purged);
size_t np_cache_flush_class(struct np_pool *pool, struct np_cache *cache, unsigned int cls);
bool np_cache_flush_local(struct np_pool *pool, enum np_flush how, unsigned int max_blocks,
			  size_t *purged);

/* remote_cache.c */
size_t np_caches_flush(struct np_pool *pool, enum np_need need);
size_t np_caches_flush_large(struct np_pool *pool, int node);
size_t np_caches_trim_idle(struct np_pool *pool);
bool np_caches_await_trim(struct np_pool *pool);
size_t np_caches_flush_class(struct np_pool *pool, unsigned int cls, enum np_need need);
bool np_caches_have_capacity(struct np_pool *pool, unsigned int cls);
void np_cache_visit(struct np_pool *pool, unsigned int cpu,
		    void (*visit)(struct np_cache *cache, void *arg), void *arg);
void np_cache_bind(struct np_pool *pool, unsigned int cpu, struct np_arena **arenas,
		   unsigned int nr_arenas);
void np_cache_unbind(struct np_pool *pool, unsigned int cpu);

/* sparse cannot follow a lock that is held only on success, so these hide the lock from it. */
static inline bool np_cache_lock(struct np_cache *cache, bool wait)
{
	if (wait)
		spin_lock(&cache->lock);
	else if (!spin_trylock(&cache->lock))
		return false;
	__release(&cache->lock);
	return true;
}

static inline void np_cache_unlock(struct np_cache *cache)
{
	__acquire(&cache->lock);
	spin_unlock(&cache->lock);
}

/* The same for a cache that is &np_cache.locked. Also fails if the cache is not bound. */
static inline bool np_cache_lock_irqsave(struct np_cache *cache, bool wait, unsigned long *flags)
{
	if (wait)
		spin_lock_irqsave(&cache->lock, *flags);
	else if (!np_may_trylock() || !spin_trylock_irqsave(&cache->lock, *flags))
		return false;
	if (unlikely(!cache->arena)) {
		spin_unlock_irqrestore(&cache->lock, *flags);
		return false;
	}
	__release(&cache->lock);
	return true;
}

static inline void np_cache_unlock_irqrestore(struct np_cache *cache, unsigned long flags)
{
	__acquire(&cache->lock);
	spin_unlock_irqrestore(&cache->lock, flags);
}

/*
 * For the fast path of such a cache, which takes no other lock and never waits. Calling
 * the kernel's spinlock functions, with the stack frame that they need, would make it
 * slower than kmalloc.
 */
static __always_inline bool np_cache_trylock_inline(struct np_cache *cache, unsigned long *flags)
{
#if defined(CONFIG_PREEMPT_RT) || defined(CONFIG_DEBUG_SPINLOCK)
	return np_cache_lock_irqsave(cache, false, flags);
#else
	local_irq_save(*flags);
	if (likely(do_raw_spin_trylock(spinlock_check(&cache->lock))))
		return true;
	local_irq_restore(*flags);
	return false;
#endif
}

static __always_inline void np_cache_unlock_inline(struct np_cache *cache, unsigned long flags)
{
#if defined(CONFIG_PREEMPT_RT) || defined(CONFIG_DEBUG_SPINLOCK)
	np_cache_unlock_irqrestore(cache, flags);
#else
	__acquire(spinlock_check(&cache->lock));
	do_raw_spin_unlock(spinlock_check(&cache->lock));
	local_irq_restore(flags);
#endif
}

/* For statistics, from any CPU. */
static inline const struct np_bin *np_cache_peek(const struct np_pool *pool, unsigned int cpu,
						 unsigned int cls)
{
	return &READ_ONCE(per_cpu_ptr(pool->caches, cpu)->bins)[cls];
}

static inline unsigned int np_bin_blocks(const struct np_bin *bin)
{
	return READ_ONCE(bin->count) + READ_ONCE(bin->remote_frees);
}

/* Whether an entered cache may serve a request for @node. */
static __always_inline bool np_cache_serves(const struct np_cache *cache, int node)
{
	return node == NUMA_NO_NODE || node == cache->node;
}

static __always_inline struct np_bin *np_cache_bin(struct np_cache *cache, unsigned long cls)
{
	struct np_bin *bin = &cache->bins[cls];

	/* Otherwise GCC recomputes this address for each field. */
	OPTIMIZER_HIDE_VAR(bin);
	return bin;
}

/*
 * Lower @bin->count, and keep @low and @zeroed at or below it. Returns how many of the
 * removed blocks, counting from the lowest, are known to be all zero.
 */
static __always_inline unsigned int np_bin_lower(struct np_bin *bin, unsigned int count)
{
	unsigned int zeroed = 0;

	bin->count = count;
	if (bin->low > count)
		bin->low = count;
	if (bin->zeroed > count) {
		zeroed = bin->zeroed - count;
		bin->zeroed = count;
	}
	return zeroed;
}

/* False if the bin is empty, or a trim is due. */
static __always_inline bool np_bin_pop(struct np_cache *cache, struct np_bin *bin, void **p,
				       bool *zeroed)
{
	u32 count = bin->count;
	bool known = false;

	if (likely(count != bin->low)) {
		if (unlikely(--cache->until_trim < 0))
			return false;
		bin->count = --count;
	} else {
		if (!count || unlikely(--cache->until_trim < 0))
			return false;
		known = np_bin_lower(bin, --count);
	}
	bin->hits++;
	*p = bin->stack[count];
	*zeroed = known;
	return true;
}

static __always_inline bool np_bin_is_full(const struct np_bin *bin)
{
	return (u16)bin->count == bin->capacity;
}

/*
 * Whether @p is the block that was pushed last. That shows a double free even if the block's
 * canary has been overwritten. The bin must have capacity.
 */
static __always_inline bool np_bin_ends_with(const struct np_bin *bin, const void *p)
{
	return (bin->stack + bin->count)[-1] == p;
}

static __always_inline void np_bin_push(struct np_bin *bin, void *p)
{
	bin->stack[bin->count++] = p;
}

/*
 * The fast path of an allocation. @index points to the size table's index if @size is a
 * compile-time constant, and is NULL otherwise. Sets *@dirty to the block's class, or to
 * %NP_NO_CLASS if the block is known to be all zero.
 *
 * The class is looked up once, inside the gate, and needs no reference. The size tables
 * may change meanwhile, but a class cannot change its size while a bin holds one of its
 * blocks.
 */
static __always_inline bool np_cache_pop(struct np_cache __percpu *caches,
					 const struct np_classes *classes, size_t size,
					 const unsigned long *index, int node, void **p,
					 unsigned long *dirty)
{
	struct np_cache *cache = get_cpu_ptr(caches);

	if (likely(np_gate_enter(&cache->gate))) {
		struct np_bin *bin = np_cache_bin(cache, index ? np_fine_class(classes, *index) :
								 np_class_of(classes, size));
		bool zeroed;

		if (likely(np_cache_serves(cache, node) && np_bin_pop(cache, bin, p, &zeroed))) {
			/* Recomputing the class is cheaper than a stack frame to keep it in. */
			barrier();
			*dirty = zeroed ? NP_NO_CLASS : (bin - cache->bins) & NP_MAX_CLASSES;
			np_gate_leave(&cache->gate);
			put_cpu_ptr(caches);
			return true;
		}
		np_gate_leave(&cache->gate);
	}
	put_cpu_ptr(caches);
	return false;
}

/* The fast path of np_cache_put(), for a bin that has room behind an open gate. */
static __always_inline bool np_cache_push(struct np_cache __percpu *caches, unsigned long cls,
					  int node, void *p)
{
	struct np_cache *cache = get_cpu_ptr(caches);
	bool pushed = false;

	if (likely(cache->node == node && np_gate_enter(&cache->gate))) {
		struct np_bin *bin = np_cache_bin(cache, cls);

		pushed = !np_bin_is_full(bin) && !np_bin_ends_with(bin, p);
		if (likely(pushed))
			np_bin_push(bin, p);
		np_gate_leave(&cache->gate);
	}
	put_cpu_ptr(caches);
	return pushed;
}

#endif /* _NP_CPU_CACHE_H */
