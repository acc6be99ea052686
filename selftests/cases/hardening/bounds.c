// SPDX-License-Identifier: GPL-2.0-only
/* FORTIFY_SOURCE and hardened usercopy. This file itself is built without NP_HARDENED. */

#include <linux/kthread.h>
#include <linux/mman.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

#include "../harness.h"
#include "build.h"

#define GFP		GFP_KERNEL
#define USER_SIZE	SZ_8K

const struct build * const hardened_builds[] = {
	&hardened_first_build, &hardened_last_build, &ported_build, &packed_build, NULL
};

static void check_known_sizes(const struct build *build)
{
	static const size_t sizes[] = { 0, 24, 5000 };
	unsigned int call, i;
	size_t known;

	for (i = 0; i < ARRAY_SIZE(sizes); i++)
		for (call = 0; (known = build->known_size(call, sizes[i])); call++)
			if (!CHECK_EQ(known, sizes[i] ?: SLIP_SIZE))
				pr_info("that was call %u of %s\n", call, build->name);
}

static void the_compiler_knows_each_blocks_size(void)
{
	const struct build *build;

	if (kmalloc_build.known_size(0, 24) != 24) {
		skip("it does not know the size of kmalloc's");
		return;
	}
	for_each_build(build)
		check_known_sizes(build);
	check_known_sizes(&safe_build);
}

struct victim {
	const struct build *build;
	size_t len;
	void *block;
	bool survived;
};

static int victim_fn(void *arg)
{
	struct victim *victim = arg;

	victim->build->memcpy_into_new(&victim->block, page_address(ZERO_PAGE(0)), victim->len);
	victim->survived = true;
	return 0;
}

/* FORTIFY_SOURCE kills the task, so this uses one of its own. */
static bool survives_memcpy(const struct build *build, size_t len)
{
	struct victim victim = { build, len };
	struct task_struct *task = kthread_create(victim_fn, &victim, "np_victim");

	if (!CHECK(!IS_ERR(task)))
		return false;
	get_task_struct(task);
	wake_up_process(task);
	while (!READ_ONCE(task->exit_state))
		msleep(20);
	put_task_struct(task);
	CHECK(victim.block);
	build->free(victim.block);
	return victim.survived;
}

static void oops_a_memcpy_past_the_end_is_caught(void)
{
	const struct build *build;

	if (!IS_ENABLED(CONFIG_FORTIFY_SOURCE)) {
		skip("no FORTIFY_SOURCE");
		return;
	}
	if (!IS_ENABLED(CONFIG_X86)) {
		skip("a BUG() would leave this CPU's context tracking broken");
		return;
	}
	expect_log("memcpy: detected buffer overflow|detected buffer overflow in memcpy");
	pr_info("selftest: allow WARNING:.*fortify|Oops: invalid opcode\n");
	CHECK(!survives_memcpy(&kmalloc_build, SLIP_SIZE + 16));
	for_each_build(build) {
		CHECK(survives_memcpy(build, SLIP_SIZE));
		CHECK(!survives_memcpy(build, SLIP_SIZE + 16));
	}
	CHECK(survives_memcpy(&safe_build, SLIP_SIZE));
	CHECK(!survives_memcpy(&safe_build, SLIP_SIZE + 16));
}

static void others_may_fill_all_of_np_ksize(void)
{
	void *p = np_kmalloc(SLIP_SIZE, GFP);

	CHECK(np_ksize(p) > SLIP_SIZE && memset(p, 1, np_ksize(p)));
	np_kfree(p);
	CHECK(ported_fills_np_ksize() > SLIP_SIZE);
}

static bool user_bytes_are(const u8 __user *user, size_t len, u8 value)
{
	u8 *copy = memdup_user(user, len);
	bool same = !IS_ERR(copy) && !memchr_inv(copy, value, len);

	if (!IS_ERR(copy))
		kfree(copy);
	return same;
}

/* Return how many calls were refused. */
static unsigned int copy_in_each_way(const struct build *build, u8 __user *user)
{
	u8 *p = build->alloc(0, SLIP_SIZE), *pattern = kmalloc(USER_SIZE, GFP);
	size_t size = np_ksize(p);
	unsigned int call;

	memset(pattern, 'u', USER_SIZE);
	for (call = 0; ; call++) {
		enum copy_result result;

		memset(p, 'k', size);
		CHECK(!copy_to_user(user, pattern, USER_SIZE));
		result = build->copy(call, p, size + 1, user);
		if (result == COPY_END)
			break;
		if (!CHECK(result == COPY_REFUSED && !memchr_inv(p, 'k', size) &&
			   user_bytes_are(user, USER_SIZE, 'u') &&
			   build->copy(call, p, size, user) == COPY_DONE))
			pr_info("that was call %u\n", call);
	}
	kfree(pattern);
	build->free(p);
	return call;
}

