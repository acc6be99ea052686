// SPDX-License-Identifier: GPL-2.0-only
/* The memory that buffers keep and need, and copies to and from user memory. */

#include <linux/mman.h>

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

/* Return the bytes in use with FRAMES slices in flight, if @between bytes pass before each. */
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

static void a_slice_of_over_an_eighth_of_the_capacity_is_never_copied(void)
{
	struct np_buf *buf = np_buf_alloc(POOL(), SZ_128K, SZ_128K, GFP | __GFP_NOFAIL);
	struct np_buf *kept, *slice;
	size_t len;

	/* One byte pins a whole block, so the buffer copies as many slices as it may. */
	write_stream(buf, 0, 1);
	kept = np_buf_read_slice(buf, 1, GFP);
	np_buf_discard(buf, GFP);
	write_stream(buf, 0, SZ_128K);

	for (len = SZ_128K / 8; len <= SZ_128K / 8 + 1; len++) {
		u8 *bytes = first_unread(buf);

		slice = np_buf_read_slice(buf, len, GFP);
		if (CHECK(slice))
			CHECK_EQ(first_unread(slice) == bytes, len > SZ_128K / 8);
		np_buf_put(slice);
	}
	np_buf_put(kept);
	np_buf_put(buf);
}

static void a_header_takes_no_new_block_while_there_is_room(void)
{
	struct np_pool *pool = POOL();
	struct np_buf *buf = np_buf_alloc(pool, SZ_64K, SZ_64K, GFP | __GFP_NOFAIL);
	struct np_buf *frames = empty_composite();
	size_t at;

	for (at = 0; at < FRAMES * FRAME; at += FRAME) {
		u8 header = stream_byte(at);

		write_stream(buf, at + 1, FRAME - 1);
		CHECK(!np_buf_prepend_u8(buf, header, GFP) &&
		      !np_buf_append(frames, buf, FRAME, GFP));
	}
	CHECK_EQ(stats_of(pool).allocs, 1);
	CHECK(read_stream(frames, 0, at));
	np_buf_put(frames);
	np_buf_put(buf);
}

static void a_discard_after_each_frame_moves_few_bytes(void)
{
	struct np_buf *buf = stream_buf(POOL(), SZ_256K);
	u8 *front = first_unread(buf), *before;
	size_t at, moved = 0;

	for (at = 0; at < SZ_256K - SZ_1K && CHECK(read_stream(buf, at, 64)); at += 64) {
		before = first_unread(buf);
		np_buf_discard(buf, GFP);
		if (first_unread(buf) != before)
			moved += np_buf_len(buf);
	}
	CHECK(moved <= 2 * SZ_256K);

	/* The room is there all the same, and a shrink moves what a discard would not. */
	write_stream(buf, SZ_256K, at);
	CHECK(read_stream(buf, at, 1) && !np_buf_discard(buf, GFP));
	CHECK(!np_buf_shrink(buf, SIZE_MAX, GFP) && first_unread(buf) == front);
	CHECK(read_stream(buf, at + 1, SZ_256K - 1));
	np_buf_put(buf);
}

/* Grow @buf to @len bytes, a multiple of 64 KiB, and return how many bytes it moved. */
static size_t grow_in_pieces(struct np_buf *buf, size_t len)
{
	size_t at, moved = 0;
	u8 *room, *end = NULL;

	for (at = 0; at < len; at += SZ_64K) {
		room = np_buf_reserve(buf, SZ_64K, GFP);
		if (!CHECK(!IS_ERR(room)))
			break;
		moved += room == end ? 0 : at;
		end = room + SZ_64K;
		*room = at / SZ_64K;
		np_buf_commit(buf, SZ_64K);
		if (at >= SZ_4M)
			CHECK_EQ(np_buf_capacity(buf), round_up(at + 1, SZ_4M));
	}
	for (at = 0; at < np_buf_len(buf); at += SZ_64K)
		CHECK_EQ(first_unread(buf)[at], (u8)(at / SZ_64K));
	return moved;
}

