// SPDX-License-Identifier: GPL-2.0-only
/*
 * Creating slices, and appending to composites.
 *
 * A part that shares a block pins all of it, and has descriptors that may outweigh its bytes.
 * Whatever it pins beyond 5/4 of a kmalloc()ed copy of its bytes is waste. A composite has a
 * budget for waste, which works as a token bucket: a part that wastes memory draws on it, and
 * one that pins less than it may fills it up again, to at most MAX_WASTE. So a part can make
 * up only for earlier ones, and the bound still holds when the oldest parts have been read.
 *
 * Bytes that the budget does not cover are copied, and so is the rest of a long series of
 * short pieces. Consecutive copies are packed into one part.
 */

#include <linux/errno.h>
#include <linux/export.h>
#include <linux/log2.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "buf/descriptor.h"
#include "buf/piece.h"
#include "pool/pool.h"

/*
 * With less, a buffer of 256 KiB that is appended bit by bit is copied, although it ends up
 * fully used. With more, each composite can pin that much more.
 */
#define MAX_WASTE		(SZ_256K + SZ_64K)
/*
 * A piece that is smaller than a descriptor takes longer to share, and to walk over later, than
 * to pack. After this many in a row, the rest are packed. With fewer, a message of a few fields
 * needs a block that it hardly uses. With more, appends and searches are slow for longer.
 */
#define MAX_SHORT_PARTS		16
/*
 * The blocks for consecutive copies double in size from MIN_COPY_BLOCK to MAX_COPY_BLOCK. In
 * a smaller block the descriptor would be more than a quarter of the bytes. A larger one would
 * leave more room unused at the end, and be harder to allocate.
 */
#define MIN_COPY_BLOCK		(4 * NP_DESCRIPTOR_BYTES)
#define MAX_COPY_BLOCK		SZ_16K

/* Give @slice a block of @size bytes, for a copy of bytes of @source. */
static bool slice_alloc_block(struct np_buf *slice, const struct np_buf *source, size_t size,
			      gfp_t gfp)
{
	/*
	 * The pool may have been destroyed. It is sure to exist only if this block is its
	 * own, and not one that was passed on to the kernel.
	 */
	if (!np_owns(source->block))
		slice->pool = is_vmalloc_addr(source->block) ? np_heap_pool : np_direct_pool;
	gfp = np_buf_optional_gfp(np_buf_metadata_gfp(gfp)) | source->placement;
	slice->block = np_buf_alloc_block(slice, size, gfp);
	slice->size = size;
	slice->data = slice->block;
	return slice->block;
}

static __always_inline bool slice_init_copy(struct np_buf *slice, const struct np_piece *piece,
					    gfp_t gfp)
{
	if (!slice_alloc_block(slice, piece->part, piece->len, gfp))
		return false;
	memcpy(slice->data, piece->data, piece->len);
	return true;
}

static __always_inline bool slice_init_shared(struct np_buf *slice, const struct np_piece *piece,
					      gfp_t gfp)
{
	slice->share = np_share_get(piece->part, piece->data + piece->len, gfp);
	if (!slice->share)
		return false;
	np_share_account_slice(slice->share, piece->len);
	slice->pool = piece->part->pool;
	slice->block = piece->part->block;
	slice->size = piece->part->size;
	slice->data = piece->data;
	return true;
}

/* A slice for @len bytes of @source, as yet without a block. */
static __always_inline struct np_buf *slice_new(const struct np_buf *source, size_t len, gfp_t gfp)
{
	struct np_buf *slice = np_buf_new(NP_BUF_SLICE, source->pool, source->block, gfp);

	if (slice) {
		slice->write = len;
		slice->caller = source->caller;
		slice->placement = source->placement;
	}
	return slice;
}

