// SPDX-License-Identifier: GPL-2.0-only
/* Building the tables that turn a size into a class. */

#include <linux/align.h>
#include <linux/log2.h>
#include <linux/math.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "layout/size_class.h"

static_assert(NP_STEPS(NP_MAX_CHUNK) - NP_STEPS(NP_FINE_MAX) <= NP_COARSE_STEPS);

/* Make the size tables map the sizes in (@above, @size] to class @cls. */
void np_classes_map_sizes(struct np_classes *classes, unsigned int cls, size_t above, size_t size)
{
	unsigned long i;

	for (; above < size && above < NP_FINE_MAX; above += NP_QUANTUM)
		WRITE_ONCE(classes->fine[above / NP_QUANTUM], cls);
	if (above == size)
		return;
	for (i = np_large_step(above); i < np_large_step(size); i++)
		WRITE_ONCE(classes->coarse[np_coarse_index(i)], cls);
}

/*
 * A block is aligned to its class's largest power-of-two divisor, so leaving
 * out the classes that @align does not divide is all it takes to honour it.
 */
void np_classes_init(struct np_classes *classes, const struct np_layout_ops *layout,
		     size_t page_size, size_t chunk_size, size_t align)
{
	size_t size;

	memset(classes, 0, sizeof(*classes));
	classes->page_shift = ilog2(page_size);

	for (size = layout->next_size(0); size <= chunk_size; size = layout->next_size(size)) {
		size_t previous = classes->class[classes->count].size;
		struct np_class *class;

		if (!IS_ALIGNED(size, align))
			continue;
		class = &classes->class[++classes->count];
		class->size = size;
		class->min_pages = DIV_ROUND_UP(size, page_size);
		layout->shape(class, page_size);
		np_classes_map_sizes(classes, classes->count, previous, size);
	}
	classes->fixed = classes->count;
}

/* For a class with @any_length: the run that holds so many @blocks, within the class's bounds. */
unsigned int np_class_run_for(const struct np_classes *classes, unsigned int cls,
			      unsigned long blocks)
{
	const struct np_class *class = &classes->class[cls];
	u64 pages = (((u64)blocks * class->size - 1) >> classes->page_shift) + 1;

	return clamp_t(u64, pages, class->min_pages, class->pages);
}

/* The run that @cls falls back to when its usual one is longer than @pages. */
unsigned int np_class_run_within(const struct np_classes *classes, unsigned int cls,
				 unsigned int pages)
{
	const struct np_class *class = &classes->class[cls];

	if (!class->any_length || pages <= class->min_pages)
		return class->min_pages;
	return np_class_run_for(classes, cls, (pages << classes->page_shift) / class->size);
}
