// SPDX-License-Identifier: GPL-2.0-only
/*
 * Space in a plain buffer: growing, discarding, shrinking, and headroom.
 *
 * Bytes that slices or sends use must stay where they are. So while the block is shared, a
 * discard copies nothing: it advances np_buf.data to the first unread byte, and writing
 * continues in the rest of the block. When that is used up, the contents move to the start
 * of the block, or to a new block if the old one is still shared. A discard also skips the
 * copy if it would move more bytes than it gains.
 */

#include <linux/blk_types.h>
#include <linux/err.h>
#include <linux/export.h>
#include <linux/highmem.h>
#include <linux/log2.h>
#include <linux/sizes.h>
#include <linux/string.h>

#include "buf/buf.h"
#include "memory/memory.h"
#include "pool/pool.h"

/*
 * Growth follows Netty's ByteBuf: powers of two from MIN_CAPACITY up to LINEAR_GROWTH_STEP,
 * and then multiples of that. A lower minimum would add copies of tiny buffers, and a
 * higher one would waste memory in them. The step is part of the interface; the block of a
 * larger buffer still doubles, ahead of its capacity.
 */
#define MIN_CAPACITY		64
#define LINEAR_GROWTH_STEP	SZ_4M
/*
 * A block grows ahead of the capacity by at most 1/AHEAD_ROOM_DIVISOR of what is left under
 * the pool's limit. With a lower divisor, memory that a buffer may never use is denied to
 * the pool's other users. With a higher one, a buffer far below the limit is copied more often.
 */
#define AHEAD_ROOM_DIVISOR	4
/*
 * A discard moves up to this many unread bytes, however little room that gains. With a
 * higher value, a discard after each small frame copies a long backlog again and again.
 * With a lower one, more writes reach the end of the block and have to move the bytes
 * instead.
 */
#define CHEAP_MOVE_BYTES	SZ_4K
/*
 * A buffer shrinks to this many times its recent peak. With less, a slightly larger message
 * makes it grow again at once. With more, shrinking saves less; at NP_BUF_SPARSE_RATIO,
 * perhaps nothing.
 */
#define SHRINK_PEAK_FACTOR	2

/* The capacity to grow to for @needed bytes, which must not exceed @max. */
size_t np_buf_next_capacity(size_t needed, size_t max)
{
	size_t capacity;

	VM_WARN_ON_ONCE(needed > max);
	if (needed <= LINEAR_GROWTH_STEP)
		capacity = roundup_pow_of_two(max_t(size_t, needed, MIN_CAPACITY));
	else
		capacity = round_up(needed, LINEAR_GROWTH_STEP);
	return capacity < needed ? max : min(capacity, max);
}

static size_t buf_capacity_for(const struct np_buf *buf, size_t needed)
{
	return needed <= buf->capacity ? buf->capacity : np_buf_next_capacity(needed, buf->max);
}

/*
 * Try to allocate a block of more than *@size bytes, the buffer's next capacity, and store
 * its size there. With a new block for each LINEAR_GROWTH_STEP, the bytes copied would be
 * quadratic in the length of a message. So ask for twice the present capacity, and for less
 * if that cannot be had easily.
 */
static noinline void *buf_alloc_ahead(struct np_buf *buf, size_t *size, gfp_t gfp)
{
	const struct np_pool *pool = np_pool_or_direct(buf->pool);
	size_t goal = min3(size_mul(2, buf->capacity), buf->max, pool->memory->max_size);
	size_t room = np_pool_room(pool), ahead;

	if (goal <= *size || room <= *size)
		return NULL;
	gfp = (np_buf_optional_gfp(gfp) & ~__GFP_RETRY_MAYFAIL) | __GFP_NORETRY;
	for (ahead = min(goal - *size, (room - *size) / AHEAD_ROOM_DIVISOR);
	     ahead >= LINEAR_GROWTH_STEP; ahead /= 2) {
		void *block = np_buf_alloc_block(buf, *size + ahead, gfp);

		if (block) {
			*size += ahead;
			return block;
		}
	}
	return NULL;
}

/* Move the unread bytes to @offset in @block, and make @offset the read index. */
static __always_inline void buf_move(struct np_buf *buf, void *block, size_t offset)
{
	const void *first = buf->data + buf->read;
	size_t len = np_buf_unread(buf);

	buf->data = block;
	buf->read = offset;
	buf->write = offset + len;
	buf->reserved = 0;
	if (len && block + offset != first)
		memmove(block + offset, first, len);
}

