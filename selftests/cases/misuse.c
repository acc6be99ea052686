// SPDX-License-Identifier: GPL-2.0-only
/*
 * A caller's mistakes. Each case gets a freshly loaded nettypool, so that no
 * report is lost to the rate limit; those named debug_* get debug=1, and
 * trial_* leak detection as well.
 */

#include <linux/fs.h>
#include <linux/kasan.h>
#include <linux/kprobes.h>
#include <linux/kthread.h>
#include <linux/nettypool_recycler.h>
#include <linux/vmalloc.h>
#include <linux/wait_bit.h>

#include "../../nettypool/tests/default_page.h"
#include "harness.h"

#define GFP		GFP_KERNEL
#define DEBUG_PARAMETER	"/sys/module/nettypool/parameters/debug"

static u8 *get(struct np_pool *pool, size_t size)
{
	return np_pool_alloc(pool, size, GFP);
}

/* After @bad misuses, the pool must still hand out distinct blocks, and end up empty. */
static void check_unharmed(struct np_pool *pool, size_t size, unsigned int bad)
{
	void *a = get(pool, size), *b = get(pool, size);

	CHECK(a && b && a != b);
	np_kfree(a);
	np_kfree(b);
	np_pool_trim(pool);
	CHECK_EQ(stats_of(pool).bad_frees, bad);
	CHECK_EQ(stats_of(pool).held, 0);
}

static void free_twice(struct np_pool *pool, size_t size, bool trim)
{
	u8 *keeper = get(pool, 16), *p = get(pool, size);

	np_kfree(p);
	if (trim)
		np_pool_trim(pool);
	np_kfree(p);
	np_kfree(keeper);
	check_unharmed(pool, size, 1);
}

static void a_second_free_is_caught_in_cache_and_arena(void)
{
	expect_log("pool selftest: free of a block that is already free");
	/* There, a run that becomes free loses its canaries. */
	if (want_init_on_free())
		expect_log("pool selftest: free of a pointer .* into free memory .double free");
	expect_log("Call [Tt]race");
	free_twice(POOL(), 100, false);
	free_twice(POOL(.flags = NP_POOL_WHOLE_CHUNKS), 100, true);
	/* The two blocks share a page, so the trim keeps it. */
	free_twice(POOL(.page_size = PAGE_SIZE), 16, true);
	free_twice(POOL(), SZ_64K, false);
	free_twice(POOL(.flags = NP_POOL_WHOLE_CHUNKS, .chunk_size = SZ_1M), SZ_64K, true);
	free_twice(POOL(.flags = NP_POOL_NO_CACHE), 3000, false);
	free_twice(POOL(.layout = NP_LAYOUT_BUDDY, .memory = NP_MEMORY_HEAP), 100, false);
	free_twice(POOL(.chunk_size = SZ_64K), 100, false);
}

static void a_second_free_is_caught_after_its_subpage_was_made_anew(void)
{
	struct np_pool *pool = POOL(.flags = NP_POOL_NO_CACHE, .chunk_size = SZ_64K);
	u8 *first = get(pool, 100), *second = get(pool, 100), *again;

	np_kfree(first);
	np_kfree(second);
	again = get(pool, 100);
	/* The new subpage is where the old one was, and the slot may be either block's. */
	CHECK(abs(again - first) < NP_DEFAULT_PAGE);
	if (again == second)
		second = first;
	expect_log("pool selftest: size query of a block that is already free");
	CHECK_EQ(np_ksize(second), 0);
	np_kfree(again);
	check_unharmed(pool, 100, 1);
}

static void debug_goes_off_and_leaves_no_poison_in_a_zeroed_block(void)
{
	struct file *debug = filp_open(DEBUG_PARAMETER, O_WRONLY, 0);
	struct np_pool *pool = POOL();
	loff_t pos = 0;
	u8 *again;

	if (!CHECK(!IS_ERR(debug)))
		return;
	np_kfree(get(pool, 100));
	CHECK_EQ(kernel_write(debug, "0", 1, &pos), 1);
	filp_close(debug, NULL);
	again = np_pool_alloc(pool, 100, GFP | __GFP_ZERO);
	CHECK(again && !memchr_inv(again, 0, 100));
	np_kfree(again);
}

/* As a teardown that runs twice does. */
static void scribble_and_free(void *p)
{
	kasan_disable_current();
	memset(p, 0, 16);
	kasan_enable_current();
	np_kfree(p);
}

