// SPDX-License-Identifier: GPL-2.0-only
/* Direct memory in one piece, for huge blocks and whole chunks: a compound page. */

#include <linux/gfp.h>

#include "memory/chunk.h"

static int compound_get(struct np_extent *extent, size_t size, size_t align, gfp_t gfp, int node)
{
	struct page *page = alloc_pages_node(node, gfp | __GFP_COMP, get_order(size));

	if (!page)
		return -ENOMEM;
	np_page_add_bias(page, NP_PAGE_BIAS);
	*extent = (struct np_extent) {
		.base = page_address(page),
		.size = size,
		.ops = &np_compound_memory,
		.private = page,
	};
	return 0;
}

static unsigned int compound_audit(struct np_chunk *chunk)
{
	return np_page_audit(chunk->extent.private, NP_PAGE_BIAS);
}

static void compound_put(struct np_extent *extent)
{
	np_page_put_biased(extent->private, NP_PAGE_BIAS);
}

const struct np_memory_ops np_compound_memory = {
	.aligned	= true,
	.max_size	= KMALLOC_MAX_SIZE,
	.huge		= &np_compound_memory,
	.round		= np_direct_round,
	.get		= compound_get,
	.put		= compound_put,
	.attach		= np_whole_attach,
	.release	= np_whole_release,
	.defer_release	= np_whole_defer_release,
	.audit		= compound_audit,
	.kernel_alloc	= np_direct_kernel_alloc,
};
