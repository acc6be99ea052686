// SPDX-License-Identifier: GPL-2.0-only
/* Allocating, freeing, writing and reading buffers. */

#include <linux/err.h>
#include <linux/export.h>
#include <linux/string.h>

#include "buf/descriptor.h"
#include "buf/piece.h"
#include "buf/zc_send.h"

/*
 * The capacity of each CPU's cache of descriptors. With less, a burst of slices goes to
 * kmalloc() and kfree(). With more, each CPU keeps more memory idle until the shrinker
 * runs.
 */
#define DESCRIPTOR_CACHE_SIZE	512

struct np_recycler *np_descriptors __read_mostly;

int np_bufs_start(void)
{
	static const struct np_recycler_config config = {
		.name = "np_buf",
		.size = sizeof(struct np_buf),
		.capacity = DESCRIPTOR_CACHE_SIZE,
		.ratio = 1,	/* keep every descriptor; the capacity is limit enough */
	};

	np_zc_start();
	np_descriptors = np_recycler_create(&config);
	return PTR_ERR_OR_ZERO(np_descriptors);
}

void np_bufs_stop(void)
{
	np_zc_stop();
	np_recycler_destroy(np_descriptors);
}

struct np_buf *np_buf_alloc(struct np_pool *pool, size_t capacity, size_t max_capacity, gfp_t gfp)
{
	struct np_buf *buf;

	buf = capacity <= max_capacity ? np_buf_new(NP_BUF_PLAIN, pool, NULL, gfp) : NULL;
	if (!buf)
		return NULL;
	refcount_set(&buf->descriptor_refs, 1);
	buf->size = capacity;
	buf->min_size = capacity;
	buf->max = max_capacity;
	buf->caller = _RET_IP_;
	buf->block = np_buf_alloc_block(buf, capacity, gfp);
	buf->data = buf->block;
	if (!buf->block) {
		np_buf_put(buf);
		return NULL;
	}
	return buf;
}
EXPORT_SYMBOL_GPL(np_buf_alloc);

struct np_buf *np_buf_get(struct np_buf *buf)
{
	refcount_inc(&buf->refs);
	return buf;
}
EXPORT_SYMBOL_GPL(np_buf_get);

/* Recurses one level at most, from a composite to its parts. */
void np_buf_put(struct np_buf *buf)
{
	if (!buf || !refcount_dec_and_test(&buf->refs))
		return;
	/* Shares may still update @buf->waste, so the descriptor may have to outlive this call. */
	if (buf->kind == NP_BUF_PLAIN && buf->shared_end) {
		np_buf_detach_block(buf);
		np_buf_put_descriptor(buf);
		return;
	}

	if (np_buf_has_parts(buf)) {
		np_parts_put(buf);
	} else if (buf->share) {
		np_share_account_slice(buf->share, -buf->write);
		np_share_put(buf->share);
	} else {
		np_kfree(buf->block);
	}
	np_descriptor_free(buf, buf->from_pool);
}
EXPORT_SYMBOL_GPL(np_buf_put);

size_t np_buf_len(const struct np_buf *buf)
{
	return np_buf_unread(buf);
}
EXPORT_SYMBOL_GPL(np_buf_len);

size_t np_buf_capacity(const struct np_buf *buf)
{
	return buf->kind == NP_BUF_PLAIN ? buf->size : buf->write;
}
EXPORT_SYMBOL_GPL(np_buf_capacity);

int np_buf_write(struct np_buf *buf, const void *src, size_t len, gfp_t gfp)
{
	void *room = np_buf_reserve(buf, len, gfp);

	if (IS_ERR(room))
		return PTR_ERR(room);
	memcpy(room, src, len);
	return np_buf_commit(buf, len);
}
EXPORT_SYMBOL_GPL(np_buf_write);

int np_buf_prepend(struct np_buf *buf, const void *src, size_t len, gfp_t gfp)
{
	int err = np_buf_reserve_headroom(buf, len, gfp);

	if (err)
		return err;
	buf->read -= len;
	memcpy(buf->data + buf->read, src, len);
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_prepend);

/* Slices and sends use only bytes before the read index, so this cannot change their data. */
int np_buf_set(struct np_buf *buf, size_t offset, const void *src, size_t len)
{
	if (buf->kind != NP_BUF_PLAIN)
		return -EROFS;
	if (!np_buf_has_range(buf, offset, len))
		return -ENODATA;
	memmove(buf->data + buf->read + offset, src, len);
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_set);

int np_buf_peek(const struct np_buf *buf, size_t offset, void *dst, size_t len)
{
	struct np_piece piece;

	if (!np_buf_has_range(buf, offset, len))
		return -ENODATA;
	np_buf_for_each_piece(piece, buf, offset, len) {
		memcpy(dst, piece.data, piece.len);
		dst += piece.len;
	}
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_peek);

int np_buf_skip(struct np_buf *buf, size_t len)
{
	if (len > np_buf_unread(buf))
		return -ENODATA;
	buf->read += len;
	if (np_buf_has_parts(buf))
		np_parts_skip(buf, len);
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_skip);

int np_buf_read(struct np_buf *buf, void *dst, size_t len)
{
	return np_buf_peek(buf, 0, dst, len) ?: np_buf_skip(buf, len);
}
EXPORT_SYMBOL_GPL(np_buf_read);
