// SPDX-License-Identifier: GPL-2.0-only
/* The in-kernel steps of tests that the suites drive from user space. */

#include <linux/nettypool_buf.h>
#include <linux/nettypool_recycler.h>

#include "buf/stream.h"

#define GFP	GFP_KERNEL

/* What one step leaves for the next. */
static struct np_pool *pool;
static struct np_recycler *recycler;
static void *held;
static struct np_buf *buf;
static void **pointer_in_pool;
static struct page *set_aside[12];

static void free_set_aside(void)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(set_aside); i++) {
		if (set_aside[i])
			__free_pages(set_aside[i], get_order(SZ_4M));
		set_aside[i] = NULL;
	}
}

void steps_stop(void)
{
	free_set_aside();
	if (pointer_in_pool)
		kfree(*pointer_in_pool);
	np_kfree(pointer_in_pool);
	np_pool_destroy(pool);
	np_recycler_destroy(recycler);
}

/*
 * Free 60% of memory into a pool, and leave one block of every chunk in a CPU's
 * cache.
 */
static void hoard(void)
{
	struct np_pool_config config = {
		.name = "steps", .flags = NP_POOL_NO_INIT, .idle_ms = INT_MAX, .chunk_size = SZ_4M,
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

/* Fill 60% of memory, and keep one block in 100. */
static void leave_survivors(void)
{
	struct np_pool_config config = {
		.name = "steps", .flags = NP_POOL_NO_INIT, .idle_ms = INT_MAX,
	};
	unsigned long i, count = totalram_pages() * 6 / 10 / (SZ_16K / PAGE_SIZE);
	void *rest = NULL;

	pool = np_pool_create(&config);
	if (!CHECK(!IS_ERR(pool)))
		return;
	for (i = 0; i < count; i++)
		chain_fill(i % 100 ? &rest : &held, pool, SZ_16K, GFP, 1);
	chain_free(&rest);
}

/* The sizes repeat in a fixed pattern, which sampling must not lock on to. */
static void ask_for_three_sizes(void)
{
	static const size_t sizes[] = { 100, 16639, 100, 777, 100, 16639, 100, 777 };
	unsigned int i;

	for (i = 0; i < 100000; i++) {
		np_kfree(np_kmalloc(sizes[i % ARRAY_SIZE(sizes)], GFP));
		cond_resched();
	}
	CHECK_EQ(stats_of(NULL).failures, 0);
}

static void ask_for_every_size(void)
{
	unsigned int i;

	for (i = 0; i < 40000; i++) {
		np_kfree(np_kmalloc(1 + i * 7919 % 20000, GFP));
		cond_resched();
	}
	CHECK_EQ(stats_of(NULL).failures, 0);
}

/* Needs the memory of hoard(), through reclaim that starts inside a pool and may do no I/O. */
static void allocate_without_io(void)
{
	unsigned long count = totalram_pages() / 2 / (SZ_16K / PAGE_SIZE);
	void *chain = NULL;

	CHECK_EQ(chain_fill(&chain, NULL, SZ_16K, GFP_NOFS, count / 2), count / 2);
	CHECK_EQ(chain_fill(&chain, POOL(.memory = NP_MEMORY_HEAP), SZ_16K, GFP_NOIO, count / 2),
		 count / 2);
	chain_free(&chain);
}

/* Hogged pages do not merge again while they wait on the kernel's per-CPU lists. */
static void set_large_blocks_aside(void)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(set_aside); i++) {
		set_aside[i] = alloc_pages(GFP | __GFP_RETRY_MAYFAIL, get_order(SZ_4M));
		CHECK(set_aside[i]);
	}
}

static void allocate_fragmented(void)
{
	static const size_t sizes[] = { 80, 1500, 5000, 16639, SZ_32K };
	void *chain = NULL, *large;
	unsigned int i;

	for (i = 0; i < 1000; i++) {
		/* kcompactd makes large blocks again within a second. */
		hog_pages(get_order(SZ_64K));
		CHECK_EQ(chain_fill(&chain, NULL, sizes[i % ARRAY_SIZE(sizes)], GFP, 1), 1);
	}
	CHECK_EQ(stats_of(NULL).passed_on, 0);
	/* The pool may have got a few larger chunks between two calls of hog_pages(). */
	CHECK(stats_of(NULL).held < stats_of(NULL).chunks * SZ_64K);
	hog_pages(get_order(SZ_64K));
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
	free_set_aside();
	before = stats_of(NULL).chunks_created;
	CHECK_EQ(chain_fill(&chain, NULL, SZ_32K, GFP, 1024), 1024);
	CHECK(stats_of(NULL).chunks_created - before <= 10);
	chain_free(&chain);
}

