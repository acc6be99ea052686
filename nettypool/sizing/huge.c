// SPDX-License-Identifier: GPL-2.0-only
/* Huge blocks, which get pages of their own, within the pool's limit. */

#include "memory/chunk.h"
#include "sizing/sizing.h"

/* A huge block serves only its caller, so more of the caller's flags apply than to a chunk. */
#define HUGE_GFP	(NP_GFP_CONTEXT | __GFP_HIGH | __GFP_NORETRY | __GFP_RETRY_MAYFAIL | \
			 __GFP_MEMALLOC | __GFP_NOMEMALLOC | __GFP_HARDWALL | __GFP_ZERO | \
			 __GFP_ACCOUNT)

/* The block is cleared if @gfp asks. */
struct np_chunk *np_grow_for_huge(struct np_pool *pool, size_t size, gfp_t gfp, int node)
{
	struct np_chunk *chunk;

	if (size > pool->memory->max_size)
		return NULL;
	size = pool->memory->round(max(size, pool->align));
	if (size > pool->limit || !np_may_grow(pool, size, gfp))
		return NULL;

	if (!np_pool_charge(pool, size)) {
		np_make_room(pool, size, gfpflags_allow_blocking(gfp));
		if (!np_pool_charge(pool, size))
			return NULL;
	}
	chunk = np_chunk_create_huge(pool, size, (gfp & HUGE_GFP) | __GFP_NOWARN, node);
	if (!chunk) {
		np_pool_uncharge(pool, size);
		return NULL;
	}
	atomic_long_inc(&pool->huge_allocs);
	atomic_long_inc(&pool->huge_blocks);
	atomic_long_add(size, &pool->huge_bytes);
	return chunk;
}

void np_release_huge(struct np_pool *pool, struct np_chunk *chunk)
{
	size_t size = chunk->extent.size;

	atomic_long_dec(&pool->huge_blocks);
	atomic_long_sub(size, &pool->huge_bytes);
	/* Release it now, as kfree() would, so that its room under the limit is free on return. */
	if (!pool->memory->sleeps) {
		np_chunk_discard(chunk);
		return;
	}
	/* Hold the pool: this block may be all that keeps a destroyed pool alive. */
	refcount_inc(&pool->refs);
	np_chunk_defer_release(chunk);
	np_release(pool, size, false);
	np_pool_put(pool);
}
