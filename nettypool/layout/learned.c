// SPDX-License-Identifier: GPL-2.0-only
/*
 * The shape of a class that is fitted to one size of a load.
 *
 * Such a size is mostly a power of two and a header, so its blocks share long
 * subpages. A run of any length will do: it starts on a page, or as aligned as
 * its length, so each block is as aligned as the class's size.
 */

#include <linux/limits.h>
#include <linux/math.h>
#include <linux/minmax.h>

#include "layout/learned.h"

#define LONGEST_RUN	128U	/* pages; a tag can describe no more than 255 */
/* A run is long enough once its tail is no more than this part of it. */
#define TAIL_SHARE	64
/* A class is worth having if, with its tail, it saves this part of its size. */
#define SAVING_SHARE	32

/*
 * Fill in @class for @size, whose class is a fixed one. False if that serves it
 * about as well, or the pool's chunks are too small to do better.
 */
bool np_learned_shape(struct np_class *class, const struct np_classes *classes, size_t size)
{
	unsigned int pages, shift = classes->page_shift;
	unsigned int longest = min(classes->class[classes->fixed].size >> shift, LONGEST_RUN);
	u32 least = DIV_ROUND_UP(size, BIT(shift)), best = U32_MAX;

	*class = (struct np_class) {
		.size = size,
		/* A page class, so that a free run of this length is always found. */
		.min_pages = np_page_class_pages(np_page_class_for(least)),
		.kind = NP_SMALL,
		.parent = np_class_of(classes, size),
	};
	for (pages = class->min_pages; pages <= longest && best > size + size / TAIL_SHARE; pages++) {
		u32 bytes = pages << shift, blocks = bytes / size;

		if (blocks > 1 && bytes / blocks < best) {
			best = bytes / blocks;
			class->pages = pages;
		}
	}
	return class->pages && best + size / SAVING_SHARE <= classes->class[class->parent].size;
}

/* The run for so many @blocks of a learned class, if that is one that it may have. */
unsigned int np_learned_run(const struct np_classes *classes, unsigned int cls,
			    unsigned long blocks)
{
	const struct np_class *class = &classes->class[cls];
	u64 pages = (((u64)blocks * class->size - 1) >> classes->page_shift) + 1;

	return clamp_t(u64, pages, class->min_pages, class->pages);
}

/* The run for any class to make do with, if its own is longer than @pages. */
unsigned int np_run_within(const struct np_classes *classes, unsigned int cls, unsigned int pages)
{
	const struct np_class *class = &classes->class[cls];

	if (!np_class_is_learned(classes, cls) || pages <= class->min_pages)
		return class->min_pages;
	return np_learned_run(classes, cls, (pages << classes->page_shift) / class->size);
}
