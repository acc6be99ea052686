// SPDX-License-Identifier: GPL-2.0-only

#include "fixture.h"

static void *alloc_block(struct kunit *test, size_t size)
{
	struct np_fixture *f = test->priv;
	void *p = NULL;

	np_arena_alloc(f->arena, np_class_of(&f->pool.classes, size), &p, 1, NULL);
	return p;
}

static size_t free_block(void *p)
{
	return np_arena_free(&p, 1);
}

static size_t purge_all(struct np_arena *arena)
{
	return np_arena_purge(arena, SIZE_MAX, 0);
}

static void an_empty_subpage_goes_back_to_its_chunk(struct kunit *test)
{
	struct np_chunk *chunk = np_fixture_add_chunk(test, SZ_4M);
	void *a = alloc_block(test, SZ_8K), *b = alloc_block(test, SZ_8K);

	KUNIT_EXPECT_EQ(test, chunk->space->free, 510);
	free_block(a);
	KUNIT_EXPECT_EQ(test, chunk->space->free, 511);
	free_block(b);
	KUNIT_EXPECT_EQ(test, chunk->space->free, 512);
	KUNIT_EXPECT_PTR_EQ(test, alloc_block(test, SZ_8K), a);
	free_block(a);
	KUNIT_EXPECT_EQ(test, purge_all(chunk->arena), SZ_4M);
}

static void empty_chunks_stay_while_the_load_draws_on_them(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	void *blocks[3];
	unsigned int i;

	for (i = 0; i < 3; i++) {
		np_fixture_add_chunk(test, SZ_1M);
		blocks[i] = alloc_block(test, SZ_1M);
	}
	KUNIT_EXPECT_EQ(test, np_arena_free(blocks, 3), 0);
	KUNIT_EXPECT_EQ(test, np_arena_purge_unneeded(f->arena), 0);

	for (i = 0; i < 2; i++)
		blocks[i] = alloc_block(test, SZ_1M);
	np_arena_free(blocks, 2);
	KUNIT_EXPECT_EQ(test, np_arena_purge_unneeded(f->arena), SZ_1M);
	KUNIT_EXPECT_EQ(test, np_arena_purge_unneeded(f->arena), SZ_2M);
}

static void demand_counts_for_one_idle_scan_even_if_nothing_was_freed(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	void *blocks[2];

	f->pool.memory = &np_compound_memory;
	np_fixture_add_chunk(test, SZ_64K);
	blocks[0] = alloc_block(test, SZ_32K);
	np_arena_purge_unneeded(f->arena);
	np_arena_purge_unneeded(f->arena);

	blocks[1] = alloc_block(test, SZ_32K);
	np_arena_purge_unneeded(f->arena);
	np_arena_free(blocks, 2);
	KUNIT_EXPECT_EQ(test, np_arena_purge_unneeded(f->arena), SZ_64K);
}

static void a_light_load_keeps_no_large_chunk(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	unsigned int i;

	np_fixture_add_chunk(test, SZ_4M);
	for (i = 0; i < 1000; i++)
		free_block(alloc_block(test, SZ_32K));
	KUNIT_EXPECT_EQ(test, np_arena_purge_unneeded(f->arena), SZ_4M);

	f->pool.min_chunk = SZ_4M;
	np_fixture_add_chunk(test, SZ_4M);
	free_block(alloc_block(test, SZ_32K));
	KUNIT_EXPECT_EQ(test, np_arena_purge_unneeded(f->arena), 0);
}

static void a_purge_stops_at_its_goal(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	unsigned int i;

	for (i = 0; i < 4; i++)
		np_fixture_add_chunk(test, SZ_64K);
	KUNIT_EXPECT_EQ(test, np_arena_purgeable(f->arena), SZ_256K);
	KUNIT_EXPECT_EQ(test, np_arena_purge_empty(f->arena, 1, false), SZ_64K);
	KUNIT_EXPECT_EQ(test, np_arena_purge(f->arena, SZ_64K + 1, 0), SZ_128K);
	KUNIT_EXPECT_EQ(test, np_arena_purgeable(f->arena), SZ_64K);
}

static void a_reserved_chunk_outlasts_trimming(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	struct np_chunk *chunk = np_chunk_create(&f->pool, SZ_4M, GFP_KERNEL, 0);
	void *p;

	KUNIT_ASSERT_NOT_NULL(test, chunk);
	chunk->reserved = true;
	np_arena_add_chunk(f->arena, chunk, NP_NO_CLASS, NULL);
	p = alloc_block(test, SZ_64K);
	KUNIT_EXPECT_EQ(test, purge_all(f->arena), 0);
	free_block(p);
	KUNIT_EXPECT_EQ(test, np_arena_purgeable(f->arena), 0);
	KUNIT_EXPECT_EQ(test, purge_all(f->arena) + np_arena_purge_unneeded(f->arena), 0);
}

