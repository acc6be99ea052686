// SPDX-License-Identifier: GPL-2.0-only
/* Slices and composites: sharing a buffer's bytes without copying them. */

#include <linux/errno.h>
#include <linux/export.h>
#include <linux/minmax.h>

#include "buf/buf.h"

/* A slice of the first @len unread bytes of a contiguous buffer, which stay unread. */
static struct np_buf *cut(struct np_buf *buf, size_t len, gfp_t gfp)
{
	struct np_buf *slice;

	if (!buf->owner) {
		buf->owner = np_buf_new(NP_BUF_PLAIN, gfp);
		if (!buf->owner)
			return NULL;
		buf->owner->data = buf->data;
	}

	slice = np_buf_new(NP_BUF_SLICE, gfp);
	if (!slice)
		return NULL;
	slice->owner = np_buf_get(buf->owner);
	slice->data = buf->data + buf->read;
	slice->write = len;
	slice->capacity = len;
	return slice;
}

/* Read @len bytes of @src onto the end of @composite: all of them, or none. */
static int chain(struct np_buf *composite, struct np_buf *src, size_t len, gfp_t gfp)
{
	struct np_buf *part, *slice;
	size_t left = len;
	LIST_HEAD(slices);

	np_buf_for_each_part(part, src) {
		if (!left)
			break;
		slice = cut(part, min(left, np_buf_len(part)), gfp);
		if (!slice)
			goto undo;
		list_add_tail(&slice->link, &slices);
		left -= np_buf_len(slice);
	}
	list_splice_tail(&slices, &composite->parts);
	composite->write += len;
	composite->capacity += len;
	return np_buf_skip(src, len);

undo:
	list_for_each_entry_safe(slice, part, &slices, link)
		np_buf_put(slice);
	return -ENOMEM;
}

struct np_buf *np_buf_read_slice(struct np_buf *buf, size_t len, gfp_t gfp)
{
	struct np_buf *slice;

	if (len > np_buf_len(buf))
		return NULL;
	if (!np_buf_has_parts(buf)) {
		slice = cut(buf, len, gfp);
		if (slice)
			buf->read += len;
		return slice;
	}

	slice = np_buf_new(NP_BUF_COMPOSITE_SLICE, gfp);
	if (slice && chain(slice, buf, len, gfp)) {
		np_buf_put(slice);
		return NULL;
	}
	return slice;
}
EXPORT_SYMBOL_GPL(np_buf_read_slice);

struct np_buf *np_buf_alloc_composite(size_t max_len, gfp_t gfp)
{
	struct np_buf *composite = np_buf_new(NP_BUF_COMPOSITE, gfp);

	if (composite)
		composite->max = max_len;
	return composite;
}
EXPORT_SYMBOL_GPL(np_buf_alloc_composite);

int np_buf_append(struct np_buf *composite, struct np_buf *src, size_t len, gfp_t gfp)
{
	if (composite->kind == NP_BUF_PLAIN || composite == src)
		return -EINVAL;
	if (composite->kind != NP_BUF_COMPOSITE)
		return -EROFS;
	if (len > np_buf_len(src))
		return -ENODATA;
	if (len > composite->max - np_buf_len(composite))
		return -EMSGSIZE;
	return chain(composite, src, len, gfp);
}
EXPORT_SYMBOL_GPL(np_buf_append);
