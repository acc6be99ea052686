// SPDX-License-Identifier: GPL-2.0-only
/*
 * Adding up a pool's statistics, without taking a lock.
 *
 * The fast path counts only allocations. The blocks in use are those that the arenas have
 * allocated and that are in no cache or depot. The number of frees follows from those
 * two.
 */

#include <linux/cpumask.h>

#include "stats/stats.h"

void np_class_stats(struct np_pool *pool, unsigned int cls, struct np_class_stats *stats)
{
	const struct np_node *node;
	unsigned int i, cpu;
	u64 allocated = 0;

	*stats = (struct np_class_stats) {};
	for (i = 0; i < pool->nr_arenas; i++) {
		allocated += READ_ONCE(pool->arenas[i]->class[cls].allocated);
		stats->allocs += READ_ONCE(pool->arenas[i]->class[cls].misses);
		stats->subpages += READ_ONCE(pool->arenas[i]->class[cls].subpages);
	}
	np_for_each_node(node, pool)
		stats->depots += np_depot_blocks(node->depot, cls);
	stats->cached = stats->depots;
	for_each_possible_cpu(cpu) {
		const struct np_bin *bin = np_cache_peek(pool, cpu, cls);

		stats->cached += np_bin_blocks(bin);
		stats->allocs += READ_ONCE(bin->hits);
	}
	/* Under load, a batch may be seen on both sides of its move, or on neither. */
	stats->in_use = min(allocated - min(allocated, stats->cached), stats->allocs);
}

void np_pool_stats(struct np_pool *pool, struct np_stats *stats)
{
	unsigned int i, cls, cpu, list;
	u64 blocks, used;

	pool = np_pool_or_direct(pool);
	blocks = atomic_long_read(&pool->huge_blocks);
	*stats = (struct np_stats) {
		.held = np_pool_held(pool),
		.metadata = atomic_long_read(&pool->metadata),
		.in_use = atomic_long_read(&pool->huge_bytes),
		.allocs = atomic_long_read(&pool->huge_allocs),
		.bad_frees = atomic_long_read(&pool->bad_frees),
		.chunks_created = atomic_long_read(&pool->chunks_created),
	};

	/*
	 * @used is the memory that is not free pages: huge blocks here, runs and purged
	 * chunks below.
	 */
	used = stats->in_use;
	np_for_each_class(cls, &pool->classes) {
		struct np_class_stats class;

		np_class_stats(pool, cls, &class);
		blocks += class.in_use;
		stats->allocs += class.allocs;
		stats->in_use += class.in_use * pool->classes.class[cls].size;
		stats->cached += class.cached * pool->classes.class[cls].size;
		stats->depots += class.depots * pool->classes.class[cls].size;
	}
	stats->frees = stats->allocs - min(blocks, stats->allocs);

	for_each_possible_cpu(cpu) {
		const struct np_cache *cache = per_cpu_ptr(pool->caches, cpu);

		stats->passed_on += READ_ONCE(cache->passed_on);
		stats->failures += READ_ONCE(cache->failures);
	}
	for (i = 0; i < pool->nr_arenas; i++) {
		stats->lock_takings += READ_ONCE(pool->arenas[i]->lock_takings);
		used += READ_ONCE(pool->arenas[i]->held_purged);
		for (list = 0; list < NP_LISTS; list++) {
			const struct np_chunk_list *l = &pool->arenas[i]->lists.list[list];

			stats->chunks += READ_ONCE(l->chunks);
			used += (u64)READ_ONCE(l->used_pages) * pool->config.page_size;
		}
	}
	stats->free_pages = stats->held - min(used, stats->held);
	stats->fragments = used - min(stats->in_use + stats->cached, used);
}
EXPORT_SYMBOL_GPL(np_pool_stats);
