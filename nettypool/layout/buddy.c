// SPDX-License-Identifier: GPL-2.0-only
/*
 * The buddy layout, after Netty before 4.1.52 and jemalloc 3.
 *
 * A chunk is a complete binary tree over its pages: node 1 is the root, and
 * the children of node n are 2n and 2n + 1. Runs are powers of two, and are
 * naturally aligned whether or not that was asked for.
 */

#include <linux/container_of.h>
#include <linux/errno.h>
#include <linux/limits.h>
#include <linux/log2.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "layout/layout.h"
#include "layout/size_class.h"

#define TINY_END	512
#define NONE_FREE	U8_MAX

/**
 * struct np_buddy - the tree over a chunk's pages
 * @space: what all layouts share
 * @shallowest: for each node, the shallowest depth at which its subtree still
 *	has a wholly free node, or %NONE_FREE
 */
struct np_buddy {
	struct np_space space;
	u8 shallowest[];
};

static u8 *tree_of(struct np_space *space)
{
	return container_of(space, struct np_buddy, space)->shallowest;
}

static void set_node(struct np_space *space, unsigned int node, u8 value)
{
	u8 *tree = tree_of(space);
	u8 depth;

	tree[node] = value;
	for (depth = ilog2(node); depth; depth--, node /= 2) {
		u8 self = tree[node], buddy = tree[node ^ 1];

		tree[node / 2] = self == depth && buddy == depth ? depth - 1 : min(self, buddy);
	}

	if (tree[1] == NONE_FREE)
		space->serves = 0;
	else
		space->serves = np_page_classes_up_to(np_page_class(space->pages >> tree[1]));
}

static int buddy_alloc(struct np_space *space, unsigned int pages, unsigned int *count)
{
	unsigned int leftmost = space->pages / pages;
	const u8 *tree = tree_of(space);
	unsigned int node = 1;
	u8 depth;

	if (!leftmost)
		return -ENOSPC;
	depth = ilog2(leftmost);
	if (tree[1] > depth)
		return -ENOSPC;

	while (node < leftmost)
		node = 2 * node + (tree[2 * node] > depth);
	set_node(space, node, NONE_FREE);
	space->free -= pages;
	*count = 1;
	return (node - leftmost) * pages;
}

static void buddy_free(struct np_space *space, unsigned int first, unsigned int pages)
{
	unsigned int node = (space->pages + first) / pages;

	set_node(space, node, ilog2(node));
	space->free += pages;
}

static size_t buddy_space_size(unsigned int pages)
{
	return sizeof(struct np_buddy) + 2 * pages;
}

static void buddy_init(struct np_space *space, unsigned int pages, bool aligned)
{
	unsigned int width;

	space->pages = pages;
	space->free = pages;
	for (width = 2; width <= pages; width *= 2)
		memset(tree_of(space) + width, ilog2(width), width);
	set_node(space, 1, 0);
}

static size_t buddy_next_size(size_t size)
{
	return size < TINY_END ? size + NP_QUANTUM : 2 * size;
}

static void buddy_shape(struct np_class *class, size_t page_size)
{
	if (class->size < TINY_END)
		class->kind = NP_TINY;
	else
		class->kind = class->size < page_size ? NP_SMALL : NP_NORMAL;
	class->pages = class->min_pages;
}

const struct np_layout_ops np_buddy_layout = {
	.next_size	= buddy_next_size,
	.shape		= buddy_shape,
	.space_size	= buddy_space_size,
	.init		= buddy_init,
	.alloc		= buddy_alloc,
	.free		= buddy_free,
};
