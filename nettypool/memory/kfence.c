// SPDX-License-Identifier: GPL-2.0-only
/*
 * Guarded blocks: KFENCE objects that a pool hands out in place of its own blocks.
 *
 * KFENCE takes the first slab allocation after each sample interval, and a module cannot ask
 * for an object. So a pool calls kmalloc() now and then, and keeps the result only if it is
 * KFENCE's. The object is entered in the page map as a huge block, so it is resized, measured and
 * tracked as the pool's own. The block that it stands in for stays allocated meanwhile, which
 * keeps the pool's counts and its limit as they would have been.
 */

#include "memory/chunk.h"

/* The caller of np_guarded_forget() frees the object. */
static void kfence_release(struct np_chunk *chunk)
{
}

const struct np_memory_ops np_kfence_memory = {
	.attach		= np_whole_map,
	.release	= kfence_release,
	.kernel_alloc	= np_direct_kernel_alloc,
};

/* Make the KFENCE @object of @size bytes stand in for @block. False if that finds no memory. */
bool np_guarded_create(struct np_pool *pool, void *object, size_t size, void *block)
{
	const struct np_extent extent = {
		.base = object, .size = size, .ops = &np_kfence_memory, .private = block,
	};

	return np_chunk_describe_huge(pool, &extent, NP_GFP_QUIET, NUMA_NO_NODE);
}

/* Make a guarded block the kernel's again, and return the block that it stood in for. */
void *np_guarded_forget(struct np_chunk *chunk)
{
	void *block = chunk->extent.private;

	np_chunk_discard(chunk);
	return block;
}
