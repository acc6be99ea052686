// SPDX-License-Identifier: GPL-2.0-only
/* The kmalloc family through the safe header. */

#include <linux/nettypool_safe.h>

#include <linux/vmalloc.h>

#include "safe.h"

#define BLOCKS	2000

static void *blocks[BLOCKS];

/* Whether, in a few rounds of these two, hits take back what the round before has freed. */
#define REUSES(allocation, free) ({				\
	u64 __hits = safe_stats().hits;				\
	const void *__p, *__last = NULL;			\
	bool __reused = false;					\
								\
	for (int __i = 0; __i < 4; __i++) {			\
		__p = (allocation);				\
		__reused |= __p == __last;			\
		__last = __p;					\
		free(__p);					\
	}							\
	__reused && safe_stats().hits >= __hits + 2;		\
})

static void free_at_end_of_scope(const void *block)
{
	void *p __free(kfree) = (void *)block;

	CHECK(p);
}

static void every_call_reuses_its_block(void)
{
	static const char text[] = "some text";
	size_t size = SZ_64K;
	int node = numa_mem_id();

	if (!safe_is_on())
		return;
	OPTIMIZER_HIDE_VAR(size);
	CHECK(REUSES(kmalloc(100, GFP_ATOMIC), kfree));
	CHECK(REUSES(kmalloc(size, GFP_NOFS), kfree_sensitive));
	CHECK(REUSES(kzalloc(size, GFP), kvfree));
	CHECK(REUSES(kmalloc_node(100, GFP, node), kfree));
	CHECK(REUSES(kzalloc_node(size, GFP, node), kfree));
	CHECK(REUSES(kmalloc_array(3, size, GFP), kfree));
	CHECK(REUSES(kcalloc(3, 5, GFP), kfree));
	CHECK(REUSES(kcalloc_node(3, 5, GFP, node), kfree));
	CHECK(REUSES(kvmalloc(size, GFP), kvfree));
	CHECK(REUSES(kvzalloc(100, GFP), kvfree));
	CHECK(REUSES(kvzalloc_node(size, GFP, node), kvfree));
	CHECK(REUSES(kvcalloc(2, size, GFP), kvfree));
	CHECK(REUSES(kmemdup(text, sizeof(text), GFP), kfree));
	CHECK(REUSES(kmemdup_nul(text, 4, GFP), kfree));
	CHECK(REUSES(kstrdup(text, GFP), kfree));
	CHECK(REUSES(kstrndup(text, 4, GFP), kfree));
	CHECK(REUSES(kmalloc(size, GFP), free_at_end_of_scope));
#ifdef kmalloc_obj
	CHECK(REUSES(kzalloc_obj(struct list_head), kfree));
#endif
}

static void check_string(char *copy, const char *expected)
{
	CHECK(copy && !strcmp(copy, expected));
	kfree(copy);
}

static void odd_requests_get_the_kernels_answer(void)
{
	size_t huge = SIZE_MAX / 2;
	unsigned int i;
	void *p;

	OPTIMIZER_HIDE_VAR(huge);
	for (i = 0; i < 3; i++) {
		CHECK(kmalloc(0, GFP) == ZERO_SIZE_PTR && kvmalloc(huge * 0, GFP) == ZERO_SIZE_PTR);
		CHECK(!kmalloc_array(huge, 4, GFP) && !kvcalloc(4, huge, GFP));
		CHECK(!kmalloc(huge + 9, GFP | __GFP_NOWARN));
		CHECK(!kstrdup(NULL, GFP) && !kstrndup(NULL, 1, GFP) && !kmemdup_nul(NULL, 1, GFP));
		check_string(kstrdup("1234567", GFP), "1234567");
		check_string(kstrndup("1234567", 3, GFP), "123");
		check_string(kmemdup_nul("1234567", 0, GFP), "");
		kfree(NULL);
		kfree(ZERO_SIZE_PTR);
		kfree_sensitive(NULL);
		kvfree(vmalloc(100));
		p = kvmalloc(2 * KMALLOC_MAX_SIZE, GFP);
		CHECK(is_vmalloc_addr(p));
		kvfree(p);
	}
}

static void check_like_kmalloc(size_t size)
{
	void *kernels = kernel_kmalloc(size, GFP);
	size_t usable = ksize(kernels);
	unsigned int i;

	kernel_kfree(kernels);
	for (i = 0; i < 3; i++) {
		u8 *p = kzalloc(size, GFP);

		OPTIMIZER_HIDE_VAR(p);
		if (!CHECK(p && !np_owns(p) && ksize(p) == usable && !memchr_inv(p, 0, usable) &&
			   IS_ALIGNED((unsigned long)p, is_power_of_2(size) ? size : 8)))
			pr_info("that was %zu bytes\n", size);
		memset(p, 5, usable);
		if (i == 2)
			kernel_kfree(p);
		else
			kfree(p);
	}
}