static void a_second_free_is_caught_in_a_reserve(void)
{
	struct np_pool *pool = POOL(.reserve = SZ_64K);
	u8 *p = get(pool, 100);

	expect_log("pool selftest: free of a block that is already free");
	np_kfree(p);
	np_kfree(p);
	CHECK(stats_of(pool).bad_frees == 1 && stats_of(pool).frees == 1);
	scribble_and_free(p);
	CHECK(stats_of(pool).bad_frees == 2 && stats_of(pool).frees == 1);
}

static void free_twice_with_a_write(struct np_pool *pool, size_t size, unsigned int earlier)
{
	void *chain = NULL, *keeper = get(pool, 16), *other = get(pool, 3000), *p = get(pool, size);

	chain_fill(&chain, pool, size, GFP, earlier);
	chain_free(&chain);
	np_kfree(p);
	np_kfree(other);
	scribble_and_free(p);
	np_kfree(keeper);
	check_unharmed(pool, size, 1);
}

static void a_repeated_free_is_caught_without_its_canary(void)
{
	unsigned int earlier;

	expect_log("pool selftest: free of a block that is already free");
	pr_info("selftest: allow pool selftest: .*free\n");
	/* Some of these leave the bin full. */
	for (earlier = 0; earlier < 70; earlier++)
		free_twice_with_a_write(POOL(.small_cache = 32), 100, earlier);
	/* A block this large goes to the depot. */
	free_twice_with_a_write(POOL(), SZ_256K, 0);
	free_twice_with_a_write(POOL(), SZ_256K, 3);
	free_twice_with_a_write(POOL(.memory = NP_MEMORY_HEAP), 100, 5);
	free_twice_with_a_write(POOL(.limit = SZ_1M), 100, 5);
	free_twice_with_a_write(POOL(.flags = NP_POOL_NO_CACHE), 16, 5);
}

static void debug_catches_any_second_free_without_its_canary(void)
{
	unsigned int trim;

	expect_log("pool selftest: free of a block that is already free");
	expect_log("pool selftest: write to a freed block");
	for (trim = 0; trim < 2; trim++) {
		struct np_pool *pool = POOL(.flags = NP_POOL_WHOLE_CHUNKS);
		void *keeper = get(pool, 100), *p = get(pool, 100), *later = get(pool, 100);

		np_kfree(p);
		np_kfree(later);
		if (trim)
			np_pool_trim(pool);
		scribble_and_free(p);
		CHECK_EQ(stats_of(pool).bad_frees, 1);
		np_kfree(keeper);
		/* The write is reported as well. */
		check_unharmed(pool, 100, 2);
	}
}

static void every_call_refuses_a_freed_block(void)
{
	struct np_pool *pool = POOL();
	struct { struct rcu_head rcu; } *p = (void *)get(pool, 100);
	void *twice[] = { p, p };

	expect_log("of a block that is already free");
	np_kfree_bulk(2, twice);
	np_kfree_sensitive(p);
	np_kfree_rcu(p, rcu);
	np_kfree_rcu_mightsleep(p);
	CHECK(!np_krealloc(p, 50, GFP));
	CHECK(!np_kvrealloc(p, 50, GFP));
	check_unharmed(pool, 100, 6);
}

static void only_the_start_of_a_block_in_use_has_a_size(void)
{
	static const size_t sizes[] = { 48, 7000, 40000 };
	unsigned int i, flags;
	size_t offset, size;

	expect_log("size query of a");
	for (flags = 0; flags <= NP_POOL_WHOLE_CHUNKS; flags += NP_POOL_WHOLE_CHUNKS) {
		for (i = 0; i < ARRAY_SIZE(sizes); i++) {
			u8 *p = get(POOL(.flags = flags), sizes[i]);

			size = np_ksize(p);
			CHECK(size >= sizes[i]);
			for (offset = 8; offset < size; offset += max_t(size_t, size / 64 & ~7, 8))
				CHECK_EQ(np_ksize(p + offset), 0);
			for (offset = PAGE_SIZE; offset < size; offset += PAGE_SIZE)
				CHECK_EQ(np_ksize(p + offset), 0);
			np_kfree(p);
			CHECK_EQ(np_ksize(p), 0);
		}
	}
}

static void a_second_rcu_free_by_one_word_is_caught(void)
{
	struct np_pool *pool = POOL();
	void **keeper = (void *)get(pool, 100), **p = (void *)get(pool, 100);

	expect_log("RCU free of a block that is already free");
	/* The reader keeps the block from being freed, and reused, between the two. */
	rcu_read_lock();
	__np_kfree_rcu_nolock(p, p + 1);
	__np_kfree_rcu_nolock(p, p + 1);
	rcu_read_unlock();
	np_kfree_rcu_barrier();
	np_kfree(keeper);
	check_unharmed(pool, 100, 1);
}

