// SPDX-License-Identifier: GPL-2.0-only
/* The memory that a composite pins, whatever is appended to it. */

#include <linux/xarray.h>

#include "buf/descriptor.h"
#include "buf/piece.h"
#include "fixture.h"
#include "random.h"

#define GFP		(GFP_KERNEL | __GFP_NOFAIL)
#define MAX_APPENDS	4000
#define PERIOD		1009

enum route { AS_IS, AS_SLICE, AS_COMPOSITE, NR_ROUTES };

/*
 * A composite, and the lengths of the appends whose bytes it holds from @first on. The bytes
 * repeat after PERIOD, and @pattern has two periods.
 */
struct gather {
	struct kunit *test;
	struct np_buf *composite;
	size_t written, read;
	unsigned int first, count;
	size_t lens[MAX_APPENDS];
	u8 pattern[2 * PERIOD];
};

static struct gather *gather_start(struct kunit *test)
{
	struct gather *g = np_test_zalloc(test, sizeof(*g));
	struct rnd_state rnd;

	prandom_seed_state(&rnd, 1);
	prandom_bytes_state(&rnd, g->pattern, PERIOD);
	memcpy(g->pattern + PERIOD, g->pattern, PERIOD);
	g->test = test;
	g->composite = np_buf_alloc_composite(SIZE_MAX, GFP);
	return g;
}

static void gather_append(struct gather *g, struct np_buf *buf, size_t len, enum route route)
{
	u8 *room = np_buf_reserve(buf, len, GFP_KERNEL);
	struct np_buf *via;
	size_t i;

	KUNIT_ASSERT_NOT_ERR_OR_NULL(g->test, room);
	for (i = 0; i < len; i += PERIOD)
		memcpy(room + i, g->pattern + g->written % PERIOD, min_t(size_t, len - i, PERIOD));
	g->written += len;
	np_buf_commit(buf, len);

	if (route == AS_COMPOSITE) {
		via = np_buf_alloc_composite(len, GFP);
		KUNIT_ASSERT_EQ(g->test, np_buf_append(via, buf, len, GFP), 0);
	} else {
		via = route == AS_SLICE ? np_buf_read_slice(buf, len, GFP) : np_buf_get(buf);
	}
	KUNIT_ASSERT_EQ(g->test, np_buf_append(g->composite, via, len, GFP), 0);
	np_buf_put(via);
	g->lens[g->count++] = len;
}

/* Read the bytes of all appends before the @end-th. */
static void gather_read(struct gather *g, unsigned int end)
{
	size_t left = 0, len;
	u8 bytes[200];

	while (g->first < end)
		left += g->lens[g->first++];
	for (; left; left -= len, g->read += len) {
		len = min(left, sizeof(bytes));
		if (np_buf_read(g->composite, bytes, len) ||
		    memcmp(bytes, g->pattern + g->read % PERIOD, len))
			KUNIT_FAIL_AND_ABORT(g->test, "the bytes at %zu are wrong", g->read);
	}
}

static size_t pinned_by(const struct np_buf *composite)
{
	struct rb_node *node;
	struct xarray blocks;
	size_t bytes = 0;

	xa_init(&blocks);
	for (node = rb_first(&composite->parts); node; node = rb_next(node)) {
		struct np_buf *part = np_part_of(node);

		bytes += NP_DESCRIPTOR_BYTES;
		if (!xa_insert(&blocks, (unsigned long)part->block, part, GFP))
			bytes += np_ksize(part->block) + (part->share ? 2 * NP_DESCRIPTOR_BYTES : 0);
	}
	xa_destroy(&blocks);
	return bytes;
}

static void gather_check_bound(struct gather *g)
{
	size_t copies = 0;
	unsigned int i;

	for (i = g->first; i < g->count; i++)
		copies += kmalloc_size_roundup(g->lens[i]);
	KUNIT_EXPECT_LE(g->test, pinned_by(g->composite), copies + copies / 4 + SZ_512K);
}

static void gather_end(struct gather *g)
{
	gather_check_bound(g);
	gather_read(g, g->count / 2);
	gather_check_bound(g);
	gather_read(g, g->count);
	KUNIT_EXPECT_EQ(g->test, np_buf_len(g->composite), 0);
	np_buf_put(g->composite);
}

