/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_SIZE_CLASS_H
#define _NP_SIZE_CLASS_H

#include <linux/bitops.h>
#include <linux/sizes.h>
#include <linux/types.h>

#include "layout/layout.h"
#include "layout/step.h"

#define NP_MAX_CHUNK	SZ_1G
#define NP_MAX_CLASSES	127	/* a mask; the runs layout has 100 up to NP_MAX_CHUNK */
#define NP_FINE_MAX	SZ_32K	/* sizes up to this are looked up directly */
#define NP_COARSE_STEPS	1024	/* a power of two, and enough for those above it */

/* Classes are numbered from 1. This stands for size 0, for a huge size, or for no block. */
#define NP_NO_CLASS	0

enum np_kind { NP_TINY, NP_SMALL, NP_NORMAL };

/**
 * struct np_class - one block size
 * @size: bytes in a block
 * @pages: length of the run that holds a normal block, or a subpage of others
 * @min_pages: the shortest run that holds one block
 * @kind: an &enum np_kind
 * @any_length: a subpage may have any length from @min_pages to @pages, not only those two
 * @parent: for a learned class, the fixed class that would otherwise serve its sizes
 */
struct np_class {
	u32 size;
	u16 pages;
	u16 min_pages;
	u8 kind;
	bool any_length;
	u8 parent;
};

/**
 * struct np_classes - a pool's size classes
 * @fine: by size in quanta, the class of the sizes up to %NP_FINE_MAX
 * @coarse: by np_coarse_index() of the size step, the class of the larger sizes
 * @count: the last class
 * @fixed: the last fixed class. The entries after it are slots for learned classes; see
 *	adaptive/slots.c.
 * @max: if not 0, @count may grow to this while the pool is in use
 * @page_shift: log2 of the pool's page size
 * @class: the classes, from index 1
 */
struct np_classes {
	u8 fine[NP_FINE_MAX / NP_QUANTUM];
	u8 coarse[NP_COARSE_STEPS];
	unsigned int count;
	unsigned int fixed;
	unsigned int max;
	unsigned int page_shift;
	struct np_class class[NP_MAX_CLASSES + 1];
};

#define np_for_each_class(cls, classes) for (cls = 1; cls <= (classes)->count; cls++)

/* The length of an array that has an entry for each class. */
static inline unsigned int np_classes_entries(const struct np_classes *classes)
{
	return (classes->max ?: classes->count) + 1;
}

void np_classes_init(struct np_classes *classes, const struct np_layout_ops *layout,
		     size_t page_size, size_t chunk_size, size_t align);
void np_classes_map_sizes(struct np_classes *classes, unsigned int cls, size_t above, size_t size);
unsigned int np_class_run_for(const struct np_classes *classes, unsigned int cls,
			      unsigned long blocks);
unsigned int np_class_run_within(const struct np_classes *classes, unsigned int cls,
				 unsigned int pages);

/*
 * The masks below do not change any result. They let the compiler see that a shift or an
 * index is in range. Without them, UBSAN's calls would give the fast path a stack frame.
 */

/* The offset is arbitrary. This one lets the compiler cancel a subtraction in np_large_step(). */
static __always_inline unsigned long np_coarse_index(unsigned long step)
{
	return (step + NP_STEPS_PER_DOUBLING * (NP_STEP_BITS + ilog2(NP_QUANTUM))) %
	       NP_COARSE_STEPS;
}

/* The class of the sizes in (@quanta, @quanta + 1] times %NP_QUANTUM. */
static __always_inline unsigned long np_fine_class(const struct np_classes *classes,
						   unsigned long quanta)
{
	return READ_ONCE(classes->fine[quanta & (NP_FINE_MAX / NP_QUANTUM - 1)]);
}

static __always_inline unsigned long np_class_of(const struct np_classes *classes, size_t size)
{
	size_t last_byte = size - 1;	/* size 0 wraps, and finds NP_NO_CLASS */

	if (likely(last_byte < NP_FINE_MAX))
		return np_fine_class(classes, last_byte / NP_QUANTUM);
	if (unlikely(last_byte >= NP_MAX_CHUNK))
		return NP_NO_CLASS;
	return READ_ONCE(classes->coarse[np_coarse_index(np_large_step(last_byte))]);
}

#endif /* _NP_SIZE_CLASS_H */