static void each_size_gets_kmallocs_block(void)
{
	size_t size;

	if (!safe_is_on())
		return;
	for (size = 1; size < 300; size++)
		check_like_kmalloc(size);
	for (size = 512; size <= SZ_2M; size *= 2) {
		check_like_kmalloc(size - 1);
		check_like_kmalloc(size);
		check_like_kmalloc(size + 1);
	}
}

static void init_on_alloc_and_init_on_free_hold(void)
{
	static const size_t sizes[] = { 8, 96, 1000, SZ_8K, SZ_64K };
	unsigned int i, j, round;

	if (!want_init_on_alloc(0) && !want_init_on_free()) {
		skip("neither is on");
		return;
	}
	for (i = 0; safe_is_on() && i < ARRAY_SIZE(sizes); i++) {
		unsigned int n = min_t(size_t, BLOCKS, SZ_8M / sizes[i]);

		for (round = 0; round < 3; round++) {
			for (j = 0; j < n; j++) {
				blocks[j] = kmalloc(sizes[i], GFP);
				CHECK(!memchr_inv(blocks[j], 0, sizes[i]));
				memset(blocks[j], 5, sizes[i]);
			}
			for (j = 0; j < n; j++)
				kfree(blocks[j]);
		}
		run_shrinkers();
		blocks[0] = memset(kmalloc(sizes[i], GFP), 5, sizes[i]);
		/* If slab has it instead, it holds a pointer. */
		if (GROWTH(cached, kfree(blocks[0])) && want_init_on_free())
			CHECK(!memchr_inv(blocks[0] + 8, 0, sizes[i] - 8));
	}
}

/* Even with init_on_free, slab does not count on a free object being zero. */
static void kzalloc_clears_what_was_written_after_a_free(void)
{
	u8 *p;

	if (!safe_is_on())
		return;
	blocks[0] = kmalloc(1000, GFP);
	kfree(blocks[0]);
	memset(blocks[0] + 8, 5, 100);
	p = kzalloc(1000, GFP);
	CHECK(p == blocks[0] && !memchr_inv(p, 0, 1000));
	kfree(p);
}

static void kfree_sensitive_clears_what_it_keeps(void)
{
	if (!safe_is_on())
		return;
	blocks[0] = memset(kmalloc(1024, GFP), 5, 1024);
	CHECK_EQ(GROWTH(cached, kfree_sensitive(blocks[0])), 1024);
	CHECK(!memchr_inv(blocks[0] + 8, 0, 1024 - 8));
}

static void check_not_kept(void *p)
{
	CHECK(p);
	CHECK_EQ(GROWTH(cached, kfree(p)), 0);
}

static void check_passed_on(size_t size, gfp_t gfp)
{
	void *p;

	kfree(kmalloc(size, GFP));
	CHECK_EQ(GROWTH(passed_on, p = kmalloc(size, gfp)), 1);
	check_not_kept(p);
}

static void special_memory_is_passed_on_and_not_kept(void)
{
	struct kmem_cache *s = kernel_cache_create(4000, SLAB_TYPESAFE_BY_RCU);
	void *p;

	if (safe_is_on()) {
		check_passed_on(100, GFP | __GFP_RECLAIMABLE);
		if (IS_ENABLED(CONFIG_MEMCG))
			check_passed_on(100, GFP_KERNEL_ACCOUNT);
		if (IS_ENABLED(CONFIG_X86) && IS_ENABLED(CONFIG_ZONE_DMA)) {
			check_passed_on(100, GFP | GFP_DMA);
			check_passed_on(SZ_64K, GFP | GFP_DMA);
		}
		check_not_kept(kernel_cache_alloc(s));
		p = kernel_cache_alloc(s);
		CHECK_EQ(GROWTH(cached, kmem_cache_free(s, p)), 0);
	}
	unported_cache_destroy(s);
}

/* A socket may still be sending from the pages of a large block that has been freed. */
static void a_block_whose_pages_others_hold_is_not_kept(void)
{
	void *p = kmalloc(SZ_256K, GFP);
	struct page *page = virt_to_page(p);

	if (safe_is_on() && get_page_unless_zero(page)) {
		check_not_kept(p);
		put_page(page);
	} else {
		skip("this kernel allows no such reference");
		kfree(p);
	}
}