/* This is not misuse, so nothing may be logged. */
static void a_pool_may_be_destroyed_while_blocks_wait_for_rcu(void)
{
	unsigned int i;

	for (i = 0; i < 5; i++) {
		/* POOL() destroys the previous pool. */
		void **p = (void *)get(POOL(), 100);

		CHECK(__np_kfree_rcu_nolock(p, p + 1));
	}
}

static void a_second_free_is_caught_after_the_memory_is_released(void)
{
	enum np_memory memory;

	expect_log("free of memory that neither a pool nor the kernel has handed out");
	for (memory = 0; memory <= NP_MEMORY_HEAP; memory++) {
		struct np_pool *pool = POOL(.memory = memory, .chunk_size = SZ_1M);
		void *huge = get(pool, SZ_2M);

		/* Heap memory is released a little later, so try before and after. */
		np_kfree(huge);
		np_kfree(huge);
		np_pool_trim(pool);
		np_kfree(huge);
	}
	CHECK_EQ(stats_of(NULL).bad_frees, 4);
}

static void a_second_free_is_caught_in_a_hole(void)
{
	struct np_pool *pool = POOL(.chunk_size = SZ_1M);
	u8 *keeper = get(pool, 16), *p = get(pool, SZ_64K);

	expect_log("free of memory that neither a pool nor the kernel has handed out");
	np_kfree(p);
	np_pool_trim(pool);
	np_kfree(p);
	CHECK_EQ(stats_of(NULL).bad_frees, 1);
	np_kfree(keeper);
	check_unharmed(pool, SZ_64K, 0);
}

/* A kernel that gives its large blocks a page type will not kfree() a page without it. */
static bool kfree_refuses_other_pages(void)
{
	void *large = kmalloc(2 * KMALLOC_MAX_CACHE_SIZE, GFP);
	bool typed = CHECK(large) && page_has_type(virt_to_page(large));

	kfree(large);
	return typed;
}

static void allow_the_kernels_reports(void)
{
	pr_info("selftest: allow BUG: KASAN: invalid-free|kmemleak|kfree.. was called on\n");
	pr_info("selftest: allow WARNING.*(free_large_kmalloc|ksize|krealloc)\n");
}

static void kfree_a_block(struct np_pool *pool, bool refused)
{
	u8 *p = get(pool, SZ_64K), *other = get(pool, SZ_64K);

	memset(other, 5, SZ_64K);
	kfree(p);
	np_pool_trim(pool);
	CHECK(page_count(virt_to_page(p)) < 0 && !memchr_inv(other, 5, SZ_64K));
	np_kfree(other);
	np_kfree(p);
	check_unharmed(pool, SZ_64K, !refused);
}

static void plain_kfree_does_not_release_the_chunk(void)
{
	bool refused = kfree_refuses_other_pages();

	/* A kernel that refuses the kfree() reports it, and leaves no trace for the pool. */
	expect_log(refused ? "Not a kmalloc allocation" : "kfree.. was called on 1 of its blocks");
	allow_the_kernels_reports();
	kfree_a_block(POOL(), refused);
	kfree_a_block(POOL(.flags = NP_POOL_WHOLE_CHUNKS), refused);
}

/* The unreclaimable slab count in pages, including the per-CPU deltas. */
static long slab_count(void)
{
	const enum node_stat_item item = NR_SLAB_UNRECLAIMABLE_B;
	long pages = 0;
	int node, cpu;

	for_each_online_node(node) {
		struct per_cpu_nodestat __percpu *stats = NODE_DATA(node)->per_cpu_nodestats;

		pages += atomic_long_read(&NODE_DATA(node)->vm_stat[item]);
		for_each_online_cpu(cpu)
			pages += per_cpu_ptr(stats, cpu)->vm_node_stat_diff[item];
	}
	return pages;
}

#define NEIGHBOURS		48
#define BY_GET_NEIGHBOURS	"it was allocated by get_neighbours"

/* Fills @blocks, and returns the one at the lowest address, where it can do most harm. */
static noinline u8 *get_neighbours(struct np_pool *pool, size_t size, u8 **blocks)
{
	unsigned int i;

	for (i = 0; i < NEIGHBOURS; i++) {
		blocks[i] = memset(np_pool_alloc(pool, size, GFP), 5, size);
		if (blocks[i] < blocks[0])
			swap(blocks[i], blocks[0]);
	}
	return blocks[0];
}

