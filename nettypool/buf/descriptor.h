/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_DESCRIPTOR_H
#define _NP_DESCRIPTOR_H

/*
 * Memory for the descriptors of buffers, slices and shares.
 *
 * The order is that of a mempool: first the recycler without direct reclaim, then the
 * buffer's pool, and last the recycler with the caller's own flags. So a pool's reserve
 * guarantees descriptors too, but while the kernel has free memory, descriptors use up none
 * of the pool's reserve or limit.
 */

#include <linux/nettypool_recycler.h>

#include "buf/buf.h"

/* The most memory that a descriptor takes, with the recycler's header and kmalloc's rounding. */
#define NP_DESCRIPTOR_BYTES	256

static_assert(sizeof(struct np_buf) + 64 <= NP_DESCRIPTOR_BYTES);
static_assert(sizeof(struct np_buf_share) <= sizeof(struct np_buf));

extern struct np_recycler *np_descriptors;

/*
 * Allocate a descriptor, and set *@from_pool to say how it must be freed.
 *
 * A buffer may still be read and sliced after np_pool_destroy(), when only its allocated
 * blocks keep the pool in existence. Callers on those paths pass the buffer's @block, and
 * @pool is used only if that block is pooled memory. Callers that know @pool to exist pass
 * NULL.
 */
static __always_inline void *np_descriptor_alloc(struct np_pool *pool, const void *block, gfp_t gfp,
						 bool *from_pool)
{
	void *descriptor;

	gfp = np_buf_metadata_gfp(gfp);
	descriptor = np_recycler_get(np_descriptors,
				     np_buf_optional_gfp(gfp) & ~__GFP_DIRECT_RECLAIM);
	*from_pool = false;
	if (likely(descriptor))
		return descriptor;

	if (!block || np_owns(block))
		descriptor = np_pool_alloc(pool, sizeof(struct np_buf), np_buf_optional_gfp(gfp));
	*from_pool = descriptor;
	return descriptor ?: np_recycler_get(np_descriptors, gfp);
}

static inline void np_descriptor_free(void *descriptor, bool from_pool)
{
	if (unlikely(from_pool))
		np_kfree(descriptor);
	else
		np_recycler_put(np_descriptors, descriptor);
}

/*
 * A buffer with no bytes and no block. The caller sets the fields that only its kind has.
 * Assigning the others one by one lets the compiler drop those that the caller overwrites.
 */
static __always_inline struct np_buf *np_buf_new(enum np_buf_kind kind, struct np_pool *pool,
						 const void *block, gfp_t gfp)
{
	bool from_pool;
	struct np_buf *buf = np_descriptor_alloc(pool, block, gfp, &from_pool);

	if (!buf)
		return NULL;
	refcount_set(&buf->refs, 1);
	buf->kind = kind;
	buf->from_pool = from_pool;
	buf->is_copy = false;
	buf->placement = 0;
	buf->read = 0;
	buf->write = 0;
	buf->max = 0;
	buf->block = NULL;
	buf->size = 0;
	buf->data = NULL;
	buf->pool = pool;
	buf->caller = 0;
	buf->share = NULL;
	return buf;
}

#endif /* _NP_DESCRIPTOR_H */
