// SPDX-License-Identifier: GPL-2.0-only

#include <linux/bitmap.h>

#include "fixture.h"
#include "random.h"

static const struct np_layout_ops * const runs = &np_runs_layout, * const buddy = &np_buddy_layout;

static struct np_space *new_space(struct kunit *test, const struct np_layout_ops *layout,
				  unsigned int pages, bool aligned)
{
	struct np_space *space = np_test_zalloc(test, layout->space_size(pages));

	layout->init(space, pages, aligned);
	return space;
}

static int alloc_run(const struct np_layout_ops *layout, struct np_space *space, unsigned int pages)
{
	unsigned int count = 1;

	return layout->alloc(space, pages, &count);
}

/* A runs chunk of 512 pages with none free. */
static struct np_space *full_space(struct kunit *test)
{
	struct np_space *space = new_space(test, runs, 512, true);
	int page;

	for (page = 0; page < 512; page++)
		KUNIT_ASSERT_EQ(test, alloc_run(runs, space, 1), page);
	return space;
}

static void free_pages_from(struct np_space *space, unsigned int first, unsigned int count)
{
	while (count--)
		runs->free(space, first++, 1);
}

static void a_length_is_listed_under_the_largest_class_it_covers(struct kunit *test)
{
	unsigned int pages;

	for (pages = 1; pages <= BIT(NP_MAX_CHUNK_ORDER); pages++) {
		KUNIT_ASSERT_LE(test, np_page_class_pages(np_page_class(pages)), pages);
		KUNIT_ASSERT_GT(test, np_page_class_pages(np_page_class(pages) + 1), pages);
		KUNIT_ASSERT_GE(test, np_page_class_pages(np_page_class_for(pages)), pages);
		KUNIT_ASSERT_LT(test, np_page_class_pages(np_page_class_for(pages) - 1), pages);
	}
	KUNIT_EXPECT_EQ(test, np_page_class(512), 31);
	KUNIT_EXPECT_EQ(test, np_page_class(BIT(NP_MAX_CHUNK_ORDER)), NP_PAGE_CLASSES - 1);
}

static void freed_run_merges_with_both_neighbours(struct kunit *test)
{
	struct np_space *space = full_space(test);

	free_pages_from(space, 10, 2);
	free_pages_from(space, 13, 2);
	KUNIT_EXPECT_EQ(test, alloc_run(runs, space, 5), -ENOSPC);
	runs->free(space, 12, 1);
	KUNIT_EXPECT_EQ(test, alloc_run(runs, space, 5), 10);
}

static void search_goes_by_class_and_then_by_offset(struct kunit *test)
{
	struct np_space *space = full_space(test);

	free_pages_from(space, 0, 7);
	free_pages_from(space, 200, 3);
	free_pages_from(space, 100, 3);
	KUNIT_EXPECT_EQ(test, alloc_run(runs, space, 3), 100);
	KUNIT_EXPECT_EQ(test, alloc_run(runs, space, 3), 200);
	KUNIT_EXPECT_EQ(test, alloc_run(runs, space, 3), 0);
	KUNIT_EXPECT_EQ(test, alloc_run(runs, space, 3), 3);
	KUNIT_EXPECT_EQ(test, alloc_run(runs, space, 1), 6);
}

static void runs_are_aligned_only_where_the_memory_is(struct kunit *test)
{
	struct np_space *aligned = new_space(test, runs, 512, true);
	struct np_space *packed = new_space(test, runs, 512, false);

	alloc_run(runs, aligned, 1);
	alloc_run(runs, packed, 1);
	KUNIT_EXPECT_EQ(test, alloc_run(runs, aligned, 12), 4);
	KUNIT_EXPECT_EQ(test, alloc_run(runs, aligned, 3), 1);
	KUNIT_EXPECT_EQ(test, alloc_run(runs, packed, 12), 1);
}

static void a_hole_may_serve_five_pages_and_not_four(struct kunit *test)
{
	struct np_space *space = full_space(test);

	free_pages_from(space, 1, 5);
	KUNIT_EXPECT_EQ(test, space->serves, 0x17);
	KUNIT_EXPECT_EQ(test, alloc_run(runs, space, 4), -ENOSPC);
	KUNIT_EXPECT_EQ(test, alloc_run(runs, space, 5), 1);
}

static void runs_taken_in_a_row_are_freed_one_by_one(struct kunit *test)
{
	struct np_space *space = full_space(test);
	unsigned int count = 8;

	free_pages_from(space, 1, 14);
	KUNIT_EXPECT_EQ(test, runs->alloc(space, 4, &count), 4);
	KUNIT_EXPECT_EQ(test, count, 2);
	KUNIT_EXPECT_EQ(test, space->free, 6);
	runs->free(space, 8, 4);
	runs->free(space, 4, 4);
	KUNIT_EXPECT_EQ(test, alloc_run(runs, space, 7), 1);
}

