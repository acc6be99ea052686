// SPDX-License-Identifier: GPL-2.0-only

#include <linux/bvec.h>
#include <linux/scatterlist.h>
#include <linux/uio.h>

#include "base/zerocopy.h"
#include "buf/buf.h"
#include "fixture.h"
#include "random.h"

#define MAX_LEN	20000

static void growth_doubles_and_then_steps(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, np_buf_next_capacity(1, SIZE_MAX), 64);
	KUNIT_EXPECT_EQ(test, np_buf_next_capacity(65, SIZE_MAX), 128);
	KUNIT_EXPECT_EQ(test, np_buf_next_capacity(65, 100), 100);
	KUNIT_EXPECT_EQ(test, np_buf_next_capacity(SZ_4M, SIZE_MAX), SZ_4M);
	KUNIT_EXPECT_EQ(test, np_buf_next_capacity(SZ_4M + 1, SIZE_MAX), SZ_8M);
	KUNIT_EXPECT_EQ(test, np_buf_next_capacity(SZ_8M + 1, SIZE_MAX), 3 * SZ_4M);
	KUNIT_EXPECT_EQ(test, np_buf_next_capacity(SIZE_MAX - 1, SIZE_MAX), SIZE_MAX);
}

static void integers_have_their_byte_order(struct kunit *test)
{
	struct np_buf *buf = np_buf_alloc(NULL, 0, 64, GFP_KERNEL);
	u64 v64 = 0;
	u32 v32 = 0;
	u16 v16 = 0;
	u8 raw[14];

	KUNIT_ASSERT_NOT_NULL(test, buf);
	np_buf_write_be16(buf, 0x0102, GFP_KERNEL);
	np_buf_write_le32(buf, 0x06050403, GFP_KERNEL);
	np_buf_write_be64(buf, 0x0708090a0b0c0d0e, GFP_KERNEL);
	KUNIT_ASSERT_EQ(test, np_buf_peek(buf, 0, raw, sizeof(raw)), 0);
	KUNIT_EXPECT_MEMEQ(test, raw, "\1\2\3\4\5\6\7\10\11\12\13\14\15\16", sizeof(raw));
	KUNIT_EXPECT_TRUE(test, !np_buf_peek_be32(buf, 1, &v32) && v32 == 0x02030405);
	KUNIT_EXPECT_TRUE(test, !np_buf_read_le64(buf, &v64) && v64 == 0x0807060504030201);
	KUNIT_EXPECT_EQ(test, np_buf_read_be64(buf, &v64), -ENODATA);
	KUNIT_EXPECT_TRUE(test, !np_buf_read_le16(buf, &v16) && v16 == 0x0a09);
	np_buf_put(buf);
}

static void a_write_or_a_prepend_ends_a_reservation(struct kunit *test)
{
	struct np_buf *buf = np_buf_alloc(NULL, 8, 8, GFP_KERNEL);

	KUNIT_ASSERT_TRUE(test, buf && !IS_ERR(np_buf_reserve(buf, 8, GFP_KERNEL)));
	KUNIT_EXPECT_EQ(test, np_buf_write_be32(buf, 1, GFP_KERNEL), 0);
	KUNIT_EXPECT_EQ(test, np_buf_commit(buf, 8), -EINVAL);
	KUNIT_ASSERT_TRUE(test, !np_buf_skip(buf, 4) && !IS_ERR(np_buf_reserve(buf, 4, GFP_KERNEL)));
	KUNIT_EXPECT_EQ(test, np_buf_prepend_be32(buf, 1, GFP_KERNEL), 0);
	KUNIT_EXPECT_EQ(test, np_buf_commit(buf, 4), -EINVAL);
	np_buf_put(buf);
}

