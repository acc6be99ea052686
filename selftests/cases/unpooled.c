// SPDX-License-Identifier: GPL-2.0-only
/* Slips for the kernel's own checkers to find under unpooled=1; see ../suites/unpooled.sh. */

#include <linux/sched.h>

#include "harness.h"

#define GFP	GFP_KERNEL
#define SIZE	500

/* A private pool with no setting that asks for this. */
static noinline u8 *careless_alloc(void)
{
	u8 *p = np_pool_alloc(POOL(), SIZE, GFP);

	CHECK(p);
	OPTIMIZER_HIDE_VAR(p);
	return p;
}

static noinline void careless_free(u8 *p)
{
	np_kfree(p);
	/* Without a tail call, this function is in the stack trace. */
	barrier();
}

static bool is_pooled(void *p)
{
	bool pooled = np_owns(p);

	CHECK(p);
	np_kfree(p);
	return pooled;
}

static void only_bounded_pools_serve(void)
{
	CHECK(!is_pooled(np_kmalloc(SIZE, GFP)));
	CHECK(!is_pooled(np_kmalloc(SIZE, __GFP_HIGH)));
	CHECK(!is_pooled(np_kvmalloc(SZ_1M, GFP)));
	CHECK(!is_pooled(np_pool_alloc(POOL(), SIZE, GFP_ATOMIC)));
	CHECK(!is_pooled(np_pool_alloc(POOL(.layout = NP_LAYOUT_ADAPTIVE), SIZE, GFP)));
	CHECK(!is_pooled(np_pool_alloc(POOL(.memory = NP_MEMORY_HEAP), SZ_8M, GFP)));
	CHECK(!is_pooled(np_pool_alloc(POOL(.flags = NP_POOL_ACCOUNT), SIZE, GFP)));
	CHECK(is_pooled(np_pool_alloc(POOL(.limit = SZ_1M), SIZE, GFP)));
	CHECK(is_pooled(np_pool_alloc(POOL(.reserve = SZ_64K), SIZE, GFP)));
}

static void overflow(void)
{
	u8 *p = careless_alloc();

	if (p)
		WRITE_ONCE(p[SIZE + 12], 1);
	careless_free(p);
}

static void use_after_free(void)
{
	u8 *p = careless_alloc(), *next;

	careless_free(p);
	next = np_kmalloc(SIZE, GFP);
	CHECK(next != p);
	READ_ONCE(*p);
	np_kfree(next);
}

/* Inverted, so that kmemleak does not find them. Several, since a stack may still hold one. */
static unsigned long leaked[4];

static void leak(void)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(leaked); i++)
		leaked[i] = ~(unsigned long)careless_alloc();
}

static void free_leaked(void)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(leaked); i++)
		CHECK(!is_pooled((void *)~leaked[i]));
}

/* A pool would serve these from its cache, where failslab does not reach. */
static void fail_on_demand(void)
{
#ifdef CONFIG_FAULT_INJECTION
	struct np_pool *pool = POOL();

	np_kfree(np_pool_alloc(pool, SIZE, GFP));
	np_kfree(np_kmalloc(SIZE, GFP));
	current->make_it_fail = 1;
	CHECK(!np_pool_alloc(pool, SIZE, GFP));
	CHECK(!np_kmalloc(SIZE, GFP));
	current->make_it_fail = 0;
#endif
}

const struct test_case unpooled_cases[] = {
	CASE(only_bounded_pools_serve),
	CASE(overflow),
	CASE(use_after_free),
	CASE(leak),
	CASE(free_leaked),
	CASE(fail_on_demand),
	{}
};
