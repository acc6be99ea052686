// SPDX-License-Identifier: GPL-2.0-only
/* Private pools: names, limits, reserves, flags and destruction. */

#include <linux/kthread.h>
#include <linux/sched/signal.h>

#include "../../nettypool/tests/default_page.h"
#include "harness.h"

#define GFP	GFP_KERNEL

static DECLARE_COMPLETION(died);

static void an_unused_pool_holds_next_to_nothing(void)
{
	enum np_layout layout;

	for (layout = NP_LAYOUT_RUNS; layout <= NP_LAYOUT_ADAPTIVE; layout++) {
		struct np_stats stats = stats_of(POOL(.layout = layout));

		CHECK(!stats.held && !stats.chunks);
		CHECK(stats.metadata);
		CHECK(stats.metadata <= SZ_64K * num_online_nodes() + 128 * num_possible_cpus());
	}
}

static void a_refusal_names_field_value_and_range(void)
{
	struct np_pool_config config = { .name = "direct" };
	char text[80];

	expect_log("nettypool: name .(direct|leaks). is not allowed: it is taken");
	CHECK_EQ(PTR_ERR(np_pool_create(&config)), -EEXIST);
	config.name = "leaks";
	CHECK_EQ(PTR_ERR(np_pool_create(&config)), -EEXIST);

	expect_log("nettypool: name .. is not allowed: use 1 to 31");
	CHECK_EQ(PTR_ERR(np_pool_create(NULL)), -EINVAL);

	snprintf(text, sizeof(text),
		 "selftest: align 48 is not allowed: use a power of two from 1 to %lu",
		 NP_DEFAULT_PAGE);
	expect_log(text);
	config = (struct np_pool_config) { .name = "selftest", .align = 48 };
	CHECK_EQ(PTR_ERR(np_pool_create(&config)), -EINVAL);

	expect_log("selftest: reserve [0-9]+ is more memory than can be had");
	config = (struct np_pool_config) { .name = "selftest", .reserve = SIZE_MAX / 2 };
	CHECK_EQ(PTR_ERR(np_pool_create(&config)), -ENOMEM);
	CHECK(POOL());
}

static void fill_to_limit(size_t limit, enum np_memory memory, enum np_layout layout)
{
	struct np_pool *pool = POOL(.limit = limit, .memory = memory, .layout = layout);
	void *chain = NULL;
	unsigned int cpu;

	if (!pool)
		return;
	/* Each round needs the memory that the last one left in another CPU's cache. */
	for (cpu = 0; cpu < 3; cpu++) {
		move_to_cpu(cpu % num_online_cpus());
		CHECK_EQ(chain_fill(&chain, pool, SZ_8K, GFP, ULONG_MAX), limit / SZ_8K);
		CHECK(stats_of(pool).held <= limit && !stats_of(pool).passed_on);
		chain_free(&chain);
	}
	CHECK_EQ(stats_of(pool).failures, 3);
	CHECK(chain_fill(&chain, pool, 80, GFP_NOWAIT, 1) || memory == NP_MEMORY_HEAP);
	CHECK_EQ(chain_fill(&chain, pool, 80, GFP, 10), 10);
	chain_free(&chain);
}

static void all_of_a_limit_can_be_used_and_no_more(void)
{
	static const size_t limits[] = { SZ_16K, 3 * SZ_256K, SZ_8M + SZ_1M };
	unsigned int i, kind;

	for (i = 0; i < ARRAY_SIZE(limits); i++)
		for (kind = 0; kind < 4; kind++)
			fill_to_limit(limits[i], kind % 2, kind / 2);
}

/* A chunk is a power of two, and an atomic caller's may hold just one block. */
static void the_unused_part_of_a_chunk_counts_towards_the_limit(void)
{
	struct np_pool *pool = POOL(.limit = 3 * SZ_256K);
	void *chain = NULL;

	CHECK_EQ(chain_fill(&chain, pool, SZ_512K + 1, GFP, 1), 0);
	CHECK_EQ(chain_fill(&chain, pool, SZ_512K, GFP, 1), 1);
	chain_free(&chain);

	pool = POOL(.limit = SZ_4M);
	chain_fill(&chain, pool, 5 * SZ_64K, GFP_NOWAIT, ULONG_MAX);
	CHECK(stats_of(pool).in_use >= SZ_4M / 8 * 5 / SLOT_COST);
	chain_free(&chain);
}

