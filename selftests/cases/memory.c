// SPDX-License-Identifier: GPL-2.0-only
/* Idleness, thrashing, and a machine with no memory left. */

#include <linux/kthread.h>

#include "harness.h"

#define GFP	GFP_KERNEL
#define IDLE_MS	1000

static void idle_memory_is_released_from_every_cpu(void)
{
	struct np_pool *pool = POOL(.idle_ms = IDLE_MS, .reserve = SZ_1M, .cache_bytes = SZ_8M);
	void *chain = NULL, *last = NULL;
	unsigned int i;

	chain_fill(&chain, pool, 3000, GFP, 3000);
	chain_fill(&last, pool, 100, GFP, 10000);
	chain_free(&last);
	chain_fill(&last, pool, SZ_64K, GFP, 100);

	/* The last CPU only frees, slowly. The first CPU makes no further call. */
	move_to_cpu(num_online_cpus() - 1);
	chain_free(&chain);
	for (i = 0; last; i++) {
		void **block = last;

		last = *block;
		np_kfree(block);
		if (i % 10 == 0)
			msleep(IDLE_MS / 10);
	}
	CHECK(stats_of(pool).held > SZ_1M);
	for (i = 0; i < 30 && stats_of(pool).held > SZ_1M; i++)
		msleep(IDLE_MS / 10);
	CHECK_EQ(stats_of(pool).held, SZ_1M);
}

static void a_load_that_keeps_coming_back_keeps_its_memory(void)
{
	struct np_pool *pool = POOL(.idle_ms = IDLE_MS, .flags = NP_POOL_NO_INIT);
	unsigned long end = jiffies + msecs_to_jiffies(3 * IDLE_MS), last = jiffies;
	bool returning = false;

	while (time_before(jiffies, end)) {
		/* Check bytes, not chunks: a round that races with the idle scan may add one. */
		u64 held = stats_of(pool).held;
		unsigned long began = jiffies;
		void *chain = NULL;

		/* Skip the check if the host stalled us for so long that the pool was idle. */
		if (returning && time_before(began, last + msecs_to_jiffies(IDLE_MS / 3)))
			CHECK(held >= SZ_16M);
		CHECK_EQ(chain_fill(&chain, pool, SZ_4M, GFP, 4), 4);
		chain_free(&chain);
		returning = true;
		last = began;
		msleep(IDLE_MS / 20);
	}
}

static void chunks_start_small_and_grow_with_the_load(void)
{
	struct np_pool *pool = POOL(.flags = NP_POOL_NO_INIT);
	void *chain = NULL;
	u64 bytes, chunks = 0;

	hog_small_pieces();
	for (bytes = SZ_4K; bytes <= SZ_64M; bytes += SZ_4K) {
		chain_fill(&chain, pool, SZ_4K, GFP, 1);
		if (is_power_of_2(bytes - SZ_4K))
			CHECK(stats_of(pool).held <= (bytes + bytes / 8) * SLOT_COST + SZ_64K);
		/* By now the pool has used up any small pieces that were freed meanwhile. */
		if (bytes == SZ_32M)
			chunks = stats_of(pool).chunks;
	}
	release_pages_hogged();
	/* The pool takes KASAN's red zones for an excess, and so keeps its chunks small. */
	CHECK(stats_of(pool).chunks < chunks + 64 || SLOT_COST > 1);
	chain_free(&chain);

	pool = POOL(.chunk_size = SZ_1M);
	chain_fill(&chain, pool, 100, GFP_NOWAIT, 1);
	/* Give the worker time to mistake the chunk for an excess. */
	msleep(100);
	CHECK_EQ(stats_of(pool).held, SZ_1M);
	chain_free(&chain);
}