static void absurd_lengths_are_errors(struct kunit *test)
{
	struct np_buf *buf = np_buf_alloc(NULL, 8, SIZE_MAX, GFP_KERNEL);
	struct np_buf *composite = np_buf_alloc_composite(SIZE_MAX, GFP_KERNEL);
	char byte;

	KUNIT_ASSERT_TRUE(test, buf && composite && !np_buf_write(buf, "ab", 2, GFP_KERNEL));
	KUNIT_EXPECT_NULL(test, np_buf_alloc(NULL, 9, 8, GFP_KERNEL));
	KUNIT_EXPECT_EQ(test, PTR_ERR(np_buf_reserve(buf, SIZE_MAX - 1, GFP_KERNEL)), -EMSGSIZE);
	KUNIT_EXPECT_EQ(test, PTR_ERR(np_buf_reserve(buf, SIZE_MAX - 2, GFP_KERNEL)), -ENOMEM);
	KUNIT_EXPECT_EQ(test, np_buf_commit(buf, 1), -EINVAL);
	KUNIT_EXPECT_EQ(test, np_buf_peek(buf, SIZE_MAX, &byte, 1), -ENODATA);
	KUNIT_EXPECT_EQ(test, np_buf_skip(buf, SIZE_MAX), -ENODATA);
	KUNIT_EXPECT_NULL(test, np_buf_read_slice(buf, SIZE_MAX, GFP_KERNEL));
	KUNIT_EXPECT_EQ(test, np_buf_append(composite, buf, SIZE_MAX, GFP_KERNEL), -ENODATA);
	KUNIT_EXPECT_EQ(test, np_buf_append(composite, composite, 0, GFP_KERNEL), -EINVAL);
	KUNIT_EXPECT_EQ(test, np_buf_len(buf), 2);
	KUNIT_EXPECT_EQ(test, np_buf_capacity(buf), 8);
	np_buf_put(composite);
	np_buf_put(buf);
}

static void a_slice_is_the_same_memory(struct kunit *test)
{
	struct np_buf *buf = np_buf_alloc(NULL, 8, 8, GFP_KERNEL), *slice;
	struct kvec whole, part;

	KUNIT_ASSERT_TRUE(test, buf && !np_buf_write(buf, "abcd", 4, GFP_KERNEL));
	np_buf_to_kvec(buf, &whole, 1);
	np_buf_skip(buf, 1);
	slice = np_buf_read_slice(buf, 2, GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, slice);
	KUNIT_EXPECT_EQ(test, np_buf_to_kvec(slice, &part, 0), -ENOSPC);
	KUNIT_EXPECT_EQ(test, np_buf_to_kvec(slice, &part, 1), 1);
	KUNIT_EXPECT_PTR_EQ(test, part.iov_base, whole.iov_base + 1);
	np_buf_put(buf);
	np_buf_put(slice);
}

static void a_scatterlist_can_be_filled_again(struct kunit *test)
{
	struct np_buf *buf = np_buf_alloc(NULL, 8, 8, GFP_KERNEL);
	struct np_buf *composite = np_buf_alloc_composite(8, GFP_KERNEL);
	struct scatterlist first[3], second[2];
	char bytes[8];
	int i;

	KUNIT_ASSERT_TRUE(test, buf && composite && !np_buf_write(buf, "a-b-c-d-", 8, GFP_KERNEL));
	sg_init_table(first, 3);
	sg_init_table(second, 2);
	sg_chain(first, 3, second);
	for (i = 1; i <= 4; i++) {
		np_buf_append(composite, buf, 1, GFP_KERNEL);
		np_buf_skip(buf, 1);
		KUNIT_EXPECT_EQ(test, np_buf_to_sg(composite, first, 4), i);
		KUNIT_EXPECT_EQ(test, sg_nents(first), i);
		KUNIT_EXPECT_EQ(test, sg_copy_to_buffer(first, i, bytes, sizeof(bytes)), i);
		KUNIT_EXPECT_MEMEQ(test, bytes, "abcd", i);
	}
	np_buf_put(composite);
	np_buf_put(buf);
}

static void adjacent_bytes_become_one_part(struct kunit *test)
{
	struct np_buf *buf = np_buf_alloc(NULL, SZ_4K, SZ_4K, GFP_KERNEL), *slice;
	struct np_buf *composite = np_buf_alloc_composite(SZ_4K, GFP_KERNEL);
	int i;

	KUNIT_ASSERT_TRUE(test, buf && composite);
	for (i = 0; i < 100; i++) {
		np_buf_write(buf, "abcd", 4, GFP_KERNEL);
		np_buf_append(composite, buf, 2, GFP_KERNEL);
		slice = np_buf_read_slice(buf, 2, GFP_KERNEL);
		KUNIT_ASSERT_NOT_NULL(test, slice);
		np_buf_append(composite, slice, 2, GFP_KERNEL);
		np_buf_put(slice);
		np_buf_discard(buf, GFP_KERNEL);
	}
	KUNIT_EXPECT_EQ(test, np_buf_len(composite), 400);
	KUNIT_EXPECT_EQ(test, np_buf_to_kvec(composite, NULL, 0), 1);
	np_buf_put(composite);
	np_buf_put(buf);
}

