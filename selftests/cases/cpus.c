// SPDX-License-Identifier: GPL-2.0-only
/* CPU hotplug, recycling across CPUs, and NUMA nodes. */

#include <linux/cpu.h>
#include <linux/nettypool_recycler.h>
#include <linux/nodemask.h>
#include <linux/vmalloc.h>

#include "harness.h"

#define GFP		GFP_KERNEL
#define OBJECT_SIZE	64

static atomic_t objects;

/* The recycler's spinlocks disable interrupts, and neither callback may run under one. */
static int count_init(void *object, gfp_t gfp)
{
	CHECK(!irqs_disabled() && gfp == GFP && !memchr_inv(object, 0, OBJECT_SIZE));
	atomic_inc(&objects);
	return 0;
}

static void count_fini(void *object)
{
	CHECK(!irqs_disabled());
	CHECK(atomic_dec_return(&objects) >= 0);
	memset(object, 0xa5, OBJECT_SIZE);
}

/* Get four objects on the second CPU, whose stack holds three. Returns on the first CPU. */
static struct np_recycler *get_four(void **got)
{
	static const struct np_recycler_config config = {
		.name = "selftest", .size = OBJECT_SIZE, .init = count_init, .fini = count_fini,
		.capacity = 3, .ratio = 1,
	};
	struct np_recycler *recycler;
	unsigned int i;

	if (!move_to_cpu(1))
		return NULL;
	recycler = np_recycler_create(&config);
	if (!CHECK(!IS_ERR(recycler)))
		return NULL;
	for (i = 0; i < 4; i++)
		got[i] = np_recycler_get(recycler, GFP);
	move_to_cpu(0);
	return recycler;
}

static void a_recycled_object_returns_to_its_cpu(void)
{
	void *got[4], *fresh, *again;
	struct np_recycler *recycler = get_four(got);
	unsigned int i;

	if (!recycler)
		return;
	for (i = 0; i < 4; i++)
		np_recycler_put(recycler, got[i]);
	CHECK_EQ(atomic_read(&objects), 3);
	fresh = np_recycler_get(recycler, GFP);
	CHECK_EQ(atomic_read(&objects), 4);
	move_to_cpu(1);
	again = np_recycler_get(recycler, GFP);
	CHECK(again == got[2]);
	np_recycler_put(recycler, again);
	np_recycler_put(recycler, fresh);
	np_recycler_destroy(recycler);
	CHECK_EQ(atomic_read(&objects), 0);
}

static void an_offline_cpu_keeps_nothing_and_comes_back(void)
{
	unsigned int cpu = cpumask_nth(1, cpu_online_mask);
	struct np_pool *pool = POOL();
	struct np_recycler *recycler;
	void *got[4], *chain = NULL;

	if (!move_to_cpu(1))
		return;
	chain_fill(&chain, pool, 100, GFP, 50);
	chain_free(&chain);
	CHECK(stats_of(pool).cached);
	recycler = get_four(got);
	if (!recycler)
		return;
	np_recycler_put(recycler, got[0]);
	np_recycler_put(recycler, got[1]);

	CHECK(!remove_cpu(cpu));
	CHECK_EQ(stats_of(pool).cached, 0);
	CHECK_EQ(atomic_read(&objects), 2);
	np_recycler_put(recycler, got[2]);
	CHECK_EQ(atomic_read(&objects), 1);
	pool = POOL();
	CHECK(!add_cpu(cpu));

	move_to_cpu(1);
	np_recycler_put(recycler, got[3]);
	CHECK_EQ(atomic_read(&objects), 1);
	np_recycler_destroy(recycler);
	CHECK_EQ(chain_fill(&chain, pool, 100, GFP, 50), 50);
	chain_free(&chain);
	CHECK(stats_of(pool).cached);
}

static void *last_blocks[2];

static int free_while_dying(unsigned int cpu)
{
	np_kfree(last_blocks[0]);
	np_kfree(last_blocks[1]);
	np_kfree(last_blocks[1]);
	return 0;
}

