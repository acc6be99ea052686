// SPDX-License-Identifier: GPL-2.0-only
/* The shrinkers, which release memory when a node or a cgroup is under pressure. */

#include "base/compat.h"
#include "sizing/reclaim.h"
#include "sizing/sizing.h"

/*
 * A scan purges at least this fraction of what is reclaimable. Each scan searches the
 * chunks from the start, so small steps would take quadratic time; larger ones would
 * answer slight pressure by emptying the pool.
 */
#define SCAN_DIVISOR		8

/* Estimate the bytes that a scan could purge. Called often, so it loops over no CPU or class. */
static size_t reclaimable(struct np_pool *pool, int node)
{
	size_t cached = atomic_long_read(&pool->cache_capacity);
	long bytes = 0, allocated = 0, above_reserve = 0;
	unsigned int i;

	for (i = 0; i < pool->nr_arenas; i++) {
		const struct np_arena *arena = pool->arenas[i];

		if (node != NUMA_NO_NODE && node != arena->node)
			continue;
		bytes += np_arena_purgeable(arena);
		if (i % pool->config.arenas == 0)
			cached += np_depot_bytes(arena->depot);
		allocated += READ_ONCE(arena->held) - np_arena_free_bytes(arena);
		above_reserve += READ_ONCE(arena->held) - READ_ONCE(arena->reserved);
	}
	if (pool->fronts_slab)
		return cached;
	/* If all allocated blocks may be in caches, flushing them could empty every chunk. */
	if (allocated <= (long)cached)
		return above_reserve;
	return min_t(size_t, bytes + cached, above_reserve);
}

/* A cgroup calls its shrinker for one node only, so that shrinker works on all nodes. */
static int pressed_node(const struct shrinker *shrinker, const struct shrink_control *sc)
{
	return shrinker->flags & SHRINKER_NUMA_AWARE ? sc->nid : NUMA_NO_NODE;
}

static unsigned long count_pages(struct shrinker *shrinker, struct shrink_control *sc)
{
	return PFN_UP(reclaimable(np_shrinker_data(shrinker), pressed_node(shrinker, sc)));
}

static unsigned long count_charged_pages(struct shrinker *shrinker, struct shrink_control *sc)
{
	struct np_pool *pool = np_shrinker_data(shrinker);

	/* Never return SHRINK_EMPTY, which would clear our bit in the cgroup permanently. */
	return np_account_is_pressed(&pool->account, sc) ? count_pages(shrinker, sc) : 0;
}

/*
 * This waits for no allocation, no I/O and no other task, and the pool holds no lock
 * while it allocates with reclaim. So it is safe in any reclaim context.
 */
static unsigned long scan_pages(struct shrinker *shrinker, struct shrink_control *sc)
{
	struct np_pool *pool = np_shrinker_data(shrinker);
	int node = pressed_node(shrinker, sc);
	struct np_reclaim rc = {
		.reason = "pressure",
		.node = node,
		.deepest = NP_LEVEL_CHUNKS,
		.may_sleep = true,
		.goal = max_t(size_t, sc->nr_to_scan << PAGE_SHIFT,
			      reclaimable(pool, node) / SCAN_DIVISOR),
	};
	unsigned long pages = np_reclaim(pool, &rc) >> PAGE_SHIFT;

	/* Interrupt isolated CPUs last, and only in direct reclaim. */
	if (rc.purged < rc.goal && !current_is_kswapd()) {
		rc.goal -= rc.purged;
		rc.purged = 0;
		rc.first = NP_LEVEL_ALL_CACHES;
		rc.need = NP_NEED_URGENT;
		pages += np_reclaim(pool, &rc) >> PAGE_SHIFT;
	}
	if (!pages)
		return SHRINK_STOP;
	/* A freed object frees no page by itself, and slab counts those that it does free. */
	if (!pool->fronts_slab)
		mm_account_reclaimed_pages(pages);
	sc->nr_scanned = max(sc->nr_scanned, pages);
	return pages;
}

/*
 * Every pool has a shrinker for pressure on the machine's nodes. A pool that is charged
 * to a cgroup has a second one. It cannot use a single cgroup-aware shrinker, because the
 * kernel calls that only for the nodes on which the cgroup has set its bit, and not at
 * all while memory.min protects the cgroup.
 */
int np_shrinkers_start(struct np_pool *pool)
{
	const char *name = pool->name;
	int err;

	pool->shrinker =
		np_shrinker_start(name, count_pages, scan_pages, SHRINKER_NUMA_AWARE, pool);
	if (!pool->shrinker)
		return -ENOMEM;
	if (!pool->account.memcg)
		return 0;

	pool->memcg_shrinker = np_shrinker_start(name, count_charged_pages, scan_pages,
						 SHRINKER_MEMCG_AWARE, pool);
	err = pool->memcg_shrinker ? np_account_attach(&pool->account, pool->memcg_shrinker) :
				     -ENOMEM;
	if (err)
		np_shrinkers_stop(pool);
	return err;
}

void np_shrinkers_stop(struct np_pool *pool)
{
	np_shrinker_stop(pool->shrinker);
	if (pool->memcg_shrinker)
		np_shrinker_stop(pool->memcg_shrinker);
	np_account_detach(&pool->account);
}