static void a_large_block_doubles_ahead_of_the_capacity(void)
{
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP);
	struct np_buf *buf = stream_buf(pool, 0), *slice;
	u8 *front;

	CHECK(grow_in_pieces(buf, 5 * SZ_4M) < SZ_32M);
	CHECK_EQ(stats_of(pool).in_use, SZ_32M);

	/* A slice does not keep the buffer from growing in place. */
	front = first_unread(buf);
	slice = np_buf_read_slice(buf, 1, GFP);
	CHECK(!np_buf_write_u8(buf, 1, GFP) && first_unread(buf) == front + 1);
	np_buf_put(slice);

	np_buf_skip(buf, SZ_1M);
	CHECK(!np_buf_shrink(buf, 6 * SZ_4M, GFP) && np_buf_capacity(buf) == 6 * SZ_4M);
	CHECK_EQ(stats_of(pool).in_use, 6 * SZ_4M);
	np_buf_put(buf);
}

static void growing_ahead_keeps_to_the_maximum_and_the_limit(void)
{
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP);
	struct np_buf *buf = np_buf_alloc(pool, 0, 3 * SZ_4M, GFP | __GFP_NOFAIL);

	grow_in_pieces(buf, 3 * SZ_4M);
	CHECK_EQ(stats_of(pool).in_use, 3 * SZ_4M);
	np_buf_put(buf);

	/* Blocks of 8 and 16 MiB would fit, but leave nothing for others. */
	pool = POOL(.memory = NP_MEMORY_HEAP, .limit = SZ_32M);
	buf = stream_buf(pool, 0);
	grow_in_pieces(buf, 3 * SZ_4M);
	CHECK_EQ(stats_of(pool).in_use, 3 * SZ_4M);
	CHECK(!np_buf_write_u8(buf, 1, GFP));
	np_buf_put(buf);
}

static void a_buffer_grows_although_twice_its_block_is_refused(void)
{
	/* The pool refuses to grow ahead into more than half of the available memory. */
	size_t capacity = round_down((size_t)si_mem_available() * PAGE_SIZE / 3, SZ_4M);
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP);
	struct np_buf *buf;

	if (capacity > SZ_256M || IS_ENABLED(CONFIG_KASAN)) {
		skip("it would take too long");
		return;
	}
	buf = np_buf_alloc(pool, capacity, SIZE_MAX, GFP);
	if (CHECK(buf) && CHECK(!IS_ERR(np_buf_reserve(buf, capacity + 1, GFP)))) {
		CHECK_EQ(np_buf_capacity(buf), capacity + SZ_4M);
		CHECK(stats_of(pool).failures && stats_of(pool).in_use < 2 * capacity);
	}
	np_buf_put(buf);
}

static void a_buffer_shrinks_when_asked(void)
{
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP);
	struct np_buf *buf = stream_buf(pool, SZ_1M);

	np_buf_skip(buf, SZ_1M - 1000);
	CHECK(!np_buf_shrink(buf, SZ_2M, GFP) && np_buf_capacity(buf) == SZ_1M);
	CHECK(!np_buf_shrink(buf, SZ_4K, GFP) && np_buf_capacity(buf) == SZ_4K);
	CHECK(!np_buf_shrink(buf, 0, GFP) && np_buf_capacity(buf) == 1000);
	CHECK_EQ(stats_of(pool).in_use, SZ_1K);
	CHECK(read_stream(buf, SZ_1M - 1000, 1000));
	np_buf_put(buf);
}