static void a_composites_indexes_may_wrap(struct kunit *test)
{
	struct np_buf *buf = np_buf_alloc(NULL, 0, 200, GFP_KERNEL);
	struct np_buf *composite = np_buf_alloc_composite(100, GFP_KERNEL);
	u8 i, byte;

	KUNIT_ASSERT_TRUE(test, buf && composite);
	composite->read = SIZE_MAX - 50;
	composite->write = composite->read;
	for (i = 0; i < 100; i++) {
		np_buf_write_le16(buf, i, GFP_KERNEL);
		np_buf_append(composite, buf, 1, GFP_KERNEL);
		np_buf_skip(buf, 1);
	}
	for (i = 0; i < 100; i++)
		KUNIT_EXPECT_TRUE(test, !np_buf_peek_u8(composite, i, &byte) && byte == i);
	np_buf_put(composite);
	np_buf_put(buf);
}

static void a_header_goes_in_front_without_moving_the_payload(struct kunit *test)
{
	struct np_buf *buf = np_buf_alloc(NULL, 64, 64, GFP_KERNEL), *frames[2];
	struct kvec payload, whole;
	char bytes[7];
	int i;

	KUNIT_ASSERT_NOT_NULL(test, buf);
	/* In the second round, the headroom directly follows bytes that a slice is using. */
	for (i = 0; i < 2; i++) {
		KUNIT_EXPECT_EQ(test, np_buf_headroom(buf), 0);
		KUNIT_EXPECT_EQ(test, np_buf_reserve_headroom(buf, 4, GFP_KERNEL), 0);
		KUNIT_EXPECT_EQ(test, np_buf_headroom(buf), 4);
		np_buf_write(buf, "abc", 3, GFP_KERNEL);
		np_buf_to_kvec(buf, &payload, 1);
		KUNIT_EXPECT_EQ(test, np_buf_prepend_be32(buf, 0, GFP_KERNEL), 0);
		KUNIT_EXPECT_EQ(test, np_buf_set_be16(buf, 2, 3), 0);
		KUNIT_EXPECT_EQ(test, np_buf_set_be64(buf, 0, 0), -ENODATA);
		np_buf_to_kvec(buf, &whole, 1);
		KUNIT_EXPECT_PTR_EQ(test, whole.iov_base + 4, payload.iov_base);
		frames[i] = np_buf_read_slice(buf, 7, GFP_KERNEL);
		KUNIT_ASSERT_NOT_NULL(test, frames[i]);
	}
	KUNIT_EXPECT_EQ(test, np_buf_prepend(buf, "other", 5, GFP_KERNEL), 0);
	KUNIT_EXPECT_EQ(test, np_buf_reserve_headroom(buf, SIZE_MAX, GFP_KERNEL), -EMSGSIZE);
	for (i = 0; i < 2; i++) {
		KUNIT_EXPECT_EQ(test, np_buf_read(frames[i], bytes, 7), 0);
		KUNIT_EXPECT_MEMEQ(test, bytes, "\0\0\0\3abc", 7);
		np_buf_put(frames[i]);
	}
	np_buf_put(buf);
}

static void a_delimiter_is_found_across_parts(struct kunit *test)
{
	struct np_buf *buf = np_buf_alloc(NULL, 0, 64, GFP_KERNEL);
	struct np_buf *composite = np_buf_alloc_composite(64, GFP_KERNEL);
	const char *text;

	KUNIT_ASSERT_TRUE(test, buf && composite);
	for (text = "a\r\n\r\r\n\r\nb\r"; *text; text++) {
		np_buf_write_le16(buf, *text, GFP_KERNEL);
		np_buf_append(composite, buf, 1, GFP_KERNEL);
		np_buf_skip(buf, 1);
	}
	KUNIT_EXPECT_EQ(test, np_buf_find(composite, 0, "\r\n\r\n", 4), 4);
	KUNIT_EXPECT_EQ(test, np_buf_find(composite, 7, "\r\n", 2), -ENODATA);
	KUNIT_EXPECT_EQ(test, np_buf_find(composite, 10, "", 0), 10);
	KUNIT_EXPECT_EQ(test, np_buf_find_byte(composite, 7, '\r'), 9);
	KUNIT_EXPECT_EQ(test, np_buf_find_byte(composite, SIZE_MAX, 'a'), -ENODATA);
	np_buf_put(composite);
	np_buf_put(buf);
}

