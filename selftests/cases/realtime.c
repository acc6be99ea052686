// SPDX-License-Identifier: GPL-2.0-only
/* Priority inversion, on PREEMPT_RT. */

#include <linux/kthread.h>
#include <uapi/linux/sched/types.h>

#include "harness.h"

#define ROUNDS	30

static struct np_pool *pool;
static atomic_t round_started, round_done;

/* Nearly always refilling or flushing, and so inside its cache. */
static int low(void *unused)
{
	while (!kthread_should_stop()) {
		void *chain = NULL;

		chain_fill(&chain, pool, SZ_8K, GFP_NOWAIT, 32);
		chain_free(&chain);
	}
	return 0;
}

/* Keeps the low task off their CPU for a whole round; were that waited for, it would never end. */
static int middling(void *unused)
{
	while (!kthread_should_stop()) {
		unsigned long end = jiffies + 3 * HZ;
		int round;

		usleep_range(3000, 4000);
		round = atomic_read(&round_done) + 1;
		atomic_set(&round_started, round);
		while (atomic_read(&round_done) < round && round <= ROUNDS &&
		       CHECK(time_before(jiffies, end)))
			cpu_relax();
	}
	return 0;
}

static void set_priority(struct task_struct *task, unsigned int priority)
{
	struct sched_attr attr = {
		.sched_policy = priority ? SCHED_FIFO : SCHED_NORMAL, .sched_priority = priority,
	};

	CHECK(!sched_setattr_nocheck(task, &attr));
}

static struct task_struct *start(int (*fn)(void *), unsigned int priority)
{
	struct task_struct *task = kthread_create(fn, NULL, "np_realtime");

	if (!CHECK(!IS_ERR(task)))
		return NULL;
	kthread_bind(task, cpumask_nth(1, cpu_online_mask));
	set_priority(task, priority);
	wake_up_process(task);
	return task;
}

static void a_caller_at_the_limit_lends_its_priority(void)
{
	struct task_struct *tasks[2];
	int round;

	if (!IS_ENABLED(CONFIG_PREEMPT_RT) || num_online_cpus() < 2) {
		skip("needs PREEMPT_RT and two CPUs");
		return;
	}
	pr_info("selftest: allow RT throttling\n");
	pool = POOL(.limit = SZ_1M, .small_cache = 4, .flags = NP_POOL_NO_INIT, .idle_ms = INT_MAX);
	atomic_set(&round_started, 0);
	atomic_set(&round_done, 0);
	set_priority(current, 30);
	tasks[0] = start(low, 10);
	tasks[1] = start(middling, 20);

	for (round = 1; round <= ROUNDS && tasks[1]; round++) {
		while (atomic_read(&round_started) < round)
			usleep_range(200, 400);
		/* There is no room for this while the other task has a block. */
		np_kfree(np_pool_alloc(pool, SZ_1M, GFP_KERNEL));
		np_pool_trim(pool);
		atomic_set(&round_done, round);
	}

	for (round = 1; round >= 0; round--)
		if (tasks[round])
			kthread_stop(tasks[round]);
	set_priority(current, 0);
}

const struct test_case realtime_cases[] = {
	CASE(a_caller_at_the_limit_lends_its_priority),
	{}
};