static void chunks_fill_the_holes_of_earlier_ones(void)
{
	struct np_pool *old = POOL(.chunk_size = SZ_4M, .idle_ms = INT_MAX);
	struct np_pool *pool = np_pool_create(&(struct np_pool_config) { .name = "other" });
	void *survivors = NULL, *chain = NULL;
	unsigned long before, i;

	if (!CHECK(!IS_ERR(pool)))
		return;
	/* Holes of 192 KiB, in which no larger chunk fits. */
	for (i = 0; i < SZ_32M / SZ_64K; i++)
		chain_fill(i % 4 ? &chain : &survivors, old, SZ_64K, GFP, 1);
	chain_free(&chain);
	np_pool_trim(old);

	before = free_page_blocks();
	chain_fill(&chain, pool, SZ_32K, GFP, SZ_16M / SZ_32K);
	CHECK(free_page_blocks() + 1 >= before);
	chain_free(&chain);
	chain_free(&survivors);
	np_pool_destroy(pool);
}

static void chunks_leave_the_last_large_pieces_alone(void)
{
	/* The smallest order that the kernel does not keep on per-CPU lists. */
	unsigned int order = PAGE_ALLOC_COSTLY_ORDER + 1;
	struct np_pool *pool = POOL();
	void *chain = NULL;

	hog_small_pieces();
	/* More memory than any machine has free in halves of page blocks. */
	hog_around_pieces(order, max_t(size_t, SZ_32M, 3 * PMD_SIZE));
	hog_around_pieces(order + 3, SZ_8M);
	chain_fill(&chain, pool, SZ_4K, GFP, SZ_8M / SZ_4K / SLOT_COST);
	CHECK(stats_of(pool).held >= SZ_4M);
	CHECK(stats_of(pool).held <= stats_of(pool).chunks * (PAGE_SIZE << order));
	release_pages_hogged();
	chain_free(&chain);
}

static void an_atomic_caller_adds_only_a_small_chunk(void)
{
	struct np_pool *pool = POOL();
	void *chain = NULL;
	u64 held;

	chain_fill(&chain, pool, SZ_32K, GFP, 512);
	held = stats_of(pool).held;
	while (stats_of(pool).held == held &&
	       CHECK(chain_fill(&chain, pool, SZ_32K, GFP_NOWAIT, 1)))
		;
	CHECK(stats_of(pool).held <= held + (want_init_on_alloc(0) ? SZ_64K : SZ_512K));
	chain_free(&chain);
}

/* Each phase needs about what the one before has freed, on another CPU or in another size. */
static void freed_memory_is_used_before_the_pool_grows(void)
{
	static const size_t sizes[] = { SZ_64K, SZ_64K, SZ_32K, SZ_1M, SZ_128K, SZ_2M, SZ_32K };
	enum np_memory memory;
	unsigned int i;

	for (memory = 0; memory <= NP_MEMORY_HEAP; memory++) {
		struct np_pool *pool = POOL(.memory = memory, .flags = NP_POOL_NO_INIT);

		for (i = 0; i < ARRAY_SIZE(sizes); i++) {
			void *chain = NULL;

			move_to_cpu(i % min(num_online_cpus(), 2U));
			chain_fill(&chain, pool, sizes[i], GFP, SZ_4M / sizes[i]);
			CHECK(stats_of(pool).held <= 5 * SZ_1M + 2 * SZ_512K);
			chain_free(&chain);
			msleep(20);
		}
	}
}

/* Each CPU in turn needs what the previous one freed, and cannot flush that CPU's cache. */
static void an_atomic_load_reuses_its_memory_as_it_changes_cpus(void)
{
	struct np_pool *pool = POOL(.flags = NP_POOL_NO_INIT);
	unsigned int turn;

	if (num_online_nodes() > 1) {
		skip("needs a machine with one node");
		return;
	}
	for (turn = 0; turn < 8 && move_to_cpu(turn % 2); turn++) {
		void *chain = NULL;

		CHECK_EQ(chain_fill(&chain, pool, SZ_64K, GFP_NOWAIT, 64), 64);
		CHECK(stats_of(pool).held <= 5 * SZ_1M);
		chain_free(&chain);
	}
}

