// SPDX-License-Identifier: GPL-2.0-only

#include <kunit/test.h>
#include <linux/nettypool_recycler.h>
#include <linux/sched.h>

static int inits, finis, init_error;

static int count_init(void *object, gfp_t gfp)
{
	inits += !init_error;
	return init_error;
}

static void count_fini(void *object)
{
	finis++;
}

static struct np_recycler *create(struct kunit *test, unsigned int capacity, unsigned int ratio)
{
	struct np_recycler_config config = {
		.name = "kunit", .size = 192, .init = count_init, .fini = count_fini,
		.capacity = capacity, .ratio = ratio,
	};
	struct np_recycler *recycler = np_recycler_create(&config);

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, recycler);
	set_cpus_allowed_ptr(current, cpumask_of(cpumask_first(cpu_online_mask)));
	inits = 0;
	finis = 0;
	init_error = 0;
	return recycler;
}

/* How many of 17 new objects are kept. */
static int kept(struct kunit *test, unsigned int capacity, unsigned int ratio)
{
	struct np_recycler *recycler = create(test, capacity, ratio);
	void *objects[17];
	int i, count;

	for (i = 0; i < ARRAY_SIZE(objects); i++)
		objects[i] = np_recycler_get(recycler, GFP_KERNEL);
	for (i = 0; i < ARRAY_SIZE(objects); i++)
		np_recycler_put(recycler, objects[i]);
	count = inits - finis;
	np_recycler_destroy(recycler);
	KUNIT_EXPECT_EQ(test, finis, ARRAY_SIZE(objects));
	return count;
}

static void ratio_and_capacity_bound_what_is_kept(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, kept(test, 0, 0), 3);
	KUNIT_EXPECT_EQ(test, kept(test, 0, 1), 17);
	KUNIT_EXPECT_EQ(test, kept(test, 0, 1000), 1);
	KUNIT_EXPECT_EQ(test, kept(test, 5, 1), 5);
}

static void an_object_comes_back_as_it_was_left(struct kunit *test)
{
	struct np_recycler *recycler = create(test, 0, 0);
	char *object = np_recycler_get(recycler, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, object);
	KUNIT_EXPECT_EQ(test, (unsigned long)object % min(64, SMP_CACHE_BYTES), 0);
	memset(object, 7, 192);
	np_recycler_put(recycler, object);
	KUNIT_ASSERT_PTR_EQ(test, np_recycler_get(recycler, GFP_KERNEL), object);
	KUNIT_EXPECT_NULL(test, memchr_inv(object, 7, 192));
	KUNIT_EXPECT_EQ(test, inits, 1);

	np_recycler_destroy(recycler);
	KUNIT_EXPECT_EQ(test, finis, 0);
	np_recycler_put(recycler, object);
	KUNIT_EXPECT_EQ(test, finis, 1);
}

static void a_failed_init_gets_no_fini(struct kunit *test)
{
	struct np_recycler *recycler = create(test, 0, 0);

	init_error = -EIO;
	KUNIT_EXPECT_NULL(test, np_recycler_get(recycler, GFP_KERNEL));
	np_recycler_destroy(recycler);
	KUNIT_EXPECT_EQ(test, finis, 0);
}

static void a_second_put_changes_nothing(struct kunit *test)
{
	struct np_recycler *recycler = create(test, 0, 0);
	void *idle = np_recycler_get(recycler, GFP_KERNEL);
	void *dropped = np_recycler_get(recycler, GFP_KERNEL);

	np_recycler_put(recycler, idle);
	np_recycler_put(recycler, idle);
	np_recycler_put(recycler, dropped);
	np_recycler_put(recycler, dropped);
	KUNIT_EXPECT_EQ(test, finis, 1);
	np_recycler_destroy(recycler);
	KUNIT_EXPECT_EQ(test, finis, 2);
}

static void bad_settings_are_refused(struct kunit *test)
{
	static const struct np_recycler_config bad[] = {
		{ .size = 8 }, { .name = "two words", .size = 8 }, { .name = "kunit" },
		{ .name = "kunit", .size = SIZE_MAX },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(bad); i++)
		KUNIT_EXPECT_EQ(test, PTR_ERR(np_recycler_create(&bad[i])), -EINVAL);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(ratio_and_capacity_bound_what_is_kept),
	KUNIT_CASE(an_object_comes_back_as_it_was_left),
	KUNIT_CASE(a_failed_init_gets_no_fini),
	KUNIT_CASE(a_second_put_changes_nothing),
	KUNIT_CASE(bad_settings_are_refused),
	{}
};

static struct kunit_suite suite = { .name = "recycler", .test_cases = cases };

kunit_test_suite(suite);
