// SPDX-License-Identifier: GPL-2.0-only
/* How much the safe header's caches hold, when they give it back, and in which contexts. */

#include <linux/nettypool_safe.h>

#include <linux/kthread.h>
#include <linux/random.h>
#include <linux/sched/isolation.h>

#include "safe.h"

static void fill(void **chain, size_t size, gfp_t gfp, unsigned long n)
{
	while (n--) {
		void **p = kmalloc(size, gfp);

		if (!CHECK(p))
			break;
		*p = *chain;
		*chain = p;
		cond_resched();
	}
}

static void empty(void **chain)
{
	while (*chain) {
		void **p = *chain;

		*chain = *p;
		kfree(p);
		cond_resched();
	}
}

static void churn(size_t size, gfp_t gfp, unsigned long n)
{
	void *chain = NULL;
	unsigned int round;

	for (round = 0; round < 6; round++) {
		fill(&chain, size, gfp, n);
		empty(&chain);
	}
}

/* A step of the script: it leaves blocks on each CPU, and in the depots. */
static void fill_the_caches(void)
{
	unsigned int cpu;

	for (cpu = 0; safe_is_on() && cpu < num_online_cpus(); cpu++) {
		move_to_cpu(cpu);
		churn(100, GFP, 1000);
		churn(SZ_64K, GFP, 2);
	}
}

static void a_new_size_takes_the_place_of_an_old_one(void)
{
	static const size_t sizes[] = { SZ_64K, SZ_1K, SZ_256K, SZ_32K };
	void *chain = NULL;
	unsigned int i;

	for (i = 1; safe_is_on() && i < ARRAY_SIZE(sizes); i++) {
		churn(sizes[i - 1], GFP, SZ_8M / sizes[i - 1]);
		CHECK(sizes[i - 1] < SZ_32K || safe_stats().cached >= SZ_8M);
		fill(&chain, sizes[i], i % 2 ? GFP : GFP_NOWAIT, SZ_8M / sizes[i]);
		CHECK(safe_stats().cached <= SZ_1M);
		empty(&chain);
	}
}

static void large_blocks_that_nobody_asks_for_are_not_kept(void)
{
	unsigned int i;

	for (i = 0; safe_is_on() && i < 10; i++)
		CHECK_EQ(GROWTH(cached, kfree(kernel_kmalloc(SZ_4M, GFP))), 0);
}

static void a_load_that_moves_takes_its_memory_along(void)
{
	unsigned int other = cpumask_nth(1, cpu_online_mask);
	void *chain = NULL;

	if (!safe_is_on() || !move_to_cpu(1))
		return;
	churn(SZ_256K, GFP, 32);
	CHECK(safe_stats().cached >= SZ_8M);
	move_to_cpu(0);
	if (cpu_to_mem(other) != numa_mem_id() || !housekeeping_cpu(other, HK_TYPE_DOMAIN)) {
		skip("the other CPU is on another node, or isolated");
		return;
	}
	fill(&chain, SZ_256K, GFP, 32);
	CHECK(safe_stats().cached <= SZ_1M);
	empty(&chain);
}

/* In random order, each object that stays in the caches keeps a slab of its own. */
static void a_peaks_last_objects_pin_few_slabs(void)
{
	long before = global_node_page_state_pages(NR_SLAB_UNRECLAIMABLE_B);
	void *chain = NULL;

	if (!safe_is_on())
		return;
	fill(&chain, SZ_1K, GFP, 60000);
	chain_shuffle(&chain);
	empty(&chain);
	CHECK(safe_stats().cached);
	CHECK((long)global_node_page_state_pages(NR_SLAB_UNRECLAIMABLE_B) - before <
	      (long)PFN_UP(SZ_16M));
}

/* The pages that slab keeps for a tenth of a peak's objects, once those have been replaced. */
static long pages_after_replacing(void *(*alloc)(size_t size, gfp_t gfp), void (*free)(const void *p))
{
	long before = global_node_page_state_pages(NR_SLAB_UNRECLAIMABLE_B), pages;
	static void *survivors[4000];
	unsigned int i, round;
	void *chain = NULL;

	fill(&chain, 512, GFP, 10 * ARRAY_SIZE(survivors));
	chain_shuffle(&chain);
	for (i = 0; i < ARRAY_SIZE(survivors); i++) {
		survivors[i] = chain;
		chain = *(void **)chain;
	}
	empty(&chain);
	for (round = 0; round < 5; round++) {
		for (i = 0; i < ARRAY_SIZE(survivors); i++) {
			free(survivors[i]);
			survivors[i] = alloc(512, GFP);
		}
	}
	run_shrinkers();
	pages = global_node_page_state_pages(NR_SLAB_UNRECLAIMABLE_B) - before;
	for (i = 0; i < ARRAY_SIZE(survivors); i++)
		kernel_kfree(survivors[i]);
	return pages;
}

