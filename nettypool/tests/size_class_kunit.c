// SPDX-License-Identifier: GPL-2.0-only

#include <linux/lcm.h>

#include "fixture.h"

static struct np_classes *build(struct kunit *test, const struct np_layout_ops *layout,
				size_t page, size_t chunk, size_t align)
{
	struct np_classes *classes = np_test_zalloc(test, sizeof(*classes));

	np_classes_init(classes, layout, page, chunk, align);
	return classes;
}

static const struct np_class *class_for(const struct np_classes *classes, size_t size)
{
	return &classes->class[np_class_of(classes, size)];
}

static void runs_has_68_classes_of_which_39_are_small(struct kunit *test)
{
	static const u32 first[] = { 16, 32, 48, 64, 80, 96, 112, 128, 160 };
	struct np_classes *classes = build(test, &np_runs_layout, SZ_8K, SZ_4M, 16);
	unsigned int cls, small = 0, whole_pages = 0;

	KUNIT_ASSERT_EQ(test, classes->count, 68);
	np_for_each_class(cls, classes) {
		small += classes->class[cls].kind == NP_SMALL;
		whole_pages += classes->class[cls].size % SZ_8K == 0;
		if (cls <= ARRAY_SIZE(first))
			KUNIT_EXPECT_EQ(test, classes->class[cls].size, first[cls - 1]);
	}
	KUNIT_EXPECT_EQ(test, small, 39);
	KUNIT_EXPECT_EQ(test, whole_pages, 32);
	KUNIT_EXPECT_EQ(test, classes->class[39].size, 28 * SZ_1K);
	KUNIT_EXPECT_EQ(test, classes->class[40].kind, NP_NORMAL);
	KUNIT_EXPECT_EQ(test, class_for(classes, 15)->size, 16);
	KUNIT_EXPECT_EQ(test, class_for(classes, 510)->size, 512);
	KUNIT_EXPECT_EQ(test, class_for(classes, 1023)->size, 1024);
	KUNIT_EXPECT_EQ(test, class_for(classes, 1025)->size, 1280);
}

static void a_run_is_the_lcm_of_class_and_page(struct kunit *test)
{
	struct np_classes *classes = build(test, &np_runs_layout, SZ_8K, SZ_4M, 16);
	unsigned int cls;

	np_for_each_class(cls, classes)
		KUNIT_EXPECT_EQ(test, classes->class[cls].pages * SZ_8K,
				lcm(classes->class[cls].size, SZ_8K));
	KUNIT_EXPECT_EQ(test, class_for(classes, 16)->pages, 1);
	KUNIT_EXPECT_EQ(test, class_for(classes, 28 * SZ_1K)->pages, 7);
	KUNIT_EXPECT_EQ(test, class_for(classes, 28 * SZ_1K)->min_pages, 4);
}

static void buddy_has_tiny_small_and_normal_classes(struct kunit *test)
{
	struct np_classes *classes = build(test, &np_buddy_layout, SZ_8K, SZ_16M, 16);
	unsigned int cls;

	KUNIT_ASSERT_EQ(test, classes->count, 31 + 4 + 12);
	np_for_each_class(cls, classes) {
		const struct np_class *class = &classes->class[cls];

		KUNIT_EXPECT_EQ(test, class->size, cls <= 31 ? 16 * cls : 512 << (cls - 32));
		KUNIT_EXPECT_EQ(test, class->kind,
				cls <= 31 ? NP_TINY : cls <= 35 ? NP_SMALL : NP_NORMAL);
		KUNIT_EXPECT_EQ(test, class->pages, cls <= 35 ? 1 : class->size / SZ_8K);
	}
}

static void check_boundaries(struct kunit *test, const struct np_classes *classes, size_t chunk,
			     size_t align)
{
	unsigned int cls;

	np_for_each_class(cls, classes) {
		size_t size = classes->class[cls].size, below = classes->class[cls - 1].size;

		KUNIT_ASSERT_EQ(test, np_class_of(classes, size), cls);
		KUNIT_ASSERT_EQ(test, np_class_of(classes, below + 1), cls);
		KUNIT_ASSERT_EQ(test, np_class_of(classes, (below + size) / 2), cls);
		KUNIT_ASSERT_EQ(test, size % align, 0);
	}
	KUNIT_ASSERT_EQ(test, classes->class[classes->count].size, chunk);
	KUNIT_ASSERT_EQ(test, np_class_of(classes, chunk + 1), NP_NO_CLASS);
	KUNIT_ASSERT_EQ(test, np_class_of(classes, 0), NP_NO_CLASS);
	KUNIT_ASSERT_EQ(test, np_class_of(classes, SIZE_MAX), NP_NO_CLASS);
}

static void every_boundary_holds_in_every_geometry(struct kunit *test)
{
	const struct np_layout_ops *layouts[] = { &np_runs_layout, &np_buddy_layout };
	struct np_classes *classes = np_test_zalloc(test, sizeof(*classes));
	u64 page, chunk, align;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(layouts); i++)
		for (page = SZ_4K; page <= SZ_1G; page *= 2)
			for (chunk = page; chunk <= min_t(u64, page << 14, SZ_1G); chunk *= 2)
				for (align = 1; align <= page; align *= 64) {
					np_classes_init(classes, layouts[i], page, chunk, align);
					check_boundaries(test, classes, chunk, align);
				}
}

static void a_class_is_as_aligned_as_any_size_in_it(struct kunit *test)
{
	struct np_classes *classes = build(test, &np_runs_layout, SZ_8K, SZ_4M, 16);
	size_t size;

	for (size = 16; size <= SZ_4M; size += 16)
		if (class_for(classes, size)->size % (size & -size))
			KUNIT_FAIL_AND_ABORT(test, "size %zu", size);
}

static void steps_cover_every_size_and_keep_its_alignment(struct kunit *test)
{
	size_t below = 0, size;
	unsigned int step;

	for (step = 0; step < NP_STEPS(SZ_2G); step++, below = size) {
		size = np_step_size(step);
		KUNIT_ASSERT_EQ(test, np_step_of(below + 1), step);
		KUNIT_ASSERT_EQ(test, np_step_of(size), step);
		KUNIT_ASSERT_TRUE(test, is_power_of_2(size - below));
		KUNIT_ASSERT_EQ(test, size % (size - below), 0);
		KUNIT_ASSERT_LE(test, size - below, max_t(size_t, NP_QUANTUM, below / 64));
	}
	KUNIT_EXPECT_EQ(test, below, SZ_2G);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(steps_cover_every_size_and_keep_its_alignment),
	KUNIT_CASE(runs_has_68_classes_of_which_39_are_small),
	KUNIT_CASE(a_run_is_the_lcm_of_class_and_page),
	KUNIT_CASE(buddy_has_tiny_small_and_normal_classes),
	KUNIT_CASE(every_boundary_holds_in_every_geometry),
	KUNIT_CASE(a_class_is_as_aligned_as_any_size_in_it),
	{}
};

static struct kunit_suite suite = { .name = "size_class", .test_cases = cases };

kunit_test_suite(suite);
