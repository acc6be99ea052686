// SPDX-License-Identifier: GPL-2.0-only

#include "combinations.h"
#include "fixture.h"
#include "memory/page_map.h"
#include "random.h"
#include "sizing/sizing.h"
#include "stats/verify.h"

#define LIVE	200

KUNIT_ARRAY_PARAM_DESC(combination, np_combinations, name);
KUNIT_DEFINE_ACTION_WRAPPER(destroy_action, np_pool_destroy, struct np_pool *);

/* Destroyed when the test ends. */
static struct np_pool *create_pool(struct kunit *test, const struct np_pool_config *config)
{
	struct np_pool *pool = np_pool_create(config);

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);
	KUNIT_ASSERT_EQ(test, kunit_add_action_or_reset(test, destroy_action, pool), 0);
	return pool;
}

/* The model is the list of blocks that are allocated. */
struct model {
	struct { void *p; size_t size; } live[LIVE];
	struct np_stats stats;
	unsigned int learned;
};

static void model_free(struct model *m, unsigned int i)
{
	if (np_owns(m->live[i].p)) {
		m->stats.in_use -= m->live[i].size;
		m->stats.frees++;
	}
	np_kfree(m->live[i].p);
	m->live[i].p = NULL;
	m->live[i].size = 0;
}

static void model_alloc(struct kunit *test, struct model *m, struct np_pool *pool, unsigned int i,
			size_t size)
{
	void *p = np_pool_alloc(pool, size, GFP_KERNEL);
	size_t usable = np_ksize(p);
	unsigned int j;

	KUNIT_ASSERT_NOT_NULL(test, p);
	KUNIT_ASSERT_GE(test, usable, size);
	KUNIT_ASSERT_EQ(test, (unsigned long)p % np_promised_alignment(test->param_value, size), 0);
	KUNIT_ASSERT_EQ(test, np_owns(p), !np_pool_is_unpooled(pool));
	for (j = 0; j < LIVE; j++)
		if (p < m->live[j].p + m->live[j].size && m->live[j].p < p + usable)
			KUNIT_FAIL_AND_ABORT(test, "a block of %zu overlaps another", size);

	m->live[i].p = p;
	m->live[i].size = usable;
	m->learned += usable < pool->config.chunk_size && np_is_learned_size(usable);
	if (np_owns(p)) {
		m->stats.in_use += usable;
		m->stats.allocs++;
	} else {
		m->stats.passed_on++;
	}
}

static void compare(struct kunit *test, struct model *m, struct np_pool *pool, struct np_stats *s)
{
	/* The idle timer must not move blocks while we count. */
	mutex_lock(&pool->reclaim_mutex);
	np_pool_stats(pool, s);
	mutex_unlock(&pool->reclaim_mutex);
	KUNIT_ASSERT_EQ(test, s->in_use, m->stats.in_use);
	KUNIT_ASSERT_EQ(test, s->allocs, m->stats.allocs);
	KUNIT_ASSERT_EQ(test, s->frees, m->stats.frees);
	KUNIT_ASSERT_EQ(test, s->passed_on, m->stats.passed_on);
	KUNIT_ASSERT_EQ(test, s->held, s->in_use + s->cached + s->free_pages + s->fragments);
	KUNIT_ASSERT_EQ(test, s->failures + s->bad_frees, 0);
	KUNIT_ASSERT_STREQ(test, __np_pool_verify(pool, true) ?: "", "");
}

static void random_blocks_agree_with_a_list(struct kunit *test)
{
	struct np_pool *pool = create_pool(test, test->param_value);
	struct model *m = np_test_zalloc(test, sizeof(*m));
	struct np_stats fresh, stats;
	struct rnd_state rnd;
	unsigned int i, slot;
	bool adaptive;

	adaptive = pool->config.layout == NP_LAYOUT_ADAPTIVE;
	np_pool_stats(pool, &fresh);
	prandom_seed_state(&rnd,
			   (const struct np_pool_config *)test->param_value - np_combinations);

	for (i = 1; i <= 1500; i++) {
		/* With a big page, each class in use takes a chunk. */
		unsigned int max_shift = pool->config.page_size < SZ_1M ? 17 : 9;

		slot = np_random_below(&rnd, LIVE);
		model_free(m, slot);
		/* Half of an adaptive pool's blocks have one size, which changes. */
		if (adaptive && np_random_below(&rnd, 2))
			model_alloc(test, m, pool, slot, (SZ_2K << i / 400) + 40);
		else if (np_random_below(&rnd, 4))
			model_alloc(test, m, pool, slot, np_random_size(&rnd, max_shift));
		if (i % 100 == 0)
			compare(test, m, pool, &stats);
		if (i % 700 == 0)
			np_pool_trim(pool);
	}

	for (slot = 0; slot < LIVE; slot++)
		model_free(m, slot);
	np_pool_trim(pool);
	compare(test, m, pool, &stats);
	KUNIT_EXPECT_EQ(test, stats.held + stats.chunks + stats.cached, 0);
	KUNIT_EXPECT_TRUE(test, !adaptive || m->learned > 50);
	/* Only the bins of the CPUs that we ran on are left. */
	KUNIT_EXPECT_LE(test, stats.metadata - fresh.metadata, SZ_4K * num_online_cpus());
}

