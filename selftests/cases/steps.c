// SPDX-License-Identifier: GPL-2.0-only
/* The in-kernel steps of tests that the suites conduct from user space. */

#include <linux/nettypool_buf.h>
#include <linux/nettypool_recycler.h>

#include "harness.h"

#define GFP	GFP_KERNEL

/* What one step leaves for the next. */
static struct np_pool *pool;
static struct np_recycler *recycler;
static void *held;
static struct np_buf *buf;
static void **pointer_in_pool;

void steps_stop(void)
{
	if (pointer_in_pool)
		kfree(*pointer_in_pool);
	np_kfree(pointer_in_pool);
	np_pool_destroy(pool);
	np_recycler_destroy(recycler);
}

/*
 * Free 60% of memory into a pool that then stays holding it, because one block
 * of every chunk is left in a CPU's cache.
 */
static void hoard(void)
{
	struct np_pool_config config = {
		.name = "steps", .flags = NP_POOL_NO_INIT, .idle_ms = INT_MAX,
		.normal_cache = 1024, .cache_bytes = SZ_32M,
	};
	unsigned long chunks = totalram_pages() * 6 / 10 / (SZ_4M / PAGE_SIZE) + 1;
	void *all = NULL, *pins = NULL, *rest = NULL;

	pool = np_pool_create(&config);
	if (!CHECK(!IS_ERR(pool)))
		return;
	move_to_cpu(num_online_cpus() - 1);
	chain_fill(&all, pool, SZ_32K, GFP, chunks * (SZ_4M / SZ_32K));
	while (all) {
		void **block = all, **to = IS_ALIGNED((unsigned long)block, SZ_4M) ? &pins : &rest;

		all = *block;
		*block = *to;
		*to = block;
	}
	/* These land at the bottom of the stack, and an overflow is flushed from the top. */
	chain_free(&pins);
	chain_free(&rest);
}

/* Needs the hoard back, from reclaim that is entered inside a pool and may do no I/O. */
static void allocate_without_io(void)
{
	unsigned long count = totalram_pages() / 2 / (SZ_16K / PAGE_SIZE);
	void *chain = NULL;

	move_to_cpu(0);
	CHECK_EQ(chain_fill(&chain, NULL, SZ_16K, GFP_NOFS, count / 2), count / 2);
	CHECK_EQ(chain_fill(&chain, POOL(.memory = NP_MEMORY_HEAP), SZ_16K, GFP_NOIO, count / 2),
		 count / 2);
	chain_free(&chain);
}

static void fragment(void)
{
	hog_pages(get_order(SZ_64K));
	CHECK(!alloc_pages(__GFP_NOWARN | __GFP_NOMEMALLOC, get_order(SZ_64K)));
}

static void allocate_fragmented(void)
{
	static const size_t sizes[] = { 80, 1500, 5000, 16639, SZ_32K };
	void *chain = NULL, *large;
	unsigned int i;

	for (i = 0; i < 1000; i++)
		CHECK_EQ(chain_fill(&chain, NULL, sizes[i % ARRAY_SIZE(sizes)], GFP, 1), 1);
	CHECK_EQ(stats_of(NULL).passed_on, 0);
	/* Other frees may have made a few larger blocks meanwhile. */
	CHECK(stats_of(NULL).held < stats_of(NULL).chunks * SZ_64K);
	large = np_kvmalloc(SZ_1M, GFP);
	CHECK(np_owns(large) && is_vmalloc_addr(large));
	np_kfree(large);
	chain_free(&chain);
}

static void defragment(void)
{
	u64 before;
	void *chain = NULL;

	release_pages_hogged();
	msleep(1100);
	before = stats_of(NULL).chunks_created;
	CHECK_EQ(chain_fill(&chain, NULL, SZ_32K, GFP, 1024), 1024);
	CHECK(stats_of(NULL).chunks_created - before <= 10);
	chain_free(&chain);
}

static void use_pool_briefly(void)
{
	struct np_pool_config config = { .name = "steps", .idle_ms = 100 };

	pool = np_pool_create(&config);
	if (CHECK(!IS_ERR(pool)))
		np_kfree(np_pool_alloc(pool, 100, GFP));
}

static void idle_in_recycler(void)
{
	struct np_recycler_config config = { .name = "steps", .size = 100, .ratio = 1 };
	void *objects[50];
	unsigned int i;

	recycler = np_recycler_create(&config);
	if (!CHECK(!IS_ERR(recycler)))
		return;
	for (i = 0; i < ARRAY_SIZE(objects); i++)
		objects[i] = np_recycler_get(recycler, GFP);
	for (i = 0; i < ARRAY_SIZE(objects); i++)
		np_recycler_put(recycler, objects[i]);
}

static void hold_blocks(void)
{
	CHECK_EQ(chain_fill(&held, NULL, 100, GFP, 2560), 2560);
}

static noinline void hold_buffer(void)
{
	buf = np_buf_alloc(NULL, 0, SZ_4K, GFP);
	CHECK(buf && !IS_ERR(np_buf_reserve(buf, 1000, GFP)));
}

static void let_go(void)
{
	CHECK(held);
	chain_free(&held);
	np_buf_put(buf);
	buf = NULL;
}

static void destroy_with_blocks_out(void)
{
	CHECK_EQ(chain_fill(&held, POOL(), 100, GFP, 3), 3);
}

static void point_from_pool_block(void)
{
	pointer_in_pool = np_kmalloc(sizeof(void *), GFP);
	if (CHECK(pointer_in_pool))
		*pointer_in_pool = kmalloc(777, GFP);
}

const struct test_case steps_cases[] = {
	CASE(hoard),
	CASE(allocate_without_io),
	CASE(fragment),
	CASE(allocate_fragmented),
	CASE(defragment),
	CASE(use_pool_briefly),
	CASE(idle_in_recycler),
	CASE(hold_blocks),
	CASE(hold_buffer),
	CASE(let_go),
	CASE(destroy_with_blocks_out),
	CASE(point_from_pool_block),
	{}
};
