// SPDX-License-Identifier: GPL-2.0-only
/* np_kvrealloc(), and resizing by small steps. */

#include <linux/vmalloc.h>

#include "../../nettypool/tests/random.h"
#include "harness.h"

#define GFP		GFP_KERNEL
#define BEYOND_KMALLOC	(KMALLOC_MAX_SIZE + SZ_1M)

typedef void *(*resize_fn)(const void *p, size_t size, gfp_t gfp);

/* Grow *@p from @from to @to bytes, and return how often it moved. */
static unsigned int moves(resize_fn resize, void **p, size_t from, size_t to, size_t step,
			  gfp_t gfp)
{
	unsigned int moved = 0;
	size_t size;

	for (size = from + step; size <= to; size += step) {
		void *larger = resize(*p, size, gfp);

		if (!CHECK(larger))
			break;
		moved += larger != *p;
		*p = larger;
	}
	return moved;
}

static void kvrealloc_moves_once_a_doubling(void)
{
	void *p = np_kvmalloc(PAGE_SIZE, GFP);

	CHECK_EQ(moves(np_kvrealloc, &p, PAGE_SIZE, 64 * PAGE_SIZE, PAGE_SIZE, GFP), 6);
	CHECK(np_kvrealloc(p, 0, GFP) == ZERO_SIZE_PTR);
	CHECK_EQ(stats_of(NULL).in_use, 0);
}

static void vmalloc_memory_stays_while_it_fits(void)
{
	static const resize_fn calls[] = { np_kvrealloc, np_krealloc };
	size_t size = BEYOND_KMALLOC + 64;
	unsigned int i;

	for (i = 0; i < 2 * ARRAY_SIZE(calls); i++) {
		void *p = np_kvmalloc(size, GFP_KERNEL_ACCOUNT);

		if (!CHECK(p) || (i % 2 && !CHECK(np_ksize(p) >= size)))
			return;
		CHECK_EQ(moves(calls[i / 2], &p, size, size + 512, 64, GFP_KERNEL_ACCOUNT), 0);
		np_kfree(p);
	}
}

static void a_huge_heap_block_gets_room_to_grow(void)
{
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP, .chunk_size = SZ_256K);
	void *p = np_pool_alloc(pool, SZ_512K, GFP);

	CHECK_EQ(moves(np_krealloc, &p, SZ_512K, SZ_1M, PAGE_SIZE, GFP), 4);
	CHECK_EQ(stats_of(pool).in_use, SZ_1M);
	np_kfree(p);
}

/* The kernel's kvrealloc() copies only the bytes that were asked for. */
static void all_of_a_measured_block_survives_a_move(void)
{
	u8 *p = vmalloc(100);
	size_t usable = np_ksize(p);

	if (!CHECK(p))
		return;
	/* FORTIFY_SOURCE knows only the size that was asked for. */
	OPTIMIZER_HIDE_VAR(p);
	memset(p, 7, usable);
	p = np_kvrealloc(p, 2 * usable, GFP);
	CHECK(p && !memchr_inv(p, 7, usable));
	np_kfree(p);
}

static void a_mapped_block_shrinks_for_a_caller_that_cannot_sleep(void)
{
	u8 *p = np_kvmalloc(BEYOND_KMALLOC + SZ_2M, GFP), *smaller;

	if (!CHECK(p))
		return;
	p[BEYOND_KMALLOC - 1] = 7;
	smaller = np_krealloc(p, BEYOND_KMALLOC, GFP_ATOMIC);
	CHECK(smaller && smaller[BEYOND_KMALLOC - 1] == 7);
	np_kfree(smaller ?: p);
}

