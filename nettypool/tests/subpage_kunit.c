// SPDX-License-Identifier: GPL-2.0-only

#include <linux/bitmap.h>

#include "fixture.h"
#include "random.h"

/* A subpage never touches its slots, so they need not exist. */
#define BASE	((void *)SZ_1M)

static struct np_subpage *new_subpage(struct kunit *test, u32 pages, u32 size)
{
	struct np_subpage *subpage = np_test_zalloc(test, sizeof(*subpage));
	size_t map_size = pages * SZ_8K / NP_QUANTUM / BITS_PER_BYTE;

	/* A chunk lends the map as its last user left it. */
	np_subpage_init(subpage, BASE, pages * SZ_8K, size,
			memset(np_test_zalloc(test, map_size), 0xff, map_size));
	return subpage;
}

static void *alloc_slot(struct np_subpage *subpage)
{
	void *p = NULL;

	np_subpage_alloc(subpage, &p, 1);
	return p;
}

static void slots_fill_the_run(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, new_subpage(test, 1, 16)->slots, 512);
	KUNIT_EXPECT_EQ(test, new_subpage(test, 7, 28 * SZ_1K)->slots, 2);
}

static void the_slot_freed_last_is_used_first(struct kunit *test)
{
	struct np_subpage *subpage = new_subpage(test, 1, 16);
	unsigned int i;

	for (i = 0; i < 300; i++)
		KUNIT_ASSERT_PTR_EQ(test, alloc_slot(subpage), BASE + 16 * i);
	np_subpage_free(subpage, BASE + 16 * 3);
	np_subpage_free(subpage, BASE + 16 * 200);
	np_subpage_free(subpage, BASE + 16 * 201);
	KUNIT_EXPECT_PTR_EQ(test, alloc_slot(subpage), BASE + 16 * 201);
}

static void only_the_start_of_an_allocated_slot_can_be_freed(struct kunit *test)
{
	struct np_subpage *subpage = new_subpage(test, 1, 3072);

	alloc_slot(subpage);
	KUNIT_EXPECT_FALSE(test, np_subpage_free(subpage, BASE + 16));
	KUNIT_EXPECT_FALSE(test, np_subpage_free(subpage, BASE + 3072));
	KUNIT_EXPECT_FALSE(test, np_subpage_free(subpage, BASE + 2 * 3072));
	KUNIT_EXPECT_TRUE(test, np_subpage_free(subpage, BASE));
	KUNIT_EXPECT_FALSE(test, np_subpage_free(subpage, BASE));
	KUNIT_EXPECT_TRUE(test, np_subpage_is_empty(subpage));
}

static void check_skipping(struct kunit *test, void *base, u32 bytes, u32 stride)
{
	unsigned long *map = np_test_zalloc(test, bytes / NP_QUANTUM / BITS_PER_BYTE);
	unsigned int slot, within = 0;
	struct np_subpage subpage;
	void *p;

	np_subpage_init(&subpage, base, bytes, stride, map);
	KUNIT_ASSERT_TRUE(test, np_subpage_is_empty(&subpage));
	for (slot = 0; slot < bytes / stride; slot++)
		within += offset_in_page(base + slot * stride) + stride <= PAGE_SIZE;
	for (; (p = alloc_slot(&subpage)); within--) {
		KUNIT_ASSERT_LE(test, offset_in_page(p) + stride, PAGE_SIZE);
		KUNIT_ASSERT_FALSE(test, np_subpage_is_empty(&subpage));
	}
	KUNIT_ASSERT_EQ(test, within, 0);
}

static void slots_of_96_and_192_bytes_never_cross_a_page(struct kunit *test)
{
	u32 size, bytes, start;

	/* Quarters stand for pool pages that are smaller than the kernel's. */
	for (size = 96; size <= 192; size *= 2)
		for (start = 0; start < PAGE_SIZE; start += PAGE_SIZE / 4)
			for (bytes = PAGE_SIZE / 4; bytes <= 7 * PAGE_SIZE; bytes += PAGE_SIZE / 4)
				check_skipping(test, BASE + start, bytes,
					       np_slot_stride(size, bytes));
}

static void run_model(struct kunit *test, u32 pages, u32 size)
{
	struct np_subpage *subpage = new_subpage(test, pages, size);
	unsigned int i, n, slots = subpage->slots;
	DECLARE_BITMAP(taken, 512) = {};
	struct rnd_state rnd;
	void *blocks[70];

	prandom_seed_state(&rnd, size);
	for (i = 0; i < 1000; i++) {
		unsigned int want = np_random_below(&rnd, ARRAY_SIZE(blocks)) + 1;

		n = np_subpage_alloc(subpage, blocks, want);
		KUNIT_ASSERT_EQ(test, n, min(want, slots - bitmap_weight(taken, 512)));
		while (n--) {
			KUNIT_ASSERT_EQ(test, (blocks[n] - BASE) % size, 0);
			KUNIT_ASSERT_LT(test, (blocks[n] - BASE) / size, slots);
			KUNIT_ASSERT_FALSE(test,
					   __test_and_set_bit((blocks[n] - BASE) / size, taken));
		}
		for (n = np_random_below(&rnd, 100); n; n--) {
			unsigned int slot = np_random_below(&rnd, slots);

			KUNIT_ASSERT_EQ(test, np_subpage_free(subpage, BASE + slot * size),
					__test_and_clear_bit(slot, taken));
		}
	}
}

static void random_slots_agree_with_a_bitmap(struct kunit *test)
{
	run_model(test, 1, 16);
	run_model(test, 1, 80);
	run_model(test, 1, 128);
	run_model(test, 7, 448);
	run_model(test, 1, SZ_8K);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(slots_fill_the_run),
	KUNIT_CASE(the_slot_freed_last_is_used_first),
	KUNIT_CASE(only_the_start_of_an_allocated_slot_can_be_freed),
	KUNIT_CASE(slots_of_96_and_192_bytes_never_cross_a_page),
	KUNIT_CASE(random_slots_agree_with_a_bitmap),
	{}
};

static struct kunit_suite suite = { .name = "subpage", .test_cases = cases };

kunit_test_suite(suite);