static void a_large_atomic_request_adds_to_no_excess(void)
{
	struct np_pool *pool = POOL(.idle_ms = INT_MAX);
	void *kept = NULL, *chain = NULL;
	unsigned int i;

	/* Half of the pool is free, in slots too small for a large block or for purging. */
	for (i = 0; i < SZ_4M / SZ_1K; i++)
		chain_fill(i % 2 ? &chain : &kept, pool, SZ_1K, GFP, 1);
	chain_free(&chain);
	np_pool_trim(pool);
	for (i = 0; i < 64 && !stats_of(pool).passed_on; i++)
		chain_fill(&chain, pool, SZ_64K, GFP_NOWAIT, 1);
	CHECK_EQ(stats_of(pool).passed_on, 1);

	/* The worker finds nothing to purge, and lets the pool grow again. */
	i = stats_of(pool).chunks_created;
	CHECK(wait_for(chain_fill(&chain, pool, SZ_64K, GFP_NOWAIT, 1) &&
		       stats_of(pool).chunks_created > i, 5000));
	chain_free(&chain);
	chain_free(&kept);
}

static void a_pool_that_cannot_grow_is_bypassed_for_a_while(void)
{
	struct np_pool *pool = POOL();
	unsigned long start;
	void *chain = NULL;
	u64 takings;

	/* Give the pool a chunk, so that it has an arena to search. */
	chain_fill(&chain, pool, SZ_4K, GFP, 1);
	hog_pages(0);
	start = jiffies;
	chain_fill(&chain, pool, SZ_4K, GFP_NOWAIT | __GFP_NOWARN, ULONG_MAX);
	takings = stats_of(pool).lock_takings;
	chain_fill(&chain, pool, SZ_4K, __GFP_MEMALLOC | __GFP_NOWARN, 100);
	CHECK(stats_of(pool).passed_on >= 100);
	/* One of those requests may have ended the backoff. */
	CHECK(stats_of(pool).lock_takings < takings + 10 || time_after(jiffies, start + HZ / 2));
	release_pages_hogged();
	takings = stats_of(pool).allocs;
	CHECK(wait_for(chain_fill(&chain, pool, SZ_4K, GFP, 1) &&
		       stats_of(pool).allocs > takings, 5000));
	chain_free(&chain);
}

static gfp_t last_chunk_gfp;

static void at_page_alloc(void *task, struct page *page, unsigned int order, gfp_t gfp, int type)
{
	if (current == task && in_task() && order == get_order(SZ_32K) && !(gfp & __GFP_COMP))
		last_chunk_gfp = gfp;
}

static bool wakes_kswapd_at(struct np_pool *pool, size_t bytes)
{
	void *chain = NULL;

	last_chunk_gfp = 0;
	chain_fill(&chain, pool, SZ_32K, GFP, bytes / SZ_32K);
	chain_free(&chain);
	CHECK(last_chunk_gfp);
	return last_chunk_gfp & __GFP_KSWAPD_RECLAIM;
}

static void a_small_pool_leaves_kswapd_to_kmalloc(void)
{
	if (num_online_nodes() > 1) {
		skip("needs a machine with one node");
		return;
	}
	if (!set_probe("mm_page_alloc", at_page_alloc, current, true))
		return;
	CHECK(!wakes_kswapd_at(POOL(.chunk_size = SZ_32K), SZ_512K));
	CHECK(wakes_kswapd_at(POOL(.chunk_size = SZ_32K), SZ_2M));
	CHECK(wakes_kswapd_at(POOL(.chunk_size = SZ_32K, .limit = SZ_1M), SZ_32K));
	set_probe("mm_page_alloc", at_page_alloc, current, false);
}

static void making_room_for_a_large_block_leaves_small_ones_cached(void)
{
	struct np_pool *pool = POOL(.flags = NP_POOL_NO_INIT);
	void *small = NULL, *large = NULL;
	struct np_stats before;

	chain_fill(&small, pool, 100, GFP, 8);
	chain_fill(&large, pool, SZ_64K, GFP, 32);
	chain_free(&small);
	chain_free(&large);
	before = stats_of(pool);
	CHECK_EQ(chain_fill(&large, pool, 48 * SZ_1K, GFP, 16), 16);
	CHECK_EQ(stats_of(pool).chunks_created, before.chunks_created);

	before = stats_of(pool);
	CHECK_EQ(chain_fill(&small, pool, 100, GFP, 8), 8);
	CHECK_EQ(stats_of(pool).lock_takings, before.lock_takings);
	chain_free(&small);
	chain_free(&large);
}