static void check_and_free_neighbours(size_t size, u8 **blocks)
{
	unsigned int i;

	for (i = 1; i < NEIGHBOURS; i++)
		CHECK(!memchr_inv(blocks[i], 5, size));
	np_kfree_bulk(NEIGHBOURS, (void **)blocks);
}

enum kernel_call { KFREE, KFREE_SENSITIVE, KREALLOC };

/* Returns by how many pages the Slab count fell. */
static long give_to_the_kernel(enum kernel_call call, size_t size)
{
	struct np_pool *pool = POOL();
	u8 *blocks[NEIGHBOURS], *p = get_neighbours(pool, size, blocks), *moved = p;
	long fall = slab_count();

	if (call == KFREE)
		kfree(p);
	else if (call == KFREE_SENSITIVE)
		kfree_sensitive(p);
	else
		moved = krealloc(p, 50, GFP | __GFP_ZERO);
	fall -= slab_count();
	if (moved != p)
		kfree(moved);
	check_and_free_neighbours(size, blocks);
	return fall;
}

static void the_kernels_calls_harm_no_other_block(void)
{
	enum kernel_call call;
	size_t harmless;
	unsigned int tries;
	u8 *p = get(NULL, 100);

	allow_the_kernels_reports();
	/* A kernel that thinks the block is a page long clears a page; the pool cannot stop it. */
	harmless = max_t(size_t, ksize(p), 100);
	CHECK(harmless <= (kfree_refuses_other_pages() ? PAGE_SIZE : 100));
	np_kfree(p);

	for (call = KFREE; call <= KREALLOC; call++) {
		/* The rest of the machine moves the count too, now and then. */
		for (tries = 10; tries; tries--)
			if (abs(give_to_the_kernel(call, call == KFREE ? 100 : harmless)) <= 1)
				break;
		CHECK(tries);
	}
}

static void a_kfree_of_any_size_takes_a_page_off_the_slab_count_at_most(void)
{
	unsigned int tries;
	size_t size;

	allow_the_kernels_reports();
	for (size = SZ_16K; size <= SZ_4M; size *= 4) {
		for (tries = 10; tries; tries--) {
			u8 *p = get(NULL, size);
			bool pooled = np_owns(p);
			long fall = slab_count();

			kfree(p);
			fall -= slab_count();
			/* The request is passed on if the kernel has no chunk that large. */
			if (!pooled)
				break;
			np_kfree(p);
			np_pool_trim(NULL);
			if (abs(fall) <= 1)
				break;
		}
		CHECK(tries);
	}
}

static void the_slab_count_is_put_right_when_a_kfree_is_found(void)
{
	struct np_pool *pool = POOL(.flags = NP_POOL_WHOLE_CHUNKS, .chunk_size = SZ_4M);
	u8 *p = get(pool, 100);
	long before = slab_count();

	allow_the_kernels_reports();
	kfree(p);
	np_pool_trim(pool);
	CHECK(abs(slab_count() - before) < SZ_2M / PAGE_SIZE);
	np_kfree(p);
}

static void a_second_put_to_a_recycler_is_reported(void)
{
	struct np_recycler_config config = { .name = "selftest", .size = 8 };
	struct np_recycler *recycler = np_recycler_create(&config);
	void *object;

	if (!CHECK(!IS_ERR(recycler)))
		return;
	expect_log("recycler selftest: put of an object that is not out");
	object = np_recycler_get(recycler, GFP);
	np_recycler_put(recycler, object);
	np_recycler_put(recycler, object);
	np_recycler_destroy(recycler);
}

static void debug_catches_a_pointer_into_a_block(void)
{
	static const size_t sizes[] = { 100, 20000, SZ_64K, SZ_2M };
	struct np_pool *pool = POOL(.chunk_size = SZ_1M);
	unsigned int i;

	expect_log("free of a pointer .*into the middle of a");
	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		u8 *p = get(pool, sizes[i]);

		memset(p, 5, sizes[i]);
		np_kfree(p + 16);
		np_kfree(p + sizes[i] - 1);
		CHECK(!memchr_inv(p, 5, sizes[i]));
		np_kfree(p);
	}
	check_unharmed(pool, 100, 2 * ARRAY_SIZE(sizes));
}

static __no_sanitize_address noinline void scribble(u8 *p)
{
	*p ^= 1;
}

static void write_after_free(struct np_pool *pool, size_t size, size_t at)
{
	u8 *p = get(pool, size);

	np_kfree(p);
	scribble(p + at);
	check_unharmed(pool, size, 1);
}