static void subpages_are_short_at_first_and_where_a_run_does_not_fit(struct kunit *test)
{
	struct np_chunk *chunk = np_fixture_add_chunk(test, SZ_256K);
	void *blocks[11];
	unsigned int i;

	for (i = 0; i < 8; i++)
		blocks[i] = alloc_block(test, 20 * SZ_1K);
	KUNIT_EXPECT_EQ(test, chunk->space->free, 32 - 8 * 3);
	blocks[8] = alloc_block(test, 20 * SZ_1K);
	KUNIT_EXPECT_EQ(test, chunk->space->free, 32 - 8 * 3 - 5);
	/* Under KASAN that subpage has one slot, not two. */
	for (i = 9; i < ARRAY_SIZE(blocks) - NP_KASAN; i++)
		blocks[i] = alloc_block(test, 20 * SZ_1K);
	KUNIT_EXPECT_EQ(test, chunk->space->free, 0);
	np_arena_free(blocks, i);
}

static void a_search_through_chunks_that_do_not_fit_is_short(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	void *(*blocks)[8] = np_test_zalloc(test, 100 * sizeof(*blocks));
	unsigned int i, page, searches = 0, cls = np_class_of(&f->pool.classes, SZ_16K);

	for (i = 0; i < 100; i++) {
		np_fixture_add_chunk(test, SZ_64K);
		for (page = 0; page < 8; page++)
			blocks[i][page] = alloc_block(test, SZ_8K);
	}
	/* Pages 1 and 2 are no aligned pair, which a chunk learns only when it is asked. */
	for (i = 0; i < 100; i++) {
		np_arena_free(&blocks[i][1], 2);
		np_arena_free(&blocks[i][4], 3);
	}
	for (i = 0; i < 100; i++)
		KUNIT_ASSERT_NOT_NULL(test, blocks[i][1] = alloc_block(test, 24 * SZ_1K));

	for (; np_arena_may_fit(f->arena, cls); searches++)
		KUNIT_ASSERT_NULL(test, alloc_block(test, SZ_16K));
	KUNIT_EXPECT_GT(test, searches, 2);
	for (i = 0; i < 100; i++) {
		blocks[i][2] = blocks[i][7];
		np_arena_free(blocks[i], 4);
	}
}

static void only_pages_in_no_run_are_reported_as_reclaimable(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	unsigned int i, n, cls = np_class_of(&f->pool.classes, SZ_1K);
	void **blocks = np_test_zalloc(test, SZ_4K * sizeof(*blocks));

	np_fixture_add_chunk(test, SZ_4M);
	n = np_arena_alloc(f->arena, cls, blocks, SZ_4K, NULL);
	for (i = 0; i < n; i++)
		if (i % 4)
			free_block(blocks[i]);
	KUNIT_EXPECT_EQ(test, f->arena->reported, 0);
	for (i = 0; i < n; i += 4)
		free_block(blocks[i]);
	KUNIT_EXPECT_GE(test, f->arena->reported, 3 * SZ_1M / PAGE_SIZE);
	purge_all(f->arena);
	KUNIT_EXPECT_EQ(test, f->arena->reported, 0);
}

static void only_memory_never_handed_out_is_untouched(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	unsigned int untouched, cls = np_class_of(&f->pool.classes, SZ_64K);
	void *blocks[4];

	np_fixture_add_chunk(test, SZ_4M);
	KUNIT_ASSERT_EQ(test, np_arena_alloc(f->arena, cls, blocks, 2, &untouched), 2);
	KUNIT_EXPECT_EQ(test, untouched, 2);
	blocks[3] = blocks[1];
	free_block(blocks[0]);
	KUNIT_ASSERT_EQ(test, np_arena_alloc(f->arena, cls, blocks, 3, &untouched), 3);
	KUNIT_EXPECT_EQ(test, untouched, 2);
	np_arena_free(blocks, 4);
	KUNIT_ASSERT_EQ(test, np_arena_alloc(f->arena, cls, blocks, 4, &untouched), 4);
	KUNIT_EXPECT_EQ(test, untouched, 0);
	np_arena_free(blocks, 4);
}

