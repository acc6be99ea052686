// SPDX-License-Identifier: GPL-2.0-only
/* The adaptive layout: classes that come and go, and the blocks that outlast them. */

#include "../../nettypool/tests/combinations.h"
#include "harness.h"

#define GFP		GFP_KERNEL
#define ADAPTIVE(...)	POOL(.layout = NP_LAYOUT_ADAPTIVE, __VA_ARGS__)
/* With little in its caches and depots, every round of teach() has many misses to learn from. */
#define QUICK_LEARNER(...)	ADAPTIVE(.small_cache = 2, .cache_bytes = SZ_64K, __VA_ARGS__)
/* A size, and the classes that it has with and without learning. */
#define ODD		16639
#define LEARNED		16640
#define FIXED		20480

static size_t class_for(struct np_pool *pool, size_t size)
{
	void *p = np_pool_alloc(pool, size, GFP);
	size_t usable = np_ksize(p);

	np_kfree(p);
	return usable;
}

static void the_first_fill_already_gains(void)
{
	static const size_t sizes[] = { 1100, 4136, ODD };
	enum np_memory memory;
	unsigned int i;

	for (memory = NP_MEMORY_DIRECT; memory <= NP_MEMORY_HEAP; memory++) {
		for (i = 0; i < ARRAY_SIZE(sizes); i++) {
			struct np_pool *pool = ADAPTIVE(.memory = memory);
			void *chain = NULL;

			CHECK_EQ(chain_fill(&chain, pool, sizes[i], GFP, 1000), 1000);
			/* In a fixed class, the 1,000 blocks would take 1,160 sizes or more. */
			CHECK(stats_of(pool).in_use < 1070 * sizes[i]);
			chain_free(&chain);
			np_pool_trim(pool);
			CHECK_EQ(stats_of(pool).held, 0);
		}
	}
}

static void other_layouts_and_sizes_that_waste_little_learn_nothing(void)
{
	CHECK(!teach(POOL(), ODD, 1));
	CHECK(!teach(ADAPTIVE(), FIXED - 300, 1));
	CHECK(teach(ADAPTIVE(), ODD, 1));
}

/* Teach the pool enough sizes, one after another, to use each class slot twice. */
static void change_the_load_often(struct np_pool *pool)
{
	size_t base, size;

	for (base = SZ_2K; base <= SZ_8K; base *= 2)
		for (size = base + base / 64; size < 2 * base; size += base / 64)
			if (size % (base / 4) && size % (base / 4) <= base / 12 &&
			    !CHECK(teach(pool, size, 200)))
				return;
}

static void class_slots_are_reused_and_live_blocks_keep_their_size(void)
{
	struct np_pool *pool = QUICK_LEARNER();
	u8 *before = np_pool_alloc(pool, ODD, GFP), *during;

	CHECK(teach(pool, ODD, 3));
	during = np_pool_alloc(pool, ODD, GFP);
	if (CHECK(before && during) && CHECK_EQ(np_ksize(during), LEARNED)) {
		memset(during, 7, LEARNED);
		change_the_load_often(pool);
		CHECK_EQ(class_for(pool, ODD), FIXED);
		CHECK(np_ksize(before) == FIXED && np_ksize(during) == LEARNED);
		CHECK(!memchr_inv(during, 7, LEARNED));
		CHECK_EQ(stats_of(pool).in_use, FIXED + LEARNED);
		CHECK(teach(pool, ODD, 200));
	}
	np_kfree(before);
	np_kfree(during);
	np_pool_trim(pool);
	CHECK(!stats_of(pool).held && !stats_of(pool).in_use && !stats_of(pool).bad_frees);
}

static void a_retired_class_is_flushed_from_another_cpus_cache(void)
{
	struct np_pool *pool = QUICK_LEARNER(.idle_ms = 1000000);
	size_t size;

	if (!move_to_cpu(1))
		return;
	CHECK(teach(pool, 1100, 200));
	move_to_cpu(0);
	change_the_load_often(pool);
	move_to_cpu(1);
	/* A block left in that CPU's cache would now be handed out for the slot's new size. */
	for (size = SZ_2K; size < SZ_16K; size += 32)
		CHECK(class_for(pool, size) >= size);
	np_pool_trim(pool);
	CHECK(!stats_of(pool).held && !stats_of(pool).in_use);
}

static void learned_blocks_are_aligned_as_kmallocs(void)
{
	static const struct np_pool_config configs[] = {
		NP_ROW("default", ADAPTIVE, DIRECT),
		NP_ROW("default", ADAPTIVE, HEAP),
		NP_ROW("aligned", ADAPTIVE, DIRECT, .align = SZ_1K),
	};
	static const size_t sizes[] = { 9 * SZ_1K, 17 * SZ_1K, 9 * SZ_8K, 9 * SZ_16K };
	unsigned int i, j;

	for (i = 0; i < ARRAY_SIZE(configs); i++) {
		for (j = 0; j < ARRAY_SIZE(sizes); j++) {
			size_t align = np_promised_alignment(&configs[i], sizes[j]);
			struct np_pool *pool = make_pool(&configs[i]);
			void *chain = NULL, **p;

			CHECK(teach(pool, sizes[j], 3));
			CHECK_EQ(chain_fill(&chain, pool, sizes[j], GFP, 50), 50);
			for (p = chain; p; p = *p)
				CHECK(IS_ALIGNED((unsigned long)p, align));
			chain_free(&chain);
		}
	}
}

