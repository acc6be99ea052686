/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_DESCRIPTOR_H
#define _NP_DESCRIPTOR_H

/* Memory for the descriptors of buffers, slices and shares. */

#include <linux/nettypool_recycler.h>
#include <linux/string.h>

#include "buf/buf.h"

static_assert(sizeof(struct np_buf_share) <= sizeof(struct np_buf));

extern struct np_recycler *np_descriptors;

static inline void *np_descriptor_alloc(gfp_t gfp)
{
	return np_recycler_get(np_descriptors, np_buf_bookkeeping_gfp(gfp));
}

static inline void np_descriptor_free(void *descriptor)
{
	np_recycler_put(np_descriptors, descriptor);
}

static __always_inline struct np_buf *np_buf_new(enum np_buf_kind kind, struct np_pool *pool,
						 gfp_t gfp)
{
	struct np_buf *buf = np_descriptor_alloc(gfp);

	if (!buf)
		return NULL;
	memset(buf, 0, sizeof(*buf));
	refcount_set(&buf->refs, 1);
	buf->kind = kind;
	buf->pool = pool;
	return buf;
}

#endif /* _NP_DESCRIPTOR_H */
