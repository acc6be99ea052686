// SPDX-License-Identifier: GPL-2.0-only
/*
 * The runs layout, after Netty 4.1.52 and jemalloc 4.
 *
 * A free run is listed under the largest page class that fits in it. An allocation
 * searches from its own page class upward, and takes the lowest run that fits; what is
 * left on either side is listed again. A freed run merges with both neighbours, so two
 * free runs are never adjacent.
 */

#include <linux/bitmap.h>
#include <linux/container_of.h>
#include <linux/errno.h>
#include <linux/log2.h>
#include <linux/minmax.h>

#include "layout/layout.h"
#include "layout/size_class.h"

/**
 * struct np_runs - the free runs of a chunk
 * @space: what all layouts share
 * @nonempty: a bit for each page class that has a free run
 * @align_mask: all ones if runs are naturally aligned, else 0
 * @words: longs in one page class's bitmap
 * @length: at the first and last page of a free run, its length; else 0.
 *	Indexes -1 and @space.pages exist, and stay 0.
 * @count: free runs in each page class
 * @starts: for each page class, a bitmap of the first pages of its runs
 */
struct np_runs {
	struct np_space space;
	u64 nonempty;
	unsigned int align_mask;
	unsigned int words;
	u16 *length;
	u16 count[NP_PAGE_CLASSES];
	unsigned long starts[];
};

static struct np_runs *to_runs(struct np_space *space)
{
	return container_of(space, struct np_runs, space);
}

static unsigned long *starts_of(struct np_runs *runs, unsigned int page_class)
{
	return runs->starts + page_class * runs->words;
}

static __always_inline void add_free_run(struct np_runs *runs, unsigned int first,
					 unsigned int pages)
{
	unsigned int page_class = np_page_class(pages);

	runs->length[first] = pages;
	runs->length[first + pages - 1] = pages;
	__set_bit(first, starts_of(runs, page_class));
	runs->count[page_class]++;
	runs->nonempty |= BIT_ULL(page_class);
}

static __always_inline void remove_free_run(struct np_runs *runs, unsigned int first,
					    unsigned int pages)
{
	unsigned int page_class = np_page_class(pages);

	runs->length[first] = 0;
	runs->length[first + pages - 1] = 0;
	__clear_bit(first, starts_of(runs, page_class));
	if (!--runs->count[page_class])
		runs->nonempty &= ~BIT_ULL(page_class);
}

/* The first page at or after @first where a run of @pages may start. */
static unsigned int aligned_start(const struct np_runs *runs, unsigned int first,
				  unsigned int pages)
{
	unsigned int low_bits = (pages - 1) & ~pages & runs->align_mask;

	return (first + low_bits) & ~low_bits;
}

/* Allocate @pages, starting at page @at, from the free run that starts at @first. */
static void split_run(struct np_runs *runs, unsigned int first, unsigned int at, unsigned int pages)
{
	unsigned int end = first + runs->length[first];

	remove_free_run(runs, first, end - first);
	if (at > first)
		add_free_run(runs, first, at - first);
	if (at + pages < end)
		add_free_run(runs, at + pages, end - at - pages);
	runs->space.free -= pages;
	runs->space.serves &= runs->nonempty ? np_page_classes_up_to(fls64(runs->nonempty) - 1) : 0;
}

static int runs_alloc(struct np_space *space, unsigned int pages, unsigned int *count)
{
	struct np_runs *runs = to_runs(space);
	u64 wanted = BIT_ULL(np_page_class(pages));
	u64 classes;

	for (classes = runs->nonempty & -wanted; classes; classes &= classes - 1) {
		const unsigned long *starts = starts_of(runs, __ffs64(classes));
		unsigned long first;

		for_each_set_bit(first, starts, space->pages) {
			unsigned int at = aligned_start(runs, first, pages);
			unsigned int end = first + runs->length[first];

			if (at + pages <= end) {
				*count = min(*count, (end - at) / pages);
				split_run(runs, first, at, *count * pages);
				return at;
			}
		}
	}
	space->serves &= ~BIT_ULL(np_page_class_for(pages));
	return -ENOSPC;
}

static void runs_free(struct np_space *space, unsigned int first, unsigned int pages)
{
	struct np_runs *runs = to_runs(space);
	unsigned int before = runs->length[(int)first - 1];
	unsigned int after = runs->length[first + pages];
	u64 unknown;

	space->free += pages;
	if (after)
		remove_free_run(runs, first + pages, after);
	if (before)
		remove_free_run(runs, first - before, before);
	first -= before;
	pages += before + after;
	add_free_run(runs, first, pages);

	/*
	 * Alignment matters: five free pages at page 1 hold a run of five, but no aligned
	 * run of four.
	 */
	unknown = np_page_classes_up_to(np_page_class(pages)) & ~space->serves;
	if (!(first & (rounddown_pow_of_two(pages) - 1) & runs->align_mask)) {
		space->serves |= unknown;
		return;
	}
	for (; unknown; unknown &= unknown - 1) {
		unsigned int n = np_page_class_pages(__ffs64(unknown));

		if (aligned_start(runs, first, n) + n <= first + pages)
			space->serves |= unknown & -unknown;
	}
}

static size_t runs_space_size(unsigned int pages)
{
	return sizeof(struct np_runs) + (pages + 2) * sizeof(u16) +
	       (np_page_class(pages) + 1) * BITS_TO_LONGS(pages) * sizeof(long);
}

static void runs_init(struct np_space *space, unsigned int pages, bool aligned)
{
	struct np_runs *runs = to_runs(space);

	space->pages = pages;
	space->free = pages;
	space->serves = np_page_classes_up_to(np_page_class(pages));
	runs->align_mask = aligned ? ~0U : 0;
	runs->words = BITS_TO_LONGS(pages);
	runs->length = (u16 *)starts_of(runs, np_page_class(pages) + 1) + 1;
	add_free_run(runs, 0, pages);
}

/* 16, 32, 48, 64, then four even steps to each doubling. */
static size_t runs_next_size(size_t size)
{
	return size + (size < 4 * NP_QUANTUM ? NP_QUANTUM : rounddown_pow_of_two(size) / 4);
}

/* From four pages on every class is whole pages, and needs no subpage. */
static void runs_shape(struct np_class *class, size_t page_size)
{
	size_t common = min_t(size_t, page_size, class->size & -class->size);

	class->kind = class->size / 4 < page_size ? NP_SMALL : NP_NORMAL;
	class->pages = class->size / common;	/* lcm(size, page_size) / page_size */
}

const struct np_layout_ops np_runs_layout = {
	.next_size	= runs_next_size,
	.shape		= runs_shape,
	.space_size	= runs_space_size,
	.init		= runs_init,
	.alloc		= runs_alloc,
	.free		= runs_free,
};
