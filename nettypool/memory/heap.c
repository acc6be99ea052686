// SPDX-License-Identifier: GPL-2.0-only
/* Heap memory: an extent is single pages, mapped together by vmap(). */

#include <linux/gfp.h>
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "base/compat.h"
#include "memory/chunk.h"

/* Pages that are allocated in one call, which cannot be preempted. */
#define BATCH			64UL

/*
 * Single pages can be allocated until none is left, so %__GFP_NORETRY alone does not make
 * a large request fail early. It is refused above this fraction of the available memory.
 */
#define AVAILABLE_DIVISOR	2

/**
 * struct heap_mapping - what stands behind an extent
 * @address: from vmap(), or NULL before it
 * @count: entries of @pages that are filled in
 * @pages: the pages. Each has the refcount bias, or is a tail of a compound page that has.
 */
struct heap_mapping {
	void *address;
	unsigned long count;
	struct page *pages[];
};

static size_t heap_round(size_t size)
{
	return PAGE_ALIGN(size);
}

static void release_mapping(struct heap_mapping *mapping)
{
	vunmap(mapping->address);
	while (mapping->count--) {
		struct page *page = mapping->pages[mapping->count];

		/* Going backwards, a compound page's head comes after its tails. */
		if (PageTail(page))
			continue;
		np_page_put_biased(page, NP_PAGE_BIAS);
		cond_resched();
	}
	kvfree(mapping);
}

/*
 * A long mapping starts with as many whole pageblocks as can be had without reclaim, as in
 * kvmalloc(). Allocating and freeing single pages costs several times as much.
 */
static void take_pageblocks(struct heap_mapping *mapping, unsigned long count, gfp_t gfp, int node)
{
	unsigned int i, order = np_page_block_order();

	gfp &= ~(__GFP_RECLAIM | __GFP_HIGH | __GFP_MEMALLOC | __GFP_RETRY_MAYFAIL);
	/* Single pages of the right node are better than a pageblock of another. */
	gfp |= __GFP_COMP | __GFP_THISNODE | NP_GFP_QUIET;
	while (count - mapping->count >= BIT(order) && !fatal_signal_pending(current)) {
		struct page *page = alloc_pages_node(node, gfp, order);

		if (!page)
			return;
		np_page_add_bias(page, NP_PAGE_BIAS);
		for (i = 0; i < BIT(order); i++)
			mapping->pages[mapping->count++] = page + i;
		cond_resched();
	}
}

static bool take_pages(struct heap_mapping *mapping, unsigned long count, gfp_t gfp, int node)
{
	for (;;) {
		unsigned long n = min(count - mapping->count, BATCH);
		struct page **pages = mapping->pages + mapping->count;

		/* The bulk call may give up where a single page can still be had. */
		n = alloc_pages_bulk_node(gfp, node, n, pages);
		if (!n) {
			pages[n++] = alloc_pages_node(node, gfp, 0);
			if (!pages[0])
				return false;
		}
		for (mapping->count += n; n; n--)
			np_page_add_bias(*pages++, NP_PAGE_BIAS);

		if (mapping->count == count)
			return true;
		/* As with kvmalloc(), a task that is being killed still gets small blocks. */
		if (mapping->count >= BATCH && fatal_signal_pending(current))
			return false;
		cond_resched();
	}
}

/* vmap() takes no gfp flags, so GFP_NOFS and GFP_NOIO must reach it as a scope. */
static void *map_pages(struct heap_mapping *mapping, gfp_t gfp)
{
	unsigned int scope = 0;
	void *address;

	if (!(gfp & __GFP_IO))
		scope = memalloc_noio_save();
	else if (!(gfp & __GFP_FS))
		scope = memalloc_nofs_save();

	address = vmap(mapping->pages, mapping->count, VM_MAP, PAGE_KERNEL);

	if (!(gfp & __GFP_IO))
		memalloc_noio_restore(scope);
	else if (!(gfp & __GFP_FS))
		memalloc_nofs_restore(scope);
	return address;
}

static int heap_get(struct np_extent *extent, size_t size, size_t align, gfp_t gfp, int node)
{
	/* vmap() aligns to a page. For more, map extra pages and skip some. */
	size_t padding = align > PAGE_SIZE ? align - PAGE_SIZE : 0;
	unsigned long count = (size + padding) >> PAGE_SHIFT;
	struct heap_mapping *mapping;
	size_t mapping_size = struct_size(mapping, pages, count);

	if (count > ((gfp & __GFP_NORETRY) ? si_mem_available() / AVAILABLE_DIVISOR :
					     totalram_pages()))
		return -ENOMEM;

	mapping = kvzalloc_node(mapping_size, (gfp & ~__GFP_THISNODE) | __GFP_RECLAIM,
				np_node_hint(node));
	if (!mapping)
		return -ENOMEM;
	take_pageblocks(mapping, count, gfp, node);
	if (mapping->count < count && !take_pages(mapping, count, gfp, node))
		goto fail;
	mapping->address = map_pages(mapping, gfp);
	if (!mapping->address)
		goto fail;

	*extent = (struct np_extent) {
		.base = PTR_ALIGN(mapping->address, align),
		.size = size,
		.overhead = padding + kmalloc_size_roundup(mapping_size),
		.ops = &np_heap_memory,
		.private = mapping,
	};
	return 0;

fail:
	release_mapping(mapping);
	return -ENOMEM;
}

static void heap_put(struct np_extent *extent)
{
	release_mapping(extent->private);
}

static void heap_abandon(struct np_chunk *chunk)
{
	kvfree(chunk->extent.private);
}

static void *heap_kernel_alloc(size_t size, size_t align, gfp_t gfp, int node)
{
	size = ALIGN(size, align);
	/* vmalloc() aligns only to a page. */
	if (align > PAGE_SIZE || !np_may_kvmalloc(gfp))
		return size <= KMALLOC_MAX_SIZE ? kmalloc_node(size, gfp, node) : NULL;
	return size <= INT_MAX ? kvmalloc_node(size, np_kvmalloc_gfp(gfp), node) : NULL;
}

const struct np_memory_ops np_heap_memory = {
	.sleeps		= true,
	.max_size	= INT_MAX,	/* as for kvmalloc() */
	.huge		= &np_heap_memory,
	.round		= heap_round,
	.get		= heap_get,
	.put		= heap_put,
	.attach		= np_whole_attach,
	.release	= np_whole_release,
	.defer_release	= np_whole_defer_release,
	.abandon	= heap_abandon,
	.kernel_alloc	= heap_kernel_alloc,
};