/* Run the idle scan now, as if idle_ms had passed; return what the pool then holds. */
static u64 idle_scan(struct np_pool *pool)
{
	struct np_stats stats;

	pool->last_scan = jiffies - msecs_to_jiffies(pool->config.idle_ms);
	pool->last_trim = pool->last_scan;
	np_work_queue(&pool->work, 0);
	np_work_flush(&pool->work);
	np_pool_stats(pool, &stats);
	return stats.held;
}

static void blocks_that_circulate_through_a_depot_keep_their_chunks(struct kunit *test)
{
	static const struct np_pool_config config = {
		.name = "circulating", .chunk_size = SZ_64K, .cache_bytes = SZ_4M,
		.normal_cache = 2, .idle_ms = 1000000,
	};
	struct np_pool *pool = create_pool(test, &config);
	struct np_stats stats;
	unsigned int round, i;
	void *blocks[16];

	migrate_disable();
	for (round = 0; round < 2; round++) {
		for (i = 0; i < ARRAY_SIZE(blocks); i++)
			blocks[i] = np_pool_alloc(pool, SZ_64K, GFP_KERNEL);
		/* With all blocks allocated, so that no chunk sees any demand afterwards. */
		if (!round)
			idle_scan(pool);
		for (i = 0; i < ARRAY_SIZE(blocks); i++)
			np_kfree(blocks[i]);
	}
	migrate_enable();

	np_pool_stats(pool, &stats);
	KUNIT_ASSERT_GT(test, stats.depots, 0);
	KUNIT_EXPECT_EQ(test, idle_scan(pool), ARRAY_SIZE(blocks) * SZ_64K);
	KUNIT_EXPECT_EQ(test, idle_scan(pool), 0);
}

static unsigned int chunks_refused;

static int refuse_chunk(struct np_extent *extent, size_t size, size_t align, gfp_t gfp, int node)
{
	chunks_refused++;
	return -ENOMEM;
}

/* Make the kernel seem to refuse every chunk, until the caller restores what this returns. */
static const struct np_memory_ops *refuse_chunks(struct np_pool *pool)
{
	static struct np_memory_ops refusing;
	const struct np_memory_ops *memory = pool->memory;

	refusing = *memory;
	refusing.get = refuse_chunk;
	pool->memory = &refusing;
	chunks_refused = 0;
	return memory;
}

/* Make @n requests, with the clock stopped for the backoff; return how many the pool served. */
static unsigned int served_in_one_backoff(struct np_pool *pool, unsigned int n)
{
	unsigned int served = 0;
	struct np_node *node;

	while (n--) {
		void *p = np_pool_alloc(pool, SZ_1K, GFP_KERNEL);

		served += np_owns(p);
		np_kfree(p);
		np_for_each_node(node, pool)
			node->refused = jiffies;
	}
	return served;
}

static void a_busy_cpu_asks_again_soon_for_a_chunk(struct kunit *test)
{
	static const struct np_pool_config config = { .name = "refused" };
	struct np_pool *pool = create_pool(test, &config);
	const struct np_memory_ops *memory = refuse_chunks(pool);
	unsigned int one_try;

	migrate_disable();
	KUNIT_EXPECT_EQ(test, served_in_one_backoff(pool, 1), 0);
	one_try = chunks_refused;
	KUNIT_EXPECT_GT(test, one_try, 0);
	KUNIT_EXPECT_EQ(test, served_in_one_backoff(pool, 3 * NP_BACKOFF_REQUESTS), 0);
	KUNIT_EXPECT_EQ(test, chunks_refused, 4 * one_try);

	pool->memory = memory;
	KUNIT_EXPECT_EQ(test, served_in_one_backoff(pool, NP_BACKOFF_REQUESTS + 99), 100);
	migrate_enable();
}

