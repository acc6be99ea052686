// SPDX-License-Identifier: GPL-2.0-only
/* Direct memory in one piece, for huge blocks and whole chunks: a compound page. */

#include <linux/gfp.h>
#include <linux/slab.h>

#include "memory/memory.h"

static size_t direct_round(size_t size)
{
	return PAGE_SIZE << get_order(size);
}

static int direct_get(struct np_extent *extent, size_t size, size_t align, gfp_t gfp, int node)
{
	struct page *page = alloc_pages_node(node, gfp | __GFP_COMP, get_order(size));

	if (!page)
		return -ENOMEM;
	np_page_seal(page, NP_PAGE_BIAS);
	*extent = (struct np_extent) {
		.base = page_address(page),
		.size = size,
		.ops = &np_direct_memory,
		.private = page,
	};
	return 0;
}

static unsigned int direct_audit(struct np_extent *extent)
{
	return np_page_audit(extent->private, NP_PAGE_BIAS);
}

static void direct_put(struct np_extent *extent)
{
	np_page_unseal_and_put(extent->private, NP_PAGE_BIAS);
}

static void *direct_kernel_alloc(size_t size, size_t align, gfp_t gfp, int node)
{
	return kmalloc_node(ALIGN(size, align), gfp, node);
}

const struct np_memory_ops np_direct_memory = {
	.aligned	= true,
	.max_size	= KMALLOC_MAX_SIZE,
	.round		= direct_round,
	.get		= direct_get,
	.put		= direct_put,
	.audit		= direct_audit,
	.kernel_alloc	= direct_kernel_alloc,
};