static void krealloc_keeps_zeroes_from_one_kind_of_class_to_the_other(void)
{
	static const size_t steps[] = { ODD - 100, LEARNED, LEARNED + 1, ODD, FIXED + 1 };
	struct np_pool *pool = ADAPTIVE();
	u8 *p, *dirty[4];
	unsigned int i;

	CHECK(teach(pool, ODD, 3));
	for (i = 0; i < ARRAY_SIZE(dirty); i++) {
		dirty[i] = np_pool_alloc(pool, i % 2 ? ODD : FIXED, GFP);
		if (CHECK(dirty[i]))
			memset(dirty[i], 0xa5, np_ksize(dirty[i]));
	}
	np_kfree_bulk(ARRAY_SIZE(dirty), (void **)dirty);

	p = np_pool_alloc(pool, SZ_16K, GFP | __GFP_ZERO);
	if (CHECK(p))
		memset(p, 1, SZ_16K);
	for (i = 0; p && i < ARRAY_SIZE(steps); i++) {
		p = np_krealloc(p, steps[i], GFP | __GFP_ZERO);
		CHECK(p && !memchr_inv(p, 1, SZ_16K) &&
		      !memchr_inv(p + SZ_16K, 0, steps[i] - SZ_16K));
	}
	np_kfree(p);
}

static void a_limit_holds_and_has_room_for_more_blocks(void)
{
	struct np_pool *pool = ADAPTIVE(.limit = SZ_8M);
	void *chain = NULL;
	unsigned long count = chain_fill(&chain, pool, ODD, GFP | __GFP_NOWARN, 1000);

	CHECK(count > SZ_8M / FIXED / SLOT_COST && count <= SZ_8M / LEARNED);
	CHECK(stats_of(pool).held <= SZ_8M);
	chain_free(&chain);
}

/* Fill a chain with @count blocks of size @from, then replace most in random order by @to. */
static void shift_size(void **chain, struct np_pool *pool, size_t from, size_t to, gfp_t gfp,
		       unsigned int count)
{
	void *old = NULL;

	CHECK_EQ(chain_fill(&old, pool, from, gfp, count), count);
	chain_shuffle(&old);
	while (old) {
		void **block = old;

		old = *block;
		np_kfree(block);
		CHECK(chain_fill(chain, pool, to, gfp, 1));
		/* One in eight stays. */
		if (old && !(--count % 7)) {
			block = old;
			old = *block;
			*block = *chain;
			*chain = block;
		}
		if (!(count % 256))
			usleep_range(1000, 2000);
	}
}

static void a_reserve_that_suffices_for_runs_suffices_for_adaptive(void)
{
	size_t size = 1000 * 5120 * (IS_ENABLED(CONFIG_KASAN) ? 3 : 1) + SZ_1M;
	struct np_pool *pool = ADAPTIVE(.reserve = ALIGN(size, SZ_1M), .limit = ALIGN(size, SZ_1M));
	void *chain = NULL;

	shift_size(&chain, pool, 4200, 4400, GFP_NOWAIT | __GFP_NOWARN, 1000);
	chain_free(&chain);
}

static void nothing_is_learned_while_the_pool_holds_only_its_reserve(void)
{
	struct np_pool *pool = ADAPTIVE(.reserve = SZ_8M);

	CHECK(!teach(pool, 4136, 3));
	CHECK_EQ(stats_of(pool).held, SZ_8M);
	CHECK(teach(ADAPTIVE(.reserve = SZ_64K), 4136, 3));
}

static void a_retired_class_is_purged_as_its_successor_grows(void)
{
	struct np_pool *pool = QUICK_LEARNER(.idle_ms = 1000000);
	void *chain = NULL;

	if (IS_ENABLED(CONFIG_KASAN))
		return skip("red zones change what a block takes");
	shift_size(&chain, pool, ODD, ODD + 500, GFP, 2000);
	/*
	 * Sampling is random, so held comes to between 1.1 and 1.35 times in_use. If the old
	 * class kept its subpages, it would be 1.8 times.
	 */
	CHECK(wait_for(stats_of(pool).held < stats_of(pool).in_use / 10 * 15, 3000));
	chain_free(&chain);
}

static void an_even_spread_stays_in_its_fixed_class(void)
{
	struct np_pool *pool = QUICK_LEARNER();
	void *chain = NULL;
	unsigned int i;

	for (i = 0; i < 3000; i++)
		CHECK(chain_fill(&chain, pool, SZ_2K + 1 + i * 197 % 512, GFP, 1));
	CHECK(stats_of(pool).in_use > 3000 * 2500);
	chain_free(&chain);
}