static void debug_catches_a_write_to_a_freed_block(void)
{
	expect_log("pool selftest: write to a freed block");
	write_after_free(POOL(), 16, 0);
	write_after_free(POOL(), 16, 15);
	write_after_free(POOL(), 5000, 4999);
	write_after_free(POOL(.flags = NP_POOL_NO_CACHE), SZ_64K, SZ_32K);
	write_after_free(POOL(.memory = NP_MEMORY_HEAP, .layout = NP_LAYOUT_BUDDY), 100, 50);
}

static void debug_catches_a_write_to_a_page_that_is_then_purged(void)
{
	struct np_pool *pool = POOL(.chunk_size = SZ_1M);
	u8 *keeper = get(pool, 16), *p = get(pool, SZ_64K);

	expect_log("pool selftest: write to a freed block");
	np_kfree(p);
	scribble(p + SZ_32K);
	np_pool_trim(pool);
	CHECK_EQ(stats_of(pool).bad_frees, 1);
	np_kfree(keeper);
}

static void debug_accepts_memory_that_is_cut_up_anew(void)
{
	struct np_pool *pool = POOL(.flags = NP_POOL_NO_CACHE, .reserve = SZ_4M);
	void *chain = NULL;
	size_t size;

	for (size = 16; size < SZ_256K; size += size / 2) {
		chain_fill(&chain, pool, size, GFP, 10);
		chain_free(&chain);
		np_pool_trim(pool);
	}
	CHECK_EQ(stats_of(pool).bad_frees, 0);
}

static bool can_intercept(void)
{
	if (IS_ENABLED(CONFIG_KPROBES) && (IS_ENABLED(CONFIG_X86_64) || IS_ENABLED(CONFIG_ARM64)))
		return true;
	skip("no kprobes");
	return false;
}

static noinline void misuse_in_each_way(struct np_pool *pool, size_t size)
{
	u8 *blocks[NEIGHBOURS], *p = get_neighbours(pool, size, blocks), *moved;

	kfree(p);
	CHECK_EQ(stats_of(pool).bad_frees, 1);
	CHECK_EQ(ksize(p), np_ksize(p));
	moved = krealloc(p, 2 * size, GFP | __GFP_ZERO);
	CHECK(moved && !np_owns(moved) && !memchr_inv(moved, 5, size));
	kfree(moved);
	kfree_sensitive(p);
	CHECK(!memchr_inv(p, 0, size));
	check_and_free_neighbours(size, blocks);
	check_unharmed(pool, size, 4);
}

/* If the kernel saw these calls it would log a warning, which would fail the test. */
static void trial_names_who_freed_a_block_and_who_allocated_it(void)
{
	if (!can_intercept())
		return;
	expect_log("pool selftest: misuse_in_each_way.* kfree..; " BY_GET_NEIGHBOURS);
	expect_log("misuse_in_each_way.* ksize..; " BY_GET_NEIGHBOURS " .np_selftest");
	expect_log("misuse_in_each_way.* krealloc..; " BY_GET_NEIGHBOURS);
	expect_log("misuse_in_each_way.* kfree_sensitive..; " BY_GET_NEIGHBOURS);
	misuse_in_each_way(POOL(), 100);
	misuse_in_each_way(POOL(.flags = NP_POOL_WHOLE_CHUNKS), 100);
	misuse_in_each_way(POOL(.chunk_size = SZ_64K), SZ_128K);
	misuse_in_each_way(POOL(.memory = NP_MEMORY_HEAP), 100);
}

/* On newer kernels, such a request is otherwise passed on unless a block is at hand. */
static void trial_sees_a_request_without_a_reclaim_bit(void)
{
	void *blocks[3];
	unsigned int i;

	if (!can_intercept())
		return;
	expect_log("kfree..; it was allocated by trial_sees_a_request_without");
	blocks[0] = np_kmalloc(100, __GFP_HIGH);
	blocks[1] = np_kvmalloc(3000, __GFP_NOWARN);
	blocks[2] = np_krealloc(NULL, 500, __GFP_ZERO);
	for (i = 0; i < ARRAY_SIZE(blocks); i++) {
		if (!CHECK(np_owns(blocks[i])))
			continue;
		kfree(blocks[i]);
		CHECK_EQ(stats_of(NULL).bad_frees, i + 1);
	}
	np_kfree_bulk(ARRAY_SIZE(blocks), blocks);
}

static void debug_lets_no_common_mistake_hide_a_rare_one(void)
{
	struct np_pool *pool = POOL();
	u8 *p = get(pool, 100);
	unsigned int i;

	if (can_intercept()) {
		expect_log("gave a block to the kernel's kfree..$");
		expect_log("gave a block to the kernel's kfree_sensitive..$");
		for (i = 0; i < 3 * DEFAULT_RATELIMIT_BURST; i++)
			kfree(p);
		kfree_sensitive(p);
		CHECK_EQ(stats_of(pool).bad_frees, i + 1);
	}
	np_kfree(p);
}