static void *safe_kmalloc(size_t size, gfp_t gfp)
{
	return kmalloc(size, gfp);
}

static void safe_kfree(const void *p)
{
	kfree(p);
}

static void replaced_survivors_are_packed_as_kmallocs_are(void)
{
	long kernels = pages_after_replacing(kernel_kmalloc, kernel_kfree);

	CHECK(pages_after_replacing(safe_kmalloc, safe_kfree) < kernels + kernels / 4 + PFN_UP(SZ_2M));
}

#define SLOTS	256

/* Blocks that pass between all contexts and CPUs. Each holds its own address and size. */
static unsigned long *slots[SLOTS];

static void replace_one(gfp_t gfp)
{
	u32 random = get_random_u32();
	size_t words = 2UL << (random >> 8) % 13;
	unsigned long *p = kmalloc_array(words, sizeof(*p), gfp | __GFP_NOWARN);

	if (p) {
		p[0] = words;
		p[words - 1] = (unsigned long)p;
	}
	p = xchg(&slots[random % SLOTS], p);
	if (p && !CHECK(p[0] <= 2UL << 12 && p[p[0] - 1] == (unsigned long)p))
		return;
	if (random >> 28)
		kfree(p);
	else
		kernel_kfree(p);
}

static void interrupt(void *unused)
{
	unsigned int i;

	for (i = 0; i < 8; i++)
		replace_one(GFP_ATOMIC);
}

static int keep_replacing(void *unused)
{
	while (!kthread_should_stop()) {
		replace_one(GFP);
		local_bh_disable();
		replace_one(GFP_ATOMIC);
		local_bh_enable();
		cond_resched();
	}
	return 0;
}

static void no_block_is_shared_among_contexts(void)
{
	u64 bad_frees = safe_stats().bad_frees;
	unsigned long end = jiffies + 2 * HZ;
	struct task_struct *tasks[3];
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(tasks); i++)
		tasks[i] = kthread_run(keep_replacing, NULL, "np_safe/%u", i);
	for (i = 0; time_before(jiffies, end); i++) {
		if (!IS_ENABLED(CONFIG_PREEMPT_RT))
			on_each_cpu(interrupt, NULL, true);
		usleep_range(200, 500);
		if (i % 64 == 0)
			run_shrinkers();
	}
	for (i = 0; i < ARRAY_SIZE(tasks); i++)
		kthread_stop(tasks[i]);
	for (i = 0; i < SLOTS; i++)
		kfree(xchg(&slots[i], NULL));
	CHECK_EQ(safe_stats().bad_frees, bad_frees);
}

static void free_a_held_lock(void)
{
	struct { u8 bytes[200]; struct mutex mutex; } *p = kmalloc(sizeof(*p), GFP);

	if (!debug_locks) {
		skip("an earlier report has switched lockdep off");
	} else if (safe_is_on()) {
		mutex_init(&p->mutex);
		expect_log("WARNING: held lock freed");
		mutex_lock(&p->mutex);
	}
	kfree(p);
}

static void free_another_nodes_blocks(void)
{
	int other = next_node_in(numa_mem_id(), node_states[N_MEMORY]);
	size_t size;
	void *p;

	if (other == numa_mem_id()) {
		skip("one node");
		return;
	}
	for (size = 64; safe_is_on() && size <= SZ_256K; size *= 64) {
		kfree(kmalloc(size, GFP));
		CHECK_EQ(GROWTH(passed_on, p = kmalloc_node(size, GFP, other)), 1);
		CHECK_EQ(page_to_nid(virt_to_page(p)), other);
		CHECK_EQ(GROWTH(cached, kfree(p)), 0);
	}
}

/* In a cgroup of its own. */
static void free_charged_blocks(void)
{
	struct kmem_cache *s = kmem_cache_create("np_safe", 1000, 0, SLAB_TYPESAFE_BY_RCU, NULL);

	if (safe_is_on()) {
		kernel_kfree(kmalloc(SZ_256K, GFP));
		kfree(kmalloc(SZ_256K, GFP_KERNEL_ACCOUNT));
		kmem_cache_free(s, kmem_cache_alloc(s, GFP_KERNEL_ACCOUNT));
		CHECK(safe_stats().passed_on == 2 && !safe_stats().cached);
	}
	kmem_cache_destroy(s);
}

const struct test_case safe_steps_cases[] = {
	CASE(free_charged_blocks),
	CASE(free_another_nodes_blocks),
	CASE(fill_the_caches),
	CASE(free_a_held_lock),
	{}
};

const struct test_case safe_memory_cases[] = {
	CASE(large_blocks_that_nobody_asks_for_are_not_kept),
	CASE(a_new_size_takes_the_place_of_an_old_one),
	CASE(a_load_that_moves_takes_its_memory_along),
	CASE(a_peaks_last_objects_pin_few_slabs),
	CASE(replaced_survivors_are_packed_as_kmallocs_are),
	CASE(no_block_is_shared_among_contexts),
	{}
};
