/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_METADATA_H
#define _NP_METADATA_H

#include "memory/chunk.h"

/* A larger table would be rounded up to whole pages by slab too, so it loses nothing as pages. */
#define NP_MAX_SLAB_TABLE	(PAGE_SIZE / 2)

/* The bytes that @subpage and its bitmap take in a compact table. */
static inline size_t np_compact_size(const struct np_subpage *subpage)
{
	return sizeof(*subpage) + BITS_TO_LONGS(subpage->slots) * sizeof(long);
}

/* Bytes in the table at @chunk->subpages, which ends with the layout's space. */
static inline size_t np_subpages_size(const struct np_chunk *chunk)
{
	unsigned int pages = chunk->extent.size >> chunk->page_shift;

	return pages * sizeof(struct np_subpage) + chunk->pool->layout->space_size(pages);
}

static inline size_t np_slot_maps_size(const struct np_chunk *chunk)
{
	return chunk->extent.size / NP_QUANTUM / BITS_PER_BYTE;
}

/*
 * Whether a table of @size bytes comes from the page allocator, and not from slab.
 * Compaction frees many tables at once under memory pressure, and slab would keep them in
 * its caches.
 */
static inline bool np_table_is_paged(const struct np_chunk *chunk, size_t size)
{
	return chunk->split && size > NP_MAX_SLAB_TABLE;
}

void np_chunk_compact(struct np_chunk *chunk, struct llist_head *old);
void np_chunk_detach_metadata(struct np_chunk *chunk, struct llist_head *old);
void np_metadata_free(struct llist_head *old);

#endif /* _NP_METADATA_H */