/* A timer's driver is torn down after the CPU has run its last irq_work. */
static void a_dying_cpu_leaves_no_work_behind(void)
{
	/* Borrow the hotplug state of a driver that no test machine has. */
	const enum cpuhp_state state = CPUHP_AP_CSKY_TIMER_STARTING;
	struct np_pool *pool = POOL(.memory = NP_MEMORY_HEAP, .chunk_size = SZ_64K);
	unsigned int cpu = cpumask_nth(1, cpu_online_mask);

	if (IS_ENABLED(CONFIG_PREEMPT_RT)) {
		skip("kfree() needs interrupts on PREEMPT_RT");
		return;
	}
	if (!move_to_cpu(1) || !move_to_cpu(0) ||
	    !CHECK(!cpuhp_setup_state_nocalls(state, "selftest:dying", NULL, free_while_dying)))
		return;
	last_blocks[0] = np_pool_alloc(pool, SZ_1M, GFP);
	last_blocks[1] = np_kmalloc(100, GFP);
	expect_log("free of a block that is already free");
	CHECK(!remove_cpu(cpu));
	cpuhp_remove_state_nocalls(state);
	CHECK(wait_for(!stats_of(pool).held, 5000));
	CHECK(!add_cpu(cpu));
}

const struct test_case cpus_cases[] = {
	CASE(a_recycled_object_returns_to_its_cpu),
	CASE(an_offline_cpu_keeps_nothing_and_comes_back),
	CASE(a_dying_cpu_leaves_no_work_behind),
	{}
};

static int node_of(const void *p)
{
	return page_to_nid(is_vmalloc_addr(p) ? vmalloc_to_page(p) : virt_to_page(p));
}

static bool has_nodes(void)
{
	if (num_node_state(N_NORMAL_MEMORY) < 2)
		skip("one NUMA node");
	return num_node_state(N_NORMAL_MEMORY) > 1;
}

static void check_nodes(struct np_pool *pool, size_t size)
{
	int node;

	for (node = NUMA_NO_NODE; node < (int)nr_node_ids; node++) {
		int wanted = node == NUMA_NO_NODE ? numa_node_id() : node;
		void *p = np_pool_alloc_node(pool, size, GFP, node);

		if (CHECK(np_owns(p)) && node_state(wanted, N_NORMAL_MEMORY))
			CHECK_EQ(node_of(p), wanted);
		np_kfree(p);
	}
}

static void blocks_come_from_the_callers_node_or_the_one_asked_for(void)
{
	enum np_memory memory;
	unsigned int cpu;
	size_t size;

	for (memory = 0; has_nodes() && memory <= NP_MEMORY_HEAP; memory++) {
		struct np_pool *pool = POOL(.memory = memory, .chunk_size = SZ_1M);

		for (cpu = 0; cpu < num_online_cpus(); cpu++) {
			move_to_cpu(cpu);
			for (size = 128; size <= SZ_2M; size *= 4)
				check_nodes(pool, size);
		}
	}
}

static void a_remote_free_stays_out_of_the_local_cache(void)
{
	struct np_pool *pool = POOL();
	void *remote = NULL, *local = NULL, **block;

	if (!has_nodes())
		return;
	chain_fill(&remote, pool, 100, GFP, 500);
	move_to_cpu(1);
	chain_fill(&local, pool, 100, GFP, 1);
	chain_free(&remote);
	chain_fill(&local, pool, 100, GFP, 500);
	for (block = local; block; block = *block)
		CHECK_EQ(node_of(block), numa_node_id());
	chain_free(&local);
}

static void remote_frees_share_their_locks(void)
{
	static const size_t sizes[] = { 200, SZ_32K };
	unsigned int i, n;

	for (i = 0; has_nodes() && i < ARRAY_SIZE(sizes); i++) {
		struct np_pool *pool = POOL(.arenas = 3, .flags = NP_POOL_NO_INIT);
		void *chain = NULL;
		u64 takings;

		/* Allocate from each node in turn, and free everything on one CPU. */
		for (n = 0; n < 3000; n++) {
			void **block = np_pool_alloc_node(pool, sizes[i], GFP, n % nr_node_ids);

			if (!CHECK(block))
				break;
			*block = chain;
			chain = block;
		}
		takings = stats_of(pool).lock_takings;
		chain_free(&chain);
		CHECK(stats_of(pool).lock_takings - takings <= n / 16);
		CHECK_EQ(stats_of(pool).in_use, 0);
	}
}

const struct test_case numa_cases[] = {
	CASE(blocks_come_from_the_callers_node_or_the_one_asked_for),
	CASE(a_remote_free_stays_out_of_the_local_cache),
	CASE(remote_frees_share_their_locks),
	{}
};
