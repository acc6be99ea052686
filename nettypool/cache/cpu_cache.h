/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_CPU_CACHE_H
#define _NP_CPU_CACHE_H

/*
 * A per-CPU cache is a stack of free blocks for each size class.
 *
 * Its own CPU enters it with preemption off, through a gate that is a local_t.
 * An interrupt that finds the gate taken goes to the arena instead, so the hit
 * path needs no lock, no locked instruction and no masking of interrupts.
 *
 * Only the owning CPU ever changes the gate. Another CPU gets in by sending an
 * IPI that takes the gate for it, and a second that gives it back. Nothing then
 * depends on the owner running a work item, which matters in reclaim.
 *
 * The hit path counts no bytes. Each stack has a capacity, bought from the
 * cache's budget when the stack runs dry or over, and sold back by trimming.
 */

#include <linux/mutex.h>
#include <linux/numa.h>
#include <linux/percpu.h>
#include <linux/preempt.h>
#include <asm/local.h>

#include "arena/arena.h"
#include "layout/size_class.h"

#define NP_GATE_OPEN		(-1)
#define NP_MAX_CACHE_DEPTH	4096

/**
 * struct np_bin - one class's stack in one cache
 * @stack: the blocks, oldest first; allocated when @capacity leaves 0
 * @hits: allocations served from @stack
 * @misses: allocations served otherwise; changed by this_cpu_inc() alone
 * @count: blocks in @stack
 * @low: the least @count since the last trim, and so the blocks not needed
 * @capacity: the most that @count may be
 * @zeroed: blocks at the bottom of @stack that are known to be all zero
 */
struct np_bin {
	void **stack;
	unsigned long hits;
	unsigned long misses;
	u16 count;
	u16 low;
	u16 capacity;
	u16 zeroed;
};

/**
 * struct np_cache - one CPU's cache in one pool
 * @gate: %NP_GATE_OPEN, plus one for whoever is inside or is finding that out
 * @shut: the gate is held from outside; under the pool's cache mutex
 * @trimmed: has trimmed itself since the idle timer last looked
 * @node: the node whose blocks it holds
 * @until_trim: allocations left before the next trim
 * @budget: bytes not spent on the capacity of bins
 * @arena: the CPU's binding, or NULL while it is offline
 * @passed_on: requests passed to the kernel; changed by this_cpu_inc() alone
 * @failures: requests refused; likewise
 * @bins: by size class. That of %NP_NO_CLASS never has capacity.
 *
 * Only whoever has entered or shut the cache changes it. Statistics read it at
 * any time.
 */
struct np_cache {
	local_t gate;
	bool shut;
	bool trimmed;
	int node;
	long until_trim;
	size_t budget;
	struct np_arena *arena;
	unsigned long passed_on;
	unsigned long failures;
	struct np_bin bins[];
};

/**
 * struct np_caches - the caches of a pool
 * @cpu: the caches
 * @type: what the pool's chunks share
 * @bytes: each cache's whole budget; 0 if the pool has no caches
 * @trim_interval: allocations between trims
 * @chunks_zeroed: chunks come cleared, and every pop asks whether its block still is
 * @mutex: held to shut, bind or unbind a cache. Taken in reclaim and under the
 *	hotplug lock: never allocate, or take that lock, under it.
 * @depth: the greatest capacity for each class
 */
struct np_caches {
	struct np_cache __percpu *cpu;
	const struct np_chunk_type *type;
	size_t bytes;
	long trim_interval;
	bool chunks_zeroed;
	struct mutex mutex;
	u16 depth[NP_MAX_CLASSES + 1];
};

struct np_pool_config;

int np_caches_init(struct np_caches *caches, const struct np_chunk_type *type,
		   const struct np_pool_config *config);
void *np_cache_refill(struct np_caches *caches, unsigned int cls, int node, bool *zeroed);
size_t np_cache_pop_many(struct np_cache __percpu *caches, unsigned int cls, size_t n,
			 void **blocks);
bool np_cache_put(struct np_caches *caches, unsigned int cls, int node, void *p);
size_t np_cache_bytes(struct np_caches *caches, unsigned int cpu);
size_t np_cache_trim(struct np_caches *caches, struct np_cache *cache, bool all);
size_t np_cache_drain_local(struct np_caches *caches);

/* Enter this CPU's cache, unless someone is inside. Needs preemption off. */
static __always_inline bool np_cache_enter(struct np_cache *cache)
{
	if (unlikely(!local_inc_and_test(&cache->gate))) {
		local_dec(&cache->gate);
		return false;
	}
	barrier();
	return true;
}

static __always_inline void np_cache_leave(struct np_cache *cache)
{
	barrier();
	local_set(&cache->gate, NP_GATE_OPEN);
}

/* Whether an entered cache may serve a request for @node. */
static __always_inline bool np_cache_serves(const struct np_cache *cache, int node)
{
	return node == NUMA_NO_NODE || node == cache->node;
}

static __always_inline struct np_bin *np_cache_bin(struct np_cache *cache, unsigned long cls)
{
	struct np_bin *bin = &cache->bins[cls];

	/* Or GCC works this address out again for each field. */
	OPTIMIZER_HIDE_VAR(bin);
	return bin;
}

/* Call after @count has fallen. True if the block above it was known to be zero. */
static __always_inline bool np_bin_settle_zeroed(struct np_bin *bin)
{
	if (likely(bin->zeroed <= bin->count))
		return false;
	bin->zeroed = bin->count;
	return true;
}

/* False if the bin is empty, or a trim is due. @zeroed may be NULL unless chunks_zeroed. */
static __always_inline bool np_bin_pop(struct np_cache *cache, struct np_bin *bin, void **p,
				       bool *zeroed)
{
	unsigned long count = bin->count;

	if (unlikely(bin->count == bin->low)) {
		if (!count)
			return false;
		bin->low--;
	}
	if (unlikely(--cache->until_trim < 0))
		return false;
	bin->count = --count;
	bin->hits++;
	*p = bin->stack[count];
	if (zeroed)
		*zeroed = np_bin_settle_zeroed(bin);
	return true;
}

static __always_inline bool np_bin_is_full(const struct np_bin *bin)
{
	return bin->count == bin->capacity;
}

static __always_inline void np_bin_push(struct np_bin *bin, void *p)
{
	bin->stack[bin->count++] = p;
}

/* The hit path of an allocation. */
static __always_inline bool np_cache_pop(struct np_cache __percpu *caches, unsigned long cls,
					 int node, void **p, bool *zeroed)
{
	struct np_cache *cache = get_cpu_ptr(caches);

	if (likely(np_cache_enter(cache))) {
		if (likely(np_cache_serves(cache, node) &&
			   np_bin_pop(cache, np_cache_bin(cache, cls), p, zeroed))) {
			np_cache_leave(cache);
			put_cpu_ptr(caches);
			return true;
		}
		np_cache_leave(cache);
	}
	put_cpu_ptr(caches);
	return false;
}

#endif /* _NP_CPU_CACHE_H */