static void append_from_new(struct gather *g, struct np_pool *pool, gfp_t gfp, size_t capacity,
			    size_t len, enum route route)
{
	struct np_buf *buf = np_buf_alloc(pool, capacity, capacity, GFP_KERNEL | gfp);

	KUNIT_ASSERT_NOT_NULL(g->test, buf);
	gather_append(g, buf, len, route);
	np_buf_put(buf);
}

static void reads_into_new_buffers_pin_little(struct kunit *test)
{
	static const struct { size_t capacity, len, count; } rows[] = {
		{ SZ_64K, 1448, 500 }, { 1, 1, 4000 }, { 64, 64, 4000 }, { 256, 256, 4000 },
		{ SZ_4K, SZ_2K, 1000 }, { SZ_64K, SZ_32K, 50 }, { SZ_1M, 100, 3 },
	};
	unsigned int row, route, i;

	for (row = 0; row < ARRAY_SIZE(rows); row++) {
		for (route = 0; route < NR_ROUTES; route++) {
			struct gather *g = gather_start(test);

			for (i = 0; i < rows[row].count; i++)
				append_from_new(g, NULL, 0, rows[row].capacity, rows[row].len, route);
			gather_end(g);
		}
	}
}

static void full_blocks_do_not_excuse_later_waste(struct kunit *test)
{
	struct gather *g = gather_start(test);
	unsigned int i;

	for (i = 0; i < 128; i++)
		append_from_new(g, NULL, 0, SZ_64K, i < 64 ? SZ_64K : 1, AS_IS);
	gather_end(g);
}

static void short_series_of_copies_pin_little(struct kunit *test)
{
	struct gather *g = gather_start(test);
	unsigned int i;

	/* Each second byte would start a block, and each full buffer would leave it unused. */
	for (i = 0; i < MAX_APPENDS; i++)
		append_from_new(g, NULL, 0, SZ_4K, i % 3 ? 1 : SZ_4K, AS_IS);
	gather_end(g);
}

static void alternating_kinds_of_memory_pin_little(struct kunit *test)
{
	struct gather *g = gather_start(test);
	unsigned int i;

	for (i = 0; i < 600; i++)
		append_from_new(g, i % 3 == 2 ? NULL : np_heap_pool, 0, SZ_64K, i % 3 ? 1 : SZ_32K,
				AS_IS);
	gather_end(g);
}

static void random_appends_pin_little(struct kunit *test)
{
	struct np_pool_config config = { .name = "kunit", .layout = NP_LAYOUT_UNPOOLED };
	struct np_pool *pools[] = { NULL, np_heap_pool, np_pool_create(&config) };
	struct rnd_state rnd;
	unsigned int round, i;

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pools[2]);
	prandom_seed_state(&rnd, 1);
	for (round = 0; round < 14; round++) {
		struct np_buf *kept = np_buf_alloc(NULL, SZ_32K, SZ_32K, GFP);
		struct gather *g = gather_start(test);

		for (i = 0; i < (round < 6 ? MAX_APPENDS : 500); i++) {
			size_t len = np_random_size(&rnd, round + 1);
			enum route route = np_random_below(&rnd, NR_ROUTES);
			unsigned int from = np_random_below(&rnd, 5);

			if (from < 4) {
				append_from_new(g, pools[from % 3], from == 3 ? __GFP_ACCOUNT : 0,
						len * np_random_size(&rnd, 4), len, route);
			} else {
				gather_append(g, kept, len, route);
				np_buf_discard(kept, GFP);
			}
			if (i % 100 == 0)
				gather_check_bound(g);
		}
		np_buf_put(kept);
		gather_end(g);
	}
	np_pool_destroy(pools[2]);
}

static bool last_is_copy(const struct gather *g)
{
	return g->composite->last->is_copy;
}

static void well_used_blocks_are_not_copied(struct kunit *test)
{
	struct np_buf *header = np_buf_alloc(NULL, SZ_4K, SZ_4K, GFP);
	struct np_buf *payload = np_buf_alloc(NULL, SZ_256K, SZ_256K, GFP);
	struct gather *g = gather_start(test);
	unsigned int i;

	for (i = 0; i < 128; i++) {
		gather_append(g, i % 2 ? payload : header, i % 2 ? SZ_4K : 16, AS_IS);
		KUNIT_ASSERT_FALSE(test, last_is_copy(g));
	}
	np_buf_put(header);
	np_buf_put(payload);

	/* Even once the budget is used up */
	for (i = 0; i < 10; i++)
		append_from_new(g, NULL, 0, SZ_64K, 1, AS_IS);
	KUNIT_EXPECT_TRUE(test, last_is_copy(g));
	append_from_new(g, NULL, 0, SZ_256K, SZ_128K + 1, AS_IS);
	KUNIT_EXPECT_FALSE(test, last_is_copy(g));
	gather_end(g);
}

