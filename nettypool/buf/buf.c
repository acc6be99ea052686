// SPDX-License-Identifier: GPL-2.0-only
/* Allocating, freeing, writing and reading buffers. */

#include <linux/err.h>
#include <linux/export.h>
#include <linux/string.h>

#include "base/compat.h"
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

static void buf_init_plain(struct np_buf *buf, size_t capacity)
{
	buf->capacity = capacity;
	buf->reserved = 0;
	buf->shared_end = NULL;
	buf->zc_sock = NULL;
	buf->min_capacity = capacity;
	buf->peak = 0;
	atomic_long_set(&buf->waste, 0);
	refcount_set(&buf->descriptor_refs, 1);
	buf->sparse_discards = 0;
	buf->for_device = false;
}

struct np_buf *np_buf_alloc(struct np_pool *pool, size_t capacity, size_t max_capacity, gfp_t gfp)
{
	struct np_buf *buf;

	buf = capacity <= max_capacity ? np_buf_new(NP_BUF_PLAIN, pool, NULL, gfp) : NULL;
	if (!buf)
		return NULL;
	buf_init_plain(buf, capacity);
	buf->size = capacity;
	buf->max = max_capacity;
	buf->caller = _RET_IP_;
	buf->placement = gfp & NP_BUF_PLACEMENT;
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
	return buf->kind == NP_BUF_PLAIN ? buf->capacity : buf->write;
}
EXPORT_SYMBOL_GPL(np_buf_capacity);

/* Copy the first and the last @word bytes of @len, which together must cover them all. */
static __always_inline void copy_ends(void *dst, const void *src, size_t len, size_t word)
{
	memcpy(dst, src, word);
	memcpy(dst + len - word, src + len - word, word);
}

/* For a short field, a call of memcpy() would cost more than the rest of a fast path. */
static __always_inline void copy_field(void *dst, const void *src, size_t len)
{
	if (len > 16)
		memcpy(dst, src, len);
	else if (len >= 8)
		copy_ends(dst, src, len, 8);
	else if (len >= 4)
		copy_ends(dst, src, len, 4);
	else if (len >= 2)
		copy_ends(dst, src, len, 2);
	else if (len)
		memcpy(dst, src, 1);
}

/*
 * The fast paths. Each finds the place of @len bytes, updates the indexes, and returns true.
 * If that would take more than a few instructions, it changes nothing and returns false.
 */

static __always_inline bool write_fast(struct np_buf *buf, size_t len, void **place)
{
	if (unlikely(buf->kind != NP_BUF_PLAIN || len > np_buf_tailroom(buf)))
		return false;
	*place = buf->data + buf->write;
	buf->write += len;
	buf->reserved = 0;
	return true;
}

static __always_inline bool prepend_fast(struct np_buf *buf, size_t len, void **place)
{
	if (unlikely(buf->kind != NP_BUF_PLAIN || len > buf->read))
		return false;
	*place = buf->data + buf->read - len;
	if (unlikely(buf->share && *place < buf->shared_end))
		return false;
	buf->read -= len;
	buf->reserved = 0;
	return true;
}

/* The part that a composite used last, if it has @len bytes from *@index on, and one more. */
static __always_inline struct np_buf *cached_part(const struct np_buf *composite, size_t *index,
						  size_t len)
{
	struct np_buf *part = READ_ONCE(composite->last_found);

	if (unlikely(!part))
		return NULL;
	*index -= part->start;
	return *index < part->write && len < part->write - *index ? part : NULL;
}

static __always_inline bool peek_fast(const struct np_buf *buf, size_t offset, size_t len,
				      void **place)
{
	size_t index = buf->read + offset;

	if (unlikely(!np_buf_has_range(buf, offset, len)))
		return false;
	if (unlikely(np_buf_has_parts(buf))) {
		buf = cached_part(buf, &index, len);
		if (!buf)
			return false;
	}
	*place = buf->data + index;
	return true;
}

static __always_inline bool read_fast(struct np_buf *buf, size_t len, void **place)
{
	size_t index = buf->read;

	if (unlikely(np_buf_has_parts(buf))) {
		struct np_buf *part = cached_part(buf, &index, len);

		if (!part)
			return false;
		part->read += len;
		*place = part->data + index;
	} else {
		if (unlikely(len > np_buf_unread(buf)))
			return false;
		*place = buf->data + index;
	}
	buf->read += len;
	return true;
}

/* The slow paths handle the rest. They are not inlined, to keep the fast paths short. */

static noinline int write_slow(struct np_buf *buf, const void *src, size_t len, gfp_t gfp)
{
	void *room = np_buf_reserve(buf, len, gfp);

	if (IS_ERR(room))
		return PTR_ERR(room);
	buf->write += len;
	buf->reserved = 0;
	memcpy(room, src, len);
	return 0;
}

static noinline int prepend_slow(struct np_buf *buf, const void *src, size_t len, gfp_t gfp)
{
	int err = np_buf_reserve_headroom(buf, len, gfp);

	if (err)
		return err;
	buf->read -= len;
	memcpy(buf->data + buf->read, src, len);
	return 0;
}

static noinline int peek_slow(const struct np_buf *buf, size_t offset, void *dst, size_t len)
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

/* Only a composite can have the bytes and yet miss the fast path. */
static noinline int read_slow(struct np_buf *buf, void *dst, size_t len)
{
	if (len > np_buf_unread(buf))
		return -ENODATA;
	np_parts_read(buf, dst, len);
	return 0;
}

int np_buf_write(struct np_buf *buf, const void *src, size_t len, gfp_t gfp)
{
	void *place;

	if (!write_fast(buf, len, &place))
		return write_slow(buf, src, len, gfp);
	copy_field(place, src, len);
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_write);

