// SPDX-License-Identifier: GPL-2.0-only

#include <linux/nettypool.h>

#include "cache/cpu_cache.h"
#include "fixture.h"

static struct np_pool *pool;
static struct np_cache *cache;
static bool may_sleep;
static unsigned int cpu;

/* Pins the test to a CPU, whose cache it binds to the fixture's arena. */
static void start_empty(struct kunit *test, size_t bytes, unsigned int trim_interval)
{
	struct np_fixture *f = test->priv;

	pool = &f->pool;
	pool->config = (struct np_pool_config) {
		.small_cache = 256,
		.normal_cache = 4,
		.max_cached_size = SZ_64K,
		.cache_bytes = bytes,
		.trim_interval = trim_interval,
	};

	may_sleep = true;
	cpu = cpumask_first(cpu_online_mask);
	KUNIT_ASSERT_EQ(test, set_cpus_allowed_ptr(current, cpumask_of(cpu)), 0);
	KUNIT_ASSERT_EQ(test, np_caches_init(pool), 0);
	cache = per_cpu_ptr(pool->caches, cpu);
	np_cache_bind(pool, cpu, &f->arena, 1);
}

static void start(struct kunit *test, size_t bytes, unsigned int trim_interval)
{
	start_empty(test, bytes, trim_interval);
	np_fixture_add_chunk(test, SZ_4M);
}

static void stop(struct kunit *test)
{
	if (cache) {
		np_cache_unbind(pool, cpu);
		KUNIT_EXPECT_EQ(test, cache->budget, pool->cache_budget);
		np_caches_exit(pool);
		cache = NULL;
	}
	np_fixture_exit(test);
}

static unsigned int cls_of(size_t size)
{
	return np_class_of(&pool->classes, size);
}

static void *pop(size_t size)
{
	unsigned long dirty;
	void *p;

	if (!np_cache_pop(pool->caches, &pool->classes, size, NULL, NUMA_NO_NODE, &p, &dirty))
		return NULL;
	return dirty == cls_of(size) ? p : NULL;
}

static void *get(size_t size)
{
	bool zeroed;
	void *p = np_cache_refill(pool, cls_of(size), NUMA_NO_NODE,
				  may_sleep ? GFP_KERNEL : GFP_ATOMIC, &zeroed);

	if (!p)
		np_arena_alloc(cache->arena, cls_of(size), &p, 1, NULL);
	return p;
}

static void put(void *p, size_t size)
{
	if (!np_cache_put(pool, cls_of(size), 0, p))
		np_arena_free(&p, 1);
}

static void trim_unneeded(void)
{
	unsigned int cls = pool->classes.count;
	size_t purged = 0;

	spin_lock(&cache->lock);
	cache->remote_locked = np_gate_lock_remote(&cache->gate);
	while (cls != NP_NO_CLASS)
		cls = np_cache_flush_batch(pool, cache, NP_FLUSH_UNNEEDED, cls, &purged);
	cache->remote_locked = false;
	np_gate_unlock_remote(&cache->gate);
	spin_unlock(&cache->lock);
}

static void cycle(struct kunit *test, size_t size, unsigned int n)
{
	void **blocks = np_test_zalloc(test, n * sizeof(*blocks));
	unsigned int i;

	for (i = 0; i < n; i++)
		KUNIT_ASSERT_NOT_NULL(test, blocks[i] = get(size));
	for (i = 0; i < n; i++)
		put(blocks[i], size);
}

static void a_hit_is_the_block_freed_last_and_takes_no_lock(struct kunit *test)
{
	unsigned long takings;
	void *p;

	start(test, SZ_8M, 8192);
	p = get(64);
	takings = cache->arena->lock_takings;
	put(p, 64);
	KUNIT_ASSERT_PTR_EQ(test, pop(64), p);
	KUNIT_EXPECT_EQ(test, cache->arena->lock_takings, takings);
	put(p, 64);
}

static void a_cache_gains_no_capacity_while_there_is_no_chunk(struct kunit *test)
{
	start_empty(test, SZ_8M, 8192);
	KUNIT_EXPECT_NULL(test, get(64));
	KUNIT_EXPECT_FALSE(test, np_caches_await_trim(pool));
}

static void refills_and_flushes_come_in_batches(struct kunit *test)
{
	start(test, SZ_8M, 8192);
	cycle(test, 64, 4096);
	KUNIT_EXPECT_LE(test, cache->arena->lock_takings, 4096 / 16);
}