static void a_full_pool_uses_the_other_arenas(void)
{
	struct np_pool *pool = POOL(.limit = SZ_4M, .chunk_size = SZ_4M, .arenas = 2);
	void *chain = NULL;

	CHECK_EQ(chain_fill(&chain, pool, SZ_2M, GFP, 1), 1);
	if (move_to_cpu(1))
		CHECK_EQ(chain_fill(&chain, pool, SZ_2M, GFP_NOWAIT, 2), 1);
	chain_free(&chain);
}

static void an_atomic_caller_gets_all_that_its_own_cpu_has_cached(void)
{
	struct np_pool *pool = POOL(.limit = SZ_64K, .cache_bytes = SZ_1M, .small_cache = 4096);
	void *chain = NULL;

	chain_fill(&chain, pool, 32, GFP, ULONG_MAX);
	chain_free(&chain);
	CHECK_EQ(chain_fill(&chain, pool, SZ_64K, GFP_NOWAIT, 1), 1);
	chain_free(&chain);
}

static void huge_blocks_count_against_the_limit(void)
{
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP, .chunk_size = SZ_4M, .limit = SZ_8M);
	void *p;

	np_kfree(np_pool_alloc(pool, 100, GFP));
	p = np_pool_alloc(pool, 5 * SZ_1M + 1, GFP);
	CHECK_EQ(np_ksize(p), 5 * SZ_1M + PAGE_SIZE);
	CHECK(stats_of(pool).held == np_ksize(p) && !stats_of(pool).chunks);
	CHECK(!np_pool_alloc(pool, 5 * SZ_1M, GFP));
	np_kfree(p);
	np_pool_trim(pool);
	CHECK_EQ(stats_of(pool).held, 0);
}

static void memory_queued_for_release_is_held_and_bounded(void)
{
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP);
	unsigned int i;

	for (i = 0; i < 20; i++) {
		void *p = np_pool_alloc(pool, 6 * SZ_1M, GFP);

		/* This loop is far quicker than the worker, which releases one block at a time. */
		CHECK(stats_of(pool).held <= 2 * 6 * SZ_1M);
		np_kfree(p);
		CHECK(stats_of(pool).held || !vmalloc_to_page(p));
	}
	np_pool_trim(pool);
	CHECK_EQ(stats_of(pool).held, 0);
}

static void a_caller_at_the_limit_waits_for_what_the_worker_is_releasing(void)
{
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP, .limit = SZ_8M);
	unsigned int i;

	for (i = 0; i < 20; i++) {
		np_kfree(np_pool_alloc(pool, 6 * SZ_1M, GFP));
		udelay(50 * i);
	}
	CHECK_EQ(stats_of(pool).failures, 0);
}

static int trim_until_stopped(void *pool)
{
	while (!kthread_should_stop()) {
		np_pool_trim(pool);
		cond_resched();
	}
	return 0;
}

/* Each huge block needs the whole limit of 128 KiB, so the previous block must be released. */
static void churn_at_the_limit(struct np_pool *pool, gfp_t gfp)
{
	unsigned int cpu = cpumask_nth(1, cpu_online_mask), i;
	struct task_struct *task = kthread_run_on_cpu(trim_until_stopped, pool, cpu, "np_trim/%u");
	unsigned long end = jiffies + HZ;

	if (!CHECK(!IS_ERR(task)))
		return;
	for (i = 0; time_before(jiffies, end); i++) {
		np_kfree(np_pool_alloc(pool, i % 3 ? SZ_128K : SZ_32K, gfp));
		cond_resched();
	}
	kthread_stop(task);
	CHECK_EQ(stats_of(pool).failures, 0);
}

static void a_caller_at_the_limit_gets_what_another_cpu_is_releasing(void)
{
	if (!move_to_cpu(1) || !move_to_cpu(0))
		return;
	subject = "direct";
	churn_at_the_limit(POOL(.chunk_size = SZ_64K, .limit = SZ_128K), GFP);
	/* No caches, since an atomic caller may be refused while blocks are cached. */
	subject = "atomic";
	churn_at_the_limit(POOL(.chunk_size = SZ_64K, .limit = SZ_128K, .flags = NP_POOL_NO_CACHE),
			   GFP_ATOMIC);
	subject = "whole chunks";
	churn_at_the_limit(POOL(.chunk_size = SZ_64K, .limit = SZ_128K,
				.flags = NP_POOL_WHOLE_CHUNKS), GFP);
	subject = "heap";
	churn_at_the_limit(POOL(.chunk_size = SZ_64K, .limit = SZ_128K, .memory = NP_MEMORY_HEAP),
			   GFP);
}