static void a_long_series_of_short_pieces_is_packed(struct kunit *test)
{
	struct gather *g = gather_start(test);
	unsigned int i;

	for (i = 0; i < 100; i++) {
		append_from_new(g, NULL, 0, 8, 8, AS_IS);
		KUNIT_ASSERT_EQ(test, last_is_copy(g), i >= 16);
	}
	KUNIT_EXPECT_EQ(test, np_buf_to_kvec(g->composite, NULL, 0), 16 + 2);
	gather_end(g);
}

static void copies_of_whole_sectors_stay_aligned(struct kunit *test)
{
	struct gather *g = gather_start(test);
	struct np_piece piece;
	unsigned int i;

	for (i = 0; i < 40; i++)
		append_from_new(g, NULL, 0, SZ_512K, SZ_512 * (1 + i * 7 % 40), AS_IS);
	np_buf_for_each_piece(piece, g->composite, 0, np_buf_len(g->composite))
		KUNIT_EXPECT_TRUE(test, IS_ALIGNED((unsigned long)piece.data | piece.len, SZ_512));
	gather_end(g);
}

static void a_copy_is_as_well_placed_as_its_source(struct kunit *test)
{
	struct gather *g = gather_start(test);
	struct np_buf *last;
	unsigned int i;

	for (i = 0; i < 2; i++)
		append_from_new(g, np_heap_pool, 0, SZ_512K, 1, AS_IS);
	append_from_new(g, NULL, 0, SZ_512K, 1, AS_IS);
	last = g->composite->last;
	KUNIT_EXPECT_TRUE(test, last->is_copy && !is_vmalloc_addr(last->block));

	append_from_new(g, NULL, __GFP_ACCOUNT, SZ_512K, 1, AS_IS);
	last = g->composite->last;
	KUNIT_EXPECT_TRUE(test, last->is_copy && !np_owns(last->block));
	gather_end(g);
}

static void a_passed_on_block_is_copied_without_its_pool(struct kunit *test)
{
	struct np_pool_config config = { .name = "kunit", .layout = NP_LAYOUT_UNPOOLED };
	struct np_pool *pool = np_pool_create(&config);
	struct np_buf *composite = np_buf_alloc_composite(1, GFP), *buf;

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);
	buf = np_buf_alloc(pool, SZ_512K, SZ_512K, GFP_KERNEL);
	KUNIT_ASSERT_TRUE(test, buf && !np_buf_write_u8(buf, 1, GFP));
	np_pool_destroy(pool);
	KUNIT_ASSERT_EQ(test, np_buf_append(composite, buf, 1, GFP), 0);
	KUNIT_EXPECT_TRUE(test, composite->last->is_copy);
	KUNIT_EXPECT_PTR_EQ(test, composite->last->pool, np_direct_pool);
	np_buf_put(composite);
	np_buf_put(buf);
}

static struct kunit_case cases[] = {
	KUNIT_CASE_SLOW(reads_into_new_buffers_pin_little),
	KUNIT_CASE_SLOW(full_blocks_do_not_excuse_later_waste),
	KUNIT_CASE_SLOW(short_series_of_copies_pin_little),
	KUNIT_CASE_SLOW(alternating_kinds_of_memory_pin_little),
	KUNIT_CASE_SLOW(random_appends_pin_little),
	KUNIT_CASE(well_used_blocks_are_not_copied),
	KUNIT_CASE(a_long_series_of_short_pieces_is_packed),
	KUNIT_CASE(copies_of_whole_sectors_stay_aligned),
	KUNIT_CASE(a_copy_is_as_well_placed_as_its_source),
	KUNIT_CASE(a_passed_on_block_is_copied_without_its_pool),
	{}
};

static struct kunit_suite suite = { .name = "composite", .test_cases = cases };

kunit_test_suite(suite);