static void a_refill_is_small_beside_what_the_load_has_drawn(struct kunit *test)
{
	void *blocks[100];
	unsigned int i;

	start(test, SZ_8M, 8192);
	for (i = 0; i < ARRAY_SIZE(blocks); i++) {
		blocks[i] = get(SZ_8K);
		KUNIT_EXPECT_LE(test, cache->bins[cls_of(SZ_8K)].count, i / 8);
	}
	np_arena_free(blocks, ARRAY_SIZE(blocks));
}

static void only_a_cpu_that_comes_back_for_its_blocks_keeps_many(struct kunit *test)
{
	start(test, SZ_8M, 8192);
	cycle(test, SZ_8K, 100);
	KUNIT_EXPECT_LE(test, np_cache_bytes(pool, cpu), SZ_256K);

	cache->depot->class[cls_of(SZ_8K)].cpu = cpu + 1;
	cycle(test, SZ_8K, 100);
	KUNIT_EXPECT_LE(test, np_cache_bytes(pool, cpu), SZ_256K);

	cycle(test, SZ_8K, 100);
	cycle(test, SZ_8K, 100);
	KUNIT_EXPECT_GE(test, np_cache_bytes(pool, cpu), 100 * SZ_8K);
}

/* Free @n blocks that another CPU has allocated, and let it fetch them. */
static void receive(struct kunit *test, size_t size, unsigned int n)
{
	void *p;

	while (n--) {
		KUNIT_ASSERT_EQ(test, np_arena_alloc(cache->arena, cls_of(size), &p, 1, NULL), 1);
		put(p, size);
		np_depot_drain_class(cache->depot, cls_of(size));
	}
}

static void a_cpu_that_only_frees_moves_its_capacity_to_a_new_load(struct kunit *test)
{
	unsigned int i, most = 0;

	start(test, SZ_8M, 1024);
	for (i = 8; i <= 32; i++)
		receive(test, i * SZ_1K, 32);
	receive(test, 200, 100);
	KUNIT_EXPECT_LT(test, cache->bins[cls_of(200)].capacity, 64);

	for (i = 0; i < 8; i++) {
		receive(test, 200, 1000);
		most = max_t(unsigned int, most, cache->bins[cls_of(200)].capacity);
	}
	KUNIT_EXPECT_GE(test, most, 128);
}

static void an_atomic_caller_strands_little_in_its_cache(struct kunit *test)
{
	int i;

	start(test, SZ_8M, 8192);
	may_sleep = false;
	for (i = 0; i < 10; i++)
		cycle(test, SZ_8K, 200);
	KUNIT_EXPECT_GE(test, np_cache_bytes(pool, cpu), SZ_256K);
	KUNIT_EXPECT_LE(test, np_cache_bytes(pool, cpu), SZ_512K + SZ_4M / 8);
}

static void counts_and_sizes_are_bounded(struct kunit *test)
{
	start(test, SZ_8M, 8192);
	cycle(test, 64, 1000);
	cycle(test, SZ_64K, 10);
	cycle(test, SZ_128K, 10);
	KUNIT_EXPECT_GT(test, cache->bins[cls_of(64)].count, 128);
	KUNIT_EXPECT_LE(test, cache->bins[cls_of(64)].count, 256);
	KUNIT_EXPECT_LE(test, cache->bins[cls_of(SZ_64K)].count, 4);
	KUNIT_EXPECT_EQ(test, cache->bins[cls_of(SZ_128K)].count, 0);
}

static void bytes_are_bounded_and_the_budget_follows_the_load(struct kunit *test)
{
	size_t size;
	int i;

	start(test, SZ_128K, 8192);
	cache->depot->class_bytes = SZ_128K;
	for (size = SZ_1K; size <= SZ_8K; size += SZ_1K) {
		cycle(test, size, 128);
		KUNIT_EXPECT_LE(test, np_cache_bytes(pool, cpu), SZ_128K);
	}
	for (i = 0; i < 500; i++)
		cycle(test, SZ_16K, 4);
	KUNIT_EXPECT_GE(test, cache->bins[cls_of(SZ_16K)].count, 4);
}