/* The bytes around the delimiter differ from its first in one bit. */
static void a_delimiter_is_found_at_each_offset_of_a_short_line(struct kunit *test)
{
	unsigned int size, at, bit;
	u8 line[20];

	for (size = 2; size <= sizeof(line); size++) {
		for (at = 0; at + 2 <= size; at++) {
			for (bit = 0; bit < 8; bit++) {
				struct np_buf *buf = np_buf_alloc(NULL, size, size, GFP_KERNEL);

				KUNIT_ASSERT_NOT_NULL(test, buf);
				memset(line, '\r' ^ BIT(bit), size);
				memcpy(line + at, "\r\n", 2);
				np_buf_write(buf, line, size, GFP_KERNEL);
				KUNIT_EXPECT_EQ(test, np_buf_find(buf, 0, "\r\n", 2), at);
				KUNIT_EXPECT_EQ(test, np_buf_find_byte(buf, at + 1, '\r'), -ENODATA);
				np_buf_put(buf);
			}
		}
	}
}

/* A composite of @bytes, in parts of 1 to @max_part bytes that each have a block of their own. */
static struct np_buf *scatter(struct kunit *test, struct rnd_state *rnd, const u8 *bytes,
			      size_t len, size_t max_part)
{
	struct np_buf *composite = np_buf_alloc_composite(len, GFP_KERNEL | __GFP_NOFAIL);

	while (len) {
		size_t n = 1 + np_random_below(rnd, min(len, max_part));
		struct np_buf *buf = np_buf_alloc(NULL, n, n, GFP_KERNEL | __GFP_NOFAIL);

		KUNIT_ASSERT_EQ(test, np_buf_write(buf, bytes, n, GFP_KERNEL), 0);
		composite->short_parts = 0;	/* or they would be packed */
		KUNIT_ASSERT_EQ(test, np_buf_append(composite, buf, n, GFP_KERNEL), 0);
		np_buf_put(buf);
		bytes += n;
		len -= n;
	}
	return composite;
}

static ssize_t find_naively(const u8 *data, size_t size, size_t at, const u8 *delimiter, size_t len)
{
	for (; at + len <= size; at++)
		if (!memcmp(data + at, delimiter, len))
			return at;
	return -ENODATA;
}

/* The data repeats a short word with a few flaws, so most delimiters almost match in many places. */
static void a_search_of_repetitive_data_finds_the_first_match(struct kunit *test)
{
	static const u8 letters[] = { 0, 0xff, 1 };
	u8 data[200], delimiter[48];
	struct rnd_state rnd;
	unsigned int round, i;

	prandom_seed_state(&rnd, 1);
	for (round = 0; round < 600; round++) {
		size_t period = 1 + np_random_below(&rnd, 12);
		struct np_buf *buf;

		for (i = 0; i < sizeof(data); i++)
			data[i] = i < period ? letters[np_random_below(&rnd, 3)] : data[i - period];
		for (i = np_random_below(&rnd, 16); i; i--)
			data[np_random_below(&rnd, sizeof(data))] = letters[i % 3];
		buf = scatter(test, &rnd, data, sizeof(data), np_random_size(&rnd, 9));

		for (i = 0; i < 100; i++) {
			size_t len = 1 + np_random_below(&rnd, sizeof(delimiter));
			size_t from = np_random_size(&rnd, 7) - 1;

			memcpy(delimiter, data + np_random_below(&rnd, sizeof(data) - len + 1), len);
			if (i % 2)
				delimiter[np_random_below(&rnd, len)] = letters[i % 3];
			KUNIT_ASSERT_EQ(test, np_buf_find(buf, from, delimiter, len),
					find_naively(data, sizeof(data), from, delimiter, len));
		}
		np_buf_put(buf);
	}
}

/* The model of a buffer of any kind: its bytes in a plain array. */
struct model {
	struct np_buf *buf;
	enum np_buf_kind kind;
	size_t read, write;
	u8 bytes[MAX_LEN];
};

struct model_test {
	struct kunit *test;
	struct np_pool *pool;
	struct rnd_state rnd;
	struct model models[8];
	u8 scratch[MAX_LEN];
	struct kvec vec[256];
	struct scatterlist sg[512];
	struct bio_vec bvec[512];
};

static size_t unread(const struct model *m)
{
	return m->write - m->read;
}

static void compact(struct model *m)
{
	memmove(m->bytes, m->bytes + m->read, unread(m));
	m->write -= m->read;
	m->read = 0;
}

static void replace(struct model *m, struct np_buf *buf, enum np_buf_kind kind)
{
	np_buf_put(m->buf);
	m->buf = buf;
	m->kind = kind;
	m->read = 0;
	m->write = 0;
}

