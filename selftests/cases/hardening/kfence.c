// SPDX-License-Identifier: GPL-2.0-only
/* Blocks that KFENCE guards. This file itself is built without NP_HARDENED. */

#include <linux/kfence.h>
#include <linux/random.h>
#include <linux/vmalloc.h>

#include "../harness.h"
#include "build.h"

#define GFP		GFP_KERNEL
#define PATIENCE	(20 * HZ)

/* Churn @allocation until KFENCE guards one, and return that. NULL if it never does. */
#define await_guarded(allocation, free) ({					\
	unsigned long __deadline = jiffies + PATIENCE;				\
	void *__p;								\
										\
	while ((__p = (allocation)) && !is_kfence_address(__p) &&		\
	       time_before(jiffies, __deadline)) {				\
		free(__p);							\
		cond_resched();							\
	}									\
	if (__p && !CHECK(is_kfence_address(__p))) {				\
		free(__p);							\
		__p = NULL;							\
	}									\
	__p;									\
})

static noinline u8 *get_guarded(struct np_pool *pool, size_t size, gfp_t gfp)
{
	u8 *p = await_guarded(np_pool_alloc(pool, size, gfp), np_kfree);

	CHECK(p);
	return p;
}

static noinline void put_guarded(void *p)
{
	np_kfree(p);
	/* Without a tail call, this function is in the stack trace. */
	barrier();
}

static void each_call_guards_the_size_that_was_asked_for(void)
{
	const struct build *build;
	unsigned int call;
	void *p;

	for_each_build(build) {
		for (call = 0; (p = await_guarded(build->alloc(call, SLIP_SIZE), build->free));
		     call++) {
			if (!CHECK(np_owns(p) && np_ksize(p) == SLIP_SIZE))
				pr_info("that was call %u\n", call);
			build->free(p);
		}
		CHECK(call > 10);
	}
	CHECK_EQ(stats_of(NULL).in_use, 0);
}

/* A KFENCE object that the caches kept would be too small for the next caller. */
static void the_safe_header_samples_each_call_and_keeps_no_sample(void)
{
	unsigned int call;
	void *p, *next;

	for (call = 0; (p = await_guarded(safe_build.alloc(call, SLIP_SIZE), safe_build.free));
	     call++) {
		CHECK_EQ(ksize(p), SLIP_SIZE);
		safe_build.free(p);
		next = safe_build.alloc(0, SLIP_SIZE);
		CHECK(next != p);
		safe_build.free(next);
	}
	CHECK(call > 10);
}

static void others_get_their_whole_class(void)
{
	u8 *p = get_guarded(NULL, SLIP_SIZE, GFP);

	if (p && CHECK_EQ(np_ksize(p), np_kmalloc_size_roundup(SLIP_SIZE)))
		memset(p, 1, np_ksize(p));
	np_kfree(p);
}

static void write_past_the_end(const struct build *build)
{
	u8 *p = await_guarded(build->alloc(0, SLIP_SIZE), build->free);

	if (CHECK(p))
		WRITE_ONCE(p[SLIP_SIZE + 3], 1);
	build->free(p);
}

/* The script checks what these two make KFENCE say. */
static void report_a_write_past_the_end(void)
{
	const struct build *build;

	for_each_build(build)
		write_past_the_end(build);
	write_past_the_end(&safe_build);
}

static void report_a_write_after_free(void)
{
	u8 *p = get_guarded(POOL(), 100, GFP);

	put_guarded(p);
	if (p)
		WRITE_ONCE(p[50], 1);
}

static void a_second_free_is_reported(void)
{
	u8 *p = get_guarded(POOL(), 100, GFP);

	expect_log("BUG: KFENCE: invalid free");
	np_kfree(p);
	np_kfree(p);
}

