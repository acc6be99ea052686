// SPDX-License-Identifier: GPL-2.0-only
/* Failing each allocation in turn, with the kernel's fault injection. */

#include <linux/nettypool_buf.h>
#include <linux/nettypool_recycler.h>
#include <linux/sched.h>

#include "harness.h"

#define GFP	(GFP_KERNEL | __GFP_NOWARN)

/* Run @scenario with its first allocation failing, then its second, until none is left. */
static void fail_each_allocation(void (*scenario)(enum np_memory memory))
{
#ifdef CONFIG_FAULT_INJECTION
	enum np_memory memory;

	for (memory = 0; memory <= NP_MEMORY_HEAP; memory++) {
		unsigned int nth = 0;
		bool injected;

		do {
			WRITE_ONCE(current->fail_nth, ++nth);
			scenario(memory);
			injected = !xchg(&current->fail_nth, 0);
		} while (injected);
		CHECK(nth > 3);
	}
#else
	skip("no fault injection");
#endif
}

static void use_pool(enum np_memory memory)
{
	static const size_t sizes[] = { 100, SZ_32K, SZ_64K };
	struct np_pool_config config = {
		.name = "faults", .memory = memory, .chunk_size = SZ_32K, .reserve = SZ_8K,
	};
	struct np_pool *pool = np_pool_create(&config);
	unsigned int i;

	if (IS_ERR(pool)) {
		CHECK_EQ(PTR_ERR(pool), -ENOMEM);
		return;
	}
	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		void *p = np_pool_alloc(pool, sizes[i], GFP);

		/* After one failure the pool has a fallback, except for a huge heap block. */
		CHECK(p || (memory == NP_MEMORY_HEAP && sizes[i] > config.chunk_size));
		np_kfree(p);
	}
	np_pool_trim(pool);
	CHECK_EQ(stats_of(pool).held, SZ_8K);
	np_pool_destroy(pool);
}

static void pools_unwind(void)
{
	pr_info("selftest: allow reserve 8192 is more memory\n");
	fail_each_allocation(use_pool);
}

static void use_buffers(enum np_memory unused)
{
	static const char text[100] = "0123456789";
	struct np_recycler_config config = { .name = "faults", .size = 8 };
	struct np_recycler *recycler = np_recycler_create(&config);
	/* Passed on, so that each block is an allocation that can fail. */
	struct np_buf *buf = np_buf_alloc(NULL, 0, SZ_4K, GFP | __GFP_ACCOUNT);
	struct np_buf *composite = np_buf_alloc_composite(SZ_4K, GFP);
	size_t written = 0;
	unsigned int i;

	for (i = 0; buf && composite && i < 3; i++) {
		if (!np_buf_write(buf, text, sizeof(text), GFP | __GFP_ACCOUNT))
			written += sizeof(text);
		np_buf_append(composite, buf, 60, GFP);
		np_buf_discard(buf, GFP | __GFP_ACCOUNT);
		CHECK_EQ(np_buf_len(buf) + np_buf_len(composite), written);
	}
	np_buf_put(buf);
	np_buf_put(composite);
	if (!IS_ERR(recycler))
		np_recycler_put(recycler, np_recycler_get(recycler, GFP));
	np_recycler_destroy(recycler);
}

static void buffers_and_recyclers_unwind(void)
{
	fail_each_allocation(use_buffers);
}

/* While this is on, half of this task's allocations fail, except those with __GFP_NOFAIL. */
static void fail_at_random(bool on)
{
#ifdef CONFIG_FAULT_INJECTION
	current->make_it_fail = on;
#endif
}

static void nofail_holds(void)
{
	enum np_memory memory;
	unsigned int i;

	for (memory = 0; memory <= NP_MEMORY_HEAP; memory++) {
		struct np_pool *pool = POOL(.memory = memory, .chunk_size = SZ_16K);

		for (i = 0; i < 200; i++) {
			void *p;

			np_pool_trim(pool);
			fail_at_random(true);
			p = np_pool_alloc(pool, 3000, GFP_KERNEL | __GFP_NOFAIL);
			fail_at_random(false);
			CHECK(p);
			np_kfree(p);
		}
		CHECK(stats_of(pool).passed_on);
	}
}

/* Leave free memory in the heap pool, which could never grow while half of all allocations fail. */
static bool stock_heap_pool(void)
{
	bool mapped = false;
#ifdef CONFIG_FAULT_INJECTION
	unsigned int nth;

	for (nth = 1; nth <= 8 && !mapped; nth++) {
		void *p;

		np_pool_trim(NULL);
		WRITE_ONCE(current->fail_nth, nth);
		p = np_kvmalloc(SZ_1M, GFP);
		WRITE_ONCE(current->fail_nth, 0);
		mapped = np_owns(p) && is_vmalloc_addr(p);
		np_kvfree(p);
	}
#endif
	return mapped;
}

static void kvmalloc_maps_no_small_block(void)
{
	unsigned int i;

	for (i = 0; i < 40 && CHECK(stock_heap_pool()); i++) {
		void *p;

		np_pool_trim(NULL);
		fail_at_random(true);
		p = np_kvmalloc(i % 2 ? PAGE_SIZE : 100, GFP);
		fail_at_random(false);
		CHECK(!is_vmalloc_addr(p));
		np_kvfree(p);
	}
}

const struct test_case faults_cases[] = {
	CASE(pools_unwind),
	CASE(buffers_and_recyclers_unwind),
	CASE(nofail_holds),
	CASE(kvmalloc_maps_no_small_block),
	{}
};
