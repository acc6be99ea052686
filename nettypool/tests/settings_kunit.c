// SPDX-License-Identifier: GPL-2.0-only

#include <kunit/test.h>
#include <linux/sizes.h>

#include "control/control.h"
#include "pool/pool.h"

static void sizes_are_read_as_people_type_them(struct kunit *test)
{
	static const struct { const char *text; size_t size; } good[] = {
		{ "0", 0 }, { "4096", SZ_4K }, { "8k", SZ_8K }, { "8K\n", SZ_8K },
		{ " 4M\r\n", SZ_4M }, { "1g", SZ_1G }, { "0x1000", SZ_4K }, { "010", 10 },
		{ "1MiB", SZ_1M }, { "1MB", SZ_1M }, { "1 M", SZ_1M }, { "1Mi", SZ_1M },
		{ "4kB", SZ_4K }, { "4\tkib\n", SZ_4K }, { "2 GB", SZ_2G }, { "+8K", SZ_8K },
		{ "4096B", SZ_4K }, { "4096 bytes", SZ_4K }, { "0x10KB", SZ_16K },
		{ "0x1B", 27 }, { "0x1 B", 1 }, { "0x1BK", 27 * SZ_1K },
	};
	static const char * const bad[] = {
		"", "\n", "K", "4MM", "4M junk", "-1", "1.5M", "4,096", "0x", "1T",
		"17179869184G", "18446744073709551616", "00000000000000000000000000000000001",
		"B", "MiB", "4iB", "4BB", "4KBB", "4 K B", "4Mbit", "4 096", "4.096", "1+1",
		"0xK", "0x1x", "17179869184GiB",
	};
	unsigned int i;
	size_t size;

	for (i = 0; i < ARRAY_SIZE(good); i++) {
		KUNIT_EXPECT_EQ_MSG(test, np_parse_size(good[i].text, &size), 0, "%s",
				    good[i].text);
		KUNIT_EXPECT_EQ(test, size, good[i].size);
	}
	for (i = 0; i < ARRAY_SIZE(bad); i++)
		KUNIT_EXPECT_EQ_MSG(test, np_parse_size(bad[i], &size), -EINVAL, "%s", bad[i]);
}

static void words_must_match_whole_in_any_case(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, np_parse_choice("Buddy\n", np_layout_names, 3), NP_LAYOUT_BUDDY);
	KUNIT_EXPECT_EQ(test, np_parse_choice("RUNS", np_layout_names, 3), NP_LAYOUT_RUNS);
	KUNIT_EXPECT_EQ(test, np_parse_choice("run", np_layout_names, 3), -EINVAL);
	KUNIT_EXPECT_EQ(test, np_parse_choice("runs2", np_layout_names, 3), -EINVAL);
	KUNIT_EXPECT_EQ(test, np_parse_choice("", np_layout_names, 3), -EINVAL);
}

static void zero_fields_take_their_defaults(struct kunit *test)
{
	struct np_pool_config c = { .name = "kunit" };
	struct np_pool_config old = {
		.name = "kunit", .layout = NP_LAYOUT_BUDDY, .memory = NP_MEMORY_HEAP
	};

	KUNIT_ASSERT_EQ(test, np_config_resolve(&c) | np_config_resolve(&old), 0);
	KUNIT_EXPECT_EQ(test, c.page_size, SZ_8K);
	KUNIT_EXPECT_EQ(test, c.chunk_size, SZ_4M);
	KUNIT_EXPECT_EQ(test, old.chunk_size, SZ_16M);
	KUNIT_EXPECT_TRUE(test, c.arenas >= 1 && c.arenas <= min(8U, num_present_cpus()));
	KUNIT_EXPECT_TRUE(test, c.tiny_cache == 512 && c.small_cache == 256 &&
			  c.normal_cache == 64);
	KUNIT_EXPECT_TRUE(test, c.max_cached_size >= SZ_32K && c.cache_bytes <= SZ_16M);
	KUNIT_EXPECT_TRUE(test, c.trim_interval == 8192 && c.idle_ms == 5000);
}

static void each_bound_holds_on_both_sides(struct kunit *test)
{
	static const struct np_pool_config pairs[][2] = {
		{ { .name = "a234567890123456789012345678901" },
		  { .name = "a2345678901234567890123456789012" } },
		{ { .name = "A-z_9" }, { .name = "a/b" } },
		{ { .name = "a" }, { .name = "" } },
		{ { .memory = 1 }, { .memory = 2 } },
		{ { .layout = 3 }, { .layout = 4 } },
		{ { .flags = 15 }, { .flags = 16 } },
		{ { .page_size = SZ_4K }, { .page_size = SZ_2K } },
		{ { .page_size = SZ_16K }, { .page_size = 3 * SZ_4K } },
		{ { .chunk_size = SZ_8K }, { .chunk_size = SZ_4K } },
		{ { .chunk_size = KMALLOC_MAX_SIZE }, { .chunk_size = 2 * KMALLOC_MAX_SIZE } },
		{ { .memory = 1, .chunk_size = SZ_128M }, { .memory = 1, .chunk_size = SZ_256M } },
		{ { .memory = 1, .page_size = SZ_1G, .chunk_size = SZ_1G },
		  { .memory = 1, .page_size = SZ_1G, .chunk_size = SZ_2G } },
		{ { .align = SZ_8K }, { .align = SZ_16K } },
		{ { .align = 1 }, { .align = 24 } },
		{ { .arenas = 256 }, { .arenas = 257 } },
		{ { .tiny_cache = 4096 }, { .tiny_cache = 4097 } },
		{ { .small_cache = 4096 }, { .small_cache = 4097 } },
		{ { .normal_cache = 4096 }, { .normal_cache = 4097 } },
		{ { .max_cached_size = 16 }, { .max_cached_size = 15 } },
		{ { .cache_bytes = 16 }, { .cache_bytes = 15 } },
		{ { .idle_ms = INT_MAX }, { .idle_ms = UINT_MAX } },
		{ { .limit = SZ_8K }, { .limit = SZ_8K - 1 } },
		{ { .limit = SZ_1M, .reserve = SZ_1M }, { .limit = SZ_1M, .reserve = SZ_1M + 1 } },
		{ { .layout = 2 }, { .layout = 2, .limit = SZ_1M } },
		{ { .layout = 2 }, { .layout = 2, .reserve = SZ_1M } },
	};
	unsigned int i, bad;

	for (i = 0; i < ARRAY_SIZE(pairs); i++) {
		for (bad = 0; bad < 2; bad++) {
			struct np_pool_config c = pairs[i][bad];

			c.name = c.name ?: "kunit";
			KUNIT_EXPECT_EQ_MSG(test, np_config_resolve(&c), bad ? -EINVAL : 0,
					    "pair %u", i);
		}
	}
}

static struct kunit_case cases[] = {
	KUNIT_CASE(sizes_are_read_as_people_type_them),
	KUNIT_CASE(words_must_match_whole_in_any_case),
	KUNIT_CASE(zero_fields_take_their_defaults),
	KUNIT_CASE(each_bound_holds_on_both_sides),
	{}
};

static struct kunit_suite suite = { .name = "settings", .test_cases = cases };

kunit_test_suite(suite);
