// SPDX-License-Identifier: GPL-2.0-only
/*
 * Searching for a delimiter, in linear time and without allocating.
 *
 * Up to eight bytes of the delimiter form a key, which is compared with the data as one word
 * at every offset. That is the whole search for a short delimiter.
 *
 * Comparing the rest of a long delimiter wherever its key occurs would take quadratic time
 * on repetitive data. So after one false match, the search goes on with the two-way algorithm
 * of Crochemore and Perrin. It needs no table, and its two cursors only move forward, which
 * suits a composite's parts.
 */

#include <linux/bitops.h>
#include <linux/export.h>
#include <linux/string.h>

#include "buf/piece.h"

#define KEY_BYTES	sizeof(u64)
#define EACH_BYTE	0x0101010101010101ULL

/**
 * struct find_key - bytes to look for, as they appear at the end of a window
 * @value: the bytes
 * @mask: the bits of the window that they occupy
 * @blank: a window that cannot match until @len bytes have been shifted in
 * @len: how many bytes, from 1 to %KEY_BYTES
 *
 * A window is the last %KEY_BYTES bytes that were scanned, as a little-endian word.
 */
struct find_key {
	u64 value;
	u64 mask;
	u64 blank;
	size_t len;
};

/**
 * struct factorization - a delimiter, cut into a left and a right half
 * @split: the length of the left half
 * @period: the period of the right half
 */
struct factorization {
	size_t split;
	size_t period;
};

static __always_inline u64 window_shift(u64 window, u8 byte)
{
	return window >> 8 | (u64)byte << 56;
}

static __always_inline u64 window_before(const u8 *end)
{
	__le64 window;

	memcpy(&window, end - KEY_BYTES, KEY_BYTES);
	return le64_to_cpu(window);
}

static __always_inline struct find_key key_of(const u8 *bytes, size_t len)
{
	struct find_key key = {
		.len = min(len, KEY_BYTES), .blank = (u8)~bytes[0] * EACH_BYTE,
	};
	size_t i;

	for (i = 0; i < key.len; i++)
		key.value = window_shift(key.value, bytes[i]);
	key.mask = U64_MAX << 8 * (KEY_BYTES - key.len);
	return key;
}

static __always_inline bool key_matches(const struct find_key *key, u64 window)
{
	return (window & key->mask) == key->value;
}

/* Move @cursor past the next occurrence of @key. Returns false if there is none. */
static __always_inline bool cursor_find_key(struct np_piece *cursor, const struct find_key *key)
{
	u64 window = key->blank;
	const u8 *p;

	for (; cursor->len; np_piece_next(cursor)) {
		const u8 *end = cursor->data + cursor->len;

		p = cursor->data;
		if (cursor->data - cursor->part->data >= KEY_BYTES && cursor->len >= key->len) {
			/* This is the first piece. The mask hides the bytes before it. */
			p += key->len - 1;
		} else {
			/* These windows begin before the part, and so cannot be loaded. */
			const u8 *head_end = p + min(cursor->len, KEY_BYTES);

			do {
				window = window_shift(window, *p++);
				if (key_matches(key, window))
					goto found;
			} while (p < head_end);
			if (p == end)
				continue;
		}

		/* Four at a time, or the loop would cost as much as the comparisons. */
		while (p < end - 4 &&
		       !key_matches(key, window_before(p + 1)) &&
		       !key_matches(key, window_before(p + 2)) &&
		       !key_matches(key, window_before(p + 3)) &&
		       !key_matches(key, window_before(p + 4)))
			p += 4;
		do {
			window = window_before(++p);
			if (key_matches(key, window))
				goto found;
		} while (p < end);
	}
	return false;
found:
	np_piece_advance(cursor, p - (u8 *)cursor->data);
	return true;
}

/* Move @cursor past as many of @bytes as it matches, and return whether that is all of them. */
static __always_inline bool cursor_match(struct np_piece *cursor, const u8 *bytes, size_t len)
{
	while (len && cursor->len) {
		size_t n = min(len, cursor->len), i = 0;
		const u8 *data = cursor->data;

		while (i < n && data[i] == bytes[i])
			i++;
		np_piece_advance(cursor, i);
		if (i < n)
			return false;
		bytes += n;
		len -= n;
	}
	return !len;
}

/* Move @cursor on by @len bytes, or to the end of its range. */
static __always_inline void cursor_skip(struct np_piece *cursor, size_t len)
{
	while (len >= cursor->len) {
		if (!cursor->len)
			return;
		len -= cursor->len;
		np_piece_next(cursor);
	}
	np_piece_advance(cursor, len);
}

