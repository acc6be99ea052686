/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_PAGE_TAG_H
#define _NP_PAGE_TAG_H

/* What a pool notes about a page. */

#include <linux/mm.h>

#include "memory/memory.h"

/**
 * struct np_page_tag - what starts in a page
 * @cls: the class of its blocks. %NP_NO_CLASS if the page is free, or is a
 *	later page of a normal block.
 * @back: pool pages back to the first of its subpage
 * @length: pool pages in that subpage
 * @node: the chunk's NUMA node
 *
 * Written under the arena's lock. A block's tag holds still while the block is
 * out of the arena, so whoever has the block reads it without a lock.
 */
struct np_page_tag {
	u8 cls;
	u8 back;
	u8 length;
#ifdef CONFIG_64BIT
	int node;
#else
	u8 node;
#endif
};

static_assert(sizeof_field(struct np_page_tag, node) * BITS_PER_BYTE >= NODES_SHIFT);

#endif /* _NP_PAGE_TAG_H */
