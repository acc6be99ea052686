/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_PIECE_H
#define _NP_PIECE_H

/* Iterating over a range of a buffer's unread bytes, whatever the kind of buffer. */

#include <linux/bvec.h>
#include <linux/highmem.h>
#include <linux/mm.h>

#include "buf/buf.h"

/**
 * struct np_piece - an iterator over the contiguous pieces of a range
 * @part: the plain buffer or slice that holds the current piece
 * @data: the start of the current piece
 * @len: its length; 0 at the end of the range
 * @remaining: bytes of the range from @data on, the current piece included
 * @physical: end pieces at page boundaries of vmalloc memory, which makes them segments
 *
 * It lives on the stack of the buffer's user, and needs no lock.
 */
struct np_piece {
	struct np_buf *part;
	void *data;
	size_t len;
	size_t remaining;
	bool physical;
};

static __always_inline void np_piece_set_len(struct np_piece *piece)
{
	piece->len = min_t(size_t, piece->remaining,
			   piece->part->data + piece->part->write - piece->data);
	if (piece->physical && is_vmalloc_addr(piece->data))
		piece->len = min_t(size_t, piece->len, PAGE_SIZE - offset_in_page(piece->data));
}

/* The range must lie within the unread bytes. */
static __always_inline struct np_piece np_piece_first(const struct np_buf *buf, size_t offset,
						      size_t len, bool physical)
{
	struct np_piece piece = {
		.part = (struct np_buf *)buf, .remaining = len, .physical = physical,
	};
	size_t index = buf->read + offset;

	VM_WARN_ON_ONCE(!np_buf_has_range(buf, offset, len));
	if (!len)
		return piece;
	if (np_buf_has_parts(buf)) {
		piece.part = np_parts_find(buf, index);
		index -= piece.part->start;
	}
	piece.data = piece.part->data + index;
	np_piece_set_len(&piece);
	return piece;
}

static __always_inline void np_piece_next(struct np_piece *piece)
{
	piece->data += piece->len;
	piece->remaining -= piece->len;
	piece->len = 0;
	if (!piece->remaining)
		return;
	if (piece->data == piece->part->data + piece->part->write) {
		piece->part = np_part_of(rb_next(&piece->part->node));
		piece->data = piece->part->data;
	}
	np_piece_set_len(piece);
}

/* Move on by @len bytes, which must lie in the current piece. */
static __always_inline void np_piece_advance(struct np_piece *piece, size_t len)
{
	if (len == piece->len) {
		np_piece_next(piece);
		return;
	}
	piece->data += len;
	piece->len -= len;
	piece->remaining -= len;
}

#define np_buf_for_each_piece(piece, buf, offset, bytes) \
	for (piece = np_piece_first(buf, offset, bytes, false); piece.len; np_piece_next(&piece))

/* A segment is a piece that is physically contiguous. */
#define np_buf_for_each_segment(piece, buf, offset, bytes) \
	for (piece = np_piece_first(buf, offset, bytes, true); piece.len; np_piece_next(&piece))

/* Describe @segment for access through its pages, flushing its vmalloc alias if it has one. */
static inline struct bio_vec np_segment_bvec(const struct np_piece *segment)
{
	bool mapped = is_vmalloc_addr(segment->data);

	if (mapped)
		flush_kernel_vmap_range(segment->data, segment->len);
	return (struct bio_vec) {
		.bv_page = mapped ? vmalloc_to_page(segment->data) : virt_to_page(segment->data),
		.bv_len = segment->len,
		.bv_offset = offset_in_page(segment->data),
	};
}

/* Present reserved room as a temporary slice, so that the iterators above can walk it. */
static inline struct np_buf np_buf_wrap_room(void *room, size_t len)
{
	return (struct np_buf) { .kind = NP_BUF_SLICE, .data = room, .write = len };
}

#endif /* _NP_PIECE_H */