static void a_copy_past_the_end_is_refused(void)
{
	const struct build *build;
	unsigned int refused = 0;
	unsigned long user;

	if (!IS_ENABLED(CONFIG_HARDENED_USERCOPY)) {
		skip("no HARDENED_USERCOPY");
		return;
	}
	user = vm_mmap(NULL, 0, USER_SIZE, PROT_READ | PROT_WRITE, MAP_ANONYMOUS | MAP_PRIVATE, 0);
	if (!CHECK(!IS_ERR_VALUE(user)))
		return;
	expect_log("pool direct: refused a copy of 1025 bytes out of a 1024-byte block, from byte 0");
	expect_log("pool direct: refused a copy of 1025 bytes into a 1024-byte block");
	for_each_build(build)
		refused += copy_in_each_way(build, (u8 __user *)user);
	CHECK(refused > 80);
	CHECK_EQ(stats_of(NULL).bad_frees, refused);
	vm_munmap(user, USER_SIZE);
}

static void check_bounds(const u8 *p, size_t size)
{
	size_t offset;

	for (offset = 0; offset < size; offset += min_t(size_t, size / 7, 3000) + 1) {
		CHECK(__np_check_copy(p + offset, size - offset, true));
		CHECK(!__np_check_copy(p + offset, size - offset + 1, true));
		CHECK(!__np_check_copy(p + offset, -offset - 1, true));
		cond_resched();
	}
	CHECK(__np_check_copy(p + size - 1, 1, true));
	CHECK(!__np_check_copy(p + size - 1, 2, true));
}

static void check_bounds_in(struct np_pool *pool)
{
	static const size_t sizes[] = {
		16, 100, 7000, 28000, SZ_32K, 40000, 150000, 3 * SZ_1M, 100, 70000, 300000,
	};
	u8 *blocks[ARRAY_SIZE(sizes)];
	unsigned int i, round;

	/* The second round finds the first one's tags, and is checked with holes in its chunks. */
	for (round = 0; round < 2; round++) {
		for (i = 0; i < ARRAY_SIZE(sizes); i++)
			blocks[i] = np_pool_alloc(pool, sizes[round ? ARRAY_SIZE(sizes) - 1 - i : i],
						  GFP);
		if (round)
			np_pool_trim(pool);
		for (i = 0; i < ARRAY_SIZE(sizes); i++)
			if (CHECK(blocks[i]) && np_owns(blocks[i]))
				check_bounds(blocks[i], np_ksize(blocks[i]));
		np_kfree_bulk(ARRAY_SIZE(sizes), (void **)blocks);
	}
}

static void a_copy_is_bounded_from_every_part_of_a_block(void)
{
	expect_log("pool selftest: refused a copy");
	check_bounds_in(POOL(.flags = NP_POOL_NO_CACHE, .chunk_size = SZ_4M));
	check_bounds_in(POOL(.flags = NP_POOL_WHOLE_CHUNKS, .chunk_size = SZ_1M));
	check_bounds_in(POOL(.memory = NP_MEMORY_HEAP, .page_size = SZ_4K));
	check_bounds_in(POOL(.layout = NP_LAYOUT_BUDDY));
}

static void a_copy_is_refused_in_free_pages_and_left_alone_elsewhere(void)
{
	struct np_pool *pool = POOL(.flags = NP_POOL_NO_CACHE, .chunk_size = SZ_1M);
	u8 *keeper = np_pool_alloc(pool, SZ_128K, GFP), *freed = np_pool_alloc(pool, SZ_512K, GFP);
	void *others[] = { kmalloc(100, GFP), kmalloc(SZ_64K, GFP), vmalloc(100) };
	size_t offset;
	unsigned int i;

	expect_log("pool selftest: refused a copy of 1 bytes into");
	np_kfree(freed);
	for (offset = 0; offset < SZ_512K; offset += SZ_4K)
		CHECK(!__np_check_copy(freed + offset, 1, false));
	CHECK(__np_check_copy(freed, 0, false));
	for (i = 0; i < ARRAY_SIZE(others); i++)
		CHECK(__np_check_copy(others[i] + 1, 50, true));
	CHECK(__np_check_copy(&offset, 1, true) && __np_check_copy(__func__, 1, true));
	np_kfree_bulk(ARRAY_SIZE(others), others);
	np_kfree(keeper);
}

static void a_block_cannot_be_mapped_to_user_space(void)
{
#ifdef FOLIO_REF_COUNT_LIMIT
	unsigned long user = vm_mmap(NULL, 0, PAGE_SIZE, PROT_READ, MAP_ANONYMOUS | MAP_PRIVATE, 0);
	void *p = np_kmalloc(SZ_64K, GFP);

	if (CHECK(!IS_ERR_VALUE(user) && np_owns(p))) {
		mmap_write_lock(current->mm);
		CHECK(vm_insert_page(vma_lookup(current->mm, user), user, virt_to_page(p)));
		mmap_write_unlock(current->mm);
		vm_munmap(user, PAGE_SIZE);
	}
	np_kfree(p);
#else
	skip("this kernel maps it");
#endif
}

const struct test_case bounds_cases[] = {
	CASE(the_compiler_knows_each_blocks_size),
	CASE(others_may_fill_all_of_np_ksize),
	CASE(a_copy_past_the_end_is_refused),
	CASE(a_copy_is_bounded_from_every_part_of_a_block),
	CASE(a_copy_is_refused_in_free_pages_and_left_alone_elsewhere),
	CASE(a_block_cannot_be_mapped_to_user_space),
	CASE(oops_a_memcpy_past_the_end_is_caught),
	{}
};
