// SPDX-License-Identifier: GPL-2.0-only
/* An interrupt can use a reserve's free blocks, even those in a CPU's cache. */

#include <linux/irq_work.h>
#include <linux/kthread.h>
#include <linux/timer.h>

#include "harness.h"

#define TICKS	30

/**
 * struct load - a task that churns one block, beside an interrupt
 * @reserve: the pool's reserve, and its limit
 * @in_use: bytes that are allocated beforehand
 * @task_size: the size of the task's block
 * @irq_size: the size of the interrupt's block
 */
struct load {
	size_t reserve;
	size_t in_use;
	size_t task_size;
	size_t irq_size;
};

static struct np_pool *pool;
static const struct load *load;
static atomic_t ticks, refusals;
static DECLARE_COMPLETION(churning);

static void request(void)
{
	void *p = np_pool_alloc(pool, load->irq_size, GFP_ATOMIC | __GFP_NOWARN);

	atomic_add(!p, &refusals);
	np_kfree(p);
}

static void hard_interrupt(struct irq_work *work)
{
	request();
}

static DEFINE_IRQ_WORK(hard, hard_interrupt);

static void soft_interrupt(struct timer_list *timer)
{
	request();
	irq_work_queue(&hard);
	if (atomic_inc_return(&ticks) < TICKS)
		mod_timer(timer, jiffies + 1);
}

static int churn(void *unused)
{
	void *chain = NULL;
	unsigned int i;

	/* Now all that is free is in this CPU's cache. */
	chain_fill(&chain, pool, load->task_size, GFP_KERNEL, ULONG_MAX);
	chain_free(&chain);
	complete(&churning);
	while (!kthread_should_stop()) {
		for (i = 0; i < 100; i++)
			np_kfree(np_pool_alloc(pool, load->task_size, GFP_KERNEL));
		cond_resched();
	}
	return 0;
}

/* The interrupts come to this CPU, while the task runs on @cpu. */
static void interrupt_task_on(unsigned int cpu)
{
	struct task_struct *task = kthread_run_on_cpu(churn, NULL, cpu, "np_churn/%u");
	static struct timer_list timer;

	if (!CHECK(!IS_ERR(task)))
		return;
	wait_for_completion(&churning);
	atomic_set(&ticks, 0);
	atomic_set(&refusals, 0);
	timer_setup(&timer, soft_interrupt, TIMER_PINNED);
	mod_timer(&timer, jiffies + 1);
	CHECK(wait_for(atomic_read(&ticks) == TICKS, 60000));
	timer_delete_sync(&timer);
	irq_work_sync(&hard);
	kthread_stop(task);
	CHECK_EQ(atomic_read(&refusals), 0);
}

static void an_interrupt_is_refused_nothing_that_is_free(void)
{
	static const struct load loads[] = {
		{ SZ_32K, 0, SZ_4K, SZ_4K },
		{ SZ_32K, 0, SZ_4K, 100 },
		{ SZ_1M, 772 * SZ_1K, SZ_4K, SZ_4K },
		{ SZ_1M, 772 * SZ_1K, SZ_4K, SZ_32K },
	};
	enum np_memory memory;

	for (load = loads; load < loads + ARRAY_SIZE(loads); load++) {
		for (memory = 0; memory <= NP_MEMORY_HEAP; memory++) {
			void *chain = NULL;

			pool = POOL(.reserve = load->reserve, .limit = load->reserve,
				    .memory = memory, .cache_bytes = load->reserve,
				    .trim_interval = UINT_MAX);
			chain_fill(&chain, pool, SZ_4K, GFP_KERNEL,
				   load->in_use / SZ_4K / SLOT_COST);
			interrupt_task_on(cpumask_first(cpu_online_mask));
			interrupt_task_on(cpumask_last(cpu_online_mask));
			chain_free(&chain);
		}
	}
}