static void compare_bvec(struct model_test *w, struct model *m)
{
	int entries = np_buf_to_bvec(m->buf, NULL, 0);
	struct iov_iter iter;

	if (entries)
		KUNIT_ASSERT_EQ(w->test, np_buf_to_bvec(m->buf, w->bvec, entries - 1), -ENOSPC);
	KUNIT_ASSERT_EQ(w->test, np_buf_to_bvec(m->buf, w->bvec, ARRAY_SIZE(w->bvec)), entries);
	memset(w->scratch, 0, unread(m));
	iov_iter_bvec(&iter, ITER_SOURCE, w->bvec, entries, unread(m));
	KUNIT_ASSERT_EQ(w->test, copy_from_iter(w->scratch, MAX_LEN, &iter), unread(m));
	KUNIT_ASSERT_EQ(w->test, memcmp(w->scratch, m->bytes + m->read, unread(m)), 0);
}

/* Search for up to three of the buffer's own bytes, from a random offset before or after them. */
static void compare_find(struct model_test *w, struct model *m)
{
	size_t from = np_random_below(&w->rnd, unread(m) + 1), at;
	size_t source = np_random_below(&w->rnd, unread(m) + 1);
	size_t len = min_t(size_t, unread(m) - source, 1 + source % 3);
	const u8 *bytes = m->bytes + m->read;

	for (at = from; at + len <= unread(m) && memcmp(bytes + at, bytes + source, len); at++)
		;
	KUNIT_ASSERT_EQ(w->test, np_buf_find(m->buf, from, bytes + source, len),
			at + len <= unread(m) ? (ssize_t)at : -ENODATA);
}

/* Every way of looking at a buffer must show the model's unread bytes. */
static void compare(struct model_test *w, struct model *m)
{
	size_t len = unread(m), offset = np_random_below(&w->rnd, len + 1);
	struct kunit *test = w->test;
	struct iov_iter iter;
	int entries;

	KUNIT_ASSERT_EQ(test, np_buf_len(m->buf), len);
	KUNIT_ASSERT_EQ(test, np_buf_peek(m->buf, offset, w->scratch, len - offset + 1), -ENODATA);
	KUNIT_ASSERT_EQ(test, np_buf_peek(m->buf, offset, w->scratch, len - offset), 0);
	KUNIT_ASSERT_EQ(test, memcmp(w->scratch, m->bytes + m->read + offset, len - offset), 0);

	memset(w->scratch, 0, len);
	KUNIT_ASSERT_EQ(test, np_buf_to_iter(m->buf, &iter, w->vec, ARRAY_SIZE(w->vec)), 0);
	KUNIT_ASSERT_EQ(test, copy_from_iter(w->scratch, MAX_LEN, &iter), len);
	KUNIT_ASSERT_EQ(test, memcmp(w->scratch, m->bytes + m->read, len), 0);

	compare_bvec(w, m);
	compare_find(w, m);

	entries = np_buf_to_sg(m->buf, NULL, 0);
	if (!entries)
		return;
	memset(w->scratch, 0, len);
	KUNIT_ASSERT_EQ(test, np_buf_to_sg(m->buf, w->sg, entries - 1), -ENOSPC);
	KUNIT_ASSERT_EQ(test, np_buf_to_sg(m->buf, w->sg, ARRAY_SIZE(w->sg)), entries);
	KUNIT_ASSERT_EQ(test, sg_copy_to_buffer(w->sg, sg_nents(w->sg), w->scratch, MAX_LEN), len);
	KUNIT_ASSERT_EQ(test, memcmp(w->scratch, m->bytes + m->read, len), 0);
}

static int write_error(const struct model *m, size_t len)
{
	return m->kind != NP_BUF_PLAIN ? -EROFS : len > MAX_LEN - m->write ? -EMSGSIZE : 0;
}

static void step_write(struct model_test *w, struct model *m, size_t len)
{
	int expected = write_error(m, len);
	void *room;

	prandom_bytes_state(&w->rnd, w->scratch, len);
	if (len % 2) {
		KUNIT_ASSERT_EQ(w->test, np_buf_write(m->buf, w->scratch, len, GFP_KERNEL),
				expected);
	} else {
		room = np_buf_reserve(m->buf, len, GFP_KERNEL);
		KUNIT_ASSERT_EQ(w->test, PTR_ERR_OR_ZERO(room), expected);
		len /= 2;
		if (!expected) {
			memcpy(room, w->scratch, len);
			KUNIT_ASSERT_EQ(w->test, np_buf_commit(m->buf, len), 0);
		}
	}
	if (!expected) {
		memcpy(m->bytes + m->write, w->scratch, len);
		m->write += len;
	}
}

