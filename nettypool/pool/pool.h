/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_POOL_H
#define _NP_POOL_H

/*
 * Lock order. A lock may be taken under its ancestors in these trees.
 *
 *   pools_mutex                    the pools' names; creating and destroying a pool
 *     pools_lock                   the list of pools, for the OOM report
 *     the CPU hotplug lock         binding caches to arenas
 *     np_pool.reclaim_mutex        the worker, np_pool_trim(), and listing learned classes
 *   the CPU hotplug lock           flushing the objects of a kmem_cache
 *     fronts_mutex                 the kmem_caches that the safe header fronts
 *   recyclers_mutex                the list of recyclers
 *   kernel_param_lock()            changing a module parameter
 *     the CPU hotplug lock         switching static keys and kprobes
 *     sites_mutex                  removing or listing the call sites of leaks
 *
 * The spinlocks below may be taken under any of the mutexes above, if only through reclaim
 * or a recycler's fini(). R is a raw spinlock, and I is taken with interrupts disabled.
 *
 *   np_cache.lock                  one at a time; I with a reserve, or to bind or unbind
 *     np_depot_class.lock       I  one at a time
 *     np_pool.deferred_lock     I  taking deferred frees off their lists
 *     np_arena.lock             I  one at a time
 *       chunks_lock             I  the list of all chunks
 *       map_lock                I  the page map's hash tables
 *       work_lock              RI  queueing a work item
 *   np_adaptive.lock           RI  learned classes
 *   np_histogram.lock          RI  sampled sizes
 *   recycler_cache.lock         I  one CPU's free objects; one at a time
 *   rcu_queue.lock                 blocks that wait for a grace period; one at a time
 *   leak_lock                   I  leak records and call sites
 *
 * The cache, depot, arena and leak locks are held around kfree(), or kmalloc() without
 * reclaim. np_cache.lock is held while waiting for an IPI. np_work_queue() takes work_lock
 * only if its caller has interrupts enabled, and so under an I lock only on PREEMPT_RT.
 *
 * An allocation, a free and a shrinker take no mutex. Removing a pool's debugfs files waits
 * for their readers, so those must not take pools_mutex.
 */

#include <linux/atomic.h>
#include <linux/llist.h>
#include <linux/mm.h>
#include <linux/mutex.h>
#include <linux/nettypool.h>
#include <linux/refcount.h>
#include <linux/spinlock.h>

#include "base/work.h"
#include "layout/size_class.h"
#include "pool/account.h"

#define NP_NAME_SIZE		32
#define NP_MAX_ARENAS		256	/* on each node */
#define NP_MAX_CACHE_DEPTH	4096

/* The flags that describe the caller's context, as opposed to the memory that it wants. */
#define NP_GFP_CONTEXT	(__GFP_RECLAIM | __GFP_IO | __GFP_FS | __GFP_NOLOCKDEP)

/* These come from the public headers, and must not reach the kernel. */
#define NP_GFP_PRIVATE	(__NP_GFP_EXACT | __NP_GFP_PAGE_FIT)

static_assert(!(NP_GFP_PRIVATE & __GFP_BITS_MASK));

/*
 * The flags that any pool can honour: they say how hard to try, ask for zeroes, or only permit
 * something. Every other one asks for a kind of page or of accounting, or is newer than this
 * code. &np_pool.gfp_pass_on decides about those.
 */
#define NP_GFP_POOLED	(NP_GFP_CONTEXT | GFP_ATOMIC | __GFP_MEMALLOC | __GFP_NOMEMALLOC | \
			 __GFP_NORETRY | __GFP_RETRY_MAYFAIL | __GFP_NOFAIL | __GFP_NOWARN | \
			 __GFP_ZERO | __GFP_HIGHMEM | NP_GFP_PRIVATE)

/* For optional metadata. The caller may be in a free, so this does not even wake kswapd. */
#define NP_GFP_QUIET	(__GFP_NOWARN | __GFP_NOMEMALLOC)

/**
 * struct np_node - a pool's part of one NUMA node
 * @id: the node
 * @arenas: its part of &np_pool.arenas
 * @depot: its depot
 * @max_chunk: the largest chunk worth asking the kernel for, until %NP_BACKOFF after @refused
 * @refused: when the kernel began to refuse chunks, in jiffies
 * @high_wmark: the most that it may hold without an excess, as far as has been computed since
 *	the last idle scan; see sizing/excess.c
 * @held_at_wmark: the bytes that it held when @high_wmark was last computed
 * @growth_wanted: the size of a chunk that an atomic caller found to exceed @high_wmark, or 0
 *
 * The fields from @max_chunk on are hints, and need no lock. The others are fixed at
 * creation.
 */
