/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_LAYOUT_H
#define _NP_LAYOUT_H

/*
 * A layout decides the size classes, and which pages of a chunk a run gets.
 * It is a plain data structure: no locks, no allocation, no kernel state.
 */

#include <linux/bitops.h>
#include <linux/types.h>

#define NP_MAX_CHUNK_ORDER	14	/* a chunk has at most 1 << this many pages */
#define NP_PAGE_CLASSES		(4 * (NP_MAX_CHUNK_ORDER - 1))

struct np_class;

/**
 * struct np_space - what every layout knows about a chunk's pages
 * @serves: a bit for each page class for which a free run may exist. If one exists, the bit is
 *	set; the bit may stay set until an allocation of that class fails.
 * @pages: pages in all; for buddy, a power of two
 * @free: pages that are not allocated
 */
struct np_space {
	u64 serves;
	unsigned int pages;
	unsigned int free;
};

/**
 * struct np_layout_ops - one way to lay out a chunk
 * @next_size: the size class that follows a given one; the first follows 0
 * @shape: fill in a class's kind and run length from its size
 * @space_size: bytes of state for a chunk of so many pages
 * @init: make that state, zeroed by the caller, describe an empty chunk. If
 *	@aligned, a run starts at a multiple of its length's largest
 *	power-of-two divisor.
 * @alloc: allocate a run, for buddy of a power of two pages; return its first page or -ENOSPC.
 *	May allocate up to *count adjacent runs, if that many calls would have returned the same
 *	ones. Sets *count to the number allocated.
 * @free: free a run
 */
struct np_layout_ops {
	size_t (*next_size)(size_t size);
	void (*shape)(struct np_class *class, size_t page_size);
	size_t (*space_size)(unsigned int pages);
	void (*init)(struct np_space *space, unsigned int pages, bool aligned);
	int (*alloc)(struct np_space *space, unsigned int pages, unsigned int *count);
	void (*free)(struct np_space *space, unsigned int first, unsigned int pages);
};

extern const struct np_layout_ops np_runs_layout;
extern const struct np_layout_ops np_buddy_layout;

/*
 * Free runs are indexed by page class: 1 to 8, 10, 12, 14, 16, 20... pages, four to each
 * doubling. This is the largest page class that is no longer than @pages.
 */
static inline unsigned int np_page_class(unsigned int pages)
{
	unsigned int shift = __fls(pages | 4) - 2;

	return 4 * shift + (pages >> shift) - 1;
}

/* The smallest page class that is at least @pages long. */
static inline unsigned int np_page_class_for(unsigned int pages)
{
	return np_page_class(pages - 1) + 1;
}

static inline unsigned int np_page_class_pages(unsigned int page_class)
{
	unsigned int n = page_class + 1;

	return n < 4 ? n : (4 + n % 4) << (n / 4 - 1);
}

static inline u64 np_page_classes_up_to(unsigned int page_class)
{
	return (2ULL << page_class) - 1;
}

#endif /* _NP_LAYOUT_H */