/* Create a slice of @piece, by sharing its block or by copying. The bytes stay unread. */
static __always_inline struct np_buf *slice_create(const struct np_piece *piece, gfp_t gfp)
{
	struct np_buf *slice = slice_new(piece->part, piece->len, gfp);

	if (!slice)
		return NULL;
	if (unlikely(np_share_is_wasteful(piece->part, piece->len)) &&
	    slice_init_copy(slice, piece, gfp))
		return slice;
	if (slice_init_shared(slice, piece, gfp))
		return slice;
	np_buf_put(slice);
	return NULL;
}

static bool part_shares_block(const struct np_buf *part, const struct np_piece *piece)
{
	return part && part->share && part->share == piece->part->share;
}

/* Whether @piece directly follows the part @last in the same block. */
static bool part_can_merge(const struct np_buf *last, const struct np_piece *piece)
{
	return part_shares_block(last, piece) && last->data + last->write == piece->data;
}

/* Add @bytes to the end of @part, or take them off if @bytes is negative. */
static void part_extend(struct np_buf *part, long bytes)
{
	if (part->share)
		np_share_account_slice(part->share, bytes);
	part->write += bytes;
}

/* Whether the block of @part is at least as well placed, and as contiguous, as that of @other. */
static bool part_can_hold(const struct np_buf *part, const struct np_buf *other)
{
	return !(other->placement & ~part->placement) &&
	       (!is_vmalloc_addr(part->block) || is_vmalloc_addr(other->block));
}

/* The memory that a composite would newly pin by sharing @piece after its part @last. */
static size_t sharing_cost(const struct np_buf *last, const struct np_piece *piece)
{
	size_t cost = NP_DESCRIPTOR_BYTES;

	/* This ends a series of copies, whose first and last blocks may hold few bytes. */
	if (last && last->is_copy)
		cost += last->size - last->write + 2 * NP_DESCRIPTOR_BYTES;
	/* Look at two parts, since headers and payloads often come from two buffers in turn. */
	if (last && piece->part->share &&
	    (part_shares_block(last, piece) ||
	     part_shares_block(np_part_of(rb_prev(&last->node)), piece)))
		return cost;
	/* The block comes with a share, which keeps the descriptor of the block's owner. */
	return cost + kmalloc_size_roundup(piece->part->size) + 2 * NP_DESCRIPTOR_BYTES;
}

/* Charge @composite for @len bytes that pin @cost more. Returns false if it cannot afford that. */
static bool composite_charge(struct np_buf *composite, size_t len, size_t cost)
{
	size_t copy = kmalloc_size_roundup(len), budget = composite->waste_left + copy + copy / 4;

	if (cost > budget)
		return false;
	composite->waste_left = min_t(size_t, budget - cost, MAX_WASTE);
	return true;
}

/* Decide whether @composite shares the block of @piece, and if so, charge it for that. */
static bool composite_may_share(struct np_buf *composite, const struct np_piece *piece)
{
	/* A slice of a composite is copied no more than any other slice. */
	if (composite->kind == NP_BUF_COMPOSITE_SLICE)
		return true;
	if (piece->len >= NP_DESCRIPTOR_BYTES)
		composite->short_parts = 0;
	else if (composite->short_parts < MAX_SHORT_PARTS)
		composite->short_parts++;
	else
		return false;
	return !np_share_is_wasteful(piece->part, piece->len) &&
	       composite_charge(composite, piece->len, sharing_cost(composite->last, piece));
}

