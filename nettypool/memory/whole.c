// SPDX-License-Identifier: GPL-2.0-only
/*
 * What compound and heap memory have in common: a chunk is found through the page
 * map's hash tables, and is released in one piece.
 */

#include <linux/kmemleak.h>

#include "debug/misuse.h"
#include "memory/chunk.h"
#include "memory/page_map.h"

bool np_whole_map(struct np_chunk *chunk, gfp_t gfp)
{
	struct np_extent *extent = &chunk->extent;

	chunk->map_entry = np_page_map_add(chunk, extent->base, extent->size, np_metadata_gfp(gfp));
	return chunk->map_entry;
}

bool np_whole_attach(struct np_chunk *chunk, gfp_t gfp)
{
	struct np_extent *extent = &chunk->extent;

	if (!np_whole_map(chunk, gfp))
		return false;
	/* Have kmemleak scan the blocks for pointers, and never report the chunk. */
	kmemleak_alloc(extent->base, extent->size, 0, gfp & NP_GFP_CONTEXT);
	return true;
}

void np_whole_release(struct np_chunk *chunk)
{
	struct np_extent *extent = &chunk->extent;

	np_poison_check(&chunk->poison, extent->base, extent->size);
	np_misuse_report_kfrees(chunk->pool, np_chunk_audit(chunk));
	kmemleak_free(extent->base);
	np_kasan_paint(extent->base, extent->size, 0);
	extent->ops->put(extent);
}

bool np_whole_defer_release(struct np_chunk *chunk)
{
	llist_add(&chunk->deferred, &chunk->pool->deferred_chunks);
	return false;
}