/* Cut @bytes before the suffix that sorts last, when each byte is XORed with @flip. */
static struct factorization maximal_suffix(const u8 *bytes, size_t len, u8 flip)
{
	size_t split = 0, period = 1, rival = 1, i = 0;

	while (rival + i < len) {
		u8 ours = bytes[split + i] ^ flip, theirs = bytes[rival + i] ^ flip;

		if (theirs > ours) {
			split = rival++;
			period = 1;
			i = 0;
		} else if (theirs < ours) {
			rival += i + 1;
			period = rival - split;
			i = 0;
		} else if (++i == period) {
			rival += period;
			i = 0;
		}
	}
	return (struct factorization) { split, period };
}

/*
 * The shorter of the maximal suffixes for the two orders gives a critical factorization. Its
 * property is that after a mismatch in the right half, no occurrence of the delimiter has a
 * right half that starts at or before the mismatch.
 */
static struct factorization critical_factorization(const u8 *bytes, size_t len)
{
	struct factorization up = maximal_suffix(bytes, len, 0);
	struct factorization down = maximal_suffix(bytes, len, U8_MAX);

	return up.split > down.split ? up : down;
}

static noinline ssize_t find_two_way(const struct np_buf *buf, size_t offset, const u8 *bytes,
				     size_t len)
{
	const struct factorization cut = critical_factorization(bytes, len);
	const struct find_key key = key_of(bytes + cut.split, len - cut.split);
	const bool periodic = !memcmp(bytes, bytes + cut.period, cut.split);
	const size_t unread = np_buf_unread(buf), key_end = cut.split + key.len;
	struct np_piece left = np_piece_first(buf, offset, unread - offset, false), right = left;
	size_t skip = cut.split;

	for (;;) {
		cursor_skip(&right, skip);
		if (!cursor_find_key(&right, &key))
			return -ENODATA;
		skip = 1;
		if (!cursor_match(&right, bytes + key_end, len - key_end))
			continue;

		offset = unread - right.remaining - len;
		cursor_skip(&left, left.remaining - (unread - offset));
		if (cursor_match(&left, bytes, cut.split))
			return offset;

		/*
		 * A periodic delimiter may start one period on, where all but its last period
		 * is known to match. Any other starts more than its longer half further on.
		 */
		if (!periodic)
			skip += max(2 * cut.split, len) - len;
		else if (cursor_match(&right, bytes + len - cut.period, cut.period))
			return offset + cut.period;
	}
}

/* Search for a long delimiter, whose key first occurs at @offset. */
static noinline ssize_t find_long(const struct np_buf *buf, size_t offset, const u8 *bytes,
				  size_t len)
{
	struct np_piece cursor;

	if (!np_buf_has_range(buf, offset, len))
		return -ENODATA;
	cursor = np_piece_first(buf, offset + KEY_BYTES, len - KEY_BYTES, false);
	if (cursor_match(&cursor, bytes + KEY_BYTES, len - KEY_BYTES))
		return offset;
	return find_two_way(buf, offset + 1, bytes, len);
}

/* How many of the %KEY_BYTES bytes at @p come before the first that is @byte. */
static __always_inline size_t word_find_byte(const u8 *p, u8 byte)
{
	u64 diff = window_before(p + KEY_BYTES) ^ byte * EACH_BYTE;
	u64 zero_bytes = (diff - EACH_BYTE) & ~diff & 0x80 * EACH_BYTE;

	return zero_bytes ? __ffs64(zero_bytes) / 8 : KEY_BYTES;
}

static __always_inline ssize_t find_delimiter(const struct np_buf *buf, size_t offset,
					      const u8 *bytes, size_t len)
{
	const size_t unread = np_buf_unread(buf);
	struct np_piece cursor = np_piece_first(buf, offset, unread - offset, false);
	const struct find_key key = key_of(bytes, len);

	/* cursor_find_key() takes a part's first bytes one by one, too slowly for a short line. */
	if (cursor.len > KEY_BYTES)
		np_piece_advance(&cursor, word_find_byte(cursor.data, bytes[0]));
	if (!cursor_find_key(&cursor, &key))
		return -ENODATA;
	offset = unread - cursor.remaining - key.len;
	return len <= KEY_BYTES ? offset : find_long(buf, offset, bytes, len);
}

ssize_t np_buf_find(const struct np_buf *buf, size_t offset, const void *delimiter, size_t len)
{
	if (!np_buf_has_range(buf, offset, len))
		return -ENODATA;
	return len ? find_delimiter(buf, offset, delimiter, len) : offset;
}
EXPORT_SYMBOL_GPL(np_buf_find);
