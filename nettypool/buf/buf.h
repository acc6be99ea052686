/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_BUF_H
#define _NP_BUF_H

#include <linux/list.h>
#include <linux/nettypool_buf.h>
#include <linux/refcount.h>

enum np_buf_kind { NP_BUF_PLAIN, NP_BUF_SLICE, NP_BUF_COMPOSITE, NP_BUF_COMPOSITE_SLICE };

/**
 * struct np_buf - a buffer, a slice or a composite
 * @refs: references to it
 * @kind: which of them it is
 * @read: the read index
 * @write: the write index
 * @capacity: bytes at @data; of any other kind than plain, the same as @write
 * @max: the greatest @capacity; of a composite, the most unread bytes
 * @data: what the indexes count from; NULL in a composite
 * @owner: once a block has been sliced, a hidden plain buffer that owns it,
 *	and that the buffer and each slice hold a reference to. Else NULL.
 * @reserved: bytes after @write that np_buf_commit() may count as written
 * @pool: where a plain buffer grows
 * @caller: who allocated it, for leak detection
 * @parts: a composite's slices, none of them empty or seen by anyone else
 * @link: in a composite's @parts
 */
struct np_buf {
	refcount_t refs;
	enum np_buf_kind kind;
	size_t read;
	size_t write;
	size_t capacity;
	size_t max;
	void *data;
	struct np_buf *owner;
	size_t reserved;
	struct np_pool *pool;
	unsigned long caller;
	struct list_head parts;
	struct list_head link;
};

int np_bufs_start(void);
void np_bufs_stop(void);
struct np_buf *np_buf_new(enum np_buf_kind kind, gfp_t gfp);
size_t np_buf_next_capacity(size_t needed, size_t max);

static inline bool np_buf_has_parts(const struct np_buf *buf)
{
	return buf->kind == NP_BUF_COMPOSITE || buf->kind == NP_BUF_COMPOSITE_SLICE;
}

/* The contiguous piece of @buf after @part, or the first if that is NULL. */
static inline struct np_buf *np_buf_next_part(const struct np_buf *buf, const struct np_buf *part)
{
	const struct list_head *next;

	if (!np_buf_has_parts(buf))
		return part || buf->read == buf->write ? NULL : (struct np_buf *)buf;
	next = part ? part->link.next : buf->parts.next;
	return next == &buf->parts ? NULL : list_entry(next, struct np_buf, link);
}

#define np_buf_for_each_part(part, buf) \
	for (part = np_buf_next_part(buf, NULL); part; part = np_buf_next_part(buf, part))

#endif /* _NP_BUF_H */