/* Copy @piece into what room the part @last has, and the rest into a new part. */
static bool composite_copy(struct np_buf *composite, struct np_buf *last,
			   const struct np_piece *piece, gfp_t gfp)
{
	bool pack = last && last->is_copy && part_can_hold(last, piece->part);
	size_t head = pack ? min(piece->len, last->size - last->write) : 0;
	size_t rest = piece->len - head, size = rest;
	struct np_buf *source = piece->part, *part;

	if (rest) {
		if (pack && rest < MAX_COPY_BLOCK) {
			size = max(rest, last->size + 1);
			size = clamp_t(size_t, size, MIN_COPY_BLOCK, MAX_COPY_BLOCK);
			size = roundup_pow_of_two(size);
		}
		/*
		 * If two kinds of memory alternate, stay with the one that holds both, since each
		 * change leaves room unused. Beside a large piece, that room does not matter.
		 */
		if (pack && rest < NP_BUF_SPARSE_RATIO * MAX_COPY_BLOCK &&
		    !part_can_hold(source, last))
			source = last;
		part = slice_new(source, rest, gfp);
		if (!part || !slice_alloc_block(part, source, size, gfp)) {
			np_buf_put(part);
			return false;
		}
		memcpy(part->data, piece->data + head, rest);
		part->is_copy = true;
		part->start = composite->write + head;
		np_parts_add(composite, part);
	}
	/* Slices and sends of @last use only the bytes that it had before. */
	if (head) {
		memcpy(last->data + last->write, piece->data, head);
		last->write += head;
	}
	return true;
}

/* Put @piece at the write index of @composite. On failure, its parts are unchanged. */
static bool composite_add(struct np_buf *composite, const struct np_piece *piece, gfp_t gfp)
{
	struct np_buf *last = composite->last, *part;

	if (part_can_merge(last, piece)) {
		if (piece->part->kind == NP_BUF_PLAIN)
			piece->part->shared_end = piece->data + piece->len;
		part_extend(last, piece->len);
		return composite_charge(composite, piece->len, 0);
	}
	if (!composite_may_share(composite, piece)) {
		if (composite_copy(composite, last, piece, gfp))
			return true;
		/* Without memory for a copy, it is better to share than to fail. */
		composite->waste_left = 0;
	}
	part = slice_create(piece, gfp);
	if (!part)
		return false;
	part->start = composite->write;
	np_parts_add(composite, part);
	return true;
}

/* Take the last @len bytes off @composite again. */
static void composite_trim(struct np_buf *composite, size_t len)
{
	composite->write -= len;
	while (len) {
		struct np_buf *last = composite->last;

		if (len < last->write) {
			part_extend(last, -len);
			return;
		}
		len -= last->write;
		np_parts_remove(composite, last);
	}
}

/* Move @len unread bytes of @src to the end of @composite. On failure, neither is changed. */
static int composite_append(struct np_buf *composite, struct np_buf *src, size_t len, gfp_t gfp)
{
	struct np_piece piece;

	if (!np_buf_unread(composite)) {
		composite->waste_left = MAX_WASTE;
		composite->short_parts = 0;
	}
	np_buf_for_each_piece(piece, src, 0, len) {
		if (!composite_add(composite, &piece, gfp)) {
			composite_trim(composite, len - piece.remaining);
			return -ENOMEM;
		}
		composite->write += piece.len;
	}
	np_buf_advance(src, len);
	return 0;
}

static __always_inline struct np_buf *composite_new(enum np_buf_kind kind, struct np_pool *pool,
						    const void *block, gfp_t gfp)
{
	struct np_buf *composite = np_buf_new(kind, pool, block, gfp);

	/* The first append sets the budget. */
	if (composite) {
		composite->parts = RB_ROOT;
		composite->first = NULL;
		composite->last = NULL;
		composite->last_found = NULL;
	}
	return composite;
}

static noinline struct np_buf *read_composite_slice(struct np_buf *buf, size_t len, gfp_t gfp)
{
	/*
	 * The descriptor may come from the first part's pool, which that part's block keeps
	 * in existence. An empty composite has no such block, so it falls back on the
	 * direct pool.
	 */
	struct np_buf *first = buf->first;
	struct np_buf *slice = composite_new(NP_BUF_COMPOSITE_SLICE, first ? first->pool : NULL,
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
	struct np_buf *composite = composite_new(NP_BUF_COMPOSITE, pool, NULL, gfp);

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
