// SPDX-License-Identifier: GPL-2.0-only
/* Depots: blocks that a full cache flushes there save the arenas work, and pin no memory. */

#include "../../nettypool/tests/default_page.h"
#include "harness.h"

#define GFP	GFP_KERNEL
#define BLOCKS	1500

/* Leaves most of @BLOCKS blocks in a depot, freed on the @n-th CPU. */
static bool stock(struct np_pool *pool, size_t size, unsigned int n)
{
	void *chain = NULL;
	bool moved;

	if (!pool)
		return false;
	CHECK_EQ(chain_fill(&chain, pool, size, GFP, BLOCKS), BLOCKS);
	moved = move_to_cpu(n);
	chain_free(&chain);
	return moved && move_to_cpu(0);
}

static void blocks_freed_on_another_cpu_come_back_without_an_arena(void)
{
	struct np_pool *pool = POOL(.idle_ms = INT_MAX, .small_cache = 128);
	struct np_stats before, after;
	void *chain = NULL;

	if (num_online_nodes() > 1) {
		skip("needs a machine with one node");
		return;
	}
	if (!stock(pool, 512, 1))
		return;
	before = stats_of(pool);
	CHECK_EQ(before.in_use, 0);
	CHECK_EQ(chain_fill(&chain, pool, 512, GFP, 1000), 1000);
	after = stats_of(pool);
	CHECK_EQ(after.lock_takings, before.lock_takings);
	CHECK_EQ(after.in_use, 1000 * 512);
	CHECK_EQ(after.allocs, BLOCKS + 1000);
	chain_free(&chain);
}

static void a_depot_is_drained_before_the_pool_grows(void)
{
	/* KASAN's red zones look like an excess, and a purged chunk serves no new class. */
	struct np_pool *pool = POOL(.idle_ms = INT_MAX, .small_cache = 16,
				    .flags = IS_ENABLED(CONFIG_KASAN) ? NP_POOL_WHOLE_CHUNKS : 0);
	void *chain = NULL;
	u64 chunks;

	if (!stock(pool, SZ_2K, 0))
		return;
	chunks = stats_of(pool).chunks_created;
	CHECK_EQ(chain_fill(&chain, pool, SZ_4K, GFP, BLOCKS / 4), BLOCKS / 4);
	CHECK_EQ(stats_of(pool).chunks_created, chunks);
	chain_free(&chain);
}

static void a_trim_and_idleness_drain_a_depot(void)
{
	struct np_pool *pool = POOL(.idle_ms = INT_MAX);

	if (!stock(pool, SZ_1K, 0))
		return;
	np_pool_trim(pool);
	CHECK_EQ(stats_of(pool).held, 0);

	pool = POOL(.idle_ms = 50);
	if (stock(pool, SZ_1K, 0))
		CHECK(wait_for(!stats_of(pool).held, 20000));
}

static void what_a_depot_holds_counts_as_cached(void)
{
	struct np_pool *pool = POOL(.idle_ms = INT_MAX, .normal_cache = 4, .cache_bytes = SZ_16M);
	const size_t size = 4 * NP_DEFAULT_PAGE;
	void *kept = NULL, *chain = NULL;
	struct np_stats stats;

	chain_fill(&kept, pool, size, GFP, 10);
	chain_fill(&chain, pool, size, GFP, 100);
	chain_free(&chain);
	stats = stats_of(pool);
	CHECK_EQ(stats.in_use, 10 * size);
	CHECK(stats.cached >= 100 * size && stats.depots >= 96 * size);
	/* These blocks fill their pages. */
	CHECK_EQ(stats.held, stats.in_use + stats.cached + stats.free_pages);

	chain_free(&kept);
	np_pool_trim(pool);
	chain_fill(&kept, pool, 128, GFP, 1);
	np_pool_trim(pool);
	stats = stats_of(pool);
	CHECK(!stats.cached && !stats.free_pages);
	CHECK_EQ(stats.fragments, PAGE_SIZE - 128);
	chain_free(&kept);
}

const struct test_case depot_cases[] = {
	CASE(blocks_freed_on_another_cpu_come_back_without_an_arena),
	CASE(what_a_depot_holds_counts_as_cached),
	CASE(a_depot_is_drained_before_the_pool_grows),
	CASE(a_trim_and_idleness_drain_a_depot),
	{}
};
