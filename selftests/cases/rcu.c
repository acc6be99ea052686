// SPDX-License-Identifier: GPL-2.0-only
/* Freeing a block that has no rcu_head after a grace period. */

#include <linux/completion.h>
#include <linux/vmalloc.h>
#include <linux/workqueue.h>

#include "harness.h"

#define GFP	GFP_KERNEL

static struct completion reading, may_stop_reading;
static unsigned long read_until;

static void read_for_a_while(struct work_struct *work)
{
	rcu_read_lock();
	complete(&reading);
	while (!completion_done(&may_stop_reading) && time_before(jiffies, read_until))
		cpu_relax();
	rcu_read_unlock();
}

static DECLARE_WORK(reader, read_for_a_while);

/* Hold up grace periods from another CPU, for at most @ms. */
static bool start_reader(unsigned int ms)
{
	unsigned int cpu;

	if (!move_to_cpu(1))
		return false;
	cpu = raw_smp_processor_id();
	move_to_cpu(0);
	init_completion(&reading);
	init_completion(&may_stop_reading);
	read_until = jiffies + msecs_to_jiffies(ms);
	queue_work_on(cpu, system_long_wq, &reader);
	wait_for_completion(&reading);
	return true;
}

static void stop_reader(void)
{
	complete(&may_stop_reading);
	flush_work(&reader);
}

static void the_caller_does_not_wait_but_the_blocks_do(void)
{
	struct np_pool *pool = POOL();
	unsigned int i, count = 1000;

	if (!start_reader(15000))
		return;
	/* These are large enough to start the worker at once. */
	for (i = 0; i < count; i++)
		np_kfree_rcu_mightsleep(np_pool_alloc(pool, SZ_2K, GFP));
	msleep(100);
	CHECK_EQ(stats_of(pool).frees, 0);
	stop_reader();
	np_kfree_rcu_barrier();
	CHECK_EQ(stats_of(pool).frees, count);
}

static void a_lone_block_is_freed_with_or_without_a_barrier(void)
{
	struct np_pool *pool = POOL();

	np_kfree_rcu_mightsleep(np_pool_alloc(pool, 64, GFP));
	np_kfree_rcu_barrier();
	CHECK_EQ(stats_of(pool).in_use, 0);
	np_kfree_rcu_mightsleep(np_pool_alloc(pool, 64, GFP));
	CHECK(wait_for(!stats_of(pool).in_use, 20000));
}

static void the_kernels_memory_is_accepted(void)
{
	np_kfree_rcu_mightsleep(NULL);
	np_kfree_rcu_mightsleep(ZERO_SIZE_PTR);
	np_kfree_rcu_mightsleep(kmalloc(100, GFP));
	np_kfree_rcu_mightsleep(vmalloc(100));
	CHECK_EQ(stats_of(NULL).bad_frees, 0);
}

static void a_flood_is_slowed_down(void)
{
	u64 most = 0, bound = ((u64)totalram_pages() << PAGE_SHIFT) / 8;
	struct np_pool *pool = POOL();
	unsigned int i;

	if (bound > SZ_1G) {
		skip("too much memory to flood");
		return;
	}
	if (!start_reader(2000))
		return;
	for (i = 0; i < div_u64(bound, SZ_1M) + 16; i++) {
		np_kfree_rcu_mightsleep(np_pool_alloc(pool, SZ_1M, GFP));
		most = max(most, stats_of(pool).in_use);
	}
	stop_reader();
	CHECK(most > SZ_1M && most <= bound);
}

static void room_under_a_limit_is_free_on_return(void)
{
	struct np_pool *pool = POOL(.limit = SZ_256K);
	unsigned int i;

	for (i = 0; i < 5; i++)
		np_kfree_rcu_mightsleep(np_pool_alloc(pool, SZ_256K, GFP));
	CHECK_EQ(stats_of(pool).frees, 5);
}

const struct test_case rcu_cases[] = {
	CASE(the_caller_does_not_wait_but_the_blocks_do),
	CASE(a_lone_block_is_freed_with_or_without_a_barrier),
	CASE(the_kernels_memory_is_accepted),
	CASE(a_flood_is_slowed_down),
	CASE(room_under_a_limit_is_free_on_return),
	{}
};
