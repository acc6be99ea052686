// SPDX-License-Identifier: GPL-2.0-only
/* Creating slices, and appending to composites. */

#include <linux/errno.h>
#include <linux/export.h>
#include <linux/string.h>

#include "buf/descriptor.h"
#include "buf/piece.h"

static bool slice_init_copy(struct np_buf *slice, const struct np_piece *piece, gfp_t gfp)
{
	/*
	 * The pool may have been destroyed. It is sure to exist only if this block is its
	 * own, and not one that was passed on to the kernel.
	 */
	if (!np_owns(piece->part->block))
		return false;
	slice->block = np_buf_alloc_block(slice, piece->len, np_buf_optional_gfp(gfp));
	if (!slice->block)
		return false;
	slice->size = piece->len;
	slice->data = memcpy(slice->block, piece->data, piece->len);
	return true;
}

static bool slice_init_shared(struct np_buf *slice, const struct np_piece *piece, gfp_t gfp)
{
	slice->share = np_share_get(piece->part, piece->data + piece->len, gfp);
	if (!slice->share)
		return false;
	np_share_account_slice(slice->share, piece->len);
	slice->block = piece->part->block;
	slice->size = piece->part->size;
	slice->data = piece->data;
	return true;
}

/* Create a slice of @piece, by sharing its block or by copying. The bytes stay unread. */
static struct np_buf *slice_create(const struct np_piece *piece, gfp_t gfp)
{
	struct np_buf *part = piece->part;
	struct np_buf *slice = np_buf_new(NP_BUF_SLICE, part->pool, part->block, gfp);

	if (!slice)
		return NULL;
	slice->write = piece->len;
	slice->caller = part->caller;
	if (np_share_is_wasteful(part, piece->len) && slice_init_copy(slice, piece, gfp))
		return slice;
	if (slice_init_shared(slice, piece, gfp))
		return slice;
	np_buf_put(slice);
	return NULL;
}

/* Whether @piece directly follows the part @last in the same block. */
static bool part_can_merge(const struct np_buf *last, const struct np_piece *piece)
{
	return last && last->share && last->share == piece->part->share &&
	       last->data + last->write == piece->data;
}

static void part_merge(struct np_buf *last, const struct np_piece *piece)
{
	if (piece->part->kind == NP_BUF_PLAIN)
		piece->part->shared_end = piece->data + piece->len;
	np_share_account_slice(last->share, piece->len);
	last->write += piece->len;
}

/* Move @len unread bytes of @src to the end of @composite. On failure, neither is changed. */
static int composite_append(struct np_buf *composite, struct np_buf *src, size_t len, gfp_t gfp)
{
	struct np_buf *last = np_part_of(rb_last(&composite->parts)), *slice;
	struct np_piece piece, adjacent = {};

	np_buf_for_each_piece(piece, src, 0, len) {
		/*
		 * Only the first piece can merge with @last, since @src has merged its own
		 * parts already. The merge waits until nothing can fail any more.
		 */
		if (piece.remaining == len && part_can_merge(last, &piece)) {
			adjacent = piece;
			continue;
		}
		slice = slice_create(&piece, gfp);
		if (!slice)
			goto undo;
		slice->start = composite->write + len - piece.remaining;
		np_parts_add(composite, slice);
	}
	if (adjacent.len)
		part_merge(last, &adjacent);
	composite->write += len;
	return np_buf_skip(src, len);

undo:
	while ((slice = np_part_of(rb_last(&composite->parts))) != last)
		np_parts_remove(composite, slice);
	return -ENOMEM;
}

static struct np_buf *read_composite_slice(struct np_buf *buf, size_t len, gfp_t gfp)
{
	/*
	 * The descriptor may come from the first part's pool, which that part's block keeps
	 * in existence. An empty composite has no such block, so it falls back on the
	 * direct pool.
	 */
	struct np_buf *first = np_part_of(rb_first(&buf->parts));
	struct np_buf *slice = np_buf_new(NP_BUF_COMPOSITE_SLICE, first ? first->pool : NULL,
					  first ? first->block : NULL, gfp);

	if (slice && composite_append(slice, buf, len, gfp)) {
		np_buf_put(slice);
		return NULL;
	}
	return slice;
}

struct np_buf *np_buf_read_slice(struct np_buf *buf, size_t len, gfp_t gfp)
{
	struct np_buf *slice;
	struct np_piece piece;

	if (len > np_buf_unread(buf))
		return NULL;
	if (np_buf_has_parts(buf))
		return read_composite_slice(buf, len, gfp);

	piece = (struct np_piece) { .part = buf, .data = buf->data + buf->read, .len = len };
	slice = slice_create(&piece, gfp);
	if (slice)
		buf->read += len;
	return slice;
}
EXPORT_SYMBOL_GPL(np_buf_read_slice);

struct np_buf *np_buf_alloc_composite_from(struct np_pool *pool, size_t max_len, gfp_t gfp)
{
	struct np_buf *composite = np_buf_new(NP_BUF_COMPOSITE, pool, NULL, gfp);

	if (composite)
		composite->max = max_len;
	return composite;
}
EXPORT_SYMBOL_GPL(np_buf_alloc_composite_from);

struct np_buf *np_buf_alloc_composite(size_t max_len, gfp_t gfp)
{
	return np_buf_alloc_composite_from(NULL, max_len, gfp);
}
EXPORT_SYMBOL_GPL(np_buf_alloc_composite);

int np_buf_append(struct np_buf *composite, struct np_buf *src, size_t len, gfp_t gfp)
{
	if (composite->kind == NP_BUF_PLAIN || composite == src)
		return -EINVAL;
	if (composite->kind != NP_BUF_COMPOSITE)
		return -EROFS;
	if (len > np_buf_unread(src))
		return -ENODATA;
	if (len > composite->max - np_buf_unread(composite))
		return -EMSGSIZE;
	return composite_append(composite, src, len, gfp);
}
EXPORT_SYMBOL_GPL(np_buf_append);
