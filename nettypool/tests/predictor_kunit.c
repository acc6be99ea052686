// SPDX-License-Identifier: GPL-2.0-only

#include <kunit/test.h>
#include <linux/nettypool_buf.h>
#include <linux/sizes.h>

static size_t after(struct np_predictor *p, size_t bytes_read)
{
	np_predictor_record(p, bytes_read);
	return np_predictor_guess(p);
}

static size_t first_guess(size_t min, size_t initial, size_t max)
{
	struct np_predictor p;

	np_predictor_init(&p, min, initial, max);
	return np_predictor_guess(&p);
}

static void it_starts_on_an_entry_within_its_bounds(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, first_guess(0, 0, 0), 2048);
	KUNIT_EXPECT_EQ(test, first_guess(64, 9000, 9000), 8192);
	KUNIT_EXPECT_EQ(test, first_guess(81, 81, 9000), 96);
	KUNIT_EXPECT_EQ(test, first_guess(0, 0, 1000), 512);
	KUNIT_EXPECT_EQ(test, first_guess(SZ_128K, 0, 0), SZ_128K);
	KUNIT_EXPECT_EQ(test, first_guess(600, 0, 700), 700);
	KUNIT_EXPECT_EQ(test, first_guess(1, 1, 5), 5);
	KUNIT_EXPECT_EQ(test, first_guess(SIZE_MAX, SIZE_MAX, SIZE_MAX), SZ_1G);
}

static void a_full_read_moves_four_entries_up(struct kunit *test)
{
	struct np_predictor p;

	np_predictor_init(&p, 16, 16, 0);
	KUNIT_EXPECT_EQ(test, after(&p, 16), 80);
	np_predictor_init(&p, 0, 480, 0);
	KUNIT_EXPECT_EQ(test, after(&p, 479), 480);
	KUNIT_EXPECT_EQ(test, after(&p, 480), 2048);
	KUNIT_EXPECT_EQ(test, after(&p, 2048), 32768);
	KUNIT_EXPECT_EQ(test, after(&p, SIZE_MAX), 65536);
}

static void every_second_short_read_moves_one_down(struct kunit *test)
{
	struct np_predictor p;
	int i;

	np_predictor_init(&p, 0, 1024, 0);
	KUNIT_EXPECT_EQ(test, after(&p, 512), 1024);
	KUNIT_EXPECT_EQ(test, after(&p, 513), 1024);
	KUNIT_EXPECT_EQ(test, after(&p, 512), 512);
	KUNIT_EXPECT_EQ(test, after(&p, 0), 512);
	KUNIT_EXPECT_EQ(test, after(&p, 0), 496);
	for (i = 0; i < 100; i++)
		after(&p, 0);
	KUNIT_EXPECT_EQ(test, np_predictor_guess(&p), 64);
}

static void a_full_read_resets_the_count_of_short_ones(struct kunit *test)
{
	struct np_predictor p;

	np_predictor_init(&p, 0, 0, 0);
	after(&p, 1);
	after(&p, 2048);
	KUNIT_EXPECT_EQ(test, after(&p, 1), 32768);
	KUNIT_EXPECT_EQ(test, after(&p, 1), 16384);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(it_starts_on_an_entry_within_its_bounds),
	KUNIT_CASE(a_full_read_moves_four_entries_up),
	KUNIT_CASE(every_second_short_read_moves_one_down),
	KUNIT_CASE(a_full_read_resets_the_count_of_short_ones),
	{}
};

static struct kunit_suite suite = { .name = "predictor", .test_cases = cases };

kunit_test_suite(suite);