/* With that flag, the kernel would report bad pages when it frees a block of huge mappings. */
static void vmalloc_is_never_asked_for_compound_pages(void)
{
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP);
	gfp_t gfp = GFP | __GFP_COMP;
	void *p[] = {
		np_pool_alloc(pool, BEYOND_KMALLOC, gfp | __GFP_HIGHMEM),
		np_pool_alloc(pool, BEYOND_KMALLOC, gfp | __GFP_ACCOUNT),
		np_kvmalloc(BEYOND_KMALLOC, gfp),
		np_kvrealloc(kmalloc(1, GFP), BEYOND_KMALLOC, gfp),
		np_kvrealloc(np_kmalloc(1, GFP), BEYOND_KMALLOC, gfp),
	};
	unsigned int i;

	CHECK(np_owns(p[0]));
	for (i = 1; i < ARRAY_SIZE(p); i++)
		CHECK(p[i] && !PageCompound(vmalloc_to_page(p[i])));
	np_kfree_bulk(ARRAY_SIZE(p), p);
}

static void kvrealloc_keeps_a_private_pools_bounds(void)
{
	struct np_pool *pool = POOL(.limit = SZ_1M);
	u8 *p = np_pool_alloc(pool, 100, GFP), *larger;

	if (!CHECK(p))
		return;
	*p = 7;
	p = np_kvrealloc(p, SZ_256K, GFP);
	CHECK_EQ(stats_of(pool).in_use, SZ_256K);
	CHECK(!np_kvrealloc(p, SZ_2M, GFP | __GFP_NOWARN));
	CHECK(!np_kvrealloc(p, BEYOND_KMALLOC, GFP | __GFP_NOWARN));
	CHECK(!np_kvrealloc(p, SIZE_MAX, GFP) && *p == 7);
	np_kfree(p);

	/* Without a limit, what no chunk can hold goes to kvmalloc(). */
	pool = POOL();
	p = np_pool_alloc(pool, 100, GFP);
	if (!CHECK(p))
		return;
	*p = 7;
	larger = np_kvrealloc(p, BEYOND_KMALLOC, GFP);
	CHECK(larger && *larger == 7 && stats_of(pool).passed_on == 1 && !stats_of(pool).in_use);
	np_kfree(larger);
}

/* Against a model: a block holds @filled bytes of a pattern, and zeroes up to its size. */
static void random_resizes_keep_contents_and_zeroes(void)
{
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP);
	struct rnd_state rnd;
	unsigned int round, step;

	prandom_seed_state(&rnd, 1);
	for (round = 0; round < 40; round++) {
		gfp_t gfp = (round % 5 == 4 ? GFP_KERNEL_ACCOUNT : GFP) | __GFP_ZERO;
		size_t size, filled = 0;
		u8 *p = round % 4 == 1 ? np_pool_alloc(pool, 1, gfp) :
			round % 4 == 2 ? kmalloc(1, gfp) : round % 4 ? vzalloc(1) : NULL;

		for (step = 0; step < 20; step++) {
			resize_fn resize = np_random_below(&rnd, 4) ? np_kvrealloc : np_krealloc;
			u8 *resized;

			size = 1 + np_random_below(&rnd, 2 << np_random_below(&rnd, 17));
			if (step % 2)
				size = filled + size % 300;
			resized = resize(p, size, gfp);
			if (!CHECK(resized))
				break;
			p = resized;
			filled = min(filled, size);
			CHECK(!memchr_inv(p, 7, filled));
			CHECK(!memchr_inv(p + filled, 0, size - filled));
			filled = np_random_below(&rnd, 8) ? size : np_ksize(p);
			memset(p, 7, filled);
		}
		np_kfree(p);
	}
}

const struct test_case resize_cases[] = {
	CASE(kvrealloc_moves_once_a_doubling),
	CASE(vmalloc_memory_stays_while_it_fits),
	CASE(a_huge_heap_block_gets_room_to_grow),
	CASE(all_of_a_measured_block_survives_a_move),
	CASE(a_mapped_block_shrinks_for_a_caller_that_cannot_sleep),
	CASE(vmalloc_is_never_asked_for_compound_pages),
	CASE(kvrealloc_keeps_a_private_pools_bounds),
	CASE(random_resizes_keep_contents_and_zeroes),
	{}
};