static void fragment_reserve(struct np_pool *pool)
{
	void *chain = NULL;
	size_t size;

	if (!move_to_cpu(1))
		return;
	chain_fill(&chain, pool, SZ_2K, GFP, SZ_16M / SZ_2K / SLOT_COST);
	chain_shuffle(&chain);
	chain_free(&chain);
	move_to_cpu(0);
	CHECK(wait_for(!stats_of(pool).cached, 2000));
	for (size = SZ_1M; size >= SZ_64K; size /= 4) {
		CHECK_EQ(chain_fill(&chain, pool, size, GFP_ATOMIC, SZ_16M / size), SZ_16M / size);
		CHECK_EQ(stats_of(pool).held, SZ_16M);
		chain_free(&chain);
		CHECK(wait_for(!stats_of(pool).cached, 2000));
	}
}

static void a_quiet_cpu_does_not_fragment_the_reserve(void)
{
	fragment_reserve(POOL(.reserve = SZ_16M));
	fragment_reserve(POOL(.reserve = SZ_16M, .limit = SZ_16M, .memory = NP_MEMORY_HEAP));
}

/* The blocks in flight are never all free at once, and are the last that a peak freed. */
static void trickle_after_peak(struct np_pool *pool)
{
	void *chain = NULL, *in_flight[64] = {};
	unsigned int i, round;

	chain_fill(&chain, pool, SZ_2K, GFP, SZ_32M / SZ_2K);
	chain_shuffle(&chain);
	chain_free(&chain);
	for (round = 0; round < 1000 && stats_of(pool).held > SZ_8M; round++) {
		for (i = 0; i < ARRAY_SIZE(in_flight); i++) {
			np_kfree(in_flight[i]);
			in_flight[i] = np_pool_alloc(pool, SZ_2K, GFP);
		}
		usleep_range(10000, 11000);
	}
	CHECK(stats_of(pool).held <= SZ_8M);
	np_kfree_bulk(ARRAY_SIZE(in_flight), in_flight);
}

static void light_traffic_keeps_no_peak_alive(void)
{
	trickle_after_peak(POOL(.idle_ms = 200));
	trickle_after_peak(POOL(.idle_ms = 200, .flags = NP_POOL_WHOLE_CHUNKS));
	trickle_after_peak(POOL(.idle_ms = 200, .memory = NP_MEMORY_HEAP, .chunk_size = SZ_2M));
}

static void a_pool_with_free_reserve_does_not_grow(void)
{
	struct np_pool *pool = POOL(.reserve = SZ_8M, .arenas = 4, .chunk_size = SZ_1M);
	void *chain = NULL;

	local_bh_disable();
	np_kfree(np_pool_alloc(pool, 100, GFP_ATOMIC));
	local_bh_enable();
	CHECK_EQ(chain_fill(&chain, pool, SZ_64K, GFP_ATOMIC, 100), 100);
	CHECK_EQ(stats_of(pool).held, SZ_8M);
	chain_free(&chain);
}

static void a_refused_atomic_caller_succeeds_once_the_worker_has_run(void)
{
	struct np_pool *pool = POOL(.limit = SZ_1M, .chunk_size = SZ_1M);
	void *keeper, *chain = NULL, *rest = NULL;
	unsigned int i;

	/* All of the limit is one chunk, with a block in each half. */
	keeper = np_pool_alloc(pool, SZ_32K, GFP);
	for (i = 0; i < 31; i++)
		chain_fill(i == 20 ? &chain : &rest, pool, SZ_32K, GFP, 1);
	chain_free(&rest);
	CHECK(wait_for(chain_fill(&chain, pool, SZ_512K, GFP_NOWAIT, 1), 2000));
	chain_free(&chain);
	np_kfree(keeper);
}

static void a_reserve_serves_every_cpu_when_memory_is_gone(void)
{
	const gfp_t gfp = GFP_NOWAIT | __GFP_NOWARN;
	enum np_memory memory;
	unsigned int cpu;

	for (memory = 0; memory <= NP_MEMORY_HEAP; memory++) {
		struct np_pool *pool = POOL(.reserve = SZ_4M, .memory = memory);

		hog_pages(0);
		for (cpu = 0; cpu < num_online_cpus(); cpu++) {
			void *chain = NULL;

			move_to_cpu(cpu);
			CHECK_EQ(chain_fill(&chain, pool, SZ_8K, gfp, 360), 360);
			CHECK_EQ(chain_fill(&chain, pool, 100, gfp, 100), 100);
			chain_free(&chain);
		}
		release_pages_hogged();
		CHECK_EQ(stats_of(pool).passed_on, 0);
	}
}