static void a_trim_flushes_what_the_interval_did_not_need(struct kunit *test)
{
	int i;

	start(test, SZ_8M, 300);
	cycle(test, 64, 100);
	cycle(test, 256, 100);
	for (i = 0; i < 40; i++)
		cycle(test, 64, 10);
	KUNIT_EXPECT_GE(test, cache->bins[cls_of(256)].count, 100);
	for (i = 0; i < 4; i++)
		cycle(test, 64, 10);
	KUNIT_EXPECT_LE(test, cache->bins[cls_of(64)].count, 15);
	KUNIT_EXPECT_EQ(test, cache->bins[cls_of(256)].count, 0);
}

static void a_large_trim_is_shared_among_calls(struct kunit *test)
{
	size_t size, before;
	unsigned int i;

	start(test, SZ_8M, 8192);
	for (size = 16; size <= 64; size += 16)
		cycle(test, size, 256);
	trim_unneeded();
	before = np_cache_bytes(pool, cpu);

	cache->until_trim = 0;
	cycle(test, 128, 1);
	KUNIT_EXPECT_GE(test, np_cache_bytes(pool, cpu), before - NP_LOCAL_BATCH * 64);
	for (i = 0; i < 100; i++)
		cycle(test, 128, 1);
	for (size = 16; size <= 64; size += 16)
		KUNIT_EXPECT_EQ(test, cache->bins[cls_of(size)].count, 0);
}

static void making_room_leaves_a_few_small_blocks(struct kunit *test)
{
	size_t purged = 0;

	start(test, SZ_8M, 8192);
	cycle(test, 64, 100);
	cycle(test, SZ_8K, 4);
	cycle(test, SZ_64K, 1);
	KUNIT_EXPECT_FALSE(test, np_cache_flush_local(pool, NP_FLUSH_MOST, UINT_MAX, &purged));
	KUNIT_EXPECT_EQ(test, np_cache_bytes(pool, cpu), 4 * 64 + SZ_8K);
	np_cache_flush_local(pool, NP_FLUSH_BLOCKS, UINT_MAX, &purged);
	KUNIT_EXPECT_EQ(test, np_cache_bytes(pool, cpu), 0);
}

static void only_blocks_never_handed_out_count_as_zeroed(struct kunit *test)
{
	size_t zeroed, size = 60;
	void *blocks[4], *p;

	start(test, SZ_8M, 8192);
	pool->chunks_zeroed = true;
	p = get(64);
	put(p, 64);
	KUNIT_ASSERT_EQ(test, np_cache_pop_many(pool, &size, 4, blocks, &zeroed), 4);
	KUNIT_EXPECT_EQ(test, zeroed, 3);
	KUNIT_EXPECT_EQ(test, size, 64);
	KUNIT_EXPECT_PTR_EQ(test, blocks[3], p);

	for (zeroed = 0; zeroed < 4; zeroed++)
		put(blocks[zeroed], 64);
	trim_unneeded();
	KUNIT_ASSERT_EQ(test, np_cache_pop_many(pool, &size, 4, blocks, &zeroed), 4);
	KUNIT_EXPECT_EQ(test, zeroed, 0);
	np_arena_free(blocks, 4);
}

static void a_busy_cache_is_left_alone(struct kunit *test)
{
	void *p;

	start(test, SZ_8M, 8192);
	p = get(64);
	KUNIT_ASSERT_TRUE(test, np_gate_enter(&cache->gate));
	KUNIT_EXPECT_NULL(test, pop(64));
	KUNIT_EXPECT_FALSE(test, np_cache_put(pool, cls_of(64), 0, p));
	np_caches_flush(pool, NP_NEED_URGENT);
	KUNIT_EXPECT_GT(test, np_cache_bytes(pool, cpu), 0);
	KUNIT_EXPECT_FALSE(test, np_gate_enter(&cache->gate));
	np_gate_leave(&cache->gate);
	np_caches_flush(pool, NP_NEED_URGENT);
	KUNIT_EXPECT_EQ(test, np_cache_bytes(pool, cpu), 0);
	put(p, 64);
}

static void a_cache_that_was_unbound_unused_takes_no_block(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	void *p;

	start(test, SZ_8M, 8192);
	np_cache_unbind(pool, cpu);
	KUNIT_ASSERT_EQ(test, np_arena_alloc(f->arena, cls_of(64), &p, 1, NULL), 1);
	KUNIT_EXPECT_FALSE(test, np_cache_put(pool, cls_of(64), 0, p));
	np_cache_bind(pool, cpu, &f->arena, 1);
	KUNIT_EXPECT_TRUE(test, np_cache_put(pool, cls_of(64), 0, p));
}

