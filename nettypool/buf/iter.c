// SPDX-License-Identifier: GPL-2.0-only
/*
 * Copying to and from an iov_iter. If a copy faults partway, the buffer and the iterator
 * have both advanced by the bytes that were copied.
 */

#include <linux/export.h>
#include <linux/uio.h>

#include "buf/piece.h"

ssize_t np_buf_peek_to_iter(const struct np_buf *buf, size_t offset, struct iov_iter *iter,
			    size_t len)
{
	struct np_piece piece;
	size_t done = 0;

	if (iov_iter_rw(iter) != READ)
		return -EINVAL;
	if (offset > np_buf_unread(buf))
		return -ENODATA;
	len = min3(len, np_buf_unread(buf) - offset, iov_iter_count(iter));

	np_buf_for_each_piece(piece, buf, offset, len) {
		size_t copied = copy_to_iter(piece.data, piece.len, iter);

		done += copied;
		if (copied < piece.len)
			break;
	}
	return done || !len ? done : -EFAULT;
}
EXPORT_SYMBOL_GPL(np_buf_peek_to_iter);

ssize_t np_buf_read_to_iter(struct np_buf *buf, struct iov_iter *iter, size_t len)
{
	ssize_t done = np_buf_peek_to_iter(buf, 0, iter, len);

	if (done > 0)
		np_buf_skip(buf, done);
	return done;
}
EXPORT_SYMBOL_GPL(np_buf_read_to_iter);

ssize_t np_buf_write_from_iter(struct np_buf *buf, struct iov_iter *iter, size_t len, gfp_t gfp)
{
	size_t done;
	void *room;

	if (iov_iter_rw(iter) != WRITE)
		return -EINVAL;
	len = min(len, iov_iter_count(iter));
	room = np_buf_reserve(buf, len, gfp);
	if (IS_ERR(room))
		return PTR_ERR(room);
	done = copy_from_iter(room, len, iter);
	np_buf_commit(buf, done);
	return done || !len ? done : -EFAULT;
}
EXPORT_SYMBOL_GPL(np_buf_write_from_iter);
