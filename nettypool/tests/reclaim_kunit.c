// SPDX-License-Identifier: GPL-2.0-only
/*
 * np_reclaim() against a model. Each block is a chunk of its own, so a count of the
 * blocks in each tier says all that there is to know.
 */

#include "arena/purge.h"
#include "fixture.h"
#include "random.h"
#include "sizing/reclaim.h"

#define BLOCK	SZ_64K
#define MOST	48	/* more than a caller that cannot sleep may move */

struct tiers {
	unsigned int empty, depot, own, remote, purged;
};

struct bench {
	struct kunit *test;
	struct np_pool *pool;
	unsigned int cls, own_cpu, remote_cpu;
	struct np_reclaim rc;
	unsigned int wanted;	/* empty chunks that satisfy rc.retry */
};

static unsigned int cached_on(struct bench *b, unsigned int cpu)
{
	return np_cache_peek(b->pool, cpu, b->cls)->count;
}

static struct tiers observe(struct bench *b)
{
	return (struct tiers) {
		.empty = b->pool->arenas[0]->lists.list[NP_QEMPTY].chunks,
		.depot = np_depot_blocks(b->pool->nodes[0].depot, b->cls),
		.own = cached_on(b, b->own_cpu),
		.remote = b->remote_cpu == b->own_cpu ? 0 : cached_on(b, b->remote_cpu),
	};
}

/* Free @n blocks on @cpu, twice, so that its cache has earned room for them. */
static void cycle_on(struct bench *b, unsigned int cpu, void **blocks, unsigned int n)
{
	unsigned int i, round;

	KUNIT_ASSERT_EQ(b->test, set_cpus_allowed_ptr(current, cpumask_of(cpu)), 0);
	for (round = 0; round < 2; round++) {
		for (i = 0; i < n; i++)
			KUNIT_ASSERT_NOT_NULL(b->test, blocks[i] = np_pool_alloc(b->pool, BLOCK,
										 GFP_KERNEL));
		np_kfree_bulk(n, blocks);
	}
}

static void stock_at_random(struct bench *b, struct rnd_state *rnd)
{
	struct np_arena *arena = b->pool->arenas[0];
	unsigned int i, n = np_random_below(rnd, 4);
	void *blocks[MOST];

	np_pool_trim(b->pool);
	WRITE_ONCE(b->pool->nodes[0].high_wmark, SIZE_MAX);
	cycle_on(b, b->remote_cpu, blocks, np_random_below(rnd, 8));
	cycle_on(b, b->own_cpu, blocks, np_random_below(rnd, MOST));

	for (i = 0; i < MOST; i++) {
		struct np_chunk *chunk = np_chunk_create(b->pool, BLOCK, GFP_KERNEL, arena->node);

		KUNIT_ASSERT_NOT_NULL(b->test, chunk);
		KUNIT_ASSERT_TRUE(b->test, np_arena_add_chunk(arena, chunk, b->cls, blocks));
		if (i < n)
			np_arena_free(blocks, 1);
		else
			KUNIT_ASSERT_TRUE(b->test, np_depot_put(arena->depot, b->cls, blocks, 1));
		if (!np_random_below(rnd, MOST / 2))
			break;
	}
}

static bool retry(struct np_pool *pool, struct np_reclaim *rc)
{
	struct bench *b = container_of(rc, struct bench, rc);

	return observe(b).empty >= b->wanted;
}

static void move(unsigned int *from, unsigned int *to, unsigned int most)
{
	most = min(most, *from);
	*from -= most;
	*to += most;
}

/* The policy: the cheapest first, in batches, and no further than the goal needs. */
static struct tiers predict(struct bench *b, struct tiers t)
{
	const struct np_reclaim *rc = &b->rc;
	unsigned int goal = rc->goal / BLOCK, level = rc->first, own_batch = 1;

	while (level <= rc->deepest) {
		unsigned int *tier = level == NP_LEVEL_DEPOTS ? &t.depot :
				     level == NP_LEVEL_LOCAL_CACHE ? &t.own : NULL;
		bool moved = level == NP_LEVEL_LOCAL_CACHE || (tier && *tier);

		if (tier == &t.own)
			own_batch *= 2;
		if (tier)
			move(tier, &t.empty, tier == &t.own ? own_batch : NP_LOCAL_BATCH);
		if (level == NP_LEVEL_ALL_CACHES && rc->may_sleep) {
			move(&t.own, &t.empty, UINT_MAX);
			move(&t.remote, &t.empty, UINT_MAX);
			moved = true;
		}
		if (rc->retry && moved && t.empty >= b->wanted)
			break;
		if (level == NP_LEVEL_EMPTY_CHUNKS || (moved && !rc->retry) ||
		    (level == NP_LEVEL_CHUNKS && (rc->may_sleep || rc->retry)))
			move(&t.empty, &t.purged, goal - t.purged);
		if (goal && t.purged == goal)
			break;
		/* A caller that cannot sleep moves one share of each tier at most. */
		if (!tier || !*tier ||
		    (!rc->may_sleep && (tier == &t.depot || own_batch == NP_LOCAL_BATCH / 2)))
			level++;
	}
	return t;
}

