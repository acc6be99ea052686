// SPDX-License-Identifier: GPL-2.0-only
/* Building a pool, trimming it, and tearing it down. */

#include <linux/cpuhotplug.h>
#include <linux/dma-mapping.h>
#include <linux/nodemask.h>
#include <linux/topology.h>

#include "adaptive/adaptive.h"
#include "api/api.h"
#include "memory/chunk.h"
#include "sizing/reclaim.h"
#include "sizing/sizing.h"
#include "stats/stats.h"

/*
 * The size of a pool's chunks while its load is small. Larger ones would make a few blocks
 * cost more memory than with kmalloc, and smaller ones more calls to the page allocator. A
 * heap chunk cannot be purged in part, so it is smaller, and stays so.
 */
#define MIN_DIRECT_CHUNK	SZ_64K
#define MIN_HEAP_CHUNK		SZ_32K

struct np_pool *np_direct_pool __read_mostly;
struct np_pool *np_heap_pool __read_mostly;

static enum cpuhp_state hotplug_state;

static const struct np_layout_ops * const layouts[] = {
	[NP_LAYOUT_RUNS] = &np_runs_layout,
	[NP_LAYOUT_BUDDY] = &np_buddy_layout,
	[NP_LAYOUT_UNPOOLED] = NULL,
	[NP_LAYOUT_ADAPTIVE] = &np_runs_layout,
};

/* These two run before a CPU starts and after it has stopped, so a running CPU is always bound. */
static int cpu_prepare(unsigned int cpu, struct hlist_node *instance)
{
	struct np_pool *pool = container_of(instance, struct np_pool, hotplug);
	int node = max(cpu_to_node(cpu), 0);

	np_cache_bind(pool, cpu, pool->arenas + pool->first_arena[node],
		      pool->config.arenas);
	return 0;
}

static int cpu_dead(unsigned int cpu, struct hlist_node *instance)
{
	np_cache_unbind(container_of(instance, struct np_pool, hotplug), cpu);
	return 0;
}

static unsigned int nearest_row(const struct np_pool *pool, int node)
{
	unsigned int i, best = 0;

	for (i = 0; i < pool->nr_arenas; i += pool->config.arenas) {
		if (pool->arenas[i]->node == node)
			return i;
		if (node_possible(node) && node_distance(node, pool->arenas[i]->node) <
					   node_distance(node, pool->arenas[best]->node))
			best = i;
	}
	return best;
}

static int add_node(struct np_pool *pool, int id)
{
	struct np_node *node = &pool->nodes[pool->nr_nodes];
	unsigned int i;

	node->id = id;
	node->arenas = pool->arenas + pool->nr_arenas;
	/*
	 * With a limit or a reserve the depot stays empty: one bounded call must reach
	 * all blocks.
	 */
	node->depot = np_depot_create(pool, np_pool_is_bounded(pool) ? 0 : pool->cache_budget, id);
	if (!node->depot)
		return -ENOMEM;
	pool->nr_nodes++;
	np_end_backoff(pool, node);

	for (i = 0; i < pool->config.arenas; i++) {
		struct np_arena *arena = np_arena_create(node->depot, pool->nr_arenas, id);

		if (!arena)
			return -ENOMEM;
		if (i)
			swap(arena->sibling, node->arenas[i - 1]->sibling);
		pool->arenas[pool->nr_arenas++] = arena;
	}
	return 0;
}

static int create_nodes(struct np_pool *pool)
{
	nodemask_t nodes = node_states[N_NORMAL_MEMORY];
	unsigned int count = nodes_weight(nodes) * pool->config.arenas;
	int node;

	pool->nodes = kcalloc(nodes_weight(nodes), sizeof(*pool->nodes), GFP_KERNEL);
	pool->arenas = kcalloc(count, sizeof(*pool->arenas), GFP_KERNEL);
	pool->first_arena = kcalloc(nr_node_ids, sizeof(*pool->first_arena), GFP_KERNEL);
	if (!pool->nodes || !pool->arenas || !pool->first_arena)
		return -ENOMEM;

	for_each_node_mask(node, nodes)
		if (add_node(pool, node))
			return -ENOMEM;
	for (node = 0; node < nr_node_ids; node++)
		pool->first_arena[node] = nearest_row(pool, node);

	atomic_long_add(count * kmalloc_size_roundup(np_arena_size(&pool->classes)),
			&pool->metadata);
	return 0;
}

