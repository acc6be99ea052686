// SPDX-License-Identifier: GPL-2.0-only
/* Allocating a pool's reserve. */

#include "sizing/sizing.h"

/* Unlike any other chunk, one for the reserve is worth reclaim and compaction. */
static struct np_chunk *reserve_chunk(struct np_pool *pool, size_t size, int node)
{
	gfp_t gfp = GFP_KERNEL | __GFP_NOWARN | __GFP_NOMEMALLOC | __GFP_THISNODE;
	bool costly = size > max_t(size_t, np_chunk_size_for(pool, 1), NP_CHEAP_SIZE);
	struct mem_cgroup *previous = np_account_enter(&pool->account);
	struct np_chunk *chunk;

	gfp |= costly ? __GFP_NORETRY : __GFP_RETRY_MAYFAIL;
	chunk = np_chunk_create(pool, size, gfp | pool->gfp_account, node);
	np_account_leave(&pool->account, previous);
	return chunk;
}

/* Spread the reserve over the arenas, in full-sized chunks and then in ever smaller ones. */
int np_alloc_reserve(struct np_pool *pool)
{
	size_t smallest = np_chunk_size_for(pool, 1), size = pool->config.chunk_size;
	size_t wanted = ALIGN(pool->config.reserve, smallest);
	unsigned int turn = pool->first_arena[numa_node_id()], refusals = 0;

	if (wanted >> PAGE_SHIFT > totalram_pages())
		size = 0;

	while (pool->reserved < wanted && size >= smallest) {
		struct np_arena *arena = pool->arenas[turn % pool->nr_arenas];
		struct np_chunk *chunk;

		/* Step down once every node has refused this size. */
		if (size > wanted - pool->reserved || refusals == pool->nr_arenas) {
			size /= 2;
			refusals = 0;
			continue;
		}
		turn++;
		chunk = reserve_chunk(pool, size, arena->node);
		if (!chunk) {
			refusals++;
			continue;
		}
		refusals = 0;
		chunk->reserved = true;
		/* The reserve was checked against the limit, so this succeeds. */
		np_arena_add_chunk(arena, chunk, NP_NO_CLASS, NULL);
		pool->reserved += size;
		cond_resched();
	}

	if (pool->reserved == wanted)
		return 0;
	pr_err("pool %s: reserve %zu is more memory than can be had\n", pool->name,
	       pool->config.reserve);
	return -ENOMEM;
}
