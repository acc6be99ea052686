/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_MEMORY_H
#define _NP_MEMORY_H

/* The kinds of memory that chunks are made of. */

#include <linux/mm.h>
#include <linux/slab.h>
#include <linux/types.h>

#include "pool/pool.h"

struct np_chunk;

/**
 * struct np_extent - memory taken from the kernel
 * @base: its first byte
 * @size: its length
 * @overhead: bytes that it takes from the kernel in addition to @size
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
 * @sleeps: @get, @put and @release may sleep
 * @aligned: an extent is aligned to its size, so it pays to align the runs in it
 * @split: an extent is single pages, which hold their own tags and can be released one by one
 * @max_size: the largest extent
 * @huge: the kind that a pool of this kind uses for huge blocks
 * @round: the size of the smallest extent that holds so many bytes
 * @get: fill in an extent of a size that @round returned; 0 or -ENOMEM
 * @put: free an extent that is not attached
 * @attach: make np_page_map_find() return the chunk for its addresses; false if out of memory
 * @release: free an attached chunk's memory now
 * @defer_release: queue it for np_release() instead. Any context. Returns true if the queue
 *	does not need the descriptor, which the caller must then free.
 * @abandon: forget a chunk at unload, and leave its memory valid for ever; optional
 * @audit: undo, and count, the kfree() calls on a chunk's memory; optional
 * @kernel_alloc: the kernel's own allocator for this kind of memory
 */
struct np_memory_ops {
	bool sleeps;
	bool aligned;
	bool split;
	size_t max_size;
	const struct np_memory_ops *huge;
	size_t (*round)(size_t size);
	int (*get)(struct np_extent *extent, size_t size, size_t align, gfp_t gfp, int node);
	void (*put)(struct np_extent *extent);
	bool (*attach)(struct np_chunk *chunk, gfp_t gfp);
	void (*release)(struct np_chunk *chunk);
	bool (*defer_release)(struct np_chunk *chunk);
	void (*abandon)(struct np_chunk *chunk);
	unsigned int (*audit)(struct np_chunk *chunk);
	void *(*kernel_alloc)(size_t size, size_t align, gfp_t gfp, int node);
};

extern const struct np_memory_ops np_split_memory;	/* direct memory, by default */
extern const struct np_memory_ops np_compound_memory;	/* direct memory in one piece */
extern const struct np_memory_ops np_heap_memory;
extern const struct np_memory_ops np_kfence_memory;	/* only describes guarded blocks */

/* For both kinds of direct memory */
static inline size_t np_direct_round(size_t size)
{
	return PAGE_SIZE << get_order(size);
}

static inline void *np_direct_kernel_alloc(size_t size, size_t align, gfp_t gfp, int node)
{
	return kmalloc_node(ALIGN(size, align), gfp, node);
}

/*
 * vmalloc() does not reach the DMA zone. Newer kernels try it for a caller that cannot sleep,
 * too, but not safely with interrupts disabled.
 */
static __always_inline bool np_may_kvmalloc(gfp_t gfp)
{
	return !(gfp & __GFP_DMA) && (gfpflags_allow_blocking(gfp) || !irqs_disabled());
}

/* vmalloc() would corrupt its pages if they were compound, and has no use for that. */
static __always_inline gfp_t np_kvmalloc_gfp(gfp_t gfp)
{
	return gfp & ~__GFP_COMP;
}

/* whole.c, for the kinds that are not split */
bool np_whole_map(struct np_chunk *chunk, gfp_t gfp);
bool np_whole_attach(struct np_chunk *chunk, gfp_t gfp);
void np_whole_release(struct np_chunk *chunk);
bool np_whole_defer_release(struct np_chunk *chunk);

/* Metadata may be on any node, and never draws on the emergency reserves. */
static inline gfp_t np_metadata_gfp(gfp_t gfp)
{
	return (gfp & (NP_GFP_CONTEXT | __GFP_NORETRY | __GFP_RETRY_MAYFAIL | __GFP_ACCOUNT)) |
	       __GFP_NOWARN | __GFP_NOMEMALLOC;
}

/*
 * The node to allocate metadata on. If slab is given a node, it wakes that node's kswapd
 * before it tries another, so the local node is not named.
 */
static inline int np_node_hint(int node)
{
	return node == numa_mem_id() ? NUMA_NO_NODE : node;
}

/*
 * The refcount bias. While a pool holds a page, a large constant is subtracted from the
 * page's reference count, so the count is far below zero.
 *
 * That makes sendpage_ok() fail, as it does for slab pages, so the network stack copies
 * pooled memory and cannot send it after it has been reused. It also keeps a mistaken
 * kfree(), which drops a reference, from freeing the page. Freezing the count at zero
 * would do both as well. But then that kfree() would be fatal under CONFIG_DEBUG_VM, and
 * a get_page() and put_page() by anyone would free the page.
 *
 * The pages of split chunks get a larger bias. That is how a free recognizes a struct
 * page that holds a struct np_page.
 */
#define NP_PAGE_BIAS	(1 << 30)
#define NP_SPLIT_BIAS	(3 << 29)

static inline void np_page_add_bias(struct page *page, int bias)
{
	page_ref_sub(page, bias);
}

static inline bool np_page_is_biased(struct page *page)
{
	return page_ref_count(page) < 0;
}

static __always_inline bool np_page_is_split(struct page *page)
{
	return page_ref_count(page) < -(NP_PAGE_BIAS / 2 + NP_SPLIT_BIAS / 2);
}

/*
 * Restore the references that kfree() has dropped from @page, and return how many. Others
 * may hold references for a while, but only kfree() drops one that it never took. Each
 * such call also subtracts the page from the kernel's Slab count, which is corrected here
 * too.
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

static inline void np_page_put_biased(struct page *page, int bias)
{
	page_ref_add(page, bias);
	put_page(page);
}

#endif /* _NP_MEMORY_H */