static int allocate_while_dying(void *arg)
{
	struct np_pool *pool = arg;
	void *small;

	allow_signal(SIGKILL);
	send_sig(SIGKILL, current, 1);
	small = np_pool_alloc(pool, 100, GFP);
	CHECK(small && !np_pool_alloc(pool, SZ_16M, GFP));
	np_kfree(small);
	kthread_complete_and_exit(&died, 0);
}

static void a_task_that_is_being_killed_gets_no_large_heap_block(void)
{
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP);

	reinit_completion(&died);
	if (CHECK(!IS_ERR(kthread_run(allocate_while_dying, pool, "dying"))))
		wait_for_completion(&died);
}

static void nofail_is_served_past_the_limit(void)
{
	struct np_pool *pool = POOL(.limit = NP_DEFAULT_PAGE);
	void *all = np_pool_alloc(pool, NP_DEFAULT_PAGE, GFP), *more;

	CHECK(all && !np_pool_alloc(pool, 100, GFP));
	more = np_pool_alloc(pool, 100, GFP | __GFP_NOFAIL);
	CHECK(more);
	np_kfree(more);
	np_kfree(all);
}

static void held_never_falls_below_the_reserve(void)
{
	struct np_pool *pool = POOL(.reserve = 5 * SZ_1M + 1);
	void *chain = NULL;

	CHECK_EQ(stats_of(pool).held, 5 * SZ_1M + NP_DEFAULT_PAGE);
	CHECK_EQ(chain_fill(&chain, pool, SZ_64K, GFP, 300), 300);
	chain_free(&chain);
	CHECK(np_pool_trim(pool) >= SZ_4M);
	CHECK_EQ(stats_of(pool).held, 5 * SZ_1M + NP_DEFAULT_PAGE);
	CHECK_EQ(np_pool_trim(pool), 0);
}

static void a_reserve_is_not_purged_around_its_survivors(void)
{
	struct np_pool *pool = POOL(.reserve = SZ_1M);
	void *survivors = NULL, *chain = NULL;
	unsigned int i;

	for (i = 0; i < 16; i++)
		CHECK(chain_fill(i % 8 ? &chain : &survivors, pool, SZ_16K, GFP, 1));
	chain_free(&chain);
	CHECK_EQ(np_pool_trim(pool), 0);
	CHECK_EQ(stats_of(pool).held, SZ_1M);
	chain_free(&survivors);
}

/* A reserve of six pages is a chunk of four and a chunk of two. */
static void a_block_must_fit_one_chunk_of_the_reserve(void)
{
	const size_t page = NP_DEFAULT_PAGE;
	struct np_pool *pool = POOL(.reserve = 6 * page, .limit = 6 * page);
	void *chain = NULL;

	CHECK_EQ(chain_fill(&chain, pool, 5 * page, GFP, 1), 0);
	CHECK_EQ(chain_fill(&chain, pool, 4 * page, GFP, 1), 1);
	CHECK_EQ(chain_fill(&chain, pool, 2 * page, GFP, 1), 1);
	chain_free(&chain);
}

static void a_pool_with_a_limit_flushes_a_quiet_cpu_before_idle_ms(void)
{
	struct np_pool *pool = POOL(.limit = SZ_1M, .idle_ms = 1000000);

	np_kfree(np_pool_alloc(pool, 100, GFP));
	CHECK(wait_for(!stats_of(pool).cached, 10000));
}

static void a_survivor_keeps_one_small_heap_chunk(void)
{
	const unsigned int count = 4, apart = SZ_512K / 256;
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP);
	void *survivors = NULL, *chain = NULL;
	unsigned int i;

	for (i = 1; i <= count * apart; i++)
		CHECK(chain_fill(i % apart ? &chain : &survivors, pool, 256, GFP, 1));
	chain_free(&chain);
	np_pool_trim(pool);
	CHECK(stats_of(pool).held <= count * max_t(size_t, SZ_32K, NP_DEFAULT_PAGE));
	chain_free(&survivors);
}

