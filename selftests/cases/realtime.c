// SPDX-License-Identifier: GPL-2.0-only
/* Priority inversion: a real-time task beside one that hardly gets the CPU. */

#include <linux/fs.h>
#include <linux/kallsyms.h>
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

/* Keeps the low task off the CPU for a whole round. A round that waits for that task times out. */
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

#define BURST_GFP	(GFP_KERNEL | __GFP_NOWARN)

/* 2 MiB in a size that keeps changing, so that each burst needs room. One block in 16 stays. */
static void burst(void **survivors, unsigned int round)
{
	static const size_t sizes[] = { SZ_4K, SZ_64K, 20000, SZ_256K, SZ_8K, 48 * SZ_1K };
	size_t size = sizes[round % ARRAY_SIZE(sizes)];
	void *rest = NULL;
	unsigned int i;

	if (round % 4 == 0)
		chain_free(survivors);
	for (i = 1; i <= SZ_2M / size; i++)
		chain_fill(i % 16 ? &rest : survivors, pool, size, BURST_GFP, 1);
	chain_free(&rest);
}

/* Nearly always flushing, purging or releasing. */
static int starved(void *unused)
{
	void *survivors = NULL;
	unsigned int round;

	set_user_nice(current, MAX_NICE);
	for (round = 0; !kthread_should_stop(); round++) {
		burst(&survivors, round);
		if (round % 2)
			np_pool_trim(pool);
	}
	chain_free(&survivors);
	return 0;
}

static unsigned long sleeps;

/* Preempts the starved task again and again, wherever it is, and must never sleep in @step. */
static void preempt_starved_task(void (*step)(void **survivors, unsigned int round))
{
	struct task_struct *task = start(starved, 0);
	void *survivors = NULL;
	unsigned int round;

	if (!task)
		return;
	sleeps = 0;
	set_priority(current, 30);
	for (round = 0; round < 2 * ROUNDS; round++) {
		usleep_range(2000 + 300 * (round % 7), 5000);
		sleeps -= current->nvcsw;
		step(&survivors, round);
		sleeps += current->nvcsw;
	}
	set_priority(current, 0);
	CHECK_EQ(sleeps, 0);
	chain_free(&survivors);
	kthread_stop(task);
}

static bool can_count_sleeps(void)
{
	if (IS_ENABLED(CONFIG_PREEMPT_RT)) {
		skip("every spinlock may sleep on PREEMPT_RT");
		return false;
	}
	pr_info("selftest: allow RT throttling\n");
	return move_to_cpu(1);
}

static const struct np_pool_config starved_pools[] = {
	{ .name = "direct" },
	{ .name = "heap", .memory = NP_MEMORY_HEAP },
	{ .name = "whole", .flags = NP_POOL_WHOLE_CHUNKS, .layout = NP_LAYOUT_ADAPTIVE },
	{ .name = "limit", .limit = SZ_2M + SZ_1M },
	{ .name = "reserve", .limit = SZ_2M + SZ_1M, .reserve = SZ_1M },
};

static void on_each_pool(void (*step)(void **survivors, unsigned int round))
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(starved_pools); i++) {
		struct np_pool_config config = starved_pools[i];

		subject = starved_pools[i].name;
		config.name = "selftest";
		config.flags |= NP_POOL_NO_INIT;
		pool = make_pool(&config);
		preempt_starved_task(step);
	}
}

static void an_allocation_waits_for_no_other_task(void)
{
	if (can_count_sleeps())
		on_each_pool(burst);
}

static struct task_struct *reclaimer;

/* Both tracepoints begin with the shrinker. */
static void at_scan(void *starting, struct shrinker *shrinker)
{
	char name[KSYM_SYMBOL_LEN];

	if (current != reclaimer)
		return;
	sprint_symbol(name, (unsigned long)shrinker->scan_objects);
	if (!strstr(name, "[nettypool]"))
		sleeps += starting ? current->nvcsw : -current->nvcsw;
}

/* Do not count the sleeps of other shrinkers: vmalloc's takes a mutex. */
static void excuse_other_shrinkers(struct task_struct *task)
{
	if (!IS_ENABLED(CONFIG_TRACEPOINTS))
		return;
	reclaimer = task;
	set_probe("mm_shrink_slab_start", at_scan, &reclaimer, task);
	set_probe("mm_shrink_slab_end", at_scan, NULL, task);
}

static struct file *drop_caches;

static void run_shrinkers(void **survivors, unsigned int round)
{
	loff_t pos = 0;

	/* Give nettypool's shrinker something to release. */
	np_kfree(np_pool_alloc(pool, SZ_256K, BURST_GFP));
	/* Writing 4 stops drop_caches from logging a line each time. */
	CHECK_EQ(kernel_write(drop_caches, round ? "2" : "4", 1, &pos), 1);
}

static void the_shrinker_waits_for_no_other_task(void)
{
	if (!can_count_sleeps())
		return;
	drop_caches = filp_open("/proc/sys/vm/drop_caches", O_WRONLY, 0);
	if (!CHECK(!IS_ERR(drop_caches)))
		return;
	excuse_other_shrinkers(current);
	on_each_pool(run_shrinkers);
	excuse_other_shrinkers(NULL);
	filp_close(drop_caches, NULL);
}

const struct test_case realtime_cases[] = {
	CASE(an_allocation_waits_for_no_other_task),
	CASE(the_shrinker_waits_for_no_other_task),
	CASE(a_caller_at_the_limit_lends_its_priority),
	{}
};