static void debug_keeps_the_kernel_from_unmapping_a_heap_chunk(void)
{
	u8 *blocks[NEIGHBOURS], *p, *moved;
	struct np_pool *pool;

	if (!can_intercept())
		return;
	expect_log("debug_keeps_the_kernel.* gave a block to the kernel's kvfree..$");
	expect_log("debug_keeps_the_kernel.* gave a block to the kernel's vfree..$");
	expect_log("debug_keeps_the_kernel.* gave a block to the kernel's kvrealloc..$");
	expect_log("debug_keeps_the_kernel.* gave a block to the kernel's kvfree_sensitive..$");
	pool = POOL(.memory = NP_MEMORY_HEAP);
	p = get_neighbours(pool, PAGE_SIZE, blocks);
	kvfree(p);
	vfree(p);
#ifdef kvrealloc
	moved = kvrealloc(p, SZ_8M, GFP);
#else
	moved = kvrealloc(p, PAGE_SIZE, SZ_8M, GFP);
#endif
	CHECK(moved && !np_owns(moved) && !memchr_inv(moved, 5, PAGE_SIZE));
	kvfree(moved);
	kvfree_sensitive(p, PAGE_SIZE);
	check_and_free_neighbours(PAGE_SIZE, blocks);
	check_unharmed(pool, PAGE_SIZE, 4);
}

static void debug_catches_a_bulk_free_by_the_kernel(void)
{
	struct np_pool *pool = POOL();
	void *p, *blocks[2];

	if (!can_intercept())
		return;
	expect_log("gave a block to the kernel's kfree_bulk");
	blocks[0] = kmalloc(100, GFP);
	p = get(pool, 100);
	blocks[1] = p;
	kfree_bulk(2, blocks);
	CHECK_EQ(stats_of(pool).bad_frees, 1);
	np_kfree(p);
	check_unharmed(pool, 100, 1);
}

struct rcu_item {
	long value;
	struct rcu_head rcu;
};

static noinline void kernels_kfree_rcu(struct rcu_item *item)
{
	kfree_rcu(item, rcu);
	/* After a tail call, this function would not be the one that is named. */
	barrier();
}

static void trial_names_who_gave_a_block_to_the_kernels_kfree_rcu(void)
{
	enum np_memory memory;

	if (!can_intercept())
		return;
	expect_log("pool selftest: kernels_kfree_rcu.* kfree_rcu..; " BY_GET_NEIGHBOURS);
	for (memory = 0; memory <= NP_MEMORY_HEAP; memory++) {
		struct np_pool *pool = POOL(.memory = memory);
		u8 *blocks[NEIGHBOURS];

		kernels_kfree_rcu((void *)get_neighbours(pool, 100, blocks));
		CHECK_EQ(stats_of(pool).bad_frees, 1);
		check_and_free_neighbours(100, blocks);
		check_unharmed(pool, 100, 1);
	}
}

#ifdef kfree_rcu_nolock
static noinline void kernels_atomic_frees(void *by_rcu, void *p)
{
	struct { long value; struct kvfree_rcu_head rcu; } *item = by_rcu;

	kfree_rcu_nolock(item, rcu);
	kvfree_atomic(p);
	barrier();
}

/* Both calls defer the free until after their caller has returned. */
static void trial_names_who_gave_a_block_to_the_kernels_atomic_frees(void)
{
	enum np_memory memory;

	if (!can_intercept())
		return;
	expect_log("pool selftest: kernels_atomic_frees.* kfree_rcu_nolock..$");
	expect_log("pool selftest: kernels_atomic_frees.* kvfree_atomic..; " BY_GET_NEIGHBOURS);
	for (memory = 0; memory <= NP_MEMORY_HEAP; memory++) {
		struct np_pool *pool = POOL(.memory = memory);
		u8 *blocks[NEIGHBOURS];

		get_neighbours(pool, 100, blocks);
		kernels_atomic_frees(blocks[1], blocks[2]);
		CHECK_EQ(stats_of(pool).bad_frees, 2);
		check_and_free_neighbours(100, blocks);
		check_unharmed(pool, 100, 2);
	}
}
#endif

static int note_wake_up(struct wait_queue_entry *spy, unsigned int mode, int flags, void *key)
{
	if (in_task() && spy->private == current)
		spy->private = NULL;
	return 0;
}