/* As happens, too, while a cache is being flushed or a depot gets no stack. */
static void a_block_that_is_freed_to_its_arena_ends_the_bypass(struct kunit *test)
{
	static const struct np_pool_config config = { .name = "bypassed", .max_cached_size = 16 };
	struct np_pool *pool = create_pool(test, &config);
	void **blocks = np_test_zalloc(test, SZ_4K * sizeof(*blocks));
	unsigned int n = 0;
	size_t size;

	migrate_disable();
	/* A run of its own, then a slot of a subpage. */
	for (size = SZ_64K; size >= SZ_2K; size /= 32) {
		const struct np_memory_ops *memory;
		unsigned int first = n;

		np_end_backoff(pool, np_arena_node(this_cpu_read(pool->caches->arena)));
		blocks[n++] = np_pool_alloc(pool, size, GFP_KERNEL);
		memory = refuse_chunks(pool);
		while (n < SZ_4K - 1 && np_owns(blocks[n - 1]))
			blocks[n++] = np_pool_alloc(pool, size, GFP_KERNEL);
		KUNIT_EXPECT_FALSE(test, np_owns(blocks[n - 1]));

		np_kfree(blocks[first]);
		blocks[first] = np_pool_alloc(pool, size, GFP_KERNEL);
		KUNIT_EXPECT_TRUE_MSG(test, np_owns(blocks[first]), "%zu bytes", size);
		pool->memory = memory;
	}
	migrate_enable();
	np_kfree_bulk(n, blocks);
}

/* Add one to @count, and expect the check to name @word. */
#define EXPECT_CAUGHT(test, pool, count, word) do {					\
	(count)++;									\
	KUNIT_EXPECT_NOT_NULL(test, strstr(__np_pool_verify(pool, true) ?: "", word));	\
	(count)--;									\
} while (0)

static void the_check_of_a_pool_notices_each_wrong_count(struct kunit *test)
{
	static const struct np_pool_config config = { .name = "verified", .idle_ms = INT_MAX };
	struct np_pool *pool = create_pool(test, &config);
	unsigned int cls = np_class_of(&pool->classes, 64);
	struct np_chunk *purged, *intact;
	struct np_cache *cache;
	void *blocks[2];

	KUNIT_ASSERT_EQ(test, set_cpus_allowed_ptr(current, cpumask_of(raw_smp_processor_id())), 0);
	blocks[0] = np_pool_alloc(pool, SZ_1K, GFP_KERNEL);
	np_pool_trim(pool);
	blocks[1] = np_pool_alloc(pool, 64, GFP_KERNEL);
	np_kfree(np_pool_alloc(pool, 64, GFP_KERNEL));
	purged = np_page_map_find(blocks[0]);
	intact = np_page_map_find(blocks[1]);
	cache = raw_cpu_ptr(pool->caches);
	KUNIT_ASSERT_TRUE(test, purged && intact && cache->bins[cls].count);

	EXPECT_CAUGHT(test, pool, intact->free_bytes, "chunk->free_bytes");
	EXPECT_CAUGHT(test, pool, intact->space->free, "space->free");
	EXPECT_CAUGHT(test, pool, intact->subpages[0].nr_free, "nr_free");
	EXPECT_CAUGHT(test, pool, intact->subtree_serves, "subtree_serves");
	EXPECT_CAUGHT(test, pool, intact->arena->held, "arena->held");
	EXPECT_CAUGHT(test, pool, intact->arena->class[cls].allocated, "ac->allocated");
	EXPECT_CAUGHT(test, pool, intact->arena->lists.list[intact->list].used_pages, "used_pages");
	EXPECT_CAUGHT(test, pool, intact->arena->depot->class[cls].low, "dc->low");
	EXPECT_CAUGHT(test, pool, cache->budget, "cache->budget");
	EXPECT_CAUGHT(test, pool, cache->bins[cls].stack[0], "np_chunk_block_at");
	EXPECT_CAUGHT(test, pool, pool->held.counter, "np_pool_held");
	if (purged->purged)
		EXPECT_CAUGHT(test, pool, purged->live_table_bytes, "live_table_bytes");
	KUNIT_EXPECT_NULL(test, __np_pool_verify(pool, true));
	np_kfree_bulk(ARRAY_SIZE(blocks), blocks);
}

static struct kunit_case cases[] = {
	KUNIT_CASE_SLOW(the_check_of_a_pool_notices_each_wrong_count),
	KUNIT_CASE(a_block_that_is_freed_to_its_arena_ends_the_bypass),
	KUNIT_CASE(a_busy_cpu_asks_again_soon_for_a_chunk),
	KUNIT_CASE(blocks_that_circulate_through_a_depot_keep_their_chunks),
	KUNIT_CASE_PARAM_ATTR(random_blocks_agree_with_a_list, combination_gen_params,
			      { .speed = KUNIT_SPEED_SLOW }),
	{}
};

static struct kunit_suite suite = { .name = "pool", .test_cases = cases };

kunit_test_suite(suite);