static void buf_set_capacity(struct np_buf *buf, size_t capacity)
{
	if (capacity != buf->capacity)
		buf->sparse_discards = 0;
	buf->capacity = capacity;
}

/* Move the unread bytes to @offset in a new block, which has @capacity. */
static int buf_replace_block(struct np_buf *buf, size_t capacity, size_t offset, gfp_t gfp)
{
	size_t size = capacity;
	void *block = NULL;

	VM_WARN_ON_ONCE(offset + np_buf_unread(buf) > capacity || capacity > buf->max);
	if (capacity > LINEAR_GROWTH_STEP && capacity > buf->capacity)
		block = buf_alloc_ahead(buf, &size, gfp);
	block = block ?: np_buf_alloc_block(buf, size, gfp);
	if (!block)
		return -ENOMEM;
	buf_move(buf, block, offset);
	np_buf_detach_block(buf);
	buf->block = block;
	buf->size = size;
	buf->placement = gfp & NP_BUF_PLACEMENT;
	buf_set_capacity(buf, capacity);
	return 0;
}

/*
 * Move the unread bytes to @offset, and raise the capacity to @capacity. The current block is
 * reused if it is large enough and not shared; then this cannot fail.
 */
static int buf_relocate(struct np_buf *buf, size_t capacity, size_t offset, gfp_t gfp)
{
	if (capacity > buf->size || np_buf_is_shared(buf))
		return buf_replace_block(buf, capacity, offset, gfp);
	buf_move(buf, buf->block, offset);
	buf_set_capacity(buf, capacity);
	return 0;
}

/* Make room for @len bytes, which is more than the tailroom but within the maximum. */
static noinline int buf_make_room(struct np_buf *buf, size_t len, gfp_t gfp)
{
	size_t capacity = buf_capacity_for(buf, buf->write + len);

	/* A block that has grown ahead has room where the bytes are, even if it is shared. */
	if (capacity <= buf->size && len <= buf->block + capacity - (buf->data + buf->write)) {
		buf_set_capacity(buf, capacity);
		return 0;
	}
	return buf_relocate(buf, capacity, buf->read, gfp);
}

void *np_buf_reserve(struct np_buf *buf, size_t len, gfp_t gfp)
{
	if (buf->kind != NP_BUF_PLAIN)
		return ERR_PTR(-EROFS);
	if (len > buf->max - buf->write)
		return ERR_PTR(-EMSGSIZE);
	if (len > np_buf_tailroom(buf) && buf_make_room(buf, len, gfp))
		return ERR_PTR(-ENOMEM);
	buf->reserved = len;
	buf->for_device = false;
	buf->peak = max(buf->peak, buf->write + len);
	return buf->data + buf->write;
}
EXPORT_SYMBOL_GPL(np_buf_reserve);

/*
 * np_buf_reserve(), for room that a device fills. Discards may have left np_buf.data at an
 * odd offset in the block. If so the contents are moved, so that a sector-aligned write
 * index gives sector-aligned room.
 */
void *np_buf_reserve_for_device(struct np_buf *buf, size_t len, gfp_t gfp)
{
	void *room = np_buf_reserve(buf, len, gfp);

	if (IS_ERR(room))
		return room;
	if (!IS_ALIGNED(buf->data - buf->block, SECTOR_SIZE) &&
	    buf_relocate(buf, buf->capacity, buf->read, gfp)) {
		buf->reserved = 0;
		return ERR_PTR(-ENOMEM);
	}
	buf->reserved = len;
	buf->for_device = true;
	return buf->data + buf->write;
}

int np_buf_commit(struct np_buf *buf, size_t len)
{
	if (buf->kind != NP_BUF_PLAIN)
		return -EROFS;
	if (len > buf->reserved)
		return -EINVAL;
	if (buf->for_device && is_vmalloc_addr(buf->block))
		invalidate_kernel_vmap_range(buf->data + buf->write, len);
	buf->write += len;
	buf->reserved = 0;
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_commit);