/* A wait queue's lock sleeps on PREEMPT_RT, and the caller may hold the scheduler's. */
static void debug_wakes_no_task_from_a_diverted_call(void)
{
	/* Enough to land in each of the queues that wake_up_var() shares out. */
	static struct wait_queue_entry spies[1024];
	struct rcu_item *item;
	unsigned int i;

	if (!can_intercept())
		return;
	expect_log("gave a block to the kernel's kfree_rcu");
	item = np_kmalloc(sizeof(*item), GFP);
	for (i = 0; i < ARRAY_SIZE(spies); i++) {
		spies[i] = (struct wait_queue_entry) { .private = current, .func = note_wake_up };
		add_wait_queue(__var_waitqueue(&spies[i]), &spies[i]);
	}
	kernels_kfree_rcu(item);
	for (i = 0; i < ARRAY_SIZE(spies); i++) {
		remove_wait_queue(__var_waitqueue(&spies[i]), &spies[i]);
		CHECK(spies[i].private);
	}
	np_kfree(item);
}

#if defined(CONFIG_KPROBES) && (defined(CONFIG_X86_64) || defined(CONFIG_ARM64))
static struct task_struct *sleeper;
static DECLARE_COMPLETION(asleep);
static bool awake;

/* Stands for the reclaim that a diverted krealloc() may wait for. */
static void sleep_in_report(void)
{
	complete(&asleep);
	ssleep(3);
	WRITE_ONCE(awake, true);
}

static int at_dump_stack(struct kprobe *probe, struct pt_regs *regs)
{
	if (current != READ_ONCE(sleeper))
		return 0;
	instruction_pointer_set(regs, (unsigned long)sleep_in_report);
	return 1;
}

/* Keeps the probe from becoming a jump. */
static void after_dump_stack(struct kprobe *probe, struct pt_regs *regs, unsigned long flags)
{
}

static void resize_by_the_kernel(struct work_struct *work)
{
	void *p = get(NULL, 100);

	WRITE_ONCE(sleeper, current);
	kfree(krealloc(p, 200, GFP));
	WRITE_ONCE(sleeper, NULL);
	np_kfree(p);
}

/* Unloading relies on the same wait, or it would free the code of a diverted call. */
static void debug_goes_off_only_when_diverted_calls_have_returned(void)
{
	struct kprobe probe = {
		.symbol_name = "dump_stack",
		.pre_handler = at_dump_stack,
		.post_handler = after_dump_stack,
	};
	struct file *debug = filp_open(DEBUG_PARAMETER, O_WRONLY, 0);
	static DECLARE_WORK(work, resize_by_the_kernel);
	loff_t pos = 0;

	if (!CHECK(!IS_ERR(debug)))
		return;
	expect_log("gave a block to the kernel's krealloc");
	if (CHECK(!register_kprobe(&probe))) {
		queue_work(system_long_wq, &work);
		if (CHECK(wait_for_completion_timeout(&asleep, 60 * HZ))) {
			CHECK_EQ(kernel_write(debug, "0", 1, &pos), 1);
			CHECK(READ_ONCE(awake));
		}
		flush_work(&work);
		unregister_kprobe(&probe);
	}
	filp_close(debug, NULL);
}
#else
static void debug_goes_off_only_when_diverted_calls_have_returned(void)
{
	can_intercept();
}
#endif

/* This task is often preempted while it holds leak detection's lock. */
static int churn(void *unused)
{
	while (!kthread_should_stop())
		np_kfree(get(NULL, 100));
	return 0;
}

/* If @free waited for that lock it would schedule while atomic, which the kernel logs. */
static void free_under_a_raw_spinlock(void (*free)(struct rcu_item *item),
				      struct rcu_item **items, unsigned int count)
{
	static DEFINE_RAW_SPINLOCK(lock);
	struct task_struct *task = kthread_create(churn, NULL, "np_churn");
	unsigned int i;

	if (!CHECK(!IS_ERR(task)))
		return;
	for (i = 0; i < count; i++)
		items[i] = np_kmalloc(sizeof(**items), GFP);
	kthread_bind(task, cpumask_first(cpu_online_mask));
	wake_up_process(task);
	sched_set_fifo(current);
	for (i = 0; i < count; i++) {
		usleep_range(2000, 3000);
		raw_spin_lock_irq(&lock);
		free(items[i]);
		raw_spin_unlock_irq(&lock);
	}
	sched_set_normal(current, 0);
	kthread_stop(task);
}

static void our_kfree_rcu(struct rcu_item *item)
{
	np_kfree_rcu(item, rcu);
}

