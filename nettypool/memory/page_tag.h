/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_PAGE_TAG_H
#define _NP_PAGE_TAG_H

/*
 * A pool's per-page metadata.
 *
 * A split chunk keeps it in each page's struct page, as slab does. That costs no memory.
 * And since it is not in a table of ours, a lookup stays correct after the page has gone
 * back to the kernel, whoever has the page next.
 */

#include <linux/llist.h>
#include <linux/mm.h>

#include "memory/memory.h"

struct np_cache;
struct np_chunk;
struct np_subpage;

/**
 * struct np_page_tag - what starts in a page
 * @cls: the class of its blocks. %NP_NO_CLASS if the page is free, or is a
 *	later page of a normal block.
 * @back: the distance, in pool pages, to the first page of its subpage. In a normal block, see
 *	np_chunk_tag_normal().
 * @order: replaces @back in the first page of a piece whose release is deferred: its order
 * @length: pool pages in that subpage
 * @node: the chunk's NUMA node
 *
 * Written under the arena's lock. The tag of an allocated block does not change, so the
 * block's owner reads it without a lock.
 */
struct np_page_tag {
	u8 cls;
	union {
		u8 back;
		u8 order;
	};
	u8 length;
#ifdef CONFIG_64BIT
	int node;
#else
	u8 node;
#endif
};

static_assert(sizeof_field(struct np_page_tag, node) * BITS_PER_BYTE >= NODES_SHIFT);

/**
 * struct np_page - the struct page of a page in a split chunk
 * @__flags: the kernel's
 * @chunk: the chunk, or NULL once the page waits for its release. The pointer's alignment keeps
 *	the bits clear that would mark a tail page, or a page from the emergency reserves.
 * @caches: the pool's per-CPU caches
 * @__mapping: the kernel's
 * @subpage: in a purged chunk, the subpage that the page is part of, or NULL
 * @deferred: in &np_pool.deferred_pages, or in a &struct np_page_batch
 * @tag: what starts in the page
 */
struct np_page {
	unsigned long __flags;
	struct np_chunk *chunk;
	struct np_cache __percpu *caches;
	void *__mapping;
	union {
		struct np_subpage *subpage;
		struct llist_node deferred;
	};
	struct np_page_tag tag;
};

static_assert(offsetof(struct np_page, chunk) == offsetof(struct page, lru));
static_assert(offsetof(struct np_page, __mapping) == offsetof(struct page, mapping));
static_assert(offsetof(struct np_page, tag) == offsetof(struct page, private));
static_assert(sizeof(struct np_page_tag) <= sizeof_field(struct page, private));

/**
 * struct np_split_span - the part of the direct map in which split chunks can be
 * @start: its first address
 * @size: its length; only grows
 * @pages: the struct page of @start, where those are one array
 */
struct np_split_span {
	unsigned long start;
	unsigned long size;
	struct page *pages;
};

extern struct np_split_span np_split_span;

static __always_inline struct np_page *np_page(struct page *page)
{
	return (struct np_page *)page;
}

/*
 * The page that @p points into, or NULL if that is not in the direct map. Like kfree(),
 * this trusts an address that lies within the direct map to have memory behind it.
 */
static __always_inline struct page *np_direct_page(const void *p)
{
	unsigned long offset = (unsigned long)kasan_reset_tag(p) - np_split_span.start;
	struct page *page;

	/* The span only grows, and included a block's page before that block was handed out. */
	if (unlikely(offset >= data_race(np_split_span.size)))
		return NULL;
	if (IS_ENABLED(CONFIG_SPARSEMEM_VMEMMAP) || IS_ENABLED(CONFIG_FLATMEM))
		page = np_split_span.pages + (offset >> PAGE_SHIFT);
	else
		page = virt_to_page(p);
	if (!page)
		__builtin_unreachable();
	return page;
}

/* The same, or NULL unless the page is part of a split chunk. */
static __always_inline struct np_page *np_page_of(const void *p)
{
	struct page *page = np_direct_page(p);

	return likely(page && np_page_is_split(page)) ? np_page(page) : NULL;
}

#endif /* _NP_PAGE_TAG_H */