static void free_pool(struct np_pool *pool)
{
	/* Stop it again: blocks may outlive their pool, and their frees try to queue it. */
	np_work_stop(&pool->work);
	np_work_stop(&pool->release_work);
	np_release_all(pool);
	while (pool->nr_arenas)
		np_arena_destroy(pool->arenas[--pool->nr_arenas]);
	while (pool->nr_nodes)
		np_depot_destroy(pool->nodes[--pool->nr_nodes].depot);
	np_account_close(&pool->account);
	np_adaptive_exit(pool);
	kfree(pool->histogram);
	kfree(pool->nodes);
	kfree(pool->arenas);
	kfree(pool->first_arena);
	np_caches_exit(pool);
	kfree(pool);
}

static void free_pool_work_fn(struct work_struct *work)
{
	free_pool(np_work_container(work, struct np_pool, free_work));
}

/* Release all free memory. The pool is freed now, or after its last block has been. */
void np_pool_close(struct np_pool *pool)
{
	struct np_reclaim rc = {
		.node = NUMA_NO_NODE, .goal = SIZE_MAX, .deepest = NP_LEVEL_CHUNKS,
		.scope = NP_SCOPE_CLOSING, .may_sleep = true, .sync = true,
	};

	np_reclaim(pool, &rc);
	np_release_wait(pool);
	if (refcount_dec_and_test(&pool->refs))
		free_pool(pool);
}

static const struct np_memory_ops *choose_memory(const struct np_pool_config *config)
{
	if (config->memory == NP_MEMORY_HEAP)
		return &np_heap_memory;
	/* A struct page has room for one tag, so a split chunk's pages cannot be smaller. */
	if ((config->flags & NP_POOL_WHOLE_CHUNKS) || config->page_size < PAGE_SIZE)
		return &np_compound_memory;
	return &np_split_memory;
}

/* kmalloc's minimum alignment. A block that may be mapped for DMA must not share a cache line. */
static size_t least_alignment(const struct np_pool_config *config)
{
	size_t align = max_t(size_t, ARCH_KMALLOC_MINALIGN, arch_slab_minalign());

	if (config->memory == NP_MEMORY_DIRECT)
		align = max_t(size_t, align, dma_get_cache_alignment());
	return align;
}

/* Some pool has had an alignment of its own, which the blocks that it passed on must keep. */
bool np_aligned_pools __read_mostly;

static gfp_t flags_to_pass_on(const struct np_pool *pool)
{
	gfp_t gfp = ~NP_GFP_POOLED;

	/*
	 * A request must not escape a limit or lose a reserve for the sake of a hint. And the
	 * caller of a heap pool cannot count on any kind of page.
	 */
	if (np_pool_is_bounded(pool) || pool->config.memory == NP_MEMORY_HEAP)
		gfp = __GFP_ACCOUNT | __GFP_DMA | __GFP_DMA32 | __GFP_THISNODE;
	/* GFP_USER keeps to the nodes of the task's cpuset, which only matters among several. */
	if (nr_node_ids == 1)
		gfp &= ~__GFP_HARDWALL;
	/* These then reach kmalloc by a tail call, so slab_debug names their real callers. */
	if (pool->config.layout == NP_LAYOUT_UNPOOLED)
		gfp |= NP_GFP_CONTEXT;
	return gfp & ~pool->gfp_account;
}