static void check_guarded_block(struct np_pool *pool, size_t align, gfp_t gfp)
{
	u8 *p = get_guarded(pool, 100, gfp | __GFP_ZERO);
	struct np_stats stats = stats_of(pool);

	if (!p)
		return;
	CHECK(np_owns(p) && IS_ALIGNED((unsigned long)p, align) && !memchr_inv(p, 0, np_ksize(p)));
	CHECK(stats.in_use == np_ksize(p) && stats.allocs == stats.frees + 1 && !stats.passed_on);
	np_kfree_sensitive(p);
	stats = stats_of(pool);
	CHECK(!np_owns(p) && !stats.in_use && stats.allocs == stats.frees && !stats.bad_frees);
}

static void every_kind_of_pool_samples(void)
{
	check_guarded_block(POOL(), 16, GFP_ATOMIC);
	check_guarded_block(POOL(.memory = NP_MEMORY_HEAP), 16, GFP);
	check_guarded_block(POOL(.layout = NP_LAYOUT_BUDDY), 16, GFP);
	check_guarded_block(POOL(.layout = NP_LAYOUT_ADAPTIVE), 16, GFP);
	check_guarded_block(POOL(.flags = NP_POOL_NO_CACHE), 16, GFP);
	check_guarded_block(POOL(.flags = NP_POOL_WHOLE_CHUNKS | NP_POOL_NO_INIT), 16, GFP);
	check_guarded_block(POOL(.flags = NP_POOL_ACCOUNT), 16, GFP);
	check_guarded_block(POOL(.align = 512), 512, GFP);
	check_guarded_block(POOL(.max_cached_size = 16), 16, GFP);
	check_guarded_block(POOL(.trim_interval = UINT_MAX), 16, GFP);
	check_guarded_block(POOL(.limit = SZ_64K, .reserve = SZ_64K), 16, GFP_ATOMIC);
}

static void a_guarded_block_counts_towards_the_limit(void)
{
	struct np_pool *pool = POOL(.limit = SZ_64K);
	void *chain = NULL, *p = get_guarded(pool, SZ_1K, GFP);

	CHECK_EQ(chain_fill(&chain, pool, SZ_1K, GFP, 100), 63);
	CHECK(!np_krealloc(p, SZ_128K, GFP));
	chain_free(&chain);
	np_kfree(p);
}

static void a_guarded_block_stays_in_its_pool(void)
{
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP);
	u8 *p = get_guarded(pool, 100, GFP);
	struct { struct rcu_head rcu; } *item;

	if (!p)
		return;
	p = np_krealloc(memset(p, 5, 100), 2 * KMALLOC_MAX_SIZE, GFP);
	CHECK(p && np_owns(p) && is_vmalloc_addr(p) && !memchr_inv(p, 5, 100));
	np_kfree(p);

	item = (void *)get_guarded(pool, 100, GFP);
	np_kfree_rcu(item, rcu);
	np_kfree_rcu_mightsleep(get_guarded(pool, 100, GFP));
	p = get_guarded(pool, 100, GFP);
	np_kfree_bulk(1, (void **)&p);
	np_kfree_rcu_barrier();
	CHECK_EQ(stats_of(pool).in_use, 0);

	expect_log("pool selftest: destroyed with 1 blocks");
	p = get_guarded(pool, 100, GFP);
	POOL();
	np_kfree(p);
}

static void the_kernels_own_objects_stay_the_kernels(void)
{
	u8 *p = await_guarded(kmalloc(100, GFP), kfree);

	CHECK(p && !np_owns(p) && np_ksize(p) == 100);
	p = np_krealloc(p, 200, GFP);
	CHECK(p && !np_owns(p));
	np_kfree(p);
	np_kfree(await_guarded(kmalloc(100, GFP), kfree));
	CHECK_EQ(stats_of(NULL).bad_frees, 0);
}

