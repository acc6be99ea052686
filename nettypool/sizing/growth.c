// SPDX-License-Identifier: GPL-2.0-only
/* Finding memory for a block that a cache could not serve: arenas, then a new chunk. */

#include <linux/jiffies.h>
#include <linux/log2.h>

#include "sizing/growth.h"
#include "sizing/reclaim.h"

/* How long a larger size is not asked for again, once it has failed. */
#define BACKOFF		HZ

/*
 * A chunk serves every caller, so it never comes from the emergency reserves or
 * from another node. There is a fallback, so it is never worth a warning or an
 * OOM kill, nor a contiguous one worth compaction.
 */
static gfp_t chunk_gfp(const struct np_pool *pool, gfp_t gfp, size_t size, size_t needed)
{
	gfp &= NP_GFP_CONTEXT;
	if (!pool->type.memory->sleeps) {
		gfp &= ~__GFP_DIRECT_RECLAIM;
		if (size > max_t(size_t, needed, NP_CHEAP_SIZE))
			gfp &= ~__GFP_KSWAPD_RECLAIM;
	}
	return gfp | __GFP_NORETRY | __GFP_NOWARN | __GFP_NOMEMALLOC | __GFP_THISNODE;
}

static size_t ceiling(const struct np_pool *pool, struct np_arena *arena)
{
	size_t size = READ_ONCE(arena->ceiling);

	if (size && time_before(jiffies, READ_ONCE(arena->ceiling_until)))
		return size;
	if (size)
		WRITE_ONCE(arena->ceiling, 0);
	return pool->config.chunk_size;
}

static void lower_ceiling(struct np_arena *arena, size_t failed)
{
	if (failed <= NP_CHEAP_SIZE)
		return;
	/* Keep the first deadline, or a run of failures would put off the next try. */
	if (!READ_ONCE(arena->ceiling))
		WRITE_ONCE(arena->ceiling_until, jiffies + BACKOFF);
	WRITE_ONCE(arena->ceiling, failed / 2);
}

/* Whether this caller may add to the pool. */
bool np_may_grow(struct np_pool *pool, gfp_t gfp)
{
	if (!pool->type.memory->sleeps)
		return true;
	if (!gfpflags_allow_blocking(gfp))
		return false;
	/* Chunks that no longer count against the limit must really be gone. */
	if (pool->config.limit)
		np_chunk_flush();
	return true;
}

/* Add the largest chunk that the limit and the kernel allow, and take a block of it. */
static void *grow(struct np_pool *pool, struct np_arena *arena, unsigned int cls, gfp_t gfp)
{
	size_t size, needed = np_chunk_size_for(pool, pool->classes.class[cls].min_pages);

	if (!np_may_grow(pool, gfp))
		return NULL;

	for (size = ceiling(pool, arena); size >= needed; size /= 2) {
		struct np_chunk *chunk;
		void *p;

		if (size > np_ledger_room(&pool->ledger))
			continue;
		chunk = np_chunk_create(&pool->type, size, chunk_gfp(pool, gfp, size, needed),
					arena->node);
		if (!chunk) {
			lower_ceiling(arena, size);
			continue;
		}
		if (np_arena_add(arena, chunk, cls, &p)) {
			np_reclaim_watch(pool);
			return p;
		}
		np_chunk_destroy(chunk);
	}
	return NULL;
}

/*
 * Try each arena of @home's node. Remote memory is the very last resort, and
 * only of a pool that cannot leave that choice to the kernel.
 */
static void *borrow(struct np_pool *pool, struct np_arena *home, unsigned int cls)
{
	bool anywhere = pool->config.limit || pool->config.reserve || pool->type.memory->sleeps;
	unsigned int i, count = anywhere ? pool->nr_arenas : pool->config.arenas;
	unsigned int first = pool->first_arena[home->node];
	void *p;

	for (i = 0; i < count; i++)
		if (np_arena_take(pool->arenas[(first + i) % pool->nr_arenas], cls, &p, 1, NULL))
			return p;
	return NULL;
}

/* The caller's own arena if that is on @node, or the node nearest to it. */
static struct np_arena *choose_arena(struct np_pool *pool, int node)
{
	struct np_arena *own = this_cpu_read(pool->caches.cpu->arena);
	unsigned int first;

	if (own && node == NUMA_NO_NODE)
		return own;
	first = pool->first_arena[node == NUMA_NO_NODE ? numa_node_id() : node];
	if (own && own->node == pool->arenas[first]->node)
		return own;
	return pool->arenas[first + raw_smp_processor_id() % pool->config.arenas];
}

/* Sets *@zeroed if the block is known to be all zero. */
void *np_grow_for_block(struct np_pool *pool, unsigned int cls, gfp_t gfp, int node, bool *zeroed)
{
	struct np_arena *arena = choose_arena(pool, node);
	unsigned int untouched;
	void *p;

	if (!np_arena_take(arena, cls, &p, 1, &untouched)) {
		p = grow(pool, arena, cls, gfp);
		untouched = !!p;
		p = p ?: borrow(pool, arena, cls);
	}
	if (!p && (pool->config.limit || pool->config.reserve)) {
		np_reclaim_room(pool, gfp);
		p = grow(pool, arena, cls, gfp) ?: borrow(pool, arena, cls);
	}
	if (p)
		this_cpu_inc(pool->caches.cpu->bins[cls].misses);
	*zeroed = untouched && pool->caches.chunks_zeroed;
	return p;
}
