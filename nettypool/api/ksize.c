// SPDX-License-Identifier: GPL-2.0-only
/* Querying a block's size and owner. */

#include <linux/export.h>

#include "adaptive/adaptive.h"
#include "api/api.h"
#include "api/block.h"

bool np_owns(const void *p)
{
	return np_page_map_find(p);
}
EXPORT_SYMBOL_GPL(np_owns);

static noinline size_t measure_slowly(const void *p)
{
	struct np_block block;
	size_t size;

	if (ZERO_OR_NULL_PTR(p))
		return 0;
	block = np_block_find(p);
	if (!block.chunk)
		return np_block_check_foreign(p, "size query") ? np_foreign_size(p) : 0;

	size = np_block_check(block, p, "size query");
	if (size)
		np_kasan_allow(p, size, size);
	return size;
}

size_t np_ksize(const void *p)
{
	struct np_page *page = np_page_of(p);

	if (likely(page && page->chunk))
		return np_block_size(np_block_in(page), p) ?: measure_slowly(p);
	return !NP_KASAN && np_is_kmalloc(p) ? ksize(p) : measure_slowly(p);
}
EXPORT_SYMBOL_GPL(np_ksize);

size_t np_kmalloc_size_roundup(size_t size)
{
	struct np_pool *pool = np_direct_pool;
	unsigned int cls = np_class_get(pool, size);
	size_t usable = pool->classes.class[cls].size;

	np_class_put(pool, cls);
	if (usable)
		return usable;
	if (!size || size > pool->memory->max_size)
		return size;
	return np_pool_is_unpooled(pool) ? kmalloc_size_roundup(size) :
					   pool->memory->round(size);
}
EXPORT_SYMBOL_GPL(np_kmalloc_size_roundup);
