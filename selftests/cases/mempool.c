// SPDX-License-Identifier: GPL-2.0-only
/* Mempools on top of a pool. */

#include <linux/workqueue.h>

#include "harness.h"

static struct {
	mempool_t *mempool;
	void *element;
} waiter;

static void wait_for_element(struct work_struct *work)
{
	WRITE_ONCE(waiter.element, mempool_alloc(waiter.mempool, GFP_NOIO));
}

static void exhaust(enum np_memory memory)
{
	struct np_pool *pool = POOL(.memory = memory, .limit = SZ_256K);
	static DECLARE_WORK(work, wait_for_element);
	void *a, *b, *chain = NULL;

	waiter.element = NULL;
	waiter.mempool = np_mempool_create(pool, 2, SZ_64K);
	if (!CHECK(waiter.mempool))
		return;
	CHECK_EQ(stats_of(pool).in_use, 2 * SZ_64K);
	chain_fill(&chain, pool, SZ_64K, GFP_KERNEL, 10);
	a = mempool_alloc(waiter.mempool, GFP_NOWAIT);
	b = mempool_alloc(waiter.mempool, GFP_NOIO);
	CHECK(np_owns(a) && np_owns(b) && a != b && np_ksize(a) == SZ_64K);
	CHECK(!mempool_alloc(waiter.mempool, GFP_NOWAIT));

	queue_work(system_long_wq, &work);
	msleep(200);
	CHECK(!READ_ONCE(waiter.element));
	mempool_free(a, waiter.mempool);
	flush_work(&work);
	CHECK(waiter.element == a);

	mempool_free(a, waiter.mempool);
	mempool_free(b, waiter.mempool);
	chain_free(&chain);
	np_mempool_destroy(waiter.mempool);
	CHECK_EQ(stats_of(pool).in_use, 0);
}

static void a_caller_waits_for_a_freed_element(void)
{
	exhaust(NP_MEMORY_DIRECT);
	exhaust(NP_MEMORY_HEAP);
}

static void elements_come_from_the_pool_while_it_has_any(void)
{
	mempool_t *mempool = np_mempool_create(NULL, 1, 3000);
	void *elements[20];
	unsigned int i;

	if (!CHECK(mempool))
		return;
	for (i = 0; i < ARRAY_SIZE(elements); i++)
		elements[i] = mempool_alloc(mempool, GFP_NOIO);
	CHECK_EQ(stats_of(NULL).in_use, (i + 1) * np_kmalloc_size_roundup(3000));
	while (i--)
		mempool_free(elements[i], mempool);
	CHECK(!mempool_resize(mempool, 5));
	CHECK_EQ(stats_of(NULL).in_use, 5 * np_kmalloc_size_roundup(3000));
	np_mempool_destroy(mempool);
	CHECK_EQ(stats_of(NULL).in_use, 0);
}

static void a_mempool_that_cannot_work_is_refused(void)
{
	struct np_pool *pool = POOL(.limit = SZ_256K);

	CHECK(!np_mempool_create(pool, 5, SZ_64K));
	CHECK_EQ(stats_of(pool).in_use, 0);
	CHECK(!np_mempool_create(pool, 0, SZ_512K));
	CHECK(!np_mempool_create(NULL, 0, KMALLOC_MAX_SIZE + 1));
	CHECK(!np_mempool_create(NULL, -1, 100));
	CHECK(!np_mempool_create(ERR_PTR(-ENOMEM), 1, 100));
	/* This block would need a chunk of 1 MiB. */
	CHECK(!np_mempool_create(POOL(.limit = 3 * SZ_256K), 0, 600 * SZ_1K));
	np_mempool_destroy(NULL);
}

const struct test_case mempool_cases[] = {
	CASE(a_caller_waits_for_a_freed_element),
	CASE(elements_come_from_the_pool_while_it_has_any),
	CASE(a_mempool_that_cannot_work_is_refused),
	{}
};
