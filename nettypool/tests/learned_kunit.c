// SPDX-License-Identifier: GPL-2.0-only

#include "adaptive/slots.h"
#include "fixture.h"
#include "memory/page_map.h"

#define BLOCKS	400

/* Gives the fixture one learned class, and returns it. */
static unsigned int learn(struct kunit *test, size_t size)
{
	struct np_fixture *f = test->priv;
	unsigned int cls = f->pool.classes.count + 1;

	KUNIT_ASSERT_TRUE(test,
			  np_learned_shape(&f->pool.classes.class[cls], &f->pool.classes, size));
	np_fixture_add_class(test);
	return cls;
}

static void a_power_of_two_and_a_header_wastes_little(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	struct np_class class;
	size_t power;

	for (power = 512; power <= SZ_256K; power *= 2) {
		size_t size = np_step_size(np_step_of(power + 1));
		u32 bytes;

		KUNIT_ASSERT_TRUE(test, np_learned_shape(&class, &f->pool.classes, size));
		bytes = class.pages * SZ_8K;
		KUNIT_EXPECT_LE(test, bytes % size, bytes / 64);
		KUNIT_EXPECT_EQ(test, f->pool.classes.class[class.parent].size, power + power / 4);
	}
}

static void a_class_that_would_save_nothing_is_refused(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	struct np_class class;

	KUNIT_EXPECT_FALSE(test, np_learned_shape(&class, &f->pool.classes, 20480));
	KUNIT_EXPECT_FALSE(test, np_learned_shape(&class, &f->pool.classes, 20480 - 256));
	KUNIT_EXPECT_FALSE(test, np_learned_shape(&class, &f->pool.classes, SZ_1M + SZ_16K));
	np_classes_init(&f->pool.classes, &np_runs_layout, SZ_8K, SZ_32K, NP_QUANTUM);
	KUNIT_EXPECT_FALSE(test, np_learned_shape(&class, &f->pool.classes, 16640));
}

static void runs_grow_with_the_load_and_blocks_stay_aligned(struct kunit *test)
{
	void **blocks = np_test_zalloc(test, BLOCKS * sizeof(*blocks));
	unsigned int i, cls = learn(test, 17408);
	struct np_fixture *f = test->priv;
	struct np_chunk *chunks[2];
	size_t size;

	if (NP_KASAN)
		kunit_skip(test, "red zones take every other slot");
	for (i = 0; i < ARRAY_SIZE(chunks); i++)
		chunks[i] = np_fixture_add_chunk(test, SZ_4M);
	for (i = 0; i < BLOCKS; i++) {
		KUNIT_ASSERT_EQ(test, np_arena_alloc(f->arena, cls, &blocks[i], 1, NULL), 1);
		KUNIT_EXPECT_EQ(test, (unsigned long)blocks[i] % 1024, 0);
		KUNIT_EXPECT_PTR_EQ(test, blocks[i],
				    np_chunk_block_at(np_chunk_of_block(blocks[i]),
						      blocks[i] + 17407, &size));
		if (!i)
			KUNIT_EXPECT_EQ(test, chunks[0]->space->free + chunks[1]->space->free,
					1024 - 3);
	}
	KUNIT_EXPECT_LE(test, (1024 - chunks[0]->space->free - chunks[1]->space->free) * SZ_8K,
			BLOCKS * 17408 / 100 * 106);
	np_arena_free(blocks, BLOCKS);
}

static void the_end_of_a_chunk_gets_shorter_runs(struct kunit *test)
{
	void **blocks = np_test_zalloc(test, BLOCKS * sizeof(*blocks));
	unsigned int n = 0, cls = learn(test, 16640);
	struct np_fixture *f = test->priv;
	struct np_chunk *chunk = np_fixture_add_chunk(test, SZ_4M);

	while (np_arena_alloc(f->arena, cls, &blocks[n], 1, NULL))
		n++;
	KUNIT_EXPECT_LT(test, chunk->space->free, 3);
	KUNIT_EXPECT_FALSE(test, np_arena_may_fit(f->arena, cls));
	np_arena_free(blocks, n);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(a_power_of_two_and_a_header_wastes_little),
	KUNIT_CASE(a_class_that_would_save_nothing_is_refused),
	KUNIT_CASE(runs_grow_with_the_load_and_blocks_stay_aligned),
	KUNIT_CASE(the_end_of_a_chunk_gets_shorter_runs),
	{}
};

static struct kunit_suite suite = {
	.name = "learned", .init = np_fixture_init, .exit = np_fixture_exit, .test_cases = cases,
};

kunit_test_suite(suite);