static void step_shrink(struct model_test *w, struct model *m, size_t len)
{
	size_t capacity = np_buf_capacity(m->buf);

	KUNIT_ASSERT_EQ(w->test, np_buf_shrink(m->buf, len, GFP_KERNEL), write_error(m, 0));
	compact(m);
	if (m->kind == NP_BUF_PLAIN)
		KUNIT_ASSERT_LE(w->test, np_buf_capacity(m->buf),
				min(capacity, max(len, unread(m))));
}

static void step_headroom(struct model_test *w, struct model *m, size_t len)
{
	int expected = write_error(m, 0) ?: len > MAX_LEN - unread(m) ? -EMSGSIZE : 0;

	prandom_bytes_state(&w->rnd, w->scratch, len);
	KUNIT_ASSERT_EQ(w->test, len % 2 ? np_buf_prepend(m->buf, w->scratch, len, GFP_KERNEL) :
			np_buf_reserve_headroom(m->buf, len, GFP_KERNEL), expected);
	if (expected)
		return;
	if (len > m->read) {
		memmove(m->bytes + len, m->bytes + m->read, unread(m));
		m->write = len + unread(m);
		m->read = len;
	}
	if (len % 2) {
		m->read -= len;
		memcpy(m->bytes + m->read, w->scratch, len);
	} else {
		KUNIT_ASSERT_GE(w->test, np_buf_headroom(m->buf), len);
	}
}

static void step_set(struct model_test *w, struct model *m, size_t len)
{
	size_t offset = np_random_below(&w->rnd, unread(m) + 1);
	int expected = write_error(m, 0) ?: offset + len > unread(m) ? -ENODATA : 0;

	prandom_bytes_state(&w->rnd, w->scratch, len);
	KUNIT_ASSERT_EQ(w->test, np_buf_set(m->buf, offset, w->scratch, len), expected);
	if (!expected)
		memcpy(m->bytes + m->read + offset, w->scratch, len);
}

static void step_from_iter(struct model_test *w, struct model *m, size_t len)
{
	struct kvec vec[] = { { w->scratch, len / 3 }, { w->scratch + len / 3, len - len / 3 } };
	ssize_t expected = write_error(m, len) ?: (ssize_t)len;
	struct iov_iter iter;

	prandom_bytes_state(&w->rnd, w->scratch, len);
	iov_iter_kvec(&iter, ITER_SOURCE, vec, 2, len);
	KUNIT_ASSERT_EQ(w->test, np_buf_read_to_iter(m->buf, &iter, len), -EINVAL);
	KUNIT_ASSERT_EQ(w->test, np_buf_write_from_iter(m->buf, &iter, SIZE_MAX, GFP_KERNEL),
			expected);
	KUNIT_ASSERT_EQ(w->test, iov_iter_count(&iter), expected < 0 ? len : 0);
	if (expected > 0) {
		memcpy(m->bytes + m->write, w->scratch, len);
		m->write += len;
	}
}

static void step_to_iter(struct model_test *w, struct model *m, size_t len)
{
	size_t expected = min(len, unread(m)), offset = expected / 2;
	struct kvec vec = { w->scratch, MAX_LEN };
	const u8 *bytes = m->bytes + m->read;
	struct iov_iter iter;

	iov_iter_kvec(&iter, ITER_DEST, &vec, 1, MAX_LEN);
	KUNIT_ASSERT_EQ(w->test, np_buf_write_from_iter(m->buf, &iter, len, GFP_KERNEL), -EINVAL);
	KUNIT_ASSERT_EQ(w->test, np_buf_peek_to_iter(m->buf, unread(m) + 1, &iter, 0), -ENODATA);
	KUNIT_ASSERT_EQ(w->test, np_buf_peek_to_iter(m->buf, offset, &iter, offset), offset);
	KUNIT_ASSERT_EQ(w->test, np_buf_read_to_iter(m->buf, &iter, len), expected);
	KUNIT_ASSERT_EQ(w->test, memcmp(w->scratch, bytes + offset, offset), 0);
	KUNIT_ASSERT_EQ(w->test, memcmp(w->scratch + offset, bytes, expected), 0);
	m->read += expected;
}

static void step_fill_bvec(struct model_test *w, struct model *m, size_t len)
{
	int entries = np_buf_reserve_bvec(m->buf, len, w->bvec, ARRAY_SIZE(w->bvec), GFP_KERNEL);
	struct iov_iter iter;

	KUNIT_ASSERT_EQ(w->test, min(entries, 0), write_error(m, len));
	if (entries < 0)
		return;
	prandom_bytes_state(&w->rnd, m->bytes + m->write, len);
	iov_iter_bvec(&iter, ITER_DEST, w->bvec, entries, len);
	KUNIT_ASSERT_EQ(w->test, copy_to_iter(m->bytes + m->write, len, &iter), len);
	KUNIT_ASSERT_EQ(w->test, np_buf_commit(m->buf, len), 0);
	m->write += len;
}

