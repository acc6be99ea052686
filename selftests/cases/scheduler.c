// SPDX-License-Identifier: GPL-2.0-only
/*
 * Calls from a probe on sched_switch, under the run queue's lock. kfree() is allowed
 * there, and so is kmalloc() without a reclaim bit. Other probes watch that a call
 * wakes no task, queues no work, starts no timer and logs no line.
 *
 * Probes patch the scheduler, so the suite runs these with one CPU online.
 */

#include <linux/nettypool_buf.h>
#include <linux/nettypool_recycler.h>
#include <linux/vmalloc.h>

#include "harness.h"

#define GFP		GFP_KERNEL
#define GFP_NO_WAKE	(__GFP_HIGH | __GFP_NOWARN)

static struct np_pool *pool;
static struct np_recycler *recycler;
static void *chain, *object;
static struct np_buf *bufs[2];

static void (*job)(void);
static bool in_job;
static const char *forbidden;

/* Its arguments differ between kernels, and it needs none of them. */
static void at_switch(void *unused)
{
	typeof(job) now = xchg(&job, NULL);

	if (!now)
		return;
	WRITE_ONCE(in_job, true);
	now();
	WRITE_ONCE(in_job, false);
}

static void at_forbidden(void *name)
{
	if (READ_ONCE(in_job))
		WRITE_ONCE(forbidden, name);
}

static void set_probes(bool on)
{
	static char * const watched[] = {
		"sched_waking", "workqueue_queue_work", "timer_start", "hrtimer_start", "console",
	};
	unsigned int i;

	set_probe("sched_switch", at_switch, NULL, on);
	for (i = 0; i < ARRAY_SIZE(watched); i++)
		set_probe(watched[i], at_forbidden, watched[i], on);
}

static void under_the_run_queues_lock(void (*function)(void))
{
	forbidden = NULL;
	set_probes(true);
	/* Work that is still pending would not be queued again. */
	msleep(50);
	WRITE_ONCE(job, function);
	CHECK(wait_for(!READ_ONCE(job), 10000));
	set_probes(false);
	check(!forbidden, forbidden, __FILE__, __LINE__);
}

static bool kfree_is_allowed_there(void)
{
	if (IS_ENABLED(CONFIG_TRACEPOINTS) && !IS_ENABLED(CONFIG_PREEMPT_RT))
		return true;
	skip("needs tracepoints, and no PREEMPT_RT");
	return false;
}

static void free_chain(void)
{
	while (chain) {
		void **block = chain;

		chain = *block;
		np_kfree(block);
	}
}

static void frees_release_the_pages_of_purged_chunks(void)
{
	void *others = NULL;
	unsigned int i;

	if (!kfree_is_allowed_there())
		return;
	pool = POOL(.idle_ms = INT_MAX, .max_cached_size = 16);
	for (i = 0; i < 2000; i++)
		chain_fill(i / 16 % 2 ? &chain : &others, pool, SZ_1K, GFP, 1);
	chain_free(&others);
	CHECK(np_pool_trim(pool));
	under_the_run_queues_lock(free_chain);
	CHECK(wait_for(!stats_of(pool).held, 10000));
}

static void frees_release_huge_blocks_and_the_kernels_mappings(void)
{
	enum np_memory memory;

	for (memory = 0; kfree_is_allowed_there() && memory <= NP_MEMORY_HEAP; memory++) {
		pool = POOL(.memory = memory, .chunk_size = SZ_64K);
		chain = vzalloc(PAGE_SIZE);
		/* More than kfree_rcu() takes before it starts a timer. */
		CHECK_EQ(chain_fill(&chain, pool, SZ_128K, GFP, 20), 20);
		under_the_run_queues_lock(free_chain);
		CHECK(wait_for(!stats_of(pool).held, 10000));
	}
}

static void free_the_last_of_everything(void)
{
	free_chain();
	np_buf_put(bufs[0]);
	np_buf_put(bufs[1]);
	np_recycler_put(recycler, object);
}

static bool get_an_object(void)
{
	struct np_recycler_config config = { .name = "selftest", .size = 8 };

	recycler = np_recycler_create(&config);
	object = IS_ERR(recycler) ? NULL : np_recycler_get(recycler, GFP);
	return CHECK(object);
}

