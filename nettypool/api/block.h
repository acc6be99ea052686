/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_BLOCK_H
#define _NP_BLOCK_H

/*
 * Finding out whose block a caller's pointer is, and checking it. The kernel's ksize() takes
 * a few dozen instructions, so the usual cases are inline. block.c has all the others.
 */

#include "debug/misuse.h"
#include "memory/chunk.h"
#include "memory/page_map.h"

/**
 * struct np_block - what a pointer points to
 * @chunk: its chunk, or NULL if no pool owns it
 * @tag: the tag of its page, if it has a chunk
 */
struct np_block {
	struct np_chunk *chunk;
	const struct np_page_tag *tag;
};

size_t np_block_check_slowly(struct np_chunk *chunk, const void *p, const char *action);
bool np_block_check_foreign(const void *p, const char *action);
void np_block_check_no_locks(const void *p);

/* Whether @p, which is in @page, is sure to be slab's. A KFENCE object may be a pool's block. */
static __always_inline bool np_is_slab(const void *p, struct page *page)
{
	return folio_test_slab(page_folio(page)) && !np_is_kfence_address(p);
}

/* Whether @p is sure to be from kmalloc() or a kmem_cache. */
static __always_inline bool np_is_kmalloc(const void *p)
{
	struct page *page = np_direct_page(p);

	return page && (np_is_slab(p, page) ||
			(PAGE_ALIGNED(p) && PageHead(page) && !np_page_is_biased(page)));
}

static __always_inline struct np_block np_block_in(const struct np_page *page)
{
	return (struct np_block) { page->chunk, &page->tag };
}

/* For a pointer that is not in a split chunk. */
static __always_inline struct np_block np_block_find_whole(const void *p)
{
	struct np_chunk *chunk = np_page_map_find_whole(p);

	return (struct np_block) { chunk, chunk ? np_chunk_tag(chunk, p) : NULL };
}

/* Any context. */
static __always_inline struct np_block np_block_find(const void *p)
{
	struct np_page *page = np_page_of(p);

	return likely(page) ? np_block_in(page) : np_block_find_whole(p);
}

/* The size of the block in use that starts at @p, or 0 if that takes a closer look. */
static __always_inline size_t np_block_size(struct np_block block, const void *p)
{
	const struct np_classes *classes = &block.chunk->pool->classes;
	const struct np_class *class = &classes->class[block.tag->cls & NP_MAX_CLASSES];
	unsigned int shift = classes->page_shift & 31;
	u32 size = class->size, offset = (p - block.chunk->extent.base) & (BIT(shift) - 1);

	if (NP_KASAN || unlikely(!size))
		return 0;
	if (class->kind != NP_NORMAL) {
		offset += (u32)block.tag->back << shift;
		if (unlikely(offset + size > (u32)block.tag->length << shift))
			return 0;
		offset %= size;
	}
	return unlikely(offset || np_canary_is_set(p)) ? 0 : size;
}

/* The size of the block in use that starts at @p. If there is none, report it and return 0. */
static __always_inline size_t np_block_check(struct np_block block, const void *p,
					     const char *action)
{
	size_t size = np_hooks_on() ? 0 : np_block_size(block, p);

	return size ?: np_block_check_slowly(block.chunk, p, action);
}

#endif /* _NP_BLOCK_H */
