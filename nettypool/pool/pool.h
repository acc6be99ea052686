/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_POOL_H
#define _NP_POOL_H

/*
 * Lock order, outermost first:
 *
 *   pools_mutex                     the list of names
 *     the CPU hotplug lock
 *       np_pool.reclaim_mutex       background work and np_pool_trim()
 *         np_cache.lock             never two at once; with a reserve, interrupts off
 *           np_arena.lock           never two at once; interrupts off
 *             chunks_lock (chunk.c), map_lock (page_map.c)
 *
 * np_depot_class.lock, np_ledger.leaving_lock, np_places.lock, np_histogram.lock and the
 * locks of leak.c nest in no arena's lock and take none.
 * work_lock (work.c) is never taken by a caller that has disabled interrupts.
 * An allocation, a free and a shrinker take no mutex.
 */

#include <linux/nettypool.h>

#include "cache/cpu_cache.h"
#include "pool/account.h"

/**
 * struct np_node - a pool's part of one NUMA node
 * @id: the node
 * @arenas: its row of &np_pool.arenas
 * @depot: its depot
 * @ceiling: the largest chunk worth asking the kernel for, until %NP_BACKOFF after @refused
 * @refused: when the kernel began to refuse chunks, in jiffies
 * @allowed: the most that it has been found to need since it was last aged; see excess.c
 * @counted: what it held when @allowed was last worked out
 * @growth_wanted: the chunk that a caller who cannot sleep has found to be an excess
 *
 * Those from @ceiling on are hints, and have no lock.
 */
struct np_node {
	int id;
	struct np_arena **arenas;
	struct np_depot *depot;
	size_t ceiling;
	unsigned long refused;
	size_t allowed;
	size_t counted;
	size_t growth_wanted;
};

/**
 * struct np_pool - a pool; all but the counts and learned classes are fixed at creation
 * @gfp_hit: added to the flags in the hit path: @gfp_zero, and one that turns the request
 *	away if the gates are always shut
 * @gfp_zero: %__GFP_ZERO if every block must be handed out cleared
 * @gfp_account: %__GFP_ACCOUNT if all its memory is charged to @account
 * @clear_on_free: init_on_free applies
 * @pass_on_max: the largest request that kmalloc can be given just as it is, or 0
 * @caches: the per-CPU caches
 * @classes: the size classes; none if unpooled
 * @type: what its chunks share
 * @config: the settings in force
 * @kernel_align: the alignment to ask of the kernel for a request passed on
 * @arenas: @config.arenas in a row for each node that has memory
 * @nr_arenas: entries in @arenas; 0 if unpooled
 * @nodes: one for each of those rows
 * @nr_nodes: entries in @nodes
 * @first_arena: by node id, the index in @arenas of the nearest such row
 * @account: who pays
 * @histogram: NULL until it first samples
 * @places: its learned classes; NULL unless it is adaptive
 * @link: in the list of pools, under pools_mutex
 * @hotplug: its CPU hotplug instance
 * @shrinker: for pressure on a node
 * @memcg_shrinker: for pressure in the cgroup of @account, or NULL
 * @debugfs: its folder
 * @ticked: when the worker last trimmed the caches, in jiffies
 * @aged: when it last aged the depots and chunks
 * @room_wanted: the chunk that a caller who cannot sleep was last refused, or 0
 * @reclaim_mutex: held by the worker and np_pool_trim(), so that a trim waits for
 *	what the worker has in hand. No allocation and no shrinker takes it.
 * @reserved: bytes of the chunks that make up the reserve
 * @ledger: its accounts, and its life
 * @huge_allocs: huge blocks ever handed out
 * @huge_blocks: those of them that are still out
 * @huge_bytes: their size
 */
struct np_pool {
	gfp_t gfp_hit;
	gfp_t gfp_zero;
	gfp_t gfp_account;
	bool clear_on_free;
	size_t pass_on_max;
	struct np_caches caches;
	struct np_classes classes;
	struct np_chunk_type type;
	struct np_pool_config config;
	size_t kernel_align;
	struct np_arena **arenas;
	unsigned int nr_arenas;
	struct np_node *nodes;
	unsigned int nr_nodes;
	unsigned int *first_arena;
	struct np_account account;
	struct np_histogram *histogram;
	struct np_places *places;

	struct list_head link;
	struct hlist_node hotplug;
	struct shrinker *shrinker;
	struct shrinker *memcg_shrinker;
	struct dentry *debugfs;
	unsigned long ticked;
	unsigned long aged;
	size_t room_wanted;
	struct mutex reclaim_mutex;
	size_t reserved;

	struct np_ledger ledger ____cacheline_aligned_in_smp;
	atomic_long_t huge_allocs;
	atomic_long_t huge_blocks;
	atomic_long_t huge_bytes;
};

extern struct np_pool *np_direct_pool;
extern struct np_pool *np_heap_pool;

static __always_inline struct np_pool *np_pool_or_direct(struct np_pool *pool)
{
	return pool ?: np_direct_pool;
}

static inline struct np_pool *np_pool_of(const struct np_chunk *chunk)
{
	return container_of(chunk->type->ledger, struct np_pool, ledger);
}

#define np_for_each_node(node, pool) \
	for (node = (pool)->nodes; node < (pool)->nodes + (pool)->nr_nodes; node++)

static inline struct np_node *np_node_of(const struct np_pool *pool, const struct np_arena *arena)
{
	return &pool->nodes[arena->index / pool->config.arenas];
}

static inline bool np_pool_is_bounded(const struct np_pool *pool)
{
	return pool->config.limit || pool->config.reserve;
}

/*
 * Whether the kernel's allocator serves what the pool cannot. Its memory is outside any
 * limit, and kvmalloc() would serve a heap caller that cannot sleep from contiguous memory.
 */
static inline bool np_pool_passes_on(const struct np_pool *pool)
{
	return !pool->config.limit && !pool->type.memory->sleeps;
}

static inline bool np_pool_is_unpooled(const struct np_pool *pool)
{
	return !pool->nr_arenas;
}

#endif /* _NP_POOL_H */