/*
 * The worst size for a class is one byte more than the class before. Alignment drops small
 * classes, so use heap memory, which needs only kmalloc's.
 */
static void a_block_of_over_64_bytes_wastes_less_than_a_fifth(void)
{
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP, .flags = NP_POOL_NO_CACHE);
	size_t size, usable, first = max_t(size_t, 64, 4 * ARCH_KMALLOC_MINALIGN) + 1;

	for (size = first; size <= SZ_4M; size = usable + 1) {
		void *p = np_pool_alloc(pool, size, GFP);

		if (!CHECK(p))
			return;
		usable = np_ksize(p);
		CHECK(5 * (usable - size) < usable);
		np_kfree(p);
	}
}

static void an_unpooled_pool_passes_every_request_on(void)
{
	enum np_memory memory;
	size_t size;

	for (memory = 0; memory <= NP_MEMORY_HEAP; memory++) {
		struct np_pool *pool = POOL(.layout = NP_LAYOUT_UNPOOLED, .memory = memory);

		for (size = 1; size <= SZ_256K; size *= 8) {
			void *p = np_pool_alloc(pool, size, GFP);

			CHECK(p && !np_owns(p));
			np_kfree(p);
		}
		CHECK_EQ(stats_of(pool).chunks_created, 0);
	}
}

static void krealloc_adds_no_spare_room_under_a_limit(void)
{
	void *p = np_pool_alloc(POOL(.limit = SZ_1M), SZ_4K, GFP);

	p = np_krealloc(p, SZ_4K + 1, GFP);
	CHECK_EQ(np_ksize(p), SZ_4K + SZ_1K);
	np_kfree(p);
}

static void heap_serves_atomic_callers_from_what_exists(void)
{
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP, .chunk_size = SZ_4M);
	void *chain = NULL;

	CHECK(!np_pool_alloc(pool, 100, GFP_ATOMIC));
	CHECK_EQ(chain_fill(&chain, pool, SZ_1M, GFP, 1), 1);
	CHECK_EQ(chain_fill(&chain, pool, SZ_1M, GFP_ATOMIC, 10), 3);
	chain_free(&chain);
}

/* On a machine too small for the chunk, the pool takes a smaller one. */
static void the_largest_chunks_and_pages_work(void)
{
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP, .page_size = SZ_64K,
				    .chunk_size = SZ_1G);
	void *chain = NULL;

	CHECK_EQ(chain_fill(&chain, pool, 16, GFP, 5000), 5000);
	CHECK_EQ(chain_fill(&chain, pool, SZ_16M, GFP, 1), 1);
	if (si_mem_available() > SZ_2G / PAGE_SIZE)
		CHECK_EQ(stats_of(pool).held, SZ_1G);
	chain_free(&chain);

	pool = POOL(.memory = NP_MEMORY_HEAP, .page_size = SZ_1G, .chunk_size = SZ_1G);
	CHECK_EQ(chain_fill(&chain, pool, 16, GFP, 100), 100);
	chain_free(&chain);
}

static void only_whole_chunks_are_compound_pages(void)
{
	void *p = np_pool_alloc(POOL(.flags = NP_POOL_WHOLE_CHUNKS), SZ_32K, GFP);

	CHECK(p && PageCompound(virt_to_page(p)));
	CHECK(virt_to_head_page(p) == virt_to_head_page(p + SZ_32K - 1));
	np_kfree(p);
	p = np_pool_alloc(POOL(), SZ_32K, GFP);
	CHECK(p && !PageCompound(virt_to_page(p)));
	np_kfree(p);
}

static void no_init_skips_clearing_on_reuse_alone(void)
{
	struct np_pool *pool = POOL(.flags = NP_POOL_NO_INIT);
	u8 *p;

	p = np_pool_alloc(pool, 1000, GFP);
	if (!CHECK(p))
		return;
	if (want_init_on_alloc(GFP) || want_init_on_free())
		CHECK(!memchr_inv(p, 0, 1000));
	memset(p, 0xa5, 1000);
	np_kfree(p);
	p = np_pool_alloc(pool, 1000, GFP);
	CHECK(p && !memchr_inv(p + 8, 0xa5, 992));
	np_kfree(p);
	p = np_pool_alloc(pool, 1000, GFP | __GFP_ZERO);
	CHECK(p && !memchr_inv(p, 0, 1000));
	np_kfree(p);
}

