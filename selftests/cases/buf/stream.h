/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_STREAM_H
#define _NP_STREAM_H

/* An endless stream of bytes, any part of which can be written and checked. */

#include <linux/hash.h>
#include <linux/nettypool_buf.h>
#include <linux/uio.h>

#include "../../../nettypool/base/zerocopy.h"
#include "../harness.h"

/* Whether large sends reach TCP without a copy. */
#define ZERO_COPY	(!IS_ENABLED(CONFIG_DEBUG_VM) && np_kernel_has_safe_zerocopy())

static inline u8 stream_byte(u32 at)
{
	return hash_32(at ^ at >> 9, 8);
}

static inline bool write_stream(struct np_buf *buf, size_t at, size_t len)
{
	u8 *room = np_buf_reserve(buf, len, GFP_KERNEL);
	size_t i;

	if (!CHECK(!IS_ERR(room)))
		return false;
	for (i = 0; i < len; i++)
		room[i] = stream_byte(at + i);
	return CHECK(!np_buf_commit(buf, len));
}

static inline bool read_stream(struct np_buf *buf, size_t at, size_t len)
{
	size_t end = at + len, i;
	u8 bytes[256];

	for (; at < end; at += len) {
		len = min(end - at, sizeof(bytes));
		if (np_buf_read(buf, bytes, len))
			return false;
		for (i = 0; i < len; i++)
			if (bytes[i] != stream_byte(at + i))
				return false;
	}
	return true;
}

/* A buffer that holds the stream's first @len bytes. These small allocations cannot fail. */
static inline struct np_buf *stream_buf(struct np_pool *pool, size_t len)
{
	struct np_buf *buf = np_buf_alloc(pool, 0, SIZE_MAX, GFP_KERNEL | __GFP_NOFAIL);

	write_stream(buf, 0, len);
	return buf;
}

static inline struct np_buf *empty_composite(void)
{
	return np_buf_alloc_composite(SIZE_MAX, GFP_KERNEL | __GFP_NOFAIL);
}

static inline u8 *first_unread(struct np_buf *buf)
{
	struct kvec vec = {};

	CHECK_EQ(np_buf_to_kvec(buf, &vec, 1), 1);
	return vec.iov_base;
}

#endif /* _NP_STREAM_H */