int np_buf_prepend(struct np_buf *buf, const void *src, size_t len, gfp_t gfp)
{
	void *place;

	if (!prepend_fast(buf, len, &place))
		return prepend_slow(buf, src, len, gfp);
	copy_field(place, src, len);
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_prepend);

/* Slices and sends use only bytes before the read index, so a set cannot change their data. */
static __always_inline int check_set(const struct np_buf *buf, size_t offset, size_t len)
{
	if (unlikely(buf->kind != NP_BUF_PLAIN))
		return -EROFS;
	return likely(np_buf_has_range(buf, offset, len)) ? 0 : -ENODATA;
}

int np_buf_set(struct np_buf *buf, size_t offset, const void *src, size_t len)
{
	int err = check_set(buf, offset, len);

	if (!err)
		memmove(buf->data + buf->read + offset, src, len);
	return err;
}
EXPORT_SYMBOL_GPL(np_buf_set);

int np_buf_peek(const struct np_buf *buf, size_t offset, void *dst, size_t len)
{
	void *place;

	if (!peek_fast(buf, offset, len, &place))
		return peek_slow(buf, offset, dst, len);
	copy_field(dst, place, len);
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_peek);

int np_buf_read(struct np_buf *buf, void *dst, size_t len)
{
	void *place;

	if (!read_fast(buf, len, &place))
		return read_slow(buf, dst, len);
	copy_field(dst, place, len);
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_read);

int np_buf_skip(struct np_buf *buf, size_t len)
{
	if (len > np_buf_unread(buf))
		return -ENODATA;
	np_buf_advance(buf, len);
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_skip);

/*
 * The calls for integers. Taking an integer's address costs a stack frame and a canary, so
 * each slow path is a function of its own.
 */

/* @verb is write or prepend. */
#define DEFINE_INTEGER_ADD(verb, name, value_t, wire, to_wire)				\
static noinline int verb##_##name##_slow(struct np_buf *buf, wire raw, gfp_t gfp)	\
{											\
	return verb##_slow(buf, &raw, sizeof(raw), gfp);				\
}											\
int np_buf_##verb##_##name(struct np_buf *buf, value_t value, gfp_t gfp)		\
{											\
	void *place;									\
											\
	if (!verb##_fast(buf, sizeof(wire), &place))					\
		return verb##_##name##_slow(buf, to_wire(value), gfp);			\
	put_unaligned(to_wire(value), (wire *)place);					\
	return 0;									\
}											\
EXPORT_SYMBOL_GPL(np_buf_##verb##_##name)

#define DEFINE_INTEGER_SET(name, value_t, wire, to_wire)				\
int np_buf_set_##name(struct np_buf *buf, size_t offset, value_t value)			\
{											\
	int err = check_set(buf, offset, sizeof(wire));					\
											\
	if (err)									\
		return err;								\
	put_unaligned(to_wire(value), (wire *)(buf->data + buf->read + offset));	\
	return 0;									\
}											\
EXPORT_SYMBOL_GPL(np_buf_set_##name)

#define DEFINE_INTEGER_PEEK(name, value_t, wire, from_wire)				\
static noinline int peek_##name##_slow(const struct np_buf *buf, size_t offset,		\
				       value_t *value)					\
{											\
	wire raw;									\
	int err = peek_slow(buf, offset, &raw, sizeof(raw));				\
											\
	if (!err)									\
		*value = from_wire(raw);						\
	return err;									\
}											\
int np_buf_peek_##name(const struct np_buf *buf, size_t offset, value_t *value)		\
{											\
	void *place;									\
											\
	if (!peek_fast(buf, offset, sizeof(wire), &place))				\
		return peek_##name##_slow(buf, offset, value);				\
	*value = from_wire(get_unaligned((wire *)place));				\
	return 0;									\
}											\
EXPORT_SYMBOL_GPL(np_buf_peek_##name)

/* The four calls above, and the read. */
#define DEFINE_INTEGER(name, value_t, wire, to_wire, from_wire)				\
DEFINE_INTEGER_ADD(write, name, value_t, wire, to_wire);				\
DEFINE_INTEGER_ADD(prepend, name, value_t, wire, to_wire);				\
DEFINE_INTEGER_SET(name, value_t, wire, to_wire);					\
DEFINE_INTEGER_PEEK(name, value_t, wire, from_wire);					\
static noinline int read_##name##_slow(struct np_buf *buf, value_t *value)		\
{											\
	return peek_##name##_slow(buf, 0, value) ?: np_buf_skip(buf, sizeof(wire));	\
}											\
int np_buf_read_##name(struct np_buf *buf, value_t *value)				\
{											\
	void *place;									\
											\
	if (!read_fast(buf, sizeof(wire), &place))					\
		return read_##name##_slow(buf, value);					\
	*value = from_wire(get_unaligned((wire *)place));				\
	return 0;									\
}											\
EXPORT_SYMBOL_GPL(np_buf_read_##name)

DEFINE_INTEGER(u8, u8, u8, (u8), (u8));
DEFINE_INTEGER(be16, u16, __be16, cpu_to_be16, be16_to_cpu);
DEFINE_INTEGER(be32, u32, __be32, cpu_to_be32, be32_to_cpu);
DEFINE_INTEGER(be64, u64, __be64, cpu_to_be64, be64_to_cpu);
DEFINE_INTEGER(le16, u16, __le16, cpu_to_le16, le16_to_cpu);
DEFINE_INTEGER(le32, u32, __le32, cpu_to_le32, le32_to_cpu);
DEFINE_INTEGER(le64, u64, __le64, cpu_to_le64, le64_to_cpu);