/* This sets the allocators' marks itself. To really reach the reserves would risk an OOM kill. */
static void the_emergency_reserves_are_not_kept(void)
{
	struct kmem_cache *s = kmem_cache_create("np_safe", 1000, 0, SLAB_TYPESAFE_BY_RCU, NULL);
	void *p;

	if (safe_is_on()) {
		p = kmalloc(SZ_256K, GFP);
		set_page_pfmemalloc(virt_to_page(p));
		check_not_kept(p);

		p = kernel_cache_alloc(s);
		folio_set_active(virt_to_folio(p));
		CHECK_EQ(GROWTH(cached, kmem_cache_free(s, p)), 0);
	}
	kmem_cache_destroy(s);
}

struct callbacks {
	void (*kfree)(const void *p);
	int kstrdup;
};

static void count_call(const void *p)
{
	++*(int *)p;
}

/* The core may call such a pointer after nettypool has been unloaded. */
static void a_function_pointer_is_the_kernels(void)
{
	struct callbacks callbacks = { .kfree = count_call };

	CHECK(is_kernel_kfree(kfree));
	callbacks.kfree(&callbacks.kstrdup);
	CHECK_EQ(callbacks.kstrdup, 1);
}

static void check_double_free(size_t size, bool overwrite, unsigned int between)
{
	unsigned int i;
	u64 *p, *q;

	for (i = 0; i <= between; i++)
		blocks[i] = kmalloc(size, GFP);
	for (i = 0; i <= between; i++)
		kfree(blocks[i]);
	if (overwrite)
		*(u64 *)blocks[0] = 0;
	CHECK_EQ(GROWTH(bad_frees, kfree(blocks[0])), 1);
	p = kmalloc(size, GFP);
	q = kmalloc(size, GFP);
	CHECK(p != q);
	kfree(p);
	kfree(q);
}

static void a_double_free_is_caught(void)
{
	if (!safe_is_on())
		return;
	expect_log("pool safe: free of a block that is already free");
	check_double_free(8, false, 0);
	check_double_free(100, true, 0);
	check_double_free(100, false, 5);
	/* The caches are full then, so that a block would go to the kernel. */
	check_double_free(1000, false, BLOCKS - 1);
	check_double_free(SZ_1M, false, 1);
	check_double_free(SZ_1M, true, 0);
}

/* A block that went back to slab with its canary would look free to its next owner. */
static void a_flushed_block_has_no_canary(void)
{
	u64 bad_frees = safe_stats().bad_frees;
	unsigned int i, round;

	for (round = 0; round < 3; round++) {
		for (i = 0; i < 100; i++)
			blocks[i] = kernel_kmalloc(700, GFP);
		for (i = 0; i < 100; i++)
			kfree(blocks[i]);
		run_shrinkers();
	}
	CHECK_EQ(safe_stats().bad_frees, bad_frees);
}

/* A pool releases pages with its canaries still in them, and kmalloc may hand those out. */
static void a_pools_canary_is_no_double_free(void)
{
	u64 *freed = np_kmalloc(1000, GFP), *p = kmalloc(1000, GFP);

	blocks[0] = freed;
	np_kfree(freed);
	WRITE_ONCE(*p, *(u64 *)READ_ONCE(blocks[0]) ^ (unsigned long)freed ^ (unsigned long)p);
	CHECK_EQ(GROWTH(bad_frees, kfree(p)), 0);
}

static void new_blocks_are_in_slabs_random_order(void)
{
	unsigned int i, beside = 0;

	if (!IS_ENABLED(CONFIG_SLAB_FREELIST_RANDOM)) {
		skip("no SLAB_FREELIST_RANDOM");
		return;
	}
	for (i = 0; i < BLOCKS; i++) {
		blocks[i] = kmalloc(32, GFP);
		beside += i && abs(blocks[i] - blocks[i - 1]) == 32;
	}
	CHECK(beside < BLOCKS * 15 / 100);
	for (i = 0; i < BLOCKS; i++)
		kfree(blocks[i]);
}

const struct test_case safe_cases[] = {
	CASE(every_call_reuses_its_block),
	CASE(odd_requests_get_the_kernels_answer),
	CASE(each_size_gets_kmallocs_block),
	CASE(init_on_alloc_and_init_on_free_hold),
	CASE(kzalloc_clears_what_was_written_after_a_free),
	CASE(kfree_sensitive_clears_what_it_keeps),
	CASE(special_memory_is_passed_on_and_not_kept),
	CASE(a_block_whose_pages_others_hold_is_not_kept),
	CASE(the_emergency_reserves_are_not_kept),
	CASE(a_function_pointer_is_the_kernels),
	CASE(a_double_free_is_caught),
	CASE(a_flushed_block_has_no_canary),
	CASE(a_pools_canary_is_no_double_free),
	CASE(new_blocks_are_in_slabs_random_order),
	{}
};