/* Allocate a pool that is not yet started. np_pool_close() undoes this. */
struct np_pool *np_pool_new(const struct np_pool_config *config,
			    const struct np_pool_config *asked)
{
	struct np_pool *pool = kzalloc(sizeof(*pool), GFP_KERNEL);
	bool init = !(config->flags & NP_POOL_NO_INIT);
	size_t align = max(config->align, least_alignment(config));

	if (!pool)
		return NULL;
	strscpy(pool->name, config->name, sizeof(pool->name));
	pool->limit = config->limit ?: SIZE_MAX;
	atomic_long_set(&pool->metadata, kmalloc_size_roundup(sizeof(*pool)));
	refcount_set(&pool->refs, 1);
	np_work_init(&pool->free_work, free_pool_work_fn);
	np_release_init(pool);
	mutex_init(&pool->reclaim_mutex);

	pool->config = *config;
	pool->config.name = pool->name;
	np_worker_init(pool);
	pool->kernel_align = asked->align ?: 1;
	if (pool->kernel_align > 1)
		WRITE_ONCE(np_aligned_pools, true);
	pool->clear_on_free = init && want_init_on_free();
	/*
	 * That takes a store for each slot of a run, under the arena's lock. With larger pages
	 * there would be too many, and under KASAN an arena must not touch free memory.
	 */
	pool->free_is_zero = pool->clear_on_free && config->page_size <= SZ_64K && !NP_KASAN;
	if (pool->clear_on_free || (init && want_init_on_alloc(0)))
		pool->gfp_zero = __GFP_ZERO;

	if (config->flags & NP_POOL_ACCOUNT) {
		pool->gfp_account = __GFP_ACCOUNT;
		np_account_open(&pool->account);
	}

	pool->gfp_pass_on = flags_to_pass_on(pool);
	if (config->memory == NP_MEMORY_DIRECT && !np_pool_is_bounded(pool) && !pool->gfp_account &&
	    pool->kernel_align == 1)
		pool->pass_on_max = KMALLOC_MAX_SIZE;

	pool->layout = layouts[config->layout];
	pool->memory = choose_memory(config);
	pool->passes_on = !config->limit && !pool->memory->sleeps;
	pool->align = align;
	pool->min_chunk = asked->chunk_size ?:
			  (pool->memory->sleeps ? MIN_HEAP_CHUNK : MIN_DIRECT_CHUNK);
	if (pool->layout)
		np_classes_init(&pool->classes, pool->layout, config->page_size,
				config->chunk_size, align);
	if (config->layout == NP_LAYOUT_ADAPTIVE)
		pool->classes.count += NP_CLASS_SLOTS;
	return pool;
}

int np_pool_start(struct np_pool *pool)
{
	int err = np_caches_init(pool);

	pool->gfp_fast = pool->gfp_zero | (pool->caches_locked ? __GFP_THISNODE : 0);
	pool->chunks_zeroed = pool->gfp_zero && !pool->clear_on_free;
	if (err || !pool->layout)
		return err;

	err = create_nodes(pool) ?: np_adaptive_init(pool) ?: np_alloc_reserve(pool) ?:
	      np_shrinkers_start(pool);
	if (err)
		return err;
	err = cpuhp_state_add_instance(hotplug_state, &pool->hotplug);
	if (err)
		np_shrinkers_stop(pool);
	return err;
}

/* Undo np_pool_start(): flush the caches, and stop the worker. */
void np_pool_stop(struct np_pool *pool)
{
	if (np_pool_is_unpooled(pool))
		return;
	np_shrinkers_stop(pool);
	np_work_stop(&pool->work);
	cpuhp_state_remove_instance(hotplug_state, &pool->hotplug);
	np_pool_audit(pool, ULONG_MAX);
}

size_t np_pool_trim(struct np_pool *pool)
{
	struct np_reclaim rc = {
		.reason = "request",
		.node = NUMA_NO_NODE,
		.goal = SIZE_MAX,
		.deepest = NP_LEVEL_CHUNKS,
		.need = NP_NEED_ALL,
		.may_sleep = true,
		.sync = true,
	};
	struct np_node *node;

	might_sleep();
	pool = np_pool_or_direct(pool);
	np_pool_audit(pool, ULONG_MAX);
	mutex_lock(&pool->reclaim_mutex);
	np_reclaim(pool, &rc);
	np_for_each_node(node, pool) {
		np_end_backoff(pool, node);
		WRITE_ONCE(node->high_wmark, 0);
	}
	mutex_unlock(&pool->reclaim_mutex);
	/* Not under the mutex, or waiting for a starved task would hold up the worker too. */
	np_release_wait(pool);
	return rc.purged;
}
EXPORT_SYMBOL_GPL(np_pool_trim);

int np_hotplug_start(void)
{
	int state = cpuhp_setup_state_multi(CPUHP_BP_PREPARE_DYN, "nettypool:prepare",
					    cpu_prepare, cpu_dead);

	if (state < 0)
		return state;
	hotplug_state = state;
	return 0;
}

void np_hotplug_stop(void)
{
	cpuhp_remove_multi_state(hotplug_state);
}