static void trial_allows_an_rcu_free_under_a_raw_spinlock(void)
{
	struct rcu_item *items[64];

	if (!IS_ENABLED(CONFIG_PREEMPT_RT)) {
		skip("needs PREEMPT_RT");
		return;
	}
	free_under_a_raw_spinlock(our_kfree_rcu, items, ARRAY_SIZE(items));
	if (can_intercept()) {
		expect_log("kernels_kfree_rcu.* gave a block to the kernel's kfree_rcu..$");
		free_under_a_raw_spinlock(kernels_kfree_rcu, items, ARRAY_SIZE(items));
		np_kfree_bulk(ARRAY_SIZE(items), (void **)items);
	}
	np_kfree_rcu_barrier();
	CHECK_EQ(stats_of(NULL).in_use, 0);
}

static noinline void overflow_exact(u8 *p)
{
	READ_ONCE(p[128]);
}

static noinline void overflow_odd(u8 *p)
{
	READ_ONCE(p[101]);
}

static noinline void overflow_heap(u8 *p)
{
	READ_ONCE(p[50000]);
}

static noinline void use_after_free(u8 *p)
{
	READ_ONCE(p[20]);
}

static void kasan_sees_overflow_and_use_after_free(void)
{
	struct np_pool *pool = POOL(.flags = NP_POOL_NO_CACHE);
	u8 *exact, *neighbour, *odd, *heap;

	if (!IS_ENABLED(CONFIG_KASAN_GENERIC)) {
		skip("no KASAN");
		return;
	}
	expect_log("BUG: KASAN: slab-out-of-bounds in overflow_exact");
	expect_log("BUG: KASAN: slab-out-of-bounds in overflow_odd");
	expect_log("BUG: KASAN: slab-out-of-bounds in overflow_heap");
	expect_log("BUG: KASAN: slab-use-after-free in use_after_free");
	exact = get(pool, 128);
	neighbour = get(pool, 128);
	odd = get(pool, 101);
	overflow_exact(exact);
	overflow_odd(odd);
	np_kfree(odd);
	use_after_free(odd);
	np_kfree(exact);
	np_kfree(neighbour);

	heap = get(POOL(.memory = NP_MEMORY_HEAP), 50000);
	overflow_heap(heap);
	np_kfree(heap);
}

const struct test_case misuse_cases[] = {
	CASE(a_second_free_is_caught_in_cache_and_arena),
	CASE(a_second_free_is_caught_after_its_subpage_was_made_anew),
	CASE(a_second_free_is_caught_in_a_reserve),
	CASE(a_repeated_free_is_caught_without_its_canary),
	CASE(debug_catches_any_second_free_without_its_canary),
	CASE(every_call_refuses_a_freed_block),
	CASE(only_the_start_of_a_block_in_use_has_a_size),
	CASE(a_second_rcu_free_by_one_word_is_caught),
	CASE(a_pool_may_be_destroyed_while_blocks_wait_for_rcu),
	CASE(a_second_free_is_caught_after_the_memory_is_released),
	CASE(a_second_free_is_caught_in_a_hole),
	CASE(plain_kfree_does_not_release_the_chunk),
	CASE(the_kernels_calls_harm_no_other_block),
	CASE(a_kfree_of_any_size_takes_a_page_off_the_slab_count_at_most),
	CASE(the_slab_count_is_put_right_when_a_kfree_is_found),
	CASE(a_second_put_to_a_recycler_is_reported),
	CASE(debug_catches_a_pointer_into_a_block),
	CASE(debug_catches_a_write_to_a_freed_block),
	CASE(debug_catches_a_write_to_a_page_that_is_then_purged),
	CASE(debug_accepts_memory_that_is_cut_up_anew),
	CASE(trial_names_who_freed_a_block_and_who_allocated_it),
	CASE(trial_sees_a_request_without_a_reclaim_bit),
	CASE(debug_lets_no_common_mistake_hide_a_rare_one),
	CASE(debug_keeps_the_kernel_from_unmapping_a_heap_chunk),
	CASE(debug_catches_a_bulk_free_by_the_kernel),
	CASE(trial_names_who_gave_a_block_to_the_kernels_kfree_rcu),
#ifdef kfree_rcu_nolock
	CASE(trial_names_who_gave_a_block_to_the_kernels_atomic_frees),
#endif
	CASE(debug_wakes_no_task_from_a_diverted_call),
	CASE(debug_goes_off_and_leaves_no_poison_in_a_zeroed_block),
	CASE(debug_goes_off_only_when_diverted_calls_have_returned),
	CASE(trial_allows_an_rcu_free_under_a_raw_spinlock),
	CASE(kasan_sees_overflow_and_use_after_free),
	{}
};