static void a_buffer_shrinks_after_a_quiet_while(void)
{
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP);
	struct np_buf *buf = np_buf_alloc(pool, SZ_4K, SZ_4M, GFP | __GFP_NOFAIL), *frames[4] = {};
	unsigned int i;

	for (i = 0; i < 64; i++) {
		pass_through(buf, i % 16 ? FRAME : LARGE);
		CHECK_EQ(np_buf_capacity(buf), SZ_4M);
	}
	pass_through(buf, FRAME);
	CHECK_EQ(np_buf_capacity(buf), SZ_4K);

	/* Even if some of its frames are always in flight */
	pass_through(buf, LARGE);
	for (i = 0; i < 32; i++) {
		write_stream(buf, 0, FRAME);
		np_buf_put(frames[i % 4]);
		frames[i % 4] = np_buf_read_slice(buf, FRAME, GFP);
		np_buf_discard(buf, GFP);
	}
	CHECK(stats_of(pool).in_use <= SZ_8K);
	for (i = 0; i < 4; i++)
		np_buf_put(frames[i]);
	np_buf_put(buf);
}

/* A buffer, a slice of it, a composite of that, and a slice of the composite. */
static bool make_each_kind(struct np_buf **bufs, struct np_pool *pool, gfp_t gfp)
{
	bufs[0] = np_buf_alloc(pool, 16, 16, gfp);
	if (!bufs[0] || np_buf_write_be32(bufs[0], 1, gfp))
		return false;
	bufs[1] = np_buf_read_slice(bufs[0], 4, gfp);
	bufs[2] = np_buf_alloc_composite_from(pool, 4, gfp);
	if (!bufs[1] || !bufs[2] || np_buf_append(bufs[2], bufs[1], 4, gfp))
		return false;
	bufs[3] = np_buf_read_slice(bufs[2], 4, gfp);
	return bufs[3];
}

static void a_reserve_guarantees_buffers_and_slices(void)
{
	/* Far more than slab has free. Four buffers take 7 descriptors and a block, of 256 B. */
	const unsigned int count = 4 * 2000;
	struct np_buf **bufs = kvcalloc(count, sizeof(*bufs), GFP);
	unsigned int memory, i;

	for (memory = 0; CHECK(bufs) && memory <= NP_MEMORY_HEAP; memory++) {
		struct np_pool *pool = POOL(.reserve = SZ_4M, .limit = SZ_4M, .memory = memory);

		hog_pages(0);
		for (i = 0; i < count && make_each_kind(bufs + i, pool, __GFP_NOWARN); i += 4)
			;
		release_pages_hogged();
		CHECK_EQ(i, count);
		for (i = 0; i < count; i++)
			np_buf_put(xchg(&bufs[i], NULL));
		CHECK_EQ(stats_of(pool).in_use, 0);
	}
	kvfree(bufs);
}

static void an_append_that_runs_out_of_memory_changes_nothing(void)
{
	const size_t total = 2000 * SZ_4K;
	struct np_pool *pool = POOL(.limit = SZ_16M);
	struct np_buf *from = empty_composite(), *to = empty_composite();
	size_t at, moved = 0;
	void *chain = NULL;

	for (at = 0; at < total; at += SZ_4K) {
		struct np_buf *buf = np_buf_alloc(pool, SZ_4K, SZ_4K, GFP | __GFP_NOFAIL);

		write_stream(buf, at, SZ_4K);
		CHECK(!np_buf_append(from, buf, SZ_4K, GFP));
		np_buf_put(buf);
	}
	/* So the first part of @from will merge with the last of @to. */
	CHECK(!np_buf_append(to, from, 1, GFP));

	chain_fill(&chain, pool, SZ_4K, GFP | __GFP_NOWARN, ULONG_MAX);
	hog_pages(0);
	/* It succeeds only if the kernel frees memory for 2,000 descriptors just now. */
	if (!np_buf_append(to, from, total - 1, __GFP_NOWARN))
		moved = total - 1;
	release_pages_hogged();
	chain_free(&chain);

	CHECK_EQ(np_buf_len(to), 1 + moved);
	CHECK(!np_buf_append(to, from, total - 1 - moved, GFP) && !np_buf_len(from));
	CHECK_EQ(np_buf_to_kvec(to, NULL, 0), total / SZ_4K);
	CHECK(read_stream(to, 0, total));
	np_buf_put(to);
	np_buf_put(from);
	CHECK_EQ(stats_of(pool).in_use, 0);
}

