/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_MEMORY_H
#define _NP_MEMORY_H

/* The kinds of memory that chunks are made of. */

#include <linux/mm.h>
#include <linux/types.h>

/**
 * struct np_extent - memory taken from the kernel
 * @base: its first byte
 * @size: its length
 * @overhead: bytes taken beside @size
 * @ops: its kind
 * @private: for that kind's own use
 */
struct np_extent {
	void *base;
	size_t size;
	size_t overhead;
	const struct np_memory_ops *ops;
	void *private;
};

/**
 * struct np_memory_ops - one kind of memory
 * @sleeps: @get and @put may sleep
 * @aligned: an extent is aligned to its size, so aligning runs within it pays
 * @max_size: the largest extent
 * @round: the size of the smallest extent that holds so many bytes
 * @get: fill in an extent of a size that @round gave; 0 or -ENOMEM
 * @put: give an extent back
 * @abandon: forget an extent, leaving its memory valid for ever; optional
 * @audit: undo, and count, kfree() calls on the extent's memory; optional
 * @kernel_alloc: the kernel's own allocator for this kind of memory
 */
struct np_memory_ops {
	bool sleeps;
	bool aligned;
	size_t max_size;
	size_t (*round)(size_t size);
	int (*get)(struct np_extent *extent, size_t size, size_t align, gfp_t gfp, int node);
	void (*put)(struct np_extent *extent);
	void (*abandon)(struct np_extent *extent);
	unsigned int (*audit)(struct np_extent *extent);
	void *(*kernel_alloc)(size_t size, size_t align, gfp_t gfp, int node);
};

extern const struct np_memory_ops np_direct_memory;
extern const struct np_memory_ops np_heap_memory;

/* For bookkeeping. Asked for a node by name, slab wakes its kswapd before it tries another. */
static inline int np_node_hint(int node)
{
	return node == numa_mem_id() ? NUMA_NO_NODE : node;
}

/*
 * While a pool holds a page, its reference count is far below zero.
 *
 * That fails sendpage_ok(), as slab pages do, so the network stack copies
 * pooled memory and does not send it after it has been reused. It also keeps a
 * mistaken kfree(), which drops a reference, from releasing a whole chunk.
 * Freezing the count at zero would do both, but then that kfree() would be
 * fatal under CONFIG_DEBUG_VM, and a get_page() and put_page() would free the
 * page.
 *
 * The pages of split chunks are lower still, which is how a free knows that the
 * rest of their struct page is ours.
 */
#define NP_PAGE_BIAS	(1 << 30)
#define NP_SPLIT_BIAS	(3 << 29)

static inline void np_page_seal(struct page *page, int bias)
{
	page_ref_sub(page, bias);
}

static inline bool np_page_is_sealed(struct page *page)
{
	return page_ref_count(page) < 0;
}

static __always_inline bool np_page_is_split(struct page *page)
{
	return page_ref_count(page) < -(NP_PAGE_BIAS / 2 + NP_SPLIT_BIAS / 2);
}

/*
 * Others may hold passing references, but only kfree() drops one it never took.
 * Each time, it also takes the page off the Slab count, where it never was.
 */
static inline unsigned int np_page_audit(struct page *page, int bias)
{
	int dropped = 1 - bias - page_ref_count(page), i;

	if (likely(dropped <= 0))
		return 0;
	page_ref_add(page, dropped);
	for (i = 0; i < dropped; i++)
		mod_lruvec_page_state(page, NR_SLAB_UNRECLAIMABLE_B, page_size(page));
	return dropped;
}

static inline void np_page_unseal_and_put(struct page *page, int bias)
{
	page_ref_add(page, bias);
	put_page(page);
}

#endif /* _NP_MEMORY_H */
