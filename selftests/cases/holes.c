// SPDX-License-Identifier: GPL-2.0-only
/* Purged chunks: those that have released the pages between their blocks. */

#include <linux/bvec.h>
#include <linux/net.h>
#include <linux/scatterlist.h>
#include <linux/uio.h>

#include "harness.h"

#define GFP	GFP_KERNEL
#define PEAK	2048

static void *survivors[PEAK / 16];

/* Leave one block in 16 of a peak, each filled with its number. */
static void leave_survivors(struct np_pool *pool, size_t size)
{
	void *rest = NULL;
	unsigned int i;

	for (i = 0; i < PEAK; i += 16) {
		survivors[i / 16] = np_pool_alloc(pool, size, GFP);
		if (CHECK(survivors[i / 16]))
			memset(survivors[i / 16], i / 16, size);
		chain_fill(&rest, pool, size, GFP, 15);
	}
	chain_free(&rest);
}

static void free_survivors(size_t size)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(survivors); i++) {
		CHECK(np_owns(survivors[i]) && !memchr_inv(survivors[i], i, size));
		np_kfree(survivors[i]);
	}
}

static void survivors_keep_only_their_pages(void)
{
	struct np_pool *pool = POOL(.idle_ms = 200);
	u64 most = SLOT_COST * ARRAY_SIZE(survivors) * max_t(u64, SZ_16K, PAGE_SIZE);

	leave_survivors(pool, SZ_16K);
	np_pool_trim(pool);
	CHECK(stats_of(pool).held <= most);
	free_survivors(SZ_16K);

	leave_survivors(pool, SZ_16K);
	CHECK(wait_for(stats_of(pool).held <= most, 10000));
	free_survivors(SZ_16K);
	np_pool_trim(pool);
	CHECK_EQ(stats_of(pool).held, 0);
}

static bool is_among_survivors(const void *p)
{
	unsigned int i;

	for (i = 1; i < ARRAY_SIZE(survivors); i++)
		if (p > survivors[i - 1] && p < survivors[i] &&
		    survivors[i] - survivors[i - 1] < SZ_1M)
			return true;
	return false;
}

/* Allocate from @other, or with kmalloc, until many blocks lie in holes; then free them all. */
static void fill_holes(struct np_pool *other, size_t size)
{
	unsigned long left = totalram_pages() / 2 * (PAGE_SIZE / SZ_1K) / (size / SZ_1K);
	unsigned int inside = 0;
	void *chain = NULL;

	while (inside < 32 && left--) {
		void **block = other ? np_pool_alloc(other, size, GFP) : kmalloc(size, GFP);

		if (!CHECK(block))
			break;
		memset(block, 0xff, size);
		CHECK(np_owns(block) == !!other && np_owns((void *)block + size - 1) == !!other);
		inside += is_among_survivors(block);
		*block = chain;
		chain = block;
		cond_resched();
	}
	if (!inside)
		skip("the kernel had other memory to give first");
	chain_free(&chain);
}

static void a_hole_belongs_to_whoever_gets_it_next(void)
{
	static const struct np_pool_config others[] = {
		{ .name = "other", .chunk_size = SZ_64K },
		{ .name = "other", .chunk_size = SZ_64K, .flags = NP_POOL_WHOLE_CHUNKS },
	};
	struct np_pool *pool = POOL(.chunk_size = SZ_4M);
	u64 bad_frees = stats_of(NULL).bad_frees;
	unsigned int i;

	leave_survivors(pool, SZ_16K);
	np_pool_trim(pool);
	fill_holes(NULL, SZ_1K);
	fill_holes(NULL, SZ_32K);
	for (i = 0; i < ARRAY_SIZE(others); i++) {
		struct np_pool *other = np_pool_create(&others[i]);

		if (!CHECK(!IS_ERR(other)))
			break;
		fill_holes(other, SZ_2K);
		CHECK(!stats_of(other).in_use && !stats_of(other).bad_frees);
		np_pool_destroy(other);
	}
	free_survivors(SZ_16K);
	CHECK(!stats_of(pool).in_use && !stats_of(pool).bad_frees);
	CHECK_EQ(stats_of(NULL).bad_frees, bad_frees);
}