static void slices_can_be_cut_after_the_pool_is_destroyed(void)
{
	struct np_pool *pool = POOL();
	struct np_buf *buf = stream_buf(pool, FRAME), *slice;
	struct np_buf *kept = np_buf_read_slice(buf, 1, GFP);

	/* A slice of one byte pins a large old block, so the next small slice is a copy. */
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

static void a_fault_half_way_loses_nothing(void)
{
	unsigned long user = vm_mmap(NULL, 0, 2 * PAGE_SIZE, PROT_READ | PROT_WRITE,
				     MAP_ANONYMOUS | MAP_PRIVATE, 0);
	struct iovec vec = { (void __user *)user, 2 * PAGE_SIZE };
	struct np_buf *from = empty_composite(), *to = stream_buf(NULL, 0);
	struct iov_iter iter;
	ssize_t len;
	size_t at;

	for (at = 0; at < 2 * PAGE_SIZE; at += 1000) {
		write_stream(to, at, 1001);
		np_buf_append(from, to, 1000, GFP);
		np_buf_skip(to, 1);
	}
	if (CHECK(!IS_ERR_VALUE(user) && !vm_munmap(user + PAGE_SIZE, PAGE_SIZE))) {
		iov_iter_init(&iter, ITER_DEST, &vec, 1, vec.iov_len);
		len = np_buf_read_to_iter(from, &iter, SIZE_MAX);
		/* An architecture may give up a few bytes early. */
		CHECK(len > PAGE_SIZE / 2 && len <= PAGE_SIZE);
		while (np_buf_read_to_iter(from, &iter, SIZE_MAX) > 0)
			;
		CHECK_EQ(np_buf_read_to_iter(from, &iter, SIZE_MAX), -EFAULT);
		CHECK_EQ(iov_iter_count(&iter), PAGE_SIZE);
		CHECK(read_stream(from, PAGE_SIZE, at - PAGE_SIZE) && !np_buf_len(from));

		iov_iter_init(&iter, ITER_SOURCE, &vec, 1, vec.iov_len);
		while ((len = np_buf_write_from_iter(to, &iter, SIZE_MAX, GFP)) > 0)
			;
		CHECK_EQ(len, -EFAULT);
		CHECK_EQ(iov_iter_count(&iter), PAGE_SIZE);
		CHECK(read_stream(to, 0, PAGE_SIZE) && !np_buf_len(to));
		vm_munmap(user, PAGE_SIZE);
	}
	np_buf_put(from);
	np_buf_put(to);
}

const struct test_case buffers_cases[] = {
	CASE(frames_in_flight_keep_little),
	CASE(slices_that_fill_their_blocks_are_not_copied),
	CASE(a_slice_of_over_an_eighth_of_the_capacity_is_never_copied),
	CASE(a_header_takes_no_new_block_while_there_is_room),
	CASE(a_discard_after_each_frame_moves_few_bytes),
	CASE(a_large_block_doubles_ahead_of_the_capacity),
	CASE(growing_ahead_keeps_to_the_maximum_and_the_limit),
	CASE(a_buffer_grows_although_twice_its_block_is_refused),
	CASE(a_buffer_shrinks_when_asked),
	CASE(a_buffer_shrinks_after_a_quiet_while),
	CASE(a_reserve_guarantees_buffers_and_slices),
	CASE(an_append_that_runs_out_of_memory_changes_nothing),
	CASE(slices_can_be_cut_after_the_pool_is_destroyed),
	CASE(a_fault_half_way_loses_nothing),
	{}
};
