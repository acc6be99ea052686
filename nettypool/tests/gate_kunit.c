// SPDX-License-Identifier: GPL-2.0-only

#include <kunit/test.h>

#include "cache/gate.h"

static void a_gate_admits_one_at_a_time(struct kunit *test)
{
	struct np_gate gate = {};

	np_gate_unlock_remote(&gate);
	KUNIT_ASSERT_TRUE(test, np_gate_enter(&gate));
	KUNIT_EXPECT_FALSE(test, np_gate_enter(&gate));
	KUNIT_EXPECT_FALSE(test, np_gate_lock_remote(&gate));
	KUNIT_EXPECT_FALSE(test, np_gate_enter(&gate));
	np_gate_leave(&gate);
	KUNIT_EXPECT_TRUE(test, np_gate_enter(&gate));
}

static void a_remotely_locked_gate_admits_nobody(struct kunit *test)
{
	struct np_gate gate = {};

	KUNIT_EXPECT_FALSE(test, np_gate_enter(&gate));
	np_gate_unlock_remote(&gate);
	KUNIT_ASSERT_TRUE(test, np_gate_lock_remote(&gate));
	KUNIT_EXPECT_FALSE(test, np_gate_enter(&gate));
	KUNIT_EXPECT_FALSE(test, np_gate_lock_remote(&gate));
	np_gate_unlock_remote(&gate);
	KUNIT_EXPECT_TRUE(test, np_gate_enter(&gate));
}

static void unlocking_allows_for_a_failed_entry_that_it_interrupts(struct kunit *test)
{
	struct np_gate gate = {};

#ifdef CONFIG_X86
	local_inc(&gate.taken);
	np_gate_unlock_remote(&gate);
	local_dec(&gate.taken);
#else
	gate.busy = true;
	np_gate_unlock_remote(&gate);
	np_gate_leave(&gate);
#endif
	KUNIT_EXPECT_TRUE(test, np_gate_enter(&gate));
	KUNIT_EXPECT_FALSE(test, np_gate_enter(&gate));
}

static struct kunit_case cases[] = {
	KUNIT_CASE(a_gate_admits_one_at_a_time),
	KUNIT_CASE(a_remotely_locked_gate_admits_nobody),
	KUNIT_CASE(unlocking_allows_for_a_failed_entry_that_it_interrupts),
	{}
};

static struct kunit_suite suite = { .name = "gate", .test_cases = cases };

kunit_test_suite(suite);