/* False if the worker has just flushed the cache, as it soon does in a pool with a reserve. */
static bool fill_this_cache(void)
{
	void *chain = NULL;

	chain_fill(&chain, pool, SZ_4K, GFP_NOWAIT, ULONG_MAX);
	chain_free(&chain);
	return stats_of(pool).cached;
}

static void an_atomic_caller_gets_all_that_other_cpus_have_cached(void)
{
	static const struct np_pool_config configs[] = {
		{ .limit = SZ_1M },
		{ .limit = SZ_1M, .layout = NP_LAYOUT_ADAPTIVE, .flags = NP_POOL_WHOLE_CHUNKS },
		{ .memory = NP_MEMORY_HEAP },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(configs) && move_to_cpu(1); i++) {
		struct np_pool_config config = configs[i];
		void *chain = NULL;

		config.name = "selftest";
		config.reserve = SZ_1M;
		config.cache_bytes = SZ_1M;
		pool = make_pool(&config);
		CHECK(wait_for(fill_this_cache(), 10000));
		move_to_cpu(0);
		/* The first request has no reclaim bit, which on newer kernels forbids spinning. */
		CHECK_EQ(chain_fill(&chain, pool, SZ_1M, i ? GFP_ATOMIC : __GFP_HIGH, 1), 1);
		chain_free(&chain);
	}
}

/* Only a search of a chunk shows that its free pages are misaligned for a block. */
static void an_atomic_caller_finds_the_one_chunk_that_fits(void)
{
	const unsigned int chunks = 256;
	void *all = NULL, *kept = NULL, *gaps = NULL;

	pool = POOL(.reserve = SZ_128K, .limit = (chunks + 1) * SZ_128K, .chunk_size = SZ_128K,
		    .page_size = SZ_4K, .arenas = 2,
		    .flags = NP_POOL_NO_CACHE | NP_POOL_WHOLE_CHUNKS);
	/* Any reserve will do, even one that is in use and in another arena. */
	CHECK_EQ(chain_fill(&kept, pool, SZ_128K, GFP_KERNEL, 1), 1);
	move_to_cpu(1);
	CHECK_EQ(chain_fill(&all, pool, SZ_16K, GFP_KERNEL, ULONG_MAX), 8 * chunks);
	while (all) {
		void **block = all;
		unsigned int eighth = (unsigned long)block / SZ_16K % 8;

		all = *block;
		*block = xchg(eighth == 0 || eighth == 3 || eighth == 7 ? &kept : &gaps, block);
	}
	chain_free(&gaps);
	CHECK_EQ(chain_fill(&kept, pool, 3 * SZ_16K, GFP_KERNEL, chunks - 1), chunks - 1);
	CHECK_EQ(chain_fill(&kept, pool, SZ_32K, GFP_ATOMIC, 2), 1);
	chain_free(&kept);
}

static void a_pool_with_a_reserve_still_caches_blocks(void)
{
	unsigned int i;
	u64 takings;

	pool = POOL(.reserve = SZ_1M, .idle_ms = INT_MAX);
	np_kfree(np_pool_alloc(pool, 200, GFP_KERNEL));
	takings = stats_of(pool).lock_takings;
	for (i = 0; i < 1000; i++) {
		u8 *p = np_pool_alloc(pool, 200, GFP_ATOMIC | __GFP_ZERO);

		if (!CHECK(p && !memchr_inv(p, 0, 200)))
			break;
		np_kfree(memset(p, 0xa5, 200));
	}
	/* The worker may have trimmed the cache meanwhile. */
	CHECK(stats_of(pool).lock_takings - takings < 20);
	CHECK_EQ(stats_of(pool).frees, 1001);
}

const struct test_case reserve_cases[] = {
	CASE(an_interrupt_is_refused_nothing_that_is_free),
	CASE(an_atomic_caller_gets_all_that_other_cpus_have_cached),
	CASE(an_atomic_caller_finds_the_one_chunk_that_fits),
	CASE(a_pool_with_a_reserve_still_caches_blocks),
	{}
};
