// SPDX-License-Identifier: GPL-2.0-only
/* The memory that buffers keep and need, and copies to and from user memory. */

#include "stream.h"

#define GFP	GFP_KERNEL
#define FRAMES	64
#define FRAME	100
#define LARGE	(3 * SZ_1M)

static void pass_through(struct np_buf *buf, size_t len)
{
	CHECK(!IS_ERR(np_buf_reserve(buf, len, GFP)) && !np_buf_commit(buf, len));
	CHECK(!np_buf_skip(buf, len) && !np_buf_discard(buf, GFP));
}

/* The bytes in use with frames in flight, and @between bytes passing before each. */
static u64 frames_keep(size_t first, size_t between)
{
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP, .limit = SZ_64M);
	struct np_buf *buf = stream_buf(pool, 0), *frames[FRAMES];
	unsigned int i;
	u64 in_use;

	pass_through(buf, first);
	for (i = 0; i < FRAMES; i++) {
		pass_through(buf, between);
		write_stream(buf, i * FRAME, FRAME);
		frames[i] = np_buf_read_slice(buf, FRAME, GFP);
		CHECK(!np_buf_discard(buf, GFP));
	}
	CHECK(np_buf_capacity(buf) >= first);
	in_use = stats_of(pool).in_use;
	np_buf_put(buf);
	for (i = 0; i < FRAMES; i++) {
		CHECK(frames[i] && read_stream(frames[i], i * FRAME, FRAME));
		np_buf_put(frames[i]);
	}
	CHECK_EQ(stats_of(pool).in_use, 0);
	return in_use;
}

static void frames_in_flight_keep_little(void)
{
	CHECK(frames_keep(LARGE, 0) <= SZ_4M + SZ_16K);
	CHECK(frames_keep(0, 0) <= SZ_16K);
	CHECK(frames_keep(0, 3000) <= SZ_128K);
	CHECK(frames_keep(LARGE, LARGE) <= 2 * SZ_4M + SZ_16K);
}

static void slices_that_fill_their_blocks_are_not_copied(void)
{
	struct np_buf *buf = np_buf_alloc(POOL(), SZ_64K, SZ_64K, GFP | __GFP_NOFAIL);
	struct np_buf *message = empty_composite();
	size_t at;

	for (at = 0; at < SZ_1M; at += SZ_1K) {
		write_stream(buf, at, SZ_1K);
		CHECK(!np_buf_append(message, buf, SZ_1K, GFP) && !np_buf_discard(buf, GFP));
	}
	CHECK_EQ(np_buf_to_kvec(message, NULL, 0), SZ_1M / SZ_64K);
	CHECK(read_stream(message, 0, SZ_1M));
	np_buf_put(message);
	np_buf_put(buf);
}

static void slices_can_be_cut_after_the_pool_is_destroyed(void)
{
	struct np_pool *pool = POOL();
	struct np_buf *buf = stream_buf(pool, FRAME), *slice;
	struct np_buf *kept = np_buf_read_slice(buf, 1, GFP);

	/* One byte keeps a large block behind, so the next small slice is a copy. */
	write_stream(buf, FRAME, SZ_128K - FRAME);
	np_buf_put(kept);
	kept = np_buf_read_slice(buf, 1, GFP);
	write_stream(buf, SZ_128K, 1);
	expect_log("pool selftest: destroyed with 2 blocks");
	POOL();

	slice = np_buf_read_slice(buf, FRAME, GFP);
	CHECK(slice && first_unread(slice) + FRAME != first_unread(buf));
	np_buf_put(buf);
	CHECK(slice && read_stream(slice, 2, FRAME));
	np_buf_put(slice);
	np_buf_put(kept);
}

const struct test_case buffers_cases[] = {
	CASE(frames_in_flight_keep_little),
	CASE(slices_that_fill_their_blocks_are_not_copied),
	CASE(slices_can_be_cut_after_the_pool_is_destroyed),
	{}
};
