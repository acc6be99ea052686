// SPDX-License-Identifier: GPL-2.0-only
/*
 * Choosing the subpage length of a learned class.
 *
 * A learned size is typically a power of two plus a header, so it takes a long subpage to
 * waste little. The subpage may have any length: it starts on a page boundary, or aligned
 * as its length is, so each block is as aligned as the class's size requires.
 */

#include <linux/limits.h>
#include <linux/math.h>
#include <linux/minmax.h>

#include "adaptive/slots.h"

/* The longest subpage, in pool pages. &np_page_tag.length cannot describe more than 255. */
#define MAX_RUN_PAGES		128U

/*
 * A subpage is long enough once its unused tail is at most this fraction. A longer one
 * saves little more, and is harder to find room for and slower to run empty.
 */
#define TAIL_DIVISOR		64

/*
 * A class must save this fraction of a block, after its share of the tail. Any less is
 * lost again in its partly used subpages.
 */
#define GAIN_DIVISOR		32

/*
 * Fill in @class for @size, which a fixed class serves now. Returns false if that class
 * does about as well, or if the pool's chunks are too small to do better.
 */
bool np_learned_shape(struct np_class *class, const struct np_classes *classes, size_t size)
{
	unsigned int pages, shift = classes->page_shift;
	unsigned int longest = min(classes->class[classes->fixed].size >> shift, MAX_RUN_PAGES);
	u32 least = DIV_ROUND_UP(size, BIT(shift)), best = U32_MAX;

	*class = (struct np_class) {
		.size = size,
		/*
		 * Rounded up to a page class, so that a search always finds a free run
		 * that fits.
		 */
		.min_pages = np_page_class_pages(np_page_class_for(least)),
		.kind = NP_SMALL,
		.any_length = true,
		.parent = np_class_of(classes, size),
	};
	for (pages = class->min_pages; pages <= longest && best > size + size / TAIL_DIVISOR;
	     pages++) {
		u32 bytes = pages << shift, blocks = bytes / size;

		if (blocks > 1 && bytes / blocks < best) {
			best = bytes / blocks;
			class->pages = pages;
		}
	}
	return class->pages && best + size / GAIN_DIVISOR <= classes->class[class->parent].size;
}
