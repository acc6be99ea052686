// SPDX-License-Identifier: GPL-2.0-only

#include "fixture.h"
#include "random.h"

/* A chunk of 512 pages with no memory and no layout behind it. */
static struct np_chunk *add_chunk(struct kunit *test, struct np_chunk_lists *lists)
{
	struct np_chunk *chunk = np_test_zalloc(test, L1_CACHE_ALIGN(sizeof(*chunk)));

	chunk->pool = &((struct np_fixture *)test->priv)->pool;
	chunk->space = np_test_zalloc(test, sizeof(*chunk->space));
	*chunk->space = (struct np_space) { .serves = U32_MAX, .pages = 512, .free = 512 };
	np_chunk_lists_add(lists, chunk);
	return chunk;
}

static enum np_list use(struct np_chunk_lists *lists, struct np_chunk *chunk, int used)
{
	int taken = used - (512 - chunk->space->free);

	chunk->space->free = 512 - used;
	np_chunk_lists_update(lists, chunk, taken);
	return chunk->list;
}

static void usage_is_100_only_when_full(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, np_usage(512, 512), 0);
	KUNIT_EXPECT_EQ(test, np_usage(511, 512), 1);
	KUNIT_EXPECT_EQ(test, np_usage(256, 512), 50);
	KUNIT_EXPECT_EQ(test, np_usage(1, 512), 99);
	KUNIT_EXPECT_EQ(test, np_usage(0, 512), 100);
}

static void a_chunk_moves_at_each_threshold_and_not_before(struct kunit *test)
{
	static const struct { int used; enum np_list list; } steps[] = {
		{ 122, NP_QINIT }, { 1, NP_QINIT }, { 123, NP_Q000 },
		{ 250, NP_Q000 }, { 251, NP_Q025 }, { 378, NP_Q025 }, { 379, NP_Q050 },
		{ 511, NP_Q050 }, { 512, NP_Q100 }, { 511, NP_Q075 }, { 512, NP_Q100 },
		{ 379, NP_Q075 }, { 378, NP_Q050 }, { 251, NP_Q050 }, { 250, NP_Q025 },
		{ 123, NP_Q025 }, { 122, NP_Q000 }, { 1, NP_Q000 }, { 0, NP_QEMPTY },
		{ 512, NP_Q100 }, { 0, NP_QEMPTY },
	};
	struct np_chunk_lists lists = {};
	struct np_chunk *chunk = add_chunk(test, &lists);
	unsigned int i;

	KUNIT_EXPECT_STREQ(test, np_list_name(chunk->list), "qInit");
	for (i = 0; i < ARRAY_SIZE(steps); i++) {
		KUNIT_EXPECT_EQ_MSG(test, use(&lists, chunk, steps[i].used), steps[i].list,
				    "step %u", i);
		KUNIT_EXPECT_EQ(test, lists.list[chunk->list].used_pages, steps[i].used);
	}
}

static void lists_are_searched_in_order(struct kunit *test)
{
	static const enum np_list order[] = {
		NP_Q050, NP_Q025, NP_Q000, NP_QINIT, NP_Q075, NP_QEMPTY
	};
	struct np_chunk_lists lists = {};
	struct np_chunk *chunk;
	unsigned int i;

	add_chunk(test, &lists);
	chunk = add_chunk(test, &lists);
	use(&lists, chunk, 512);
	use(&lists, chunk, 500);
	use(&lists, add_chunk(test, &lists), 10);
	use(&lists, add_chunk(test, &lists), 200);
	use(&lists, add_chunk(test, &lists), 300);
	use(&lists, add_chunk(test, &lists), 400);

	for (i = 0; i < ARRAY_SIZE(order); i++) {
		chunk = np_chunk_lists_find(&lists, 1);
		KUNIT_ASSERT_NOT_NULL(test, chunk);
		KUNIT_EXPECT_EQ(test, chunk->list, order[i]);
		np_chunk_lists_remove(&lists, chunk);
	}
	KUNIT_EXPECT_NULL(test, np_chunk_lists_find(&lists, 1));
}

static void the_index_agrees_with_a_walk(struct kunit *test)
{
	static const u8 rank[] = {
		[NP_Q050] = 0, [NP_Q025] = 1, [NP_Q000] = 2, [NP_QINIT] = 3, [NP_Q075] = 4,
		[NP_QEMPTY] = 5, [NP_Q100] = 6,
	};
	struct np_chunk_lists lists = {};
	struct np_chunk *chunks[64];
	struct rnd_state rnd;
	unsigned int i, j;

	prandom_seed_state(&rnd, 1);
	for (i = 0; i < ARRAY_SIZE(chunks); i++)
		chunks[i] = add_chunk(test, &lists);

	for (i = 0; i < 10000; i++) {
		struct np_chunk *chunk = chunks[np_random_below(&rnd, 64)], *best = NULL;
		unsigned int used = np_random_below(&rnd, 513), wanted = np_random_below(&rnd, 32);

		chunk->space->serves = used == 512 ? 0 : BIT_ULL(np_random_below(&rnd, 32));
		use(&lists, chunk, used);
		for (j = 0; j < ARRAY_SIZE(chunks); j++)
			if ((chunks[j]->space->serves & BIT_ULL(wanted)) &&
			    (!best || rank[chunks[j]->list] < rank[best->list]))
				best = chunks[j];
		KUNIT_ASSERT_PTR_EQ(test, np_chunk_lists_find(&lists, np_page_class_pages(wanted)),
				    best);
	}

	for (i = 0; i < ARRAY_SIZE(chunks); i++)
		KUNIT_EXPECT_PTR_EQ(test, np_chunk_lists_next(&lists, i, NP_LISTS), chunks[i]);
	KUNIT_EXPECT_NULL(test, np_chunk_lists_next(&lists, i, NP_LISTS));
}

static struct kunit_case cases[] = {
	KUNIT_CASE(usage_is_100_only_when_full),
	KUNIT_CASE(a_chunk_moves_at_each_threshold_and_not_before),
	KUNIT_CASE(lists_are_searched_in_order),
	KUNIT_CASE(the_index_agrees_with_a_walk),
	{}
};

static struct kunit_suite suite = {
	.name = "chunk_list", .init = np_fixture_init, .exit = np_fixture_exit, .test_cases = cases,
};

kunit_test_suite(suite);
