// SPDX-License-Identifier: GPL-2.0-only
/* The order in which a pool hands out new blocks. */

#include "../harness.h"

#define GFP		GFP_KERNEL
#define BLOCKS		1024
#define MAX_PERCENT	15

static void *blocks[BLOCKS];

/* Free the first @n blocks, having checked how many lie right beside the one before. */
static void check_scattered(unsigned int n)
{
	size_t size = np_ksize(blocks[0]);
	unsigned int i, beside = 0;

	for (i = 1; i < n; i++)
		beside += abs(blocks[i] - blocks[i - 1]) <= SLOT_COST * size;
	if (!CHECK(beside * 100 <= n * MAX_PERCENT))
		pr_info("%u of %u blocks of %zu bytes\n", beside, n, size);
	np_kfree_bulk(n, blocks);
}

static void fill(struct np_pool *pool, size_t size, unsigned int n)
{
	while (n--)
		CHECK((blocks[n] = np_pool_alloc(pool, size, GFP)));
}

static void check_fill(struct np_pool *pool, size_t size, unsigned int n)
{
	fill(pool, size, n);
	check_scattered(n);
}

static bool kernel_randomizes(void)
{
	if (!IS_ENABLED(CONFIG_SLAB_FREELIST_RANDOM))
		skip("no SLAB_FREELIST_RANDOM");
	return IS_ENABLED(CONFIG_SLAB_FREELIST_RANDOM);
}

static void few_new_blocks_lie_beside_the_one_before(void)
{
	size_t size;

	if (!kernel_randomizes())
		return;
	for (size = 16; size <= SZ_4K; size += rounddown_pow_of_two(size) / 2) {
		check_fill(POOL(), size, BLOCKS);
		if (size > SZ_1K)
			continue;
		check_fill(POOL(.memory = NP_MEMORY_HEAP), size, BLOCKS);
		check_fill(POOL(.reserve = SZ_4M), size, BLOCKS);
		check_fill(POOL(.flags = NP_POOL_WHOLE_CHUNKS), size, BLOCKS);
		if (size <= 512)
			check_fill(POOL(), size, 64);
		if (size <= 128)
			check_fill(POOL(.flags = NP_POOL_NO_CACHE), size, BLOCKS);
	}
	check_fill(POOL(.layout = NP_LAYOUT_BUDDY), 128, BLOCKS);
	if (CHECK(np_kmalloc_bulk(128, GFP, BLOCKS, blocks)))
		check_scattered(BLOCKS);
}

static void no_two_pools_use_the_same_order(void)
{
	u16 first[64];
	unsigned int i, same = 0;

	if (!kernel_randomizes())
		return;
	fill(POOL(), 16, ARRAY_SIZE(first));
	for (i = 0; i < ARRAY_SIZE(first); i++)
		first[i] = offset_in_page(blocks[i]);
	np_kfree_bulk(ARRAY_SIZE(first), blocks);
	fill(POOL(), 16, ARRAY_SIZE(first));
	for (i = 0; i < ARRAY_SIZE(first); i++)
		same += first[i] == offset_in_page(blocks[i]);
	np_kfree_bulk(ARRAY_SIZE(first), blocks);
	CHECK(same < ARRAY_SIZE(first));
}

/* A long subpage can begin in used pages and end in new ones, and any slot may come first. */
static void a_subpage_of_old_and_new_pages_is_cleared(void)
{
	static const size_t sizes[] = { 896, 1792, 3584, 7168 };
	unsigned int i, n, dirty = 0;

	if (!kernel_randomizes())
		return;
	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		struct np_pool *pool = POOL(.chunk_size = SZ_4M, .max_cached_size = SZ_16K);
		void *chain = NULL;

		for (n = 0; n < 3 * SZ_1M / sizes[i]; n++) {
			void **p = np_pool_alloc(pool, SZ_32K, GFP);

			if (!CHECK(p))
				break;
			np_kfree(memset(p, 5, SZ_32K));
			p = np_pool_alloc(pool, sizes[i], GFP | __GFP_ZERO);
			if (!CHECK(p))
				break;
			dirty += !!memchr_inv(p, 0, sizes[i]);
			*p = chain;
			chain = p;
			cond_resched();
		}
		chain_free(&chain);
	}
	CHECK_EQ(dirty, 0);
}

const struct test_case order_cases[] = {
	CASE(few_new_blocks_lie_beside_the_one_before),
	CASE(no_two_pools_use_the_same_order),
	CASE(a_subpage_of_old_and_new_pages_is_cleared),
	{}
};