/* One of the five calls for integers, which have fast paths of their own. */
static void step_integer(struct model_test *w, struct model *m, size_t len)
{
	size_t offset = np_random_below(&w->rnd, unread(m) + 1);
	u32 value = prandom_u32_state(&w->rnd), got = value;
	int missing = offset + 4 > unread(m) ? -ENODATA : 0, err;
	__be32 raw = cpu_to_be32(value);

	switch (np_random_below(&w->rnd, 5)) {
	case 0:
		err = np_buf_write_be32(m->buf, value, GFP_KERNEL);
		KUNIT_ASSERT_EQ(w->test, err, write_error(m, 4));
		offset = unread(m);
		m->write += err ? 0 : 4;
		break;
	case 1:
		if (m->read < 4)
			return;
		err = np_buf_prepend_be32(m->buf, value, GFP_KERNEL);
		KUNIT_ASSERT_EQ(w->test, err, write_error(m, 0));
		offset = 0;
		m->read -= err ? 0 : 4;
		break;
	case 2:
		err = np_buf_set_be32(m->buf, offset, value);
		KUNIT_ASSERT_EQ(w->test, err, write_error(m, 0) ?: missing);
		break;
	case 3:
		KUNIT_ASSERT_EQ(w->test, np_buf_peek_be32(m->buf, offset, &got), missing);
		if (!missing)
			memcpy(&raw, m->bytes + m->read + offset, 4);
		KUNIT_ASSERT_EQ(w->test, got, be32_to_cpu(raw));
		return;
	default:
		for (len = len / 4 + 1; len && unread(m) >= 4; len--, m->read += 4) {
			KUNIT_ASSERT_EQ(w->test, np_buf_read_be32(m->buf, &got), 0);
			memcpy(&raw, m->bytes + m->read, 4);
			KUNIT_ASSERT_EQ(w->test, got, be32_to_cpu(raw));
		}
		if (len)
			KUNIT_ASSERT_EQ(w->test, np_buf_read_be32(m->buf, &got), -ENODATA);
		return;
	}
	if (!err)
		memcpy(m->bytes + m->read + offset, &raw, 4);
}

/* The steps that need one buffer and a length */
static void (* const simple_steps[])(struct model_test *w, struct model *m, size_t len) = {
	step_write,
	step_shrink,
	step_headroom,
	step_set,
	step_from_iter,
	step_to_iter,
	step_fill_bvec,
	step_integer,
	step_integer,
};

static void move_bytes(struct model *to, struct model *from, size_t len)
{
	compact(to);
	memcpy(to->bytes + to->write, from->bytes + from->read, len);
	to->write += len;
	from->read += len;
}

static void step(struct model_test *w, struct model *m, struct model *other)
{
	size_t len = np_random_size(&w->rnd, 13) - 1;
	bool enough = len <= unread(m);
	struct kunit *test = w->test;
	struct np_buf *slice;
	int expected;

	switch (np_random_below(&w->rnd, 26)) {
	case 0 ... 1:
		replace(m, np_buf_alloc(w->pool, len, MAX_LEN, GFP_KERNEL), NP_BUF_PLAIN);
		break;
	case 2:
		replace(m, np_buf_alloc_composite_from(w->pool, MAX_LEN / 4, GFP_KERNEL),
			NP_BUF_COMPOSITE);
		break;
	case 3 ... 4:
		KUNIT_ASSERT_EQ(test, np_buf_read(m->buf, w->scratch, len), enough ? 0 : -ENODATA);
		if (enough) {
			KUNIT_ASSERT_EQ(test, memcmp(w->scratch, m->bytes + m->read, len), 0);
			m->read += len;
		}
		break;
	case 5:
		KUNIT_ASSERT_EQ(test, np_buf_discard(m->buf, GFP_KERNEL),
				m->kind == NP_BUF_PLAIN ? 0 : -EROFS);
		compact(m);
		break;
	case 6 ... 7:
		slice = np_buf_read_slice(m->buf, len, GFP_KERNEL);
		KUNIT_ASSERT_EQ(test, !!slice, enough);
		if (slice) {
			replace(other, slice, NP_BUF_SLICE);
			move_bytes(other, m, len);
		}
		break;
	case 8 ... 13:
		expected = other->kind == NP_BUF_PLAIN ? -EINVAL :
			   other->kind == NP_BUF_SLICE ? -EROFS : !enough ? -ENODATA :
			   len > MAX_LEN / 4 - unread(other) ? -EMSGSIZE : 0;
		KUNIT_ASSERT_EQ(test, np_buf_append(other->buf, m->buf, len, GFP_KERNEL), expected);
		if (!expected)
			move_bytes(other, m, len);
		break;
	case 14 ... 16:
		step_write(w, m, len);
		break;
	default:
		simple_steps[np_random_below(&w->rnd, ARRAY_SIZE(simple_steps))](w, m, len);
	}
	KUNIT_ASSERT_NOT_NULL(test, m->buf);
}