static void buddy_goes_leftmost_first(struct kunit *test)
{
	struct np_space *space = new_space(test, buddy, 2048, true);

	KUNIT_EXPECT_EQ(test, alloc_run(buddy, space, 1), 0);
	KUNIT_EXPECT_EQ(test, alloc_run(buddy, space, 2), 2);
	KUNIT_EXPECT_EQ(test, alloc_run(buddy, space, 1), 1);
	KUNIT_EXPECT_EQ(test, alloc_run(buddy, space, 2048), -ENOSPC);
	KUNIT_EXPECT_EQ(test, alloc_run(buddy, space, 1024), 1024);
}

struct model_case {
	const char *name;
	const struct np_layout_ops *layout;
	unsigned int pages;
	bool aligned;
};

static const struct model_case model_cases[] = {
	{ "runs, 1 page", &np_runs_layout, 1, true },
	{ "runs, 16 pages", &np_runs_layout, 16, true },
	{ "runs, 512 pages", &np_runs_layout, 512, true },
	{ "runs, 512 pages, packed", &np_runs_layout, 512, false },
	{ "runs, 16384 pages", &np_runs_layout, 16384, true },
	{ "buddy, 1 page", &np_buddy_layout, 1, true },
	{ "buddy, 2048 pages", &np_buddy_layout, 2048, true },
	{ "buddy, 16384 pages", &np_buddy_layout, 16384, true },
};

KUNIT_ARRAY_PARAM_DESC(model, model_cases, name);

/* The model is a bitmap of used pages. A request must succeed exactly if it fits there. */
static void random_runs_agree_with_a_bitmap(struct kunit *test)
{
	const struct model_case *c = test->param_value;
	struct np_space *space = new_space(test, c->layout, c->pages, c->aligned);
	unsigned long *used = np_test_zalloc(test, bitmap_size(c->pages));
	struct { u16 first, pages; } live[96] = {}, *run;
	struct rnd_state rnd;
	unsigned int i;

	prandom_seed_state(&rnd, c->pages);
	for (i = 0; i < 10000; i++) {
		unsigned int pages = np_random_size(&rnd, ilog2(c->pages) + 1) / 2 ?: 1;
		unsigned int align;
		bool exact, fits, promised;
		int first;

		run = &live[np_random_below(&rnd, ARRAY_SIZE(live))];
		if (run->pages) {
			c->layout->free(space, run->first, run->pages);
			bitmap_clear(used, run->first, run->pages);
			run->pages = 0;
		}

		if (c->layout == buddy)
			pages = rounddown_pow_of_two(pages);
		else if (i % 2)
			pages = np_page_class_pages(np_page_class(pages));
		exact = np_page_class_for(pages) == np_page_class(pages);
		align = c->aligned ? pages & -pages : 1;
		fits = bitmap_find_next_zero_area(used, c->pages, 0, pages, align - 1) < c->pages;
		promised = !exact || (space->serves & BIT_ULL(np_page_class(pages)));
		first = alloc_run(c->layout, space, pages);
		KUNIT_ASSERT_EQ(test, first >= 0, fits);
		if (first < 0) {
			KUNIT_ASSERT_FALSE(test, space->serves & BIT_ULL(np_page_class_for(pages)));
			continue;
		}
		KUNIT_ASSERT_TRUE(test, promised);
		KUNIT_ASSERT_EQ(test, first % align, 0);
		KUNIT_ASSERT_GE(test, find_next_bit(used, c->pages, first), first + pages);
		bitmap_set(used, first, pages);
		run->first = first;
		run->pages = pages;
		KUNIT_ASSERT_EQ(test, space->free, c->pages - bitmap_weight(used, c->pages));
	}

	for (run = live; run < live + ARRAY_SIZE(live); run++)
		if (run->pages)
			c->layout->free(space, run->first, run->pages);
	KUNIT_EXPECT_EQ(test, alloc_run(c->layout, space, c->pages), 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(a_length_is_listed_under_the_largest_class_it_covers),
	KUNIT_CASE(freed_run_merges_with_both_neighbours),
	KUNIT_CASE(search_goes_by_class_and_then_by_offset),
	KUNIT_CASE(runs_are_aligned_only_where_the_memory_is),
	KUNIT_CASE(a_hole_may_serve_five_pages_and_not_four),
	KUNIT_CASE(runs_taken_in_a_row_are_freed_one_by_one),
	KUNIT_CASE(buddy_goes_leftmost_first),
	KUNIT_CASE_PARAM(random_runs_agree_with_a_bitmap, model_gen_params),
	{}
};

static struct kunit_suite suite = { .name = "layout", .test_cases = cases };

kunit_test_suite(suite);
