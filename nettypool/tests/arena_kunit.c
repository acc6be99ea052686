// SPDX-License-Identifier: GPL-2.0-only

#include "fixture.h"

static void *take(struct kunit *test, size_t size)
{
	struct np_fixture *f = test->priv;
	void *p = NULL;

	np_arena_take(f->arena, np_class_of(&f->classes, size), &p, 1, NULL);
	return p;
}

static size_t give(void *p)
{
	return np_arena_give(&p, 1);
}

static void an_empty_subpage_goes_back_unless_it_is_the_only_one_listed(struct kunit *test)
{
	struct np_chunk *chunk = np_fixture_add_chunk(test, SZ_4M);
	void *a = take(test, SZ_8K), *b = take(test, SZ_8K);

	KUNIT_EXPECT_EQ(test, chunk->space->free, 510);
	give(a);
	KUNIT_EXPECT_EQ(test, chunk->space->free, 510);
	give(b);
	KUNIT_EXPECT_EQ(test, chunk->space->free, 511);
	KUNIT_EXPECT_PTR_EQ(test, take(test, SZ_8K), a);
	give(a);
	KUNIT_EXPECT_EQ(test, np_arena_trim(chunk->arena, 0), SZ_4M);
}

static void one_empty_chunk_is_kept_and_it_is_the_larger(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	void *small, *a, *b;

	np_fixture_add_chunk(test, SZ_1M);
	small = take(test, SZ_1M);
	np_fixture_add_chunk(test, SZ_4M);
	a = take(test, SZ_4M);
	np_fixture_add_chunk(test, SZ_4M);
	b = take(test, SZ_4M);
	KUNIT_EXPECT_NULL(test, take(test, 16));

	KUNIT_EXPECT_EQ(test, give(small), 0);
	KUNIT_EXPECT_EQ(test, give(a), SZ_1M);
	KUNIT_EXPECT_EQ(test, give(b), SZ_4M);
	KUNIT_EXPECT_PTR_EQ(test, take(test, SZ_4M), a);
	give(a);
	KUNIT_EXPECT_EQ(test, np_arena_trim(f->arena, 600 * HZ), 0);
	KUNIT_EXPECT_EQ(test, np_arena_trim(f->arena, 0), SZ_4M);
}

static void a_reserved_chunk_outlasts_trimming(struct kunit *test)
{
	struct np_chunk *chunk = np_fixture_add_chunk(test, SZ_4M);

	chunk->reserved = true;
	give(take(test, SZ_64K));
	KUNIT_EXPECT_EQ(test, np_arena_trim(chunk->arena, 0), 0);
}

static void a_subpage_is_cut_short_when_its_run_does_not_fit(struct kunit *test)
{
	struct np_chunk *chunk = np_fixture_add_chunk(test, SZ_32K);
	void *p = take(test, 20 * SZ_1K);

	KUNIT_ASSERT_NOT_NULL(test, p);
	KUNIT_EXPECT_EQ(test, chunk->space->free, 1);
	KUNIT_EXPECT_NULL(test, take(test, 20 * SZ_1K));
	give(p);
}

static void only_memory_never_handed_out_is_untouched(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	unsigned int untouched, cls = np_class_of(&f->classes, SZ_64K);
	void *blocks[4];

	np_fixture_add_chunk(test, SZ_4M);
	KUNIT_ASSERT_EQ(test, np_arena_take(f->arena, cls, blocks, 2, &untouched), 2);
	KUNIT_EXPECT_EQ(test, untouched, 2);
	blocks[3] = blocks[1];
	give(blocks[0]);
	KUNIT_ASSERT_EQ(test, np_arena_take(f->arena, cls, blocks, 3, &untouched), 3);
	KUNIT_EXPECT_EQ(test, untouched, 2);
	np_arena_give(blocks, 4);
	KUNIT_ASSERT_EQ(test, np_arena_take(f->arena, cls, blocks, 4, &untouched), 4);
	KUNIT_EXPECT_EQ(test, untouched, 0);
	np_arena_give(blocks, 4);
}

static void a_chunk_past_the_limit_is_refused(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	struct np_chunk *chunk = np_chunk_create(&f->type, SZ_64K, GFP_KERNEL, 0);

	KUNIT_ASSERT_NOT_NULL(test, chunk);
	f->ledger.limit = SZ_64K - 1;
	KUNIT_ASSERT_FALSE(test, np_arena_add(f->arena, chunk, NP_NO_CLASS, NULL));
	f->ledger.limit = SZ_64K;
	KUNIT_EXPECT_TRUE(test, np_arena_add(f->arena, chunk, NP_NO_CLASS, NULL));
}

static void a_block_that_is_not_out_is_refused(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	void *slot, *other, *run;

	np_fixture_add_chunk(test, SZ_4M);
	slot = take(test, 64);
	other = take(test, 64);
	run = take(test, SZ_64K);
	give(slot);
	give(slot);
	give(other + 16);
	give(run + 16);
	give(run + SZ_8K);
	KUNIT_EXPECT_EQ(test, atomic_long_read(&f->ledger.bad_frees), 4);
	give(other);
	give(run);
	KUNIT_EXPECT_EQ(test, atomic_long_read(&f->ledger.bad_frees), 4);
}

static void a_mixed_batch_takes_each_arenas_lock_once(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	struct np_chunk *chunk = np_chunk_create(&f->type, SZ_1M, GFP_KERNEL, 0);
	struct np_arena *other = np_arena_create(&f->type, 1, 0);
	unsigned int i, cls = np_class_of(&f->classes, 64);
	unsigned long before;
	void *blocks[16];

	KUNIT_ASSERT_TRUE(test, chunk && other && np_arena_add(other, chunk, cls, NULL));
	np_fixture_add_chunk(test, SZ_1M);
	for (i = 0; i < ARRAY_SIZE(blocks); i++)
		KUNIT_ASSERT_TRUE(test, np_arena_take(i % 2 ? other : f->arena, cls, blocks + i, 1, NULL));

	before = f->arena->lock_takings + other->lock_takings;
	np_arena_give(blocks, ARRAY_SIZE(blocks));
	KUNIT_EXPECT_EQ(test, f->arena->lock_takings + other->lock_takings, before + 2);
	KUNIT_EXPECT_EQ(test, f->arena->class[cls].out, 0);
	KUNIT_EXPECT_EQ(test, other->class[cls].out, 0);
	np_arena_close(other);
	kfree(other);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(an_empty_subpage_goes_back_unless_it_is_the_only_one_listed),
	KUNIT_CASE(one_empty_chunk_is_kept_and_it_is_the_larger),
	KUNIT_CASE(a_reserved_chunk_outlasts_trimming),
	KUNIT_CASE(a_subpage_is_cut_short_when_its_run_does_not_fit),
	KUNIT_CASE(only_memory_never_handed_out_is_untouched),
	KUNIT_CASE(a_chunk_past_the_limit_is_refused),
	KUNIT_CASE(a_block_that_is_not_out_is_refused),
	KUNIT_CASE(a_mixed_batch_takes_each_arenas_lock_once),
	{}
};

static struct kunit_suite suite = {
	.name = "arena", .init = np_fixture_init, .exit = np_fixture_exit, .test_cases = cases,
};

kunit_test_suite(suite);
