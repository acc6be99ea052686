// SPDX-License-Identifier: GPL-2.0-only

#include "fixture.h"

static unsigned int class_of(struct kunit *test, size_t size)
{
	struct np_fixture *f = test->priv;

	return np_class_of(&f->pool.classes, size);
}

/*
 * Hand over new blocks, @batch at a time, until the depot has @most or refuses; return
 * its count.
 */
static unsigned int stock(struct kunit *test, size_t size, unsigned int batch, unsigned int most)
{
	unsigned int cls = class_of(test, size);
	struct np_fixture *f = test->priv;
	void *blocks[32];

	while (np_depot_blocks(f->depot, cls) < most) {
		if (np_arena_free_bytes(f->arena) < SZ_1M)
			np_fixture_add_chunk(test, SZ_4M);
		KUNIT_ASSERT_EQ(test, np_arena_alloc(f->arena, cls, blocks, batch, NULL), batch);
		if (!np_depot_put(f->depot, cls, blocks, batch)) {
			np_arena_free(blocks, batch);
			break;
		}
	}
	return np_depot_blocks(f->depot, cls);
}

static void blocks_come_back_last_in_first_out(struct kunit *test)
{
	unsigned int cls = class_of(test, 64);
	struct np_fixture *f = test->priv;
	void *blocks[40], *again[52];

	np_fixture_add_chunk(test, SZ_4M);
	KUNIT_ASSERT_EQ(test, np_arena_alloc(f->arena, cls, blocks, 40, NULL), 40);
	KUNIT_ASSERT_TRUE(test, np_depot_put(f->depot, cls, blocks, 30));
	KUNIT_ASSERT_TRUE(test, np_depot_put(f->depot, cls, blocks + 30, 10));
	KUNIT_EXPECT_EQ(test, np_depot_bytes(f->depot), 40 * 64);
	KUNIT_ASSERT_EQ(test, np_depot_get(f->depot, cls, again + 28, 12), 12);
	KUNIT_ASSERT_EQ(test, np_depot_get(f->depot, cls, again, 52), 28);
	KUNIT_EXPECT_MEMEQ(test, again, blocks, sizeof(blocks));
	KUNIT_EXPECT_EQ(test, np_depot_bytes(f->depot), 0);
	np_arena_free(blocks, 40);
}

static void each_class_has_a_bound_of_its_own(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, stock(test, SZ_64K, 1, UINT_MAX), NP_FIXTURE_DEPOT / SZ_64K);
	KUNIT_EXPECT_EQ(test, stock(test, SZ_8K, 8, UINT_MAX), NP_FIXTURE_DEPOT / SZ_8K);
	KUNIT_EXPECT_EQ(test, stock(test, 64, 32, UINT_MAX), 4096);
}

static void an_idle_scan_drains_what_was_not_needed(struct kunit *test)
{
	unsigned int cls = class_of(test, 64);
	struct np_fixture *f = test->priv;
	void *blocks[30];

	stock(test, 64, 20, 100);
	np_depot_drain_unneeded(f->depot);
	KUNIT_ASSERT_EQ(test, np_depot_get(f->depot, cls, blocks, 30), 30);
	KUNIT_ASSERT_TRUE(test, np_depot_put(f->depot, cls, blocks, 30));
	np_depot_drain_unneeded(f->depot);
	KUNIT_EXPECT_EQ(test, np_depot_blocks(f->depot, cls), 30);
	np_depot_drain_unneeded(f->depot);
	KUNIT_EXPECT_TRUE(test, np_depot_is_unused(f->depot));
	KUNIT_EXPECT_EQ(test, f->arena->class[cls].allocated, 0);
}

static void a_class_is_bypassed_for_a_while_or_until_it_gets_a_block(struct kunit *test)
{
	unsigned int cls = class_of(test, 64);
	struct np_fixture *f = test->priv;

	KUNIT_EXPECT_FALSE(test, np_depot_is_bypassed(f->depot, cls));
	np_depot_start_bypass(f->depot, cls, jiffies - NP_BACKOFF);
	KUNIT_EXPECT_FALSE(test, np_depot_is_bypassed(f->depot, cls));
	np_depot_start_bypass(f->depot, cls, jiffies);
	KUNIT_EXPECT_TRUE(test, np_depot_is_bypassed(f->depot, cls));
	KUNIT_EXPECT_FALSE(test, np_depot_is_bypassed(f->depot, cls + 1));
	stock(test, 64, 1, 1);
	KUNIT_EXPECT_FALSE(test, np_depot_is_bypassed(f->depot, cls));
}

static struct kunit_case cases[] = {
	KUNIT_CASE(blocks_come_back_last_in_first_out),
	KUNIT_CASE(each_class_has_a_bound_of_its_own),
	KUNIT_CASE(an_idle_scan_drains_what_was_not_needed),
	KUNIT_CASE(a_class_is_bypassed_for_a_while_or_until_it_gets_a_block),
	{}
};

static struct kunit_suite suite = {
	.name = "depot", .init = np_fixture_init, .exit = np_fixture_exit, .test_cases = cases,
};

kunit_test_suite(suite);
