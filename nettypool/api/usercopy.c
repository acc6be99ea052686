// SPDX-License-Identifier: GPL-2.0-only
/* Checking that a copy to or from user space stays within its block. */

#include <linux/export.h>

#include "api/block.h"

static noinline bool refuse_copy(struct np_pool *pool, size_t len, const char *direction,
				 size_t offset, size_t size)
{
	if (size)
		np_misuse_report(pool,
				 "refused a copy of %zu bytes %s a %zu-byte block, from byte %zu on",
				 len, direction, size, offset);
	else
		np_misuse_report(pool, "refused a copy of %zu bytes %s memory that is in no block",
				 len, direction);
	return false;
}

/* Any context. @p need not be a pool's, but must be mapped. */
bool __np_check_copy(const void *p, size_t len, bool is_source)
{
	struct np_chunk *chunk = len && !np_is_kmalloc(p) ? np_chunk_of_block(p) : NULL;
	size_t size, offset;
	void *start;

	if (!chunk)
		return true;
	start = np_chunk_block_at(chunk, p, &size) ?: np_chunk_normal_block_at(chunk, p, &size);
	offset = p - start;
	if (likely(start && offset < size && len <= size - offset))
		return true;
	return refuse_copy(chunk->pool, len, is_source ? "out of" : "into", offset,
			   start ? size : 0);
}
EXPORT_SYMBOL_GPL(__np_check_copy);