static void a_mistaken_kfree_leaves_the_next_owner_alone(void)
{
	unsigned long deadline = jiffies + PATIENCE;
	u8 *lost = get_guarded(POOL(), PAGE_SIZE, GFP), *p = NULL;

	expect_log("pool selftest: destroyed with 1 blocks");
	kfree(lost);
	/* KFENCE reuses its pages in turn. The script has it take a sample in each jiffy. */
	while (lost && PTR_ALIGN_DOWN(p, PAGE_SIZE) != lost && time_before(jiffies, deadline)) {
		kfree(p);
		p = await_guarded(kmalloc(32, GFP), kfree);
	}
	if (PTR_ALIGN_DOWN(p, PAGE_SIZE) == lost)
		CHECK(!np_owns(p) && np_ksize(p) == 32);
	else
		skip("other code has got that page");
	np_kfree(p);
}

static void debug_mode_catches_a_mistaken_kfree(void)
{
	u8 *p;

	if (!IS_ENABLED(CONFIG_KPROBES)) {
		skip("no kprobes");
		return;
	}
	p = get_guarded(POOL(), 100, GFP);
	expect_log("pool selftest: .* gave a block to the kernel's kfree");
	kfree(p);
	CHECK(np_owns(p));
	np_kfree(p);
}

/* Debug mode must take neither the block nor the one that it stands in for as freed twice. */
static void debug_mode_accepts_guarded_blocks(void)
{
	struct np_pool *pool = POOL();
	unsigned int i;

	for (i = 0; i < 5; i++)
		check_guarded_block(pool, 16, GFP);
	np_pool_trim(pool);
	CHECK(!stats_of(pool).held && !stats_of(pool).bad_frees);
}

/*
 * For two seconds, make @burst allocations every 2 ms; return how many were guarded. If @busy, mix
 * in as many of kmalloc's, as other code would.
 */
static unsigned int count_guarded(const struct build *build, unsigned int burst, bool busy)
{
	unsigned long end = jiffies + 2 * HZ;
	unsigned int i, guarded = 0;

	while (time_before(jiffies, end)) {
		for (i = 0; i < burst; i++) {
			void *p;

			while (busy && get_random_u8() % 2)
				kmalloc_build.free(kmalloc_build.alloc(0, SLIP_SIZE));
			p = build->alloc(0, SLIP_SIZE);
			guarded += is_kfence_address(p);
			build->free(p);
		}
		usleep_range(2000, 2000);
	}
	return guarded;
}

/* This also prints the figures of hardening.rst. */
static void a_load_is_sampled_at_any_rate(void)
{
	static const struct { unsigned int burst; bool busy; } loads[] = {
		{ 1, false }, { 200, false }, { 200, true },
	};
	unsigned int i, pooled, safe;

	for (i = 0; i < ARRAY_SIZE(loads); i++) {
		pooled = count_guarded(&ported_build, loads[i].burst, loads[i].busy);
		safe = count_guarded(&safe_build, loads[i].burst, loads[i].busy);
		pr_info("guarded in bursts of %u%s: %u, %u with the safe header, %u with kmalloc\n",
			loads[i].burst, loads[i].busy ? ", among others" : "", pooled, safe,
			count_guarded(&kmalloc_build, loads[i].burst, loads[i].busy));
		CHECK((pooled && safe) || loads[i].busy);
	}
}

const struct test_case kfence_cases[] = {
	CASE(each_call_guards_the_size_that_was_asked_for),
	CASE(the_safe_header_samples_each_call_and_keeps_no_sample),
	CASE(others_get_their_whole_class),
	CASE(report_a_write_past_the_end),
	CASE(report_a_write_after_free),
	CASE(a_second_free_is_reported),
	CASE(every_kind_of_pool_samples),
	CASE(a_guarded_block_counts_towards_the_limit),
	CASE(a_guarded_block_stays_in_its_pool),
	CASE(the_kernels_own_objects_stay_the_kernels),
	CASE(a_mistaken_kfree_leaves_the_next_owner_alone),
	CASE(debug_mode_catches_a_mistaken_kfree),
	CASE(debug_mode_accepts_guarded_blocks),
	CASE(a_load_is_sampled_at_any_rate),
	{}
};