static void a_chunk_past_the_limit_is_refused(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	struct np_chunk *chunk = np_chunk_create(&f->pool, SZ_64K, GFP_KERNEL, 0);

	KUNIT_ASSERT_NOT_NULL(test, chunk);
	f->pool.limit = SZ_64K - 1;
	KUNIT_ASSERT_FALSE(test, np_arena_add_chunk(f->arena, chunk, NP_NO_CLASS, NULL));
	f->pool.limit = SZ_64K;
	KUNIT_EXPECT_TRUE(test, np_arena_add_chunk(f->arena, chunk, NP_NO_CLASS, NULL));
}

static void a_block_that_is_not_allocated_is_refused(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	void *slot, *other, *run;

	np_fixture_add_chunk(test, SZ_4M);
	slot = alloc_block(test, 64);
	other = alloc_block(test, 64);
	run = alloc_block(test, SZ_64K);
	free_block(slot);
	free_block(slot);
	free_block(other + 16);
	free_block(run + 16);
	free_block(run + SZ_8K);
	KUNIT_EXPECT_EQ(test, atomic_long_read(&f->pool.bad_frees), 4);
	free_block(other);
	free_block(run);
	KUNIT_EXPECT_EQ(test, atomic_long_read(&f->pool.bad_frees), 4);
}

static void a_mixed_batch_takes_each_arenas_lock_once(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	struct np_chunk *chunk = np_chunk_create(&f->pool, SZ_1M, GFP_KERNEL, 0);
	struct np_arena *other = np_arena_create(f->depot, 1, 0);
	unsigned int i, cls = np_class_of(&f->pool.classes, 64);
	unsigned long before;
	void *blocks[16];

	KUNIT_ASSERT_TRUE(test, chunk && other && np_arena_add_chunk(other, chunk, cls, NULL));
	np_fixture_add_chunk(test, SZ_1M);
	for (i = 0; i < ARRAY_SIZE(blocks); i++)
		KUNIT_ASSERT_TRUE(test, np_arena_alloc(i % 2 ? other : f->arena, cls, blocks + i, 1,
						       NULL));

	before = f->arena->lock_takings + other->lock_takings;
	np_arena_free(blocks, ARRAY_SIZE(blocks));
	KUNIT_EXPECT_EQ(test, f->arena->lock_takings + other->lock_takings, before + 2);
	KUNIT_EXPECT_EQ(test, f->arena->class[cls].allocated, 0);
	KUNIT_EXPECT_EQ(test, other->class[cls].allocated, 0);
	np_arena_close(other);
	kfree(other);
}

static void a_try_does_not_wait_for_the_lock(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	unsigned int cls = np_class_of(&f->pool.classes, 64);
	void *p;

	if (!IS_ENABLED(CONFIG_SMP))
		kunit_skip(test, "no lock is ever found taken on one CPU");
	np_fixture_add_chunk(test, SZ_1M);
	spin_lock_irq(&f->arena->lock);
	p = np_arena_try_alloc(f->arena, cls);
	spin_unlock_irq(&f->arena->lock);
	KUNIT_ASSERT_NULL(test, p);
	p = np_arena_try_alloc(f->arena, cls);
	KUNIT_ASSERT_NOT_NULL(test, p);
	free_block(p);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(an_empty_subpage_goes_back_to_its_chunk),
	KUNIT_CASE(empty_chunks_stay_while_the_load_draws_on_them),
	KUNIT_CASE(demand_counts_for_one_idle_scan_even_if_nothing_was_freed),
	KUNIT_CASE(a_light_load_keeps_no_large_chunk),
	KUNIT_CASE(a_purge_stops_at_its_goal),
	KUNIT_CASE(a_reserved_chunk_outlasts_trimming),
	KUNIT_CASE(subpages_are_short_at_first_and_where_a_run_does_not_fit),
	KUNIT_CASE(a_search_through_chunks_that_do_not_fit_is_short),
	KUNIT_CASE(only_pages_in_no_run_are_reported_as_reclaimable),
	KUNIT_CASE(only_memory_never_handed_out_is_untouched),
	KUNIT_CASE(a_chunk_past_the_limit_is_refused),
	KUNIT_CASE(a_block_that_is_not_allocated_is_refused),
	KUNIT_CASE(a_mixed_batch_takes_each_arenas_lock_once),
	KUNIT_CASE(a_try_does_not_wait_for_the_lock),
	{}
};

static struct kunit_suite suite = {
	.name = "arena", .init = np_fixture_init, .exit = np_fixture_exit, .test_cases = cases,
};

kunit_test_suite(suite);