struct np_node {
	int id;
	struct np_arena **arenas;
	struct np_depot *depot;
	size_t max_chunk;
	unsigned long refused;
	size_t high_wmark;
	size_t held_at_wmark;
	size_t growth_wanted;
};

/**
 * struct np_pool - a pool
 * @gfp_fast: added to the caller's flags in the fast path: @gfp_zero, and with @caches_locked
 *	a flag that makes the fast path decline
 * @gfp_zero: %__GFP_ZERO if every block must be handed out cleared
 * @gfp_account: %__GFP_ACCOUNT if all its memory is charged to @account
 * @gfp_pass_on: a request with one of these flags is passed on
 * @clear_on_free: init_on_free applies
 * @free_is_zero: its free memory is all zero, but for a canary at the start of each free block.
 *	Debug mode clears this for good before it poisons a block.
 * @chunks_zeroed: a block that has never been used needs no clearing, and has no canary
 * @caches_locked: the CPU caches are entered by their locks, and never by their gates
 * @passes_on: kmalloc serves what the pool cannot. Not with a limit, which that memory would
 *	escape, nor for heap memory, whose atomic callers it would give contiguous pages.
 * @fronts_slab: its blocks are the kernel's own, and its arenas stay empty; see safe/
 * @pass_on_max: the largest request that kmalloc can be given unchanged, or 0
 * @caches: the CPU caches
 * @sample_gap: allocations between samples, on average, or 0; written under &np_histogram.lock
 * @classes: the size classes; none if unpooled. The learned ones change; see adaptive/slots.c.
 * @name: the pool's name
 * @config: the settings in force
 * @layout: its layout; NULL if unpooled
 * @memory: the kind of memory that its chunks are made of
 * @align: the minimum alignment of a block
 * @kernel_align: the alignment to ask of the kernel for a request that is passed on
 * @min_chunk: the size of its chunks while the load is small
 * @limit: @held never exceeds it; %SIZE_MAX for none
 * @reserved: bytes of the chunks that make up the reserve
 * @cache_budget: the bytes of capacity that one CPU cache may have; 0 without caches
 * @trim_interval: allocations between two trims of a CPU cache
 * @cache_depth: by class, the maximum capacity of a bin
 * @arenas: @config.arenas consecutive entries for each node that has memory
 * @nr_arenas: entries in @arenas; 0 if unpooled
 * @nodes: one for each node that has memory
 * @nr_nodes: entries in @nodes
 * @first_arena: by node id, the index in @arenas at which the nearest such node starts
 * @account: the cgroup that is charged
 * @histogram: NULL until the pool first samples; set by cmpxchg()
 * @adaptive: the state of the adaptive layout, or NULL
 * @link: in the list of pools; written under both pools_mutex and pools_lock
 * @hotplug: its CPU hotplug instance
 * @shrinker: for pressure on a node
 * @memcg_shrinker: for pressure in the cgroup of @account, or NULL
 * @debugfs: its folder
 * @work: the worker; see sizing/worker.c
 * @work_interval: jiffies between two runs of the worker, while the pool has free memory
 * @last_trim: when the worker last trimmed the caches, in jiffies; the worker's own
 * @last_scan: when it last scanned the depots and chunks; likewise
 * @room_wanted: the size of the chunk that an atomic caller was last refused, or 0; a hint
 * @reclaim_mutex: held by the worker, and by np_pool_trim() so that it waits for the memory
 *	that the worker is moving. debugfs holds it to keep class slots from being freed.
 * @held: bytes of chunks and huge blocks. A chunk is charged under its arena's lock, so a
 *	caller that finds the limit reached also finds the chunks that reached it. Memory is
 *	uncharged once the kernel has it back; the pages of a split chunk, just before.
 * @metadata: bytes of metadata
 * @chunks_created: chunks that ever joined an arena
 * @bad_frees: misuses detected
 * @huge_allocs: huge blocks ever handed out
 * @huge_blocks: those of them that are still in use
 * @huge_bytes: their size
 * @cache_capacity: bytes of capacity in all CPU caches
 * @caches_paused: callers that need all free blocks in the arenas; no bin grows meanwhile
 * @deferred_pages: pages of split chunks that wait to be released to the kernel
 * @deferred_chunks: the same for other chunks, and for huge heap blocks
 * @deferred_lock: held to take from those two lists; adding needs no lock
 * @release_work: releases what no caller has released
 * @releases_begun: chunks and batches ever taken off those lists; under @deferred_lock
 * @releases_ended: those of them that the kernel has back
 * @refs: one until the pool is destroyed, and one for each chunk or huge block
 * @free_work: frees the pool once @refs reaches zero
 *
 * A field that is not atomic, and for which nothing else is said, is fixed at creation.
 */