/* More than this node has free, in blocks that fragmentation cannot deny. */
static void outgrow_node(void)
{
	unsigned long count = node_present_pages(numa_node_id()) * (PAGE_SIZE / SZ_4K) / 8;
	struct np_pool_config configs[] = {
		{}, { .memory = NP_MEMORY_HEAP }, { .limit = SIZE_MAX / 2 },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(configs); i++) {
		void *chain = NULL;

		configs[i].name = "selftest";
		CHECK_EQ(chain_fill(&chain, make_pool(&configs[i]), SZ_32K, GFP, count), count);
		chain_free(&chain);
	}
}

static void free_memory_on_two_nodes(void)
{
	struct np_pool_config config = {
		.name = "steps", .idle_ms = INT_MAX, .flags = NP_POOL_NO_CACHE,
	};
	unsigned int cpu;

	pool = np_pool_create(&config);
	for (cpu = 0; cpu < 2 && CHECK(!IS_ERR(pool)) && move_to_cpu(cpu); cpu++) {
		void *chain = NULL;

		chain_fill(&chain, pool, SZ_1M, GFP, 8 << cpu);
		chain_free(&chain);
	}
}

static void create_accounted(enum np_memory memory)
{
	struct np_pool_config config = {
		.name = "steps", .flags = NP_POOL_ACCOUNT, .memory = memory, .idle_ms = INT_MAX,
	};

	pool = np_pool_create(&config);
	CHECK(!IS_ERR(pool));
}

static void create_accounted_direct(void)
{
	create_accounted(NP_MEMORY_DIRECT);
}

static void create_accounted_heap(void)
{
	create_accounted(NP_MEMORY_HEAP);
}

/* 8 MiB each: atomic (if that can grow the pool), plain, with __GFP_ACCOUNT, and large. */
static void hold_32_mib(void)
{
	unsigned long got = chain_fill(&held, pool, SZ_32K, GFP_NOWAIT | __GFP_NOWARN, 256);

	CHECK_EQ(chain_fill(&held, pool, SZ_32K, GFP, 512 - got), 512 - got);
	CHECK_EQ(chain_fill(&held, pool, SZ_32K, GFP | __GFP_ACCOUNT, 256), 256);
	CHECK_EQ(chain_fill(&held, pool, SZ_1M, GFP, 8), 8);
	CHECK_EQ(stats_of(pool).passed_on, 0);
}

/* In the guests, the first two CPUs are on the nodes of the same numbers. */
static void free_half_a_node(unsigned int cpu)
{
	void *chain = NULL;

	if (!move_to_cpu(cpu))
		return;
	CHECK(chain_fill(&chain, pool, SZ_256K, GFP,
			 node_present_pages(numa_node_id()) / 2 / (SZ_256K / PAGE_SIZE)));
	chain_free(&chain);
}

static void free_half_of_node_0(void)
{
	free_half_a_node(0);
}

static void free_half_of_node_1(void)
{
	free_half_a_node(1);
}

static void create_accounted_on_node_1(void)
{
	if (move_to_cpu(1))
		create_accounted_direct();
}

static void hold_8_mib_without_waking(void)
{
	unsigned int i;

	if (IS_ENABLED(CONFIG_PREEMPT_RT)) {
		skip("kmalloc() needs interrupts on PREEMPT_RT");
		return;
	}
	for (i = 0; i < SZ_8M / SZ_32K; i++) {
		void **block;

		local_irq_disable();
		block = np_pool_alloc(pool, SZ_32K,
				      __GFP_HIGH | __GFP_NOWARN | (i & 8 ? __GFP_ACCOUNT : 0));
		local_irq_enable();
		if (CHECK(block))
			*block = xchg(&held, block);
	}
}

static void fill_cgroup(void)
{
	CHECK(chain_fill(&held, pool, SZ_32K, GFP | __GFP_NORETRY | __GFP_NOWARN, 4096) < 4096);
}

static void use_pool_briefly(void)
{
	struct np_pool_config config = { .name = "steps", .idle_ms = 100 };

	pool = np_pool_create(&config);
	if (CHECK(!IS_ERR(pool)))
		np_kfree(np_pool_alloc(pool, 100, GFP));
}

static void keep_blocks_under_a_limit(void)
{
	struct np_pool_config config = { .name = "steps", .idle_ms = 100, .limit = SZ_4M };

	pool = np_pool_create(&config);
	if (CHECK(!IS_ERR(pool)))
		CHECK_EQ(chain_fill(&held, pool, 1000, GFP, 100), 100);
}