static void emergency_memory_never_enters_a_chunk(void)
{
	struct np_pool *pool = POOL();
	void *chain = NULL;
	u64 held;

	hog_pages(0);
	chain_fill(&chain, pool, SZ_4K, __GFP_NOWARN, ULONG_MAX);
	held = stats_of(pool).held;
	/* These may fail, as kmalloc() may: per-CPU page lists can hide that reserve. */
	chain_fill(&chain, pool, SZ_4K, __GFP_HIGH | __GFP_NOWARN, 8);
	CHECK_EQ(chain_fill(&chain, pool, SZ_4K, __GFP_MEMALLOC | __GFP_NOWARN, 8), 8);
	CHECK_EQ(stats_of(pool).held, held);
	release_pages_hogged();
	chain_free(&chain);
}

static void reclaim_without_io_gets_a_pools_free_memory(void)
{
	enum np_memory memory;

	for (memory = 0; memory <= NP_MEMORY_HEAP; memory++) {
		struct np_pool *pool = POOL(.memory = memory, .idle_ms = INT_MAX);
		void *chain = NULL;

		chain_fill(&chain, pool, SZ_64K, GFP, SZ_32M / SZ_64K);
		chain_free(&chain);
		hog_pages(0);
		CHECK_EQ(chain_fill(&chain, NULL, SZ_16K, GFP_NOIO, SZ_8M / SZ_16K),
			 SZ_8M / SZ_16K);
		CHECK(stats_of(pool).held < SZ_32M);
		release_pages_hogged();
		chain_free(&chain);
		np_pool_trim(NULL);
	}
}

static int take_32_mib(void *pool)
{
	void *chain = NULL;
	unsigned long count = chain_fill(&chain, pool, SZ_4K, GFP, SZ_32M / SZ_4K);

	chain_free(&chain);
	while (!kthread_should_stop())
		msleep(20);
	return count;
}

/* Tests hog_pages() itself. An OOM kill would be logged, and so fail the test. */
static void another_task_waits_while_a_case_holds_all_memory(void)
{
	struct task_struct *task = kthread_create(take_32_mib, POOL(), "np_bystander");

	if (!CHECK(!IS_ERR(task)))
		return;
	hog_pages(0);
	wake_up_process(task);
	msleep(2000);
	release_pages_hogged();
	CHECK_EQ(kthread_stop(task), SZ_32M / SZ_4K);
}

const struct test_case memory_cases[] = {
	CASE(idle_memory_is_released_from_every_cpu),
	CASE(a_load_that_keeps_coming_back_keeps_its_memory),
	CASE(chunks_start_small_and_grow_with_the_load),
	CASE(chunks_fill_the_holes_of_earlier_ones),
	CASE(chunks_leave_the_last_large_pieces_alone),
	CASE(an_atomic_caller_adds_only_a_small_chunk),
	CASE(freed_memory_is_used_before_the_pool_grows),
	CASE(an_atomic_load_reuses_its_memory_as_it_changes_cpus),
	CASE(a_large_atomic_request_adds_to_no_excess),
	CASE(a_small_pool_leaves_kswapd_to_kmalloc),
	CASE(making_room_for_a_large_block_leaves_small_ones_cached),
	CASE(a_quiet_cpu_does_not_fragment_the_reserve),
	CASE(light_traffic_keeps_no_peak_alive),
	CASE(a_pool_with_free_reserve_does_not_grow),
	CASE(a_refused_atomic_caller_succeeds_once_the_worker_has_run),
	CASE(another_task_waits_while_a_case_holds_all_memory),
	CASE(a_reserve_serves_every_cpu_when_memory_is_gone),
	CASE(reclaim_without_io_gets_a_pools_free_memory),
	CASE(a_pool_that_cannot_grow_is_bypassed_for_a_while),
	CASE(emergency_memory_never_enters_a_chunk),
	{}
};