static void a_survivor_is_still_fit_for_io(void)
{
	static u8 copy[20000];
	struct np_pool *pool = POOL();
	struct scatterlist sg;
	struct iov_iter iter;
	struct bio_vec vec;
	u8 *p;

	leave_survivors(pool, sizeof(copy));
	np_pool_trim(pool);
	p = survivors[7];
	CHECK(!sendpage_ok(virt_to_page(p)) && !sendpage_ok(virt_to_page(p + sizeof(copy) - 1)));

	sg_init_one(&sg, p, sizeof(copy));
	CHECK_EQ(sg_copy_to_buffer(&sg, 1, copy, sizeof(copy)), sizeof(copy));
	CHECK(!memchr_inv(copy, 7, sizeof(copy)));

	memset(copy, 0, sizeof(copy));
	vec = (struct bio_vec) { virt_to_page(p), sizeof(copy), offset_in_page(p) };
	iov_iter_bvec(&iter, ITER_SOURCE, &vec, 1, sizeof(copy));
	CHECK_EQ(copy_from_iter(copy, sizeof(copy), &iter), sizeof(copy));
	CHECK(!memchr_inv(copy, 7, sizeof(copy)));
	free_survivors(sizeof(copy));
}

static void a_block_of_a_whole_chunk_can_be_copied_by_its_first_page(void)
{
	static u8 copy[20000];
	struct kvec vec = { copy, sizeof(copy) };
	struct np_pool *pool = POOL(.flags = NP_POOL_WHOLE_CHUNKS);
	struct iov_iter iter;
	u8 *p;

	leave_survivors(pool, sizeof(copy));
	np_pool_trim(pool);
	p = survivors[7];
	iov_iter_kvec(&iter, ITER_DEST, &vec, 1, sizeof(copy));
	CHECK_EQ(copy_page_to_iter(virt_to_page(p), offset_in_page(p), sizeof(copy), &iter),
		 sizeof(copy));
	CHECK(!memchr_inv(copy, 7, sizeof(copy)));
	free_survivors(sizeof(copy));
}

static struct page *watched;
static bool freed_with_irqs_off;

static void at_page_free(void *unused, struct page *page, unsigned int order)
{
	struct page *ours = READ_ONCE(watched);

	if (ours >= page && ours < page + (1UL << order)) {
		freed_with_irqs_off = irqs_disabled();
		WRITE_ONCE(watched, NULL);
	}
}

/* Releasing even one page may make the kernel drain a per-CPU list of thousands. */
static void pages_are_released_with_interrupts_on(void)
{
	struct np_pool *pool = POOL();
	void *p = np_pool_alloc(pool, SZ_32K, GFP);

	if (CHECK(p))
		WRITE_ONCE(watched, virt_to_page(p));
	np_kfree(p);
	if (!set_probe("mm_page_free", at_page_free, NULL, true))
		return;
	np_pool_trim(pool);
	set_probe("mm_page_free", at_page_free, NULL, false);
	CHECK(!watched && !freed_with_irqs_off);
}

static unsigned int kfrees, kfrees_with_irqs_off;

static void at_kfree(void *task, unsigned long call_site, const void *p)
{
	if (p && in_task() && current == task) {
		kfrees++;
		kfrees_with_irqs_off += irqs_disabled();
	}
}

static void metadata_is_freed_with_interrupts_on(void)
{
	struct np_pool *pool = POOL(.idle_ms = INT_MAX);
	void *survivors = NULL, *chain = NULL;
	unsigned int i;

	for (i = 0; i < 4000; i++)
		chain_fill(i % 50 ? &chain : &survivors, pool, SZ_1K, GFP, 1);
	kfrees = 0;
	kfrees_with_irqs_off = 0;
	if (set_probe("kfree", at_kfree, current, true)) {
		chain_free(&chain);
		np_pool_trim(pool);
		set_probe("kfree", at_kfree, current, false);
		CHECK(kfrees);
		CHECK_EQ(kfrees_with_irqs_off, 0);
	}
	chain_free(&chain);
	chain_free(&survivors);
}

const struct test_case holes_cases[] = {
	CASE(survivors_keep_only_their_pages),
	CASE(pages_are_released_with_interrupts_on),
	CASE(metadata_is_freed_with_interrupts_on),
	CASE(a_hole_belongs_to_whoever_gets_it_next),
	CASE(a_survivor_is_still_fit_for_io),
	CASE(a_block_of_a_whole_chunk_can_be_copied_by_its_first_page),
	{}
};