static void free_kept_blocks(void)
{
	CHECK(stats_of(pool).in_use);
	chain_free(&held);
}

static void leave_blocks_cached_on_last_cpu(void)
{
	struct np_pool_config config = { .name = "steps", .idle_ms = 100 };
	void *chain = NULL;

	pool = np_pool_create(&config);
	if (!CHECK(!IS_ERR(pool)))
		return;
	move_to_cpu(num_online_cpus() - 1);
	chain_fill(&chain, pool, SZ_4K, GFP, 200);
	chain_free(&chain);
}

static void use_and_destroy_pool(void)
{
	void *chain = NULL;

	CHECK_EQ(chain_fill(&chain, POOL(), SZ_4K, GFP, 200), 200);
	chain_free(&chain);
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

static void hold_20_mib(void)
{
	CHECK_EQ(chain_fill(&held, NULL, SZ_8K, GFP, 2560), 2560);
}

static noinline void hold_buffer(void)
{
	buf = np_buf_alloc(NULL, 0, SZ_4K, GFP);
	CHECK(buf && !IS_ERR(np_buf_reserve(buf, 1000, GFP)));
}

static void expect_a_reply_on_loan(void)
{
	if (!ZERO_COPY)
		skip("sends are copied on this kernel");
	else
		expect_log("pool echo: destroyed with .* still in use");
}

static void let_go(void)
{
	CHECK(held);
	chain_free(&held);
	np_buf_put(buf);
	buf = NULL;
}

static void destroy_with_blocks_in_use(void)
{
	CHECK_EQ(chain_fill(&held, POOL(), 100, GFP, 3), 3);
}

/* The block is never freed, so the pool lasts until nettypool unloads. */
static void grow_in_destroyed_pool(void)
{
	struct np_pool_config config = { .name = "steps", .idle_ms = 2, .limit = SZ_4M };
	struct np_pool *destroyed = np_pool_create(&config);
	void *p;

	if (!CHECK(!IS_ERR(destroyed)))
		return;
	p = np_pool_alloc(destroyed, 100, GFP);
	np_pool_destroy(destroyed);
	p = np_krealloc(p, SZ_1M, GFP);
	CHECK(p && !np_krealloc(p, SZ_4M, GFP_NOWAIT));
}

static void point_from_pool_block(void)
{
	pointer_in_pool = np_kmalloc(sizeof(void *), GFP);
	if (CHECK(pointer_in_pool))
		*pointer_in_pool = kmalloc(777, GFP);
}

static void free_a_held_lock(void)
{
	struct { u8 bytes[200]; struct mutex mutex; } *p = np_kmalloc_obj(*p);

	if (!debug_locks) {
		skip("an earlier report has switched lockdep off");
	} else if (CHECK(np_owns(p))) {
		mutex_init(&p->mutex);
		mutex_lock(&p->mutex);
		mutex_unlock(&p->mutex);
		np_kfree(np_kmalloc_obj(*p));
		CHECK(debug_locks);
		expect_log("WARNING: held lock freed");
		mutex_lock(&p->mutex);
	}
	np_kfree(p);
}

const struct test_case steps_cases[] = {
	CASE(free_a_held_lock),
	CASE(hoard),
	CASE(leave_survivors),
	CASE(ask_for_three_sizes),
	CASE(ask_for_every_size),
	CASE(allocate_without_io),
	CASE(set_large_blocks_aside),
	CASE(allocate_fragmented),
	CASE(defragment),
	CASE(outgrow_node),
	CASE(free_memory_on_two_nodes),
	CASE(create_accounted_direct),
	CASE(create_accounted_heap),
	CASE(hold_32_mib),
	CASE(free_half_of_node_0),
	CASE(free_half_of_node_1),
	CASE(create_accounted_on_node_1),
	CASE(hold_8_mib_without_waking),
	CASE(fill_cgroup),
	CASE(use_pool_briefly),
	CASE(keep_blocks_under_a_limit),
	CASE(free_kept_blocks),
	CASE(leave_blocks_cached_on_last_cpu),
	CASE(use_and_destroy_pool),
	CASE(idle_in_recycler),
	CASE(hold_blocks),
	CASE(hold_20_mib),
	CASE(hold_buffer),
	CASE(expect_a_reply_on_loan),
	CASE(let_go),
	CASE(destroy_with_blocks_in_use),
	CASE(grow_in_destroyed_pool),
	CASE(point_from_pool_block),
	{}
};