struct np_pool {
	/* What the fast path reads */
	gfp_t gfp_fast;
	gfp_t gfp_zero;
	gfp_t gfp_account;
	gfp_t gfp_pass_on;
	bool clear_on_free;
	bool free_is_zero;
	bool chunks_zeroed;
	bool caches_locked;
	bool passes_on;
	bool fronts_slab;
	size_t pass_on_max;
	struct np_cache __percpu *caches;
	u32 sample_gap;
	struct np_classes classes;

	/* Settings */
	char name[NP_NAME_SIZE];
	struct np_pool_config config;
	const struct np_layout_ops *layout;
	const struct np_memory_ops *memory;
	size_t align;
	size_t kernel_align;
	size_t min_chunk;
	size_t limit;
	size_t reserved;
	size_t cache_budget;
	long trim_interval;
	u16 cache_depth[NP_MAX_CLASSES + 1];

	/* Parts */
	struct np_arena **arenas;
	unsigned int nr_arenas;
	struct np_node *nodes;
	unsigned int nr_nodes;
	unsigned int *first_arena;
	struct np_account account;
	struct np_histogram *histogram;
	struct np_adaptive *adaptive;

	/* Where the pool is registered */
	struct list_head link;
	struct hlist_node hotplug;
	struct shrinker *shrinker;
	struct shrinker *memcg_shrinker;
	struct dentry *debugfs;

	/* The worker */
	struct np_work work;
	unsigned long work_interval;
	unsigned long last_trim;
	unsigned long last_scan;
	size_t room_wanted;
	struct mutex reclaim_mutex;

	/* Counters that all CPUs write */
	atomic_long_t held ____cacheline_aligned_in_smp;
	atomic_long_t metadata;
	atomic_long_t chunks_created;
	atomic_long_t bad_frees;
	atomic_long_t huge_allocs;
	atomic_long_t huge_blocks;
	atomic_long_t huge_bytes;
	atomic_long_t cache_capacity;
	atomic_t caches_paused;

	/* Deferred frees, and the pool's own end */
	struct llist_head deferred_pages;
	struct llist_head deferred_chunks;
	spinlock_t deferred_lock;
	struct np_work release_work;
	unsigned long releases_begun;
	atomic_long_t releases_ended;
	refcount_t refs;
	struct np_work free_work;
};

extern struct np_pool *np_direct_pool;
extern struct np_pool *np_heap_pool;

static __always_inline struct np_pool *np_pool_or_direct(struct np_pool *pool)
{
	return pool ?: np_direct_pool;
}

#define np_for_each_node(node, pool) \
	for (node = (pool)->nodes; node < (pool)->nodes + (pool)->nr_nodes; node++)

static inline bool np_pool_is_bounded(const struct np_pool *pool)
{
	return pool->config.limit || pool->config.reserve;
}

static inline bool np_pool_is_unpooled(const struct np_pool *pool)
{
	return !pool->nr_arenas;
}

/* Read this after taking the memory in question from a cache or an arena. */
static __always_inline bool np_pool_free_is_zero(const struct np_pool *pool)
{
	return want_init_on_free() && READ_ONCE(pool->free_is_zero);
}

/* Whether an allocation with @gfp has to clear the block that it has taken. */
static __always_inline bool np_pool_must_clear(const struct np_pool *pool, gfp_t gfp)
{
	return ((gfp | pool->gfp_zero) & __GFP_ZERO) && !np_pool_free_is_zero(pool);
}

static inline size_t np_pool_held(const struct np_pool *pool)
{
	return atomic_long_read(&pool->held);
}

/* The bytes that are left under the limit. */
static inline size_t np_pool_room(const struct np_pool *pool)
{
	return pool->limit - np_pool_held(pool);
}

static inline bool np_pool_charge(struct np_pool *pool, size_t bytes)
{
	long held = atomic_long_read(&pool->held);

	do {
		if (bytes > pool->limit - held)
			return false;
	} while (!atomic_long_try_cmpxchg(&pool->held, &held, held + bytes));
	return true;
}

static inline void np_pool_uncharge(struct np_pool *pool, size_t bytes)
{
	VM_WARN_ON_ONCE(bytes > np_pool_held(pool));
	atomic_long_sub(bytes, &pool->held);
}

/* Call when an empty tier gets free memory. The caller must keep the pool alive. */
static inline void np_pool_request_scan(struct np_pool *pool)
{
	np_work_queue(&pool->work, pool->work_interval);
}

static inline void np_pool_put(struct np_pool *pool)
{
	if (refcount_dec_and_test(&pool->refs))
		np_work_queue(&pool->free_work, 0);
}

/* config.c */
/* By &enum np_memory and &enum np_layout. */
extern const char * const np_memory_names[2];
extern const char * const np_layout_names[4];

int np_config_resolve(struct np_pool_config *config);

#endif /* _NP_POOL_H */