/* Three sizes in each fixed class. Each wastes enough to be learned, but has one block in use. */
static void rare_sizes_with_few_blocks_share_a_class(void)
{
	struct np_pool *pool = QUICK_LEARNER(.trim_interval = 16);
	unsigned int i, learned = 0;
	size_t sizes[24];

	for (i = 0; i < ARRAY_SIZE(sizes); i++)
		sizes[i] = (SZ_4K << (i / 12)) / 64 * (64 + i % 12 / 3 * 16 + i % 3 + 1);
	for (i = 0; i < 20000; i++) {
		np_kfree(np_pool_alloc(pool, sizes[i % ARRAY_SIZE(sizes)], GFP));
		cond_resched();
	}
	for (i = 0; i < ARRAY_SIZE(sizes); i++)
		learned += class_for(pool, sizes[i]) % SZ_1K != 0;
	/* Chance can make a few look common. */
	CHECK(learned < ARRAY_SIZE(sizes) / 3);
}

static void survivors_keep_only_their_pages(void)
{
	struct np_pool *pool = ADAPTIVE();
	void *chain = NULL, *survivors = NULL;
	unsigned int i;

	CHECK(teach(pool, ODD, 3));
	for (i = 0; i < 20; i++) {
		CHECK_EQ(chain_fill(&chain, pool, ODD, GFP, 49), 49);
		CHECK_EQ(chain_fill(&survivors, pool, ODD, GFP, 1), 1);
	}
	chain_free(&chain);
	np_pool_trim(pool);
	CHECK(stats_of(pool).held <= SLOT_COST * 20 * (PAGE_ALIGN(LEARNED) + PAGE_SIZE));
	chain_free(&survivors);
}

static void a_second_free_is_caught(void)
{
	struct np_pool *pool = ADAPTIVE();
	void *p;

	expect_log("pool selftest: free of a block that is already free");
	expect_log("Call [Tt]race");
	CHECK(teach(pool, ODD, 3));
	p = np_pool_alloc(pool, ODD, GFP);
	np_kfree(p);
	np_kfree(p);
	CHECK(stats_of(pool).bad_frees == 1 && !stats_of(pool).in_use);
}

/* The last three are on the direct pool, which the suite makes adaptive. */

static void roundup_tells_the_learned_class(void)
{
	CHECK_EQ(np_kmalloc_size_roundup(ODD), FIXED);
	CHECK(teach(NULL, ODD, 3));
	CHECK_EQ(np_kmalloc_size_roundup(ODD), LEARNED);
	CHECK_EQ(np_kmalloc_size_roundup(LEARNED + 1), FIXED);
}

static void bulk_and_constant_sizes_get_the_learned_class(void)
{
	void *p[5];
	unsigned int i;

	CHECK(teach(NULL, ODD, 3));
	if (!CHECK_EQ(np_kmalloc_bulk(ODD, GFP, 4, p), 4))
		return;
	p[4] = np_kmalloc(ODD, GFP);
	for (i = 0; i < ARRAY_SIZE(p); i++)
		CHECK_EQ(np_ksize(p[i]), LEARNED);
	np_kfree_bulk(ARRAY_SIZE(p), p);
}

static void debug_catches_a_pointer_into_a_learned_block(void)
{
	void *p;

	expect_log("pool direct: free of a pointer 16384 bytes into the middle of a 16640-byte");
	expect_log("Call [Tt]race");
	CHECK(teach(NULL, ODD, 3));
	p = np_kmalloc(ODD, GFP);
	np_kfree(p + SZ_16K);
	CHECK_EQ(stats_of(NULL).bad_frees, 1);
	np_kfree(p);
	CHECK(stats_of(NULL).bad_frees == 1 && !stats_of(NULL).in_use);
}

const struct test_case adaptive_cases[] = {
	CASE(the_first_fill_already_gains),
	CASE(other_layouts_and_sizes_that_waste_little_learn_nothing),
	CASE(class_slots_are_reused_and_live_blocks_keep_their_size),
	CASE(a_retired_class_is_flushed_from_another_cpus_cache),
	CASE(learned_blocks_are_aligned_as_kmallocs),
	CASE(krealloc_keeps_zeroes_from_one_kind_of_class_to_the_other),
	CASE(a_limit_holds_and_has_room_for_more_blocks),
	CASE(a_reserve_that_suffices_for_runs_suffices_for_adaptive),
	CASE(nothing_is_learned_while_the_pool_holds_only_its_reserve),
	CASE(a_retired_class_is_purged_as_its_successor_grows),
	CASE(an_even_spread_stays_in_its_fixed_class),
	CASE(rare_sizes_with_few_blocks_share_a_class),
	CASE(survivors_keep_only_their_pages),
	CASE(a_second_free_is_caught),
	CASE(roundup_tells_the_learned_class),
	CASE(bulk_and_constant_sizes_get_the_learned_class),
	CASE(debug_catches_a_pointer_into_a_learned_block),
	{}
};