static __always_inline void buf_count_discard(struct np_buf *buf)
{
	size_t peak = max(buf->peak, buf->write);

	if (buf->capacity <= buf->min_capacity || peak > buf->capacity / NP_BUF_SPARSE_RATIO) {
		buf->peak = 0;
		buf->sparse_discards = 0;
		return;
	}
	buf->peak = peak;
	if (buf->sparse_discards < NP_BUF_SHRINK_DISCARDS)
		buf->sparse_discards++;
}

/* Move a sparsely used buffer to a smaller block. Returns false if it stays where it is. */
static noinline bool buf_shrink_to_peak(struct np_buf *buf, gfp_t gfp)
{
	size_t capacity = np_buf_next_capacity(SHRINK_PEAK_FACTOR * buf->peak, buf->capacity);

	capacity = max(capacity, buf->min_capacity);
	return capacity < buf->capacity &&
	       !buf_replace_block(buf, capacity, 0, np_buf_optional_gfp(gfp));
}

/*
 * Discard the bytes that have been read, and shrink the buffer if that is due. Unless the
 * block is shared, the unread bytes move to its start if there are at most @always_move of
 * them, or if the move gains at least as many bytes as it copies.
 */
static __always_inline void buf_discard(struct np_buf *buf, size_t always_move, gfp_t gfp)
{
	size_t gain;

	buf_count_discard(buf);
	buf->reserved = 0;
	buf->data += buf->read;
	buf->write -= buf->read;
	buf->read = 0;

	/*
	 * A shared block stays pinned, so moving to another, even a smaller one, only adds
	 * memory.
	 */
	if (np_buf_is_shared(buf))
		return;
	if (unlikely(buf->sparse_discards == NP_BUF_SHRINK_DISCARDS) &&
	    buf_shrink_to_peak(buf, gfp))
		return;
	gain = buf->data - buf->block;
	if (gain && buf->write <= max(gain, always_move))
		buf_move(buf, buf->block, 0);
}

int np_buf_discard(struct np_buf *buf, gfp_t gfp)
{
	if (buf->kind != NP_BUF_PLAIN)
		return -EROFS;
	buf_discard(buf, CHEAP_MOVE_BYTES, gfp);
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_discard);

int np_buf_shrink(struct np_buf *buf, size_t capacity, gfp_t gfp)
{
	int err;

	if (buf->kind != NP_BUF_PLAIN)
		return -EROFS;
	capacity = max(capacity, np_buf_unread(buf));
	if (capacity >= buf->capacity) {
		buf_discard(buf, SIZE_MAX, gfp);
		/* The capacity stays, but a block that has grown ahead of it can still shrink. */
		if (buf->size > capacity && !np_buf_is_shared(buf))
			buf_replace_block(buf, buf->capacity, 0, np_buf_optional_gfp(gfp));
		return 0;
	}
	err = buf_replace_block(buf, capacity, 0, gfp);
	if (!err)
		buf->min_capacity = min(buf->min_capacity, capacity);
	return err;
}
EXPORT_SYMBOL_GPL(np_buf_shrink);

size_t np_buf_headroom(const struct np_buf *buf)
{
	if (buf->kind != NP_BUF_PLAIN)
		return 0;
	if (!np_buf_is_shared(buf))
		return buf->read;
	return clamp_t(ssize_t, buf->data + buf->read - buf->shared_end, 0, buf->read);
}
EXPORT_SYMBOL_GPL(np_buf_headroom);

int np_buf_reserve_headroom(struct np_buf *buf, size_t len, gfp_t gfp)
{
	size_t unread = np_buf_unread(buf), offset = max(buf->read, len);

	if (buf->kind != NP_BUF_PLAIN)
		return -EROFS;
	if (len > buf->max - unread)
		return -EMSGSIZE;
	if (len > np_buf_headroom(buf)) {
		void *first = buf->data + buf->read;

		if (len > np_buf_tailroom(buf))
			return buf_relocate(buf, buf_capacity_for(buf, offset + unread), offset,
					    gfp);
		/*
		 * A partial send may have left @shared_end among the unread bytes. The
		 * socket uses none of those, so they can move.
		 */
		if (buf->share)
			buf->shared_end = first;
		memmove(first + len, first, unread);
		buf->data = first + len - offset;
		buf->read = offset;
		buf->write = offset + unread;
	}
	buf->reserved = 0;
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_reserve_headroom);
