// SPDX-License-Identifier: GPL-2.0-only
/* Describing a buffer's bytes to sockets and devices. */

#include <linux/bio.h>
#include <linux/blkdev.h>
#include <linux/export.h>
#include <linux/scatterlist.h>
#include <linux/uio.h>

#include "base/compat.h"
#include "buf/piece.h"

int np_buf_to_kvec(const struct np_buf *buf, struct kvec *vec, unsigned int max)
{
	unsigned int count = 0;
	struct np_piece piece;

	np_buf_for_each_piece(piece, buf, 0, np_buf_unread(buf))
		count++;
	if (!vec)
		return count;
	if (count > max)
		return -ENOSPC;

	np_buf_for_each_piece(piece, buf, 0, np_buf_unread(buf))
		*vec++ = (struct kvec) { piece.data, piece.len };
	return count;
}
EXPORT_SYMBOL_GPL(np_buf_to_kvec);

int np_buf_to_iter(const struct np_buf *buf, struct iov_iter *iter, struct kvec *vec,
		   unsigned int max)
{
	int count = np_buf_to_kvec(buf, vec, max);

	if (count < 0 || (count && !vec))
		return -ENOSPC;
	iov_iter_kvec(iter, ITER_SOURCE, vec, count, np_buf_len(buf));
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_to_iter);

static unsigned int count_segments(const struct np_buf *buf)
{
	struct np_piece segment;
	unsigned int count = 0;

	np_buf_for_each_segment(segment, buf, 0, np_buf_unread(buf))
		count++;
	return count;
}

int np_buf_to_sg(const struct np_buf *buf, struct scatterlist *sgl, unsigned int max)
{
	unsigned int count = count_segments(buf);
	struct np_piece segment;

	if (!sgl)
		return count;
	if (count > max)
		return -ENOSPC;

	np_buf_for_each_segment(segment, buf, 0, np_buf_unread(buf)) {
		struct bio_vec vec = np_segment_bvec(&segment);

		sg_set_page(sgl, vec.bv_page, vec.bv_len, vec.bv_offset);
		/* An earlier, shorter use of the table may have left an end mark here. */
		if (segment.len < segment.remaining)
			sg_unmark_end(sgl);
		else
			sg_mark_end(sgl);
		sgl = sg_next(sgl);
	}
	return count;
}
EXPORT_SYMBOL_GPL(np_buf_to_sg);

int np_buf_to_bvec(const struct np_buf *buf, struct bio_vec *vec, unsigned int max)
{
	unsigned int count = count_segments(buf);
	struct np_piece segment;

	if (!vec)
		return count;
	if (count > max)
		return -ENOSPC;

	np_buf_for_each_segment(segment, buf, 0, np_buf_unread(buf))
		*vec++ = np_segment_bvec(&segment);
	return count;
}
EXPORT_SYMBOL_GPL(np_buf_to_bvec);

int np_buf_reserve_bvec(struct np_buf *buf, size_t len, struct bio_vec *vec, unsigned int max,
			gfp_t gfp)
{
	struct np_buf room = np_buf_wrap_room(np_buf_reserve_for_device(buf, len, gfp), len);
	int count;

	if (IS_ERR(room.data))
		return PTR_ERR(room.data);
	count = np_buf_to_bvec(&room, vec, max);
	if (count < 0)
		buf->reserved = 0;
	return count;
}
EXPORT_SYMBOL_GPL(np_buf_reserve_bvec);

#ifdef CONFIG_BLOCK

static int check_bio(const struct np_buf *buf, size_t offset, size_t len, struct bio *bio)
{
	unsigned long mask = bio->bi_bdev ? bdev_dma_alignment(bio->bi_bdev) : 0;
	unsigned int count = bio->bi_vcnt;
	struct np_piece segment;

	if (bio_flagged(bio, BIO_CLONED))
		return -EINVAL;
	if (size_add(len, bio->bi_iter.bi_size) > INT_MAX)
		return -ENOSPC;
	np_buf_for_each_segment(segment, buf, offset, len) {
		if (((unsigned long)segment.data | segment.len) & mask)
			return -EINVAL;
		if (++count > bio->bi_max_vecs)
			return -ENOSPC;
	}
	return 0;
}

int np_buf_add_to_bio(const struct np_buf *buf, size_t offset, size_t len, struct bio *bio)
{
	int err = np_buf_has_range(buf, offset, len) ? check_bio(buf, offset, len, bio) : -ENODATA;
	struct np_piece segment;

	if (err)
		return err;
	np_buf_for_each_segment(segment, buf, offset, len) {
		struct bio_vec vec = np_segment_bvec(&segment);

		__bio_add_page(bio, vec.bv_page, vec.bv_len, vec.bv_offset);
	}
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_add_to_bio);

int np_buf_reserve_bio(struct np_buf *buf, size_t len, struct bio *bio, gfp_t gfp)
{
	struct np_buf room = np_buf_wrap_room(np_buf_reserve_for_device(buf, len, gfp), len);
	int err;

	if (IS_ERR(room.data))
		return PTR_ERR(room.data);
	err = np_buf_add_to_bio(&room, 0, len, bio);
	if (err)
		buf->reserved = 0;
	return err;
}
EXPORT_SYMBOL_GPL(np_buf_reserve_bio);

#endif /* CONFIG_BLOCK */