static void cache_settings_bound_what_is_cached(void)
{
	/* 128 bytes is a class whatever alignment the machine's DMA needs. */
	static const struct { struct np_pool_config config; size_t size, max; } rows[] = {
		{ { .flags = NP_POOL_NO_CACHE }, 128, 0 },
		{ { .max_cached_size = 128 }, 129, 0 },
		{ { .cache_bytes = 2000 }, 128, 1920 },
		{ { .small_cache = 3 }, 128, 384 },
		{ { .normal_cache = 2 }, 4 * NP_DEFAULT_PAGE, 8 * NP_DEFAULT_PAGE },
		{ { .layout = NP_LAYOUT_BUDDY, .tiny_cache = 5 }, 128, 640 },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(rows); i++) {
		struct np_pool_config config = rows[i].config;
		struct np_stats stats;
		struct np_pool *pool;
		void *chain = NULL;

		config.name = "selftest";
		pool = make_pool(&config);
		chain_fill(&chain, pool, rows[i].size, GFP, 100);
		chain_free(&chain);
		stats = stats_of(pool);
		CHECK(stats.cached - stats.depots <= rows[i].max);
		CHECK(stats.cached - stats.depots >= rows[i].max / 2);
	}
}

static void blocks_outlive_their_pool(void)
{
	struct np_pool_config config = {
		.name = "outlived", .chunk_size = SZ_64K, .reserve = SZ_128K,
	};

	np_pool_destroy(ERR_PTR(-EINVAL));
	expect_log("pool outlived: destroyed with 2 blocks .131200 bytes. still in use");
	for (config.memory = 0; config.memory <= NP_MEMORY_HEAP; config.memory++) {
		struct np_pool *pool = np_pool_create(&config);
		u8 *small, *huge;

		if (!CHECK(!IS_ERR(pool)))
			return;
		small = np_pool_alloc(pool, 120, GFP | __GFP_ZERO);
		huge = np_pool_alloc(pool, SZ_128K, GFP | __GFP_ZERO);
		np_pool_destroy(pool);
		CHECK(make_pool(&config) && POOL());

		small = np_krealloc(small, 5000, GFP | __GFP_ZERO);
		CHECK(np_owns(small) && !memchr_inv(small, 0, 5000));
		CHECK(np_owns(huge) && !memchr_inv(huge, 0, SZ_128K));
		np_kfree(small);
		np_kfree(huge);
		CHECK(!np_owns(small) && !np_owns(huge));
	}
}

const struct test_case pools_cases[] = {
	CASE(an_unused_pool_holds_next_to_nothing),
	CASE(a_refusal_names_field_value_and_range),
	CASE(all_of_a_limit_can_be_used_and_no_more),
	CASE(the_unused_part_of_a_chunk_counts_towards_the_limit),
	CASE(a_full_pool_uses_the_other_arenas),
	CASE(an_atomic_caller_gets_all_that_its_own_cpu_has_cached),
	CASE(huge_blocks_count_against_the_limit),
	CASE(memory_queued_for_release_is_held_and_bounded),
	CASE(a_caller_at_the_limit_waits_for_what_the_worker_is_releasing),
	CASE(a_caller_at_the_limit_gets_what_another_cpu_is_releasing),
	CASE(a_task_that_is_being_killed_gets_no_large_heap_block),
	CASE(nofail_is_served_past_the_limit),
	CASE(held_never_falls_below_the_reserve),
	CASE(a_reserve_is_not_purged_around_its_survivors),
	CASE(a_block_must_fit_one_chunk_of_the_reserve),
	CASE(a_pool_with_a_limit_flushes_a_quiet_cpu_before_idle_ms),
	CASE(a_survivor_keeps_one_small_heap_chunk),
	CASE(a_block_of_over_64_bytes_wastes_less_than_a_fifth),
	CASE(an_unpooled_pool_passes_every_request_on),
	CASE(krealloc_adds_no_spare_room_under_a_limit),
	CASE(heap_serves_atomic_callers_from_what_exists),
	CASE(the_largest_chunks_and_pages_work),
	CASE(only_whole_chunks_are_compound_pages),
	CASE(no_init_skips_clearing_on_reuse_alone),
	CASE(cache_settings_bound_what_is_cached),
	CASE(blocks_outlive_their_pool),
	{}
};
