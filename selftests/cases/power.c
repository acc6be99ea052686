// SPDX-License-Identifier: GPL-2.0-only
/* Loads that free much memory before hibernation, or while it starts: steps of suites/power.sh. */

#include <linux/nettypool_recycler.h>
#include <linux/suspend.h>

#include "harness.h"

#define GFP	GFP_KERNEL

static struct np_pool *pool;
static struct np_recycler *recycler;
static void *load, *survivors;

/* 60% of memory, in blocks of @size. */
static unsigned long blocks_for(size_t size)
{
	return totalram_pages() * 6 / 10 / (size / PAGE_SIZE);
}

static void allocate_load(void)
{
	unsigned long i;

	for (i = 0; i < blocks_for(SZ_64K); i++)
		CHECK(chain_fill(i % 100 ? &load : &survivors, pool, SZ_64K, GFP, 1));
}

static void load_new_pool(enum np_memory memory)
{
	pool = np_pool_create(&(struct np_pool_config) {
		.name = "steps", .memory = memory, .flags = NP_POOL_NO_INIT, .idle_ms = INT_MAX,
	});
	if (CHECK(!IS_ERR(pool)))
		allocate_load();
}

static void free_into_a_direct_pool(void)
{
	load_new_pool(NP_MEMORY_DIRECT);
	chain_free(&load);
}

static void free_into_a_heap_pool(void)
{
	load_new_pool(NP_MEMORY_HEAP);
	chain_free(&load);
}

static void free_into_a_recycler(void)
{
	struct np_recycler_config config = { .name = "steps", .size = SZ_256K - SZ_1K, .ratio = 1 };
	unsigned long i;
	void **object;

	recycler = np_recycler_create(&config);
	for (i = 0; i < blocks_for(SZ_256K) && CHECK(!IS_ERR(recycler)); i++) {
		object = np_recycler_get(recycler, GFP);
		if (CHECK(object))
			*object = xchg(&load, object);
	}
	while (load) {
		object = load;
		load = *object;
		np_recycler_put(recycler, object);
	}
}

/* Act as a task that is not frozen yet: free the load, and then have another peak. */
static int go_on_working(struct notifier_block *block, unsigned long event, void *unused)
{
	if (event != PM_HIBERNATION_PREPARE)
		return NOTIFY_DONE;
	chain_free(&load);
	allocate_load();
	chain_free(&load);
	return NOTIFY_OK;
}

static struct notifier_block last_notifier = {
	.notifier_call = go_on_working, .priority = INT_MIN,
};

static void free_after_hibernation_has_begun(void)
{
	load_new_pool(NP_MEMORY_DIRECT);
	CHECK(!register_pm_notifier(&last_notifier));
}

static void the_pool_caches_again(void)
{
	void *p = np_kmalloc(100, GFP);

	CHECK(np_owns(p));
	np_kfree(p);
	CHECK(stats_of(NULL).cached);
}

void power_stop(void)
{
	unregister_pm_notifier(&last_notifier);
	chain_free(&load);
	chain_free(&survivors);
	np_pool_destroy(pool);
	np_recycler_destroy(recycler);
}

const struct test_case power_cases[] = {
	CASE(free_into_a_direct_pool),
	CASE(free_into_a_heap_pool),
	CASE(free_into_a_recycler),
	CASE(free_after_hibernation_has_begun),
	CASE(the_pool_caches_again),
	{}
};