static void run_model(struct kunit *test, enum np_memory memory)
{
	struct np_pool_config config = { .name = "kunit", .memory = memory };
	struct model_test *w = np_test_zalloc(test, sizeof(*w));
	unsigned int i, n = ARRAY_SIZE(w->models);
	struct np_stats stats;

	w->test = test;
	w->pool = np_pool_create(&config);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, w->pool);
	prandom_seed_state(&w->rnd, memory);
	sg_init_table(w->sg, ARRAY_SIZE(w->sg));
	for (i = 0; i < n; i++)
		replace(&w->models[i], np_buf_alloc(w->pool, 0, MAX_LEN, GFP_KERNEL), NP_BUF_PLAIN);

	for (i = 0; i < 10000; i++) {
		unsigned int a = np_random_below(&w->rnd, n);

		step(w, &w->models[a], &w->models[(a + 1 + np_random_below(&w->rnd, n - 1)) % n]);
		compare(w, &w->models[a]);
		compare(w, &w->models[i % n]);
	}

	for (i = 0; i < n; i++)
		np_buf_put(w->models[i].buf);
	np_pool_stats(w->pool, &stats);
	KUNIT_EXPECT_EQ(test, stats.in_use, 0);
	np_pool_destroy(w->pool);
}

static void random_buffers_agree_with_byte_arrays(struct kunit *test)
{
	run_model(test, NP_MEMORY_DIRECT);
	run_model(test, NP_MEMORY_HEAP);
}

static void zerocopy_needs_a_kernel_with_the_gro_fix(struct kunit *test)
{
	static const struct { u32 major, minor, patch; bool safe; } rows[] = {
		{ 6, 1, 170, false }, { 6, 1, 175, false }, { 6, 1, 176, true },
		{ 6, 1, 300, true }, { 6, 6, 141, false }, { 6, 6, 142, true },
		{ 6, 8, 12, false }, { 6, 12, 91, false }, { 6, 12, 92, true },
		{ 6, 18, 33, false }, { 6, 18, 34, true }, { 6, 19, 14, false },
		{ 7, 1, 0, false }, { 7, 1, 1, true }, { 7, 2, 0, true }, { 8, 0, 0, true },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(rows); i++)
		KUNIT_EXPECT_EQ_MSG(test, rows[i].safe,
				    np_version_has_safe_zerocopy(rows[i].major, rows[i].minor,
								 rows[i].patch), "row %u", i);
	/* The test kernel must have the fix, or the selftests would never see a zero-copy send. */
	KUNIT_EXPECT_TRUE(test, np_kernel_has_safe_zerocopy());
}

static struct kunit_case cases[] = {
	KUNIT_CASE(zerocopy_needs_a_kernel_with_the_gro_fix),
	KUNIT_CASE(growth_doubles_and_then_steps),
	KUNIT_CASE(integers_have_their_byte_order),
	KUNIT_CASE(a_write_or_a_prepend_ends_a_reservation),
	KUNIT_CASE(absurd_lengths_are_errors),
	KUNIT_CASE(a_slice_is_the_same_memory),
	KUNIT_CASE(a_scatterlist_can_be_filled_again),
	KUNIT_CASE(adjacent_bytes_become_one_part),
	KUNIT_CASE(a_composites_indexes_may_wrap),
	KUNIT_CASE(a_header_goes_in_front_without_moving_the_payload),
	KUNIT_CASE(a_delimiter_is_found_across_parts),
	KUNIT_CASE(a_delimiter_is_found_at_each_offset_of_a_short_line),
	KUNIT_CASE(a_search_of_repetitive_data_finds_the_first_match),
	KUNIT_CASE_SLOW(random_buffers_agree_with_byte_arrays),
	{}
};

static struct kunit_suite suite = { .name = "buf", .test_cases = cases };

kunit_test_suite(suite);