static void the_last_frees_end_a_destroyed_pool_and_recycler(void)
{
	enum np_memory memory;

	for (memory = 0; kfree_is_allowed_there() && memory <= NP_MEMORY_HEAP; memory++) {
		void *first;

		expect_log("(pool|recycler) selftest: destroyed with");
		pool = POOL(.memory = memory, .reserve = SZ_64K);
		chain_fill(&chain, pool, SZ_1K, GFP, 200);
		first = chain;
		bufs[0] = np_buf_alloc(pool, 100, 100, GFP | __GFP_NOFAIL);
		CHECK(!np_buf_write_be32(bufs[0], 1, GFP));
		bufs[1] = np_buf_read_slice(bufs[0], 4, GFP);
		if (!get_an_object())
			return;
		np_recycler_destroy(recycler);
		POOL();
		under_the_run_queues_lock(free_the_last_of_everything);
		CHECK(!np_owns(first));
	}
}

static void allocate_until_refused(void)
{
	struct np_stats stats;
	unsigned int i;

	for (i = 0; i < 500; i++) {
		void **block = np_pool_alloc(pool, i % 2 ? 4136 : 16 * (65 + i % 60), GFP_NO_WAKE);

		if (block) {
			*block = chain;
			chain = block;
		}
	}
	np_buf_put(np_buf_alloc(pool, SZ_8K, SZ_8K, GFP_NO_WAKE));
	stats = stats_of(pool);
	CHECK(stats.allocs + stats.failures + stats.passed_on >= 500);
}

static void allocations_grow_a_pool_and_are_refused(void)
{
	static const struct np_pool_config configs[] = {
		{ .name = "selftest", .idle_ms = 50 },
		{ .name = "selftest", .idle_ms = 50, .layout = NP_LAYOUT_ADAPTIVE },
		{ .name = "selftest", .idle_ms = 50, .limit = SZ_256K,
		  .flags = NP_POOL_WHOLE_CHUNKS },
		{ .name = "selftest", .idle_ms = 50, .reserve = SZ_64K, .memory = NP_MEMORY_HEAP },
	};
	unsigned int i;

	for (i = 0; kfree_is_allowed_there() && i < ARRAY_SIZE(configs); i++) {
		pool = make_pool(&configs[i]);
		under_the_run_queues_lock(allocate_until_refused);
		CHECK(chain || configs[i].limit);
		chain_free(&chain);
		/* The idle timer must have been started once the lock was dropped. */
		CHECK(wait_for(stats_of(pool).held == configs[i].reserve, 10000));
	}
}

static void ask_for_more_than_kmalloc_has(void)
{
	CHECK(!np_pool_alloc(pool, 2 * KMALLOC_MAX_SIZE, GFP_NO_WAKE));
	CHECK(!np_kvmalloc(2 * KMALLOC_MAX_SIZE, GFP_NO_WAKE));
}

static void no_request_reaches_vmalloc(void)
{
	if (!kfree_is_allowed_there())
		return;
	pool = POOL(.memory = NP_MEMORY_HEAP);
	under_the_run_queues_lock(ask_for_more_than_kmalloc_has);
}

static void make_mistakes(void)
{
	CHECK(!np_krealloc_node_align(chain, 100, 24, GFP_NO_WAKE, NUMA_NO_NODE));
	np_kfree(chain);
	np_kfree(xchg(&chain, NULL));
	np_recycler_put(recycler, object);
	np_recycler_put(recycler, object);
}

static void mistakes_are_logged_afterwards_with_their_stack(void)
{
	if (!kfree_is_allowed_there() || !get_an_object())
		return;
	expect_log("alignment of 24, which is no power of two");
	expect_log("pool selftest: free of a block that is already free");
	expect_log("recycler selftest: put of an object that is not out");
	expect_log("at_switch");
	chain_fill(&chain, POOL(), 100, GFP, 1);
	under_the_run_queues_lock(make_mistakes);
	np_recycler_destroy(recycler);
}

const struct test_case scheduler_cases[] = {
	CASE(frees_release_the_pages_of_purged_chunks),
	CASE(frees_release_huge_blocks_and_the_kernels_mappings),
	CASE(the_last_frees_end_a_destroyed_pool_and_recycler),
	CASE(allocations_grow_a_pool_and_are_refused),
	CASE(no_request_reaches_vmalloc),
	CASE(mistakes_are_logged_afterwards_with_their_stack),
	{}
};