static void destroy_pool(void *pool)
{
	np_pool_destroy(pool);
}

static void reclaim_agrees_with_a_count_of_each_tier(struct kunit *test)
{
	static const struct np_pool_config config = {
		.name = "reclaimed", .page_size = PAGE_SIZE, .chunk_size = BLOCK, .arenas = 1,
		.cache_bytes = SZ_16M, .idle_ms = INT_MAX, .flags = NP_POOL_NO_INIT,
	};
	struct bench b = { .test = test, .pool = np_pool_create(&config) };
	struct tiers expected, found;
	struct rnd_state rnd;
	unsigned int round;

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, b.pool);
	KUNIT_ASSERT_EQ(test, kunit_add_action_or_reset(test, destroy_pool, b.pool), 0);
	if (b.pool->nr_nodes > 1 || b.pool->classes.class[b.pool->classes.count].kind != NP_NORMAL)
		kunit_skip(test, "needs one node, and blocks that are runs");
	b.cls = np_class_of(&b.pool->classes, BLOCK);
	b.own_cpu = cpumask_first(cpu_online_mask);
	b.remote_cpu = cpumask_last(cpu_online_mask);
	prandom_seed_state(&rnd, 1);

	/* Each page costs a stack trace where KASAN is on. */
	for (round = 0; round < (NP_KASAN ? 25 : 400); round++) {
		stock_at_random(&b, &rnd);
		b.wanted = np_random_below(&rnd, 2 * MOST);
		b.rc = (struct np_reclaim) {
			.node = NUMA_NO_NODE,
			.goal = np_random_below(&rnd, 2 * MOST) * BLOCK,
			.first = np_random_below(&rnd, NP_LEVEL_ALL_CACHES),
			.deepest = np_random_below(&rnd, 2) ?
					   NP_LEVEL_CHUNKS :
					   np_random_below(&rnd, NP_LEVEL_CHUNKS),
			.may_sleep = np_random_below(&rnd, 2),
			.retry = np_random_below(&rnd, 2) ? retry : NULL,
		};
		expected = predict(&b, observe(&b));
		np_reclaim(b.pool, &b.rc);
		found = observe(&b);
		found.purged = b.rc.purged / BLOCK;
		KUNIT_EXPECT_MEMEQ_MSG(test, &found, &expected, sizeof(found), "round %u", round);
	}
}

/* A load of many sizes leaves a few blocks of each, and one class alone seldom makes room. */
static void an_atomic_drain_spans_classes(struct kunit *test)
{
	static const struct np_pool_config config = {
		.name = "spilled", .arenas = 1, .idle_ms = INT_MAX,
	};
	struct np_reclaim rc = {
		.node = NUMA_NO_NODE, .first = NP_LEVEL_DEPOTS, .deepest = NP_LEVEL_DEPOTS,
	};
	const unsigned int each = 4, classes = NP_LOCAL_BATCH / each + 2;
	struct np_pool *pool = np_pool_create(&config);
	struct np_arena *arena;
	struct np_chunk *chunk;
	unsigned int cls;
	void *blocks[4];

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);
	KUNIT_ASSERT_EQ(test, kunit_add_action_or_reset(test, destroy_pool, pool), 0);
	arena = pool->arenas[0];
	chunk = np_chunk_create(pool, 16 * pool->config.page_size, GFP_KERNEL, arena->node);
	KUNIT_ASSERT_NOT_NULL(test, chunk);
	KUNIT_ASSERT_TRUE(test, np_arena_add_chunk(arena, chunk, NP_NO_CLASS, NULL));
	for (cls = 1; cls <= classes; cls++) {
		KUNIT_ASSERT_EQ(test, np_arena_alloc(arena, cls, blocks, each, NULL), each);
		KUNIT_ASSERT_TRUE(test, np_depot_put(arena->depot, cls, blocks, each));
	}

	np_reclaim(pool, &rc);
	for (cls = 1; cls <= classes; cls++)
		KUNIT_EXPECT_EQ_MSG(test, np_depot_blocks(arena->depot, cls), cls <= 2 ? each : 0,
				    "class %u", cls);
}

static struct kunit_case cases[] = {
	KUNIT_CASE_SLOW(reclaim_agrees_with_a_count_of_each_tier),
	KUNIT_CASE(an_atomic_drain_spans_classes),
	{}
};

static struct kunit_suite suite = { .name = "reclaim", .test_cases = cases };

kunit_test_suite(suite);
