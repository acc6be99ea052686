// SPDX-License-Identifier: GPL-2.0-only
/* Idleness, thrashing, and a machine with no memory left. */

#include "harness.h"

#define GFP	GFP_KERNEL
#define IDLE_MS	1000

static void idle_memory_goes_back_from_every_cpu(void)
{
	struct np_pool *pool = POOL(.idle_ms = IDLE_MS, .reserve = SZ_1M, .cache_bytes = SZ_8M);
	void *chain = NULL, *last = NULL;
	unsigned int i;

	move_to_cpu(0);
	chain_fill(&chain, pool, 3000, GFP, 3000);
	chain_fill(&last, pool, 100, GFP, 10000);
	chain_free(&last);
	chain_fill(&last, pool, SZ_64K, GFP, 100);

	/* This CPU only frees, and goes on doing so; the first never comes back. */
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

static void a_swinging_load_reuses_the_spare_chunk(void)
{
	struct np_pool *pool = POOL(.flags = NP_POOL_NO_CACHE | NP_POOL_NO_INIT);
	void *base = NULL;
	unsigned int i;

	move_to_cpu(0);
	chain_fill(&base, pool, SZ_32K, GFP, 127);
	for (i = 0; i < 10000; i++) {
		void *swing = NULL;

		/* Now and then far enough for the second chunk to leave qInit. */
		chain_fill(&swing, pool, SZ_32K, GFP, i % 100 ? 2 : 64);
		chain_free(&swing);
	}
	CHECK_EQ(stats_of(pool).chunks_created, 2);
	chain_free(&base);
}

static void a_reserve_serves_every_cpu_when_memory_is_gone(void)
{
	enum np_memory memory;
	unsigned int cpu;

	for (memory = 0; memory <= NP_MEMORY_HEAP; memory++) {
		struct np_pool *pool = POOL(.reserve = SZ_4M, .memory = memory);

		hog_pages(0);
		for (cpu = 0; cpu < num_online_cpus(); cpu++) {
			void *chain = NULL;

			move_to_cpu(cpu);
			CHECK_EQ(chain_fill(&chain, pool, SZ_8K, GFP_NOWAIT | __GFP_NOWARN, 360), 360);
			CHECK_EQ(chain_fill(&chain, pool, 100, GFP_NOWAIT | __GFP_NOWARN, 100), 100);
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

	move_to_cpu(0);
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

const struct test_case memory_cases[] = {
	CASE(idle_memory_goes_back_from_every_cpu),
	CASE(a_swinging_load_reuses_the_spare_chunk),
	CASE(a_reserve_serves_every_cpu_when_memory_is_gone),
	CASE(emergency_memory_never_enters_a_chunk),
	{}
};
