// SPDX-License-Identifier: GPL-2.0-only
/* Buffers: their life, and writing and reading them. */

#include <linux/err.h>
#include <linux/export.h>
#include <linux/log2.h>
#include <linux/nettypool_recycler.h>
#include <linux/sizes.h>
#include <linux/string.h>

#include "buf/buf.h"

#define MIN_GROWTH	64
#define LINEAR_GROWTH	SZ_4M

static struct np_recycler *descriptors __read_mostly;

int np_bufs_start(void)
{
	static const struct np_recycler_config config = {
		.name = "np_buf",
		.size = sizeof(struct np_buf),
		.capacity = 512,
		.ratio = 1,
	};

	descriptors = np_recycler_create(&config);
	return PTR_ERR_OR_ZERO(descriptors);
}

void np_bufs_stop(void)
{
	np_recycler_destroy(descriptors);
}

struct np_buf *np_buf_new(enum np_buf_kind kind, gfp_t gfp)
{
	/* Descriptors pass from user to user, so they belong to no zone or cgroup. */
	struct np_buf *buf = np_recycler_get(descriptors,
					     gfp & ~(__GFP_ACCOUNT | __GFP_DMA | __GFP_DMA32));

	if (!buf)
		return NULL;
	*buf = (struct np_buf) { .refs = REFCOUNT_INIT(1), .kind = kind };
	INIT_LIST_HEAD(&buf->parts);
	return buf;
}

/* Even an empty buffer has a block, so that leak detection sees it. */
static void *alloc_block(const struct np_buf *buf, size_t capacity, gfp_t gfp)
{
	return np_pool_alloc_caller(buf->pool, capacity ?: 1, gfp, buf->caller);
}

static void release_block(struct np_buf *buf)
{
	if (buf->owner)
		np_buf_put(buf->owner);
	else
		np_kfree(buf->data);
	buf->owner = NULL;
}

struct np_buf *np_buf_alloc(struct np_pool *pool, size_t capacity, size_t max_capacity, gfp_t gfp)
{
	struct np_buf *buf = capacity <= max_capacity ? np_buf_new(NP_BUF_PLAIN, gfp) : NULL;

	if (!buf)
		return NULL;
	buf->capacity = capacity;
	buf->max = max_capacity;
	buf->pool = pool;
	buf->caller = _RET_IP_;
	buf->data = alloc_block(buf, capacity, gfp);
	if (!buf->data) {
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

/* Recurses twice at most: from a composite to its slices, and on to their owners. */
void np_buf_put(struct np_buf *buf)
{
	struct np_buf *part, *next;

	if (!buf || !refcount_dec_and_test(&buf->refs))
		return;
	list_for_each_entry_safe(part, next, &buf->parts, link)
		np_buf_put(part);
	release_block(buf);
	np_recycler_put(descriptors, buf);
}
EXPORT_SYMBOL_GPL(np_buf_put);

size_t np_buf_len(const struct np_buf *buf)
{
	return buf->write - buf->read;
}
EXPORT_SYMBOL_GPL(np_buf_len);

size_t np_buf_capacity(const struct np_buf *buf)
{
	return buf->capacity;
}
EXPORT_SYMBOL_GPL(np_buf_capacity);

/* @needed is at most @max. */
size_t np_buf_next_capacity(size_t needed, size_t max)
{
	size_t capacity;

	if (needed <= LINEAR_GROWTH)
		capacity = roundup_pow_of_two(max_t(size_t, needed, MIN_GROWTH));
	else
		capacity = round_up(needed, LINEAR_GROWTH);
	return capacity < needed ? max : min(capacity, max);
}

/* Move the unread bytes to index @at of a new block, and leave the old one to the slices. */
static int move_to_new_block(struct np_buf *buf, size_t capacity, size_t at, gfp_t gfp)
{
	void *data = alloc_block(buf, capacity, gfp);

	if (!data)
		return -ENOMEM;
	memcpy(data + at, buf->data + buf->read, np_buf_len(buf));
	release_block(buf);
	buf->data = data;
	buf->capacity = capacity;
	return 0;
}

void *np_buf_reserve(struct np_buf *buf, size_t len, gfp_t gfp)
{
	if (buf->kind != NP_BUF_PLAIN)
		return ERR_PTR(-EROFS);
	if (len > buf->max - buf->write)
		return ERR_PTR(-EMSGSIZE);
	if (len > buf->capacity - buf->write &&
	    move_to_new_block(buf, np_buf_next_capacity(buf->write + len, buf->max), buf->read, gfp))
		return ERR_PTR(-ENOMEM);
	buf->reserved = len;
	return buf->data + buf->write;
}
EXPORT_SYMBOL_GPL(np_buf_reserve);

int np_buf_commit(struct np_buf *buf, size_t len)
{
	if (buf->kind != NP_BUF_PLAIN)
		return -EROFS;
	if (len > buf->reserved)
		return -EINVAL;
	buf->write += len;
	buf->reserved = 0;
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_commit);

int np_buf_write(struct np_buf *buf, const void *src, size_t len, gfp_t gfp)
{
	void *room = np_buf_reserve(buf, len, gfp);

	if (IS_ERR(room))
		return PTR_ERR(room);
	memcpy(room, src, len);
	return np_buf_commit(buf, len);
}
EXPORT_SYMBOL_GPL(np_buf_write);

static bool has_slices(const struct np_buf *buf)
{
	if (buf->owner && refcount_read(&buf->owner->refs) > 1)
		return true;
	/* Pairs with the last slice's np_buf_put(): its reads come before our writes. */
	smp_acquire__after_ctrl_dep();
	return false;
}

int np_buf_discard(struct np_buf *buf, gfp_t gfp)
{
	if (buf->kind != NP_BUF_PLAIN)
		return -EROFS;
	if (buf->read && !has_slices(buf))
		memmove(buf->data, buf->data + buf->read, np_buf_len(buf));
	else if (buf->read && move_to_new_block(buf, buf->capacity, 0, gfp))
		return -ENOMEM;
	buf->write -= buf->read;
	buf->read = 0;
	buf->reserved = 0;
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_discard);

int np_buf_peek(const struct np_buf *buf, size_t offset, void *dst, size_t len)
{
	const struct np_buf *part;

	if (offset > np_buf_len(buf) || len > np_buf_len(buf) - offset)
		return -ENODATA;

	np_buf_for_each_part(part, buf) {
		size_t passed = min(offset, np_buf_len(part));
		size_t n = min(len, np_buf_len(part) - passed);

		if (!len)
			break;
		memcpy(dst, part->data + part->read + passed, n);
		offset -= passed;
		dst += n;
		len -= n;
	}
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_peek);

int np_buf_skip(struct np_buf *buf, size_t len)
{
	struct np_buf *part, *next;

	if (len > np_buf_len(buf))
		return -ENODATA;
	buf->read += len;

	list_for_each_entry_safe(part, next, &buf->parts, link) {
		if (len < np_buf_len(part)) {
			part->read += len;
			break;
		}
		len -= np_buf_len(part);
		list_del(&part->link);
		np_buf_put(part);
	}
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_skip);

int np_buf_read(struct np_buf *buf, void *dst, size_t len)
{
	return np_buf_peek(buf, 0, dst, len) ?: np_buf_skip(buf, len);
}
EXPORT_SYMBOL_GPL(np_buf_read);
