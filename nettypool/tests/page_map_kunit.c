// SPDX-License-Identifier: GPL-2.0-only

#include "fixture.h"
#include "memory/page_map.h"

/* The map follows neither addresses nor chunks, so both can be made up. */
#define CHUNK(n)	((struct np_chunk *)(unsigned long)(n))

static struct np_map_entry *add(struct kunit *test, int n, unsigned long start, size_t size)
{
	struct np_map_entry *entry = np_page_map_add(CHUNK(n), (void *)start, size, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, entry);
	return entry;
}

static struct np_chunk *find(unsigned long address)
{
	return np_page_map_find((void *)address);
}

static void a_chunk_of_any_size_is_found_to_the_byte(struct kunit *test)
{
	unsigned long start = SZ_4M - PAGE_SIZE, at;
	size_t size;

	for (size = PAGE_SIZE; size <= SZ_1G; size *= 2) {
		struct np_map_entry *entry = add(test, 1, start, size);

		for (at = start; at < start + size; at += size / 64)
			KUNIT_EXPECT_PTR_EQ(test, find(at), CHUNK(1));
		KUNIT_EXPECT_PTR_EQ(test, find(start + size - 1), CHUNK(1));
		KUNIT_EXPECT_NULL(test, find(start - 1));
		KUNIT_EXPECT_NULL(test, find(start + size));
		np_page_map_remove(entry);
		np_page_map_free(entry);
		KUNIT_EXPECT_NULL(test, find(start));
	}
}

static void chunks_that_share_a_bucket_are_told_apart(struct kunit *test)
{
	unsigned long lap = (unsigned long)NP_MAP_COARSE_BUCKETS << NP_MAP_COARSE_SHIFT;
	struct np_map_entry *a = add(test, 1, SZ_4M, SZ_1M);
	struct np_map_entry *b = add(test, 2, SZ_4M + SZ_1M, SZ_1M);
	struct np_map_entry *c = add(test, 3, SZ_4M + lap, SZ_4M);

	KUNIT_EXPECT_PTR_EQ(test, find(SZ_4M + SZ_1M), CHUNK(2));
	np_page_map_remove(b);
	np_page_map_free(b);
	KUNIT_EXPECT_PTR_EQ(test, find(SZ_4M), CHUNK(1));
	KUNIT_EXPECT_PTR_EQ(test, find(SZ_4M + lap), CHUNK(3));
	KUNIT_EXPECT_NULL(test, find(SZ_4M + SZ_1M));
	KUNIT_EXPECT_NULL(test, find(SZ_4M + 2 * lap));
	KUNIT_EXPECT_NULL(test, find(0));
	KUNIT_EXPECT_NULL(test, find(ULONG_MAX));
	np_page_map_remove(a);
	np_page_map_free(a);
	np_page_map_remove(c);
	np_page_map_free(c);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(a_chunk_of_any_size_is_found_to_the_byte),
	KUNIT_CASE(chunks_that_share_a_bucket_are_told_apart),
	{}
};

static struct kunit_suite suite = { .name = "page_map", .test_cases = cases };

kunit_test_suite(suite);