static void remote_frees_reach_their_arena_in_batches(struct kunit *test)
{
	void **blocks = np_test_zalloc(test, 1000 * sizeof(*blocks));
	unsigned long takings;
	unsigned int i;
	bool zeroed;

	start(test, SZ_8M, 8192);
	KUNIT_ASSERT_EQ(test, np_arena_alloc(cache->arena, cls_of(64), blocks, 1000, NULL), 1000);
	takings = cache->arena->lock_takings;
	for (i = 0; i < 1000; i++)
		KUNIT_ASSERT_TRUE(test, np_cache_put(pool, cls_of(64), 1, blocks[i]));
	KUNIT_EXPECT_LE(test, cache->arena->lock_takings - takings, 1000 / 64);
	KUNIT_EXPECT_EQ(test, np_cache_bytes(pool, cpu),
			cache->arena->class[cls_of(64)].allocated * 64);

	KUNIT_EXPECT_NULL(test, pop(64));
	KUNIT_EXPECT_NULL(test, np_cache_refill(pool, cls_of(64), 1, GFP_KERNEL, &zeroed));
	np_caches_flush(pool, NP_NEED_ALL);
	KUNIT_EXPECT_EQ(test, cache->arena->class[cls_of(64)].allocated + np_cache_bytes(pool, cpu),
			0);
}

static void a_cpu_binds_to_the_least_used_arena(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	struct np_arena *arenas[3];
	unsigned int i;

	start(test, SZ_8M, 8192);
	np_cache_unbind(pool, cpu);
	KUNIT_EXPECT_EQ(test, f->arena->cpus, 0);
	for (i = 0; i < ARRAY_SIZE(arenas); i++) {
		arenas[i] = np_test_zalloc(test, np_arena_size(&f->pool.classes));
		arenas[i]->cpus = i == 1 ? 1 : 2;
	}
	np_cache_bind(pool, cpu, arenas, ARRAY_SIZE(arenas));
	KUNIT_EXPECT_PTR_EQ(test, cache->arena, arenas[1]);
	KUNIT_EXPECT_EQ(test, arenas[1]->cpus, 2);
}

static void a_cache_that_is_always_short_stops_hurrying_its_trims(struct kunit *test)
{
	unsigned int round;
	long longest = 0;

	start(test, SZ_64K, 8192);
	for (round = 0; round < 400; round++) {
		cycle(test, SZ_1K, 100);
		cycle(test, SZ_2K, 100);
		if (round == 1)
			KUNIT_EXPECT_LE(test, cache->until_trim, 8192 / 2);
		if (round > 300)
			longest = max(longest, cache->until_trim);
	}
	KUNIT_EXPECT_GT(test, longest, 8192 / 2);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(a_hit_is_the_block_freed_last_and_takes_no_lock),
	KUNIT_CASE(a_cache_gains_no_capacity_while_there_is_no_chunk),
	KUNIT_CASE(refills_and_flushes_come_in_batches),
	KUNIT_CASE(a_refill_is_small_beside_what_the_load_has_drawn),
	KUNIT_CASE(only_a_cpu_that_comes_back_for_its_blocks_keeps_many),
	KUNIT_CASE(a_cpu_that_only_frees_moves_its_capacity_to_a_new_load),
	KUNIT_CASE(an_atomic_caller_strands_little_in_its_cache),
	KUNIT_CASE(counts_and_sizes_are_bounded),
	KUNIT_CASE(bytes_are_bounded_and_the_budget_follows_the_load),
	KUNIT_CASE(a_cache_that_is_always_short_stops_hurrying_its_trims),
	KUNIT_CASE(a_trim_flushes_what_the_interval_did_not_need),
	KUNIT_CASE(a_large_trim_is_shared_among_calls),
	KUNIT_CASE(making_room_leaves_a_few_small_blocks),
	KUNIT_CASE(only_blocks_never_handed_out_count_as_zeroed),
	KUNIT_CASE(a_busy_cache_is_left_alone),
	KUNIT_CASE(a_cache_that_was_unbound_unused_takes_no_block),
	KUNIT_CASE(remote_frees_reach_their_arena_in_batches),
	KUNIT_CASE(a_cpu_binds_to_the_least_used_arena),
	{}
};

static struct kunit_suite suite = {
	.name = "cpu_cache", .init = np_fixture_init, .exit = stop, .test_cases = cases,
};

kunit_test_suite(suite);
