// SPDX-License-Identifier: GPL-2.0-only
/*
 * A seeded stress test; loading it runs it, and fails if anything was amiss.
 *
 * Threads, soft interrupts and hard interrupts swap blocks in and out of one
 * table, so most are freed on another CPU and in another context. Every block
 * is filled with a stamp of its own, so any overlap shows when it is freed.
 * Peaks leave holes among the blocks, which kmalloc and other pools then fill.
 * The pools' accounts are checked in each round, while all that goes on.
 * suites/stress.sh adds hotplug, reclaim, debugfs readers and debug settings.
 */

#include <linux/delay.h>
#include <linux/irq_work.h>
#include <linux/kthread.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/nettypool_buf.h>
#include <linux/timer.h>

#include "../../nettypool/stats/verify.h"
#include "../../nettypool/tests/combinations.h"
#include "../../nettypool/tests/random.h"

#define SLOTS	2048
#define POOLS	3
#define THREADS	4
#define LEAST_ROUNDS	3

static unsigned int seed = 1, seconds = 10;
module_param(seed, uint, 0444);
MODULE_PARM_DESC(seed, "Fixes each context's choices, though not how they interleave");
module_param(seconds, uint, 0444);
MODULE_PARM_DESC(seconds, "How long to run");

struct block {
	struct rcu_head rcu;
	u32 size;
	u32 stamp;
	u32 words[];
};

/* A thread, with the timer that it keeps armed and the hard interrupt that this raises. */
static struct worker {
	struct task_struct *task;
	struct timer_list timer;
	struct irq_work irq_work;
	struct rnd_state rnd, soft_rnd, hard_rnd;
	atomic_t in_hard;
} workers[THREADS];

static struct block *slots[SLOTS];
static struct np_buf *slices[SLOTS / 16];
static struct np_pool *pools[POOLS];	/* replaced under pools_sem; threads alone use them */
static DECLARE_RWSEM(pools_sem);
static struct np_pool *reserved;	/* lasts throughout, so interrupts use it too */
static atomic64_t operations, in_interrupts, pools_made;
static atomic_t errors;
static struct block *crowd[1024];
static u64 bytes_trimmed;
/* A frequent size, which keeps changing, so that adaptive pools learn and retire classes. */
static size_t favourite = 1100;
static atomic64_t learned;

static void fail(const char *what, size_t size)
{
	if (atomic_inc_return(&errors) < 10)
		pr_err("selftest: FAILED %s (%zu bytes)\n", what, size);
}

static size_t words_in(size_t size)
{
	return (size - sizeof(struct block)) / sizeof(u32);
}

static bool all_are(const u32 *words, size_t count, u32 value)
{
	return !count || (words[0] == value && !memcmp(words, words + 1, (count - 1) * sizeof(u32)));
}

static void stamp(struct block *block, size_t size, struct rnd_state *rnd)
{
	block->size = size;
	block->stamp = prandom_u32_state(rnd);
	memset32(block->words, block->stamp, words_in(size));
}

static bool verify(const struct block *block, size_t most)
{
	if (block->size >= sizeof(*block) && block->size <= SZ_8M &&
	    all_are(block->words, words_in(min_t(size_t, block->size, most)), block->stamp))
		return true;
	fail("a block was overwritten", block->size);
	return false;
}

static size_t choose_size(struct rnd_state *rnd, bool may_sleep)
{
	unsigned int luck = np_random_below(rnd, 4096);

	if (luck > 3500)
		return READ_ONCE(favourite);
	return sizeof(struct block) +
	       np_random_size(rnd, luck > 256 ? 11 : luck > 8 || !may_sleep ? 16 : 22);
}

static struct block *allocate(struct rnd_state *rnd, size_t size, gfp_t gfp)
{
	unsigned int choice = np_random_below(rnd, 8);
	struct block *block;

	if (choice == 0)
		return np_pool_alloc(reserved, size, gfp);
	if (choice == 1)
		return np_kvmalloc(size, gfp);
	if (choice == 2)
		return np_kmalloc_node(size, gfp, np_random_below(rnd, nr_node_ids));
	if (choice == 3) {
		/* These get the pages of fresh holes, and reach np_kfree() like the rest. */
		block = size <= SZ_64K ? kmalloc(size, gfp) : NULL;
		if (block && (np_owns(block) || np_owns((void *)block + size - 1)))
			fail("a pool claims the kernel's block", size);
		return block;
	}
	if (choice < 6 || !gfpflags_allow_blocking(gfp))
		return np_kmalloc(size, gfp);

	down_read(&pools_sem);
	block = np_pool_alloc(pools[np_random_below(rnd, POOLS)], size, gfp);
	up_read(&pools_sem);
	return block;
}

static void release(struct block *block, struct rnd_state *rnd)
{
	unsigned int choice = np_random_below(rnd, 64);

	if (!block || !verify(block, SIZE_MAX))
		return;
	if (choice == 0)
		np_kfree_rcu(block, rcu);
	else if (choice == 1)
		np_kfree_sensitive(block);
	else
		np_kfree(block);
}

static void count_if_learned(const struct block *block, size_t size)
{
	if (size == READ_ONCE(favourite) && np_owns(block))
		atomic64_add(np_is_learned_size(np_ksize(block)), &learned);
}

static void replace_block(struct rnd_state *rnd, gfp_t gfp)
{
	size_t size = choose_size(rnd, gfpflags_allow_blocking(gfp));
	struct block **slot = &slots[np_random_below(rnd, SLOTS)], *block, *old;
	unsigned int choice = np_random_below(rnd, 16);

	if (choice == 0) {
		old = xchg(slot, NULL);
		block = np_krealloc(old, size, gfp);
		if (!block)
			release(old, rnd);
		else if (old)
			verify(block, size);
	} else {
		block = allocate(rnd, size, choice == 1 ? gfp | __GFP_ZERO : gfp);
		if (block && (choice == 1 || (choice < 5 && want_init_on_alloc(0))) &&
		    memchr_inv(block, 0, size))
			fail("a block was not zeroed", size);
	}
	count_if_learned(block, size);
	if (block)
		stamp(block, size, rnd);
	release(xchg(slot, block), rnd);
}

static unsigned int burst(struct rnd_state *rnd, gfp_t gfp)
{
	size_t size = sizeof(struct block) + np_random_size(rnd, 8);
	void *blocks[80];
	size_t i, n = np_kmalloc_bulk(size, gfp, np_random_below(rnd, ARRAY_SIZE(blocks)), blocks);

	for (i = 0; i < n; i++)
		stamp(blocks[i], size, rnd);
	for (i = 0; i < n; i++)
		verify(blocks[i], size);
	np_kfree_bulk(n, blocks);
	return n;
}

static void replace_slice(struct rnd_state *rnd, gfp_t gfp)
{
	unsigned int index = np_random_below(rnd, ARRAY_SIZE(slices));
	struct np_buf *buf = np_buf_alloc(NULL, 0, SZ_4K, gfp), *slice = NULL;
	u32 value;

	if (buf && !np_buf_write_be32(buf, index, gfp))
		slice = np_buf_read_slice(buf, sizeof(value), gfp);
	np_buf_put(buf);
	slice = xchg(&slices[index], slice);
	if (slice && (np_buf_read_be32(slice, &value) || value != index))
		fail("a slice changed", sizeof(value));
	np_buf_put(slice);
}

static void step(struct rnd_state *rnd, gfp_t gfp)
{
	unsigned int choice = np_random_below(rnd, 128), done = 1;

	if (choice == 0)
		done = burst(rnd, gfp | __GFP_NOWARN);
	else if (choice < 8)
		replace_slice(rnd, gfp | __GFP_NOWARN);
	else
		replace_block(rnd, gfp | __GFP_NOWARN);
	atomic64_add(done, &operations);
	if (gfp == GFP_ATOMIC)
		atomic64_add(done, &in_interrupts);
}

/* On PREEMPT_RT this runs in a thread, where kmalloc() is allowed too. */
static void hard_interrupt(struct irq_work *work)
{
	struct worker *worker = container_of(work, struct worker, irq_work);

	/* An irq_work may run on two CPUs at once, and the random state is for one. */
	if (atomic_xchg(&worker->in_hard, 1))
		return;
	step(&worker->hard_rnd, GFP_ATOMIC);
	step(&worker->hard_rnd, GFP_ATOMIC);
	atomic_set_release(&worker->in_hard, 0);
}

static void soft_interrupt(struct timer_list *timer)
{
	struct worker *worker = container_of(timer, struct worker, timer);

	irq_work_queue(&worker->irq_work);
	step(&worker->soft_rnd, GFP_ATOMIC);
	step(&worker->soft_rnd, GFP_ATOMIC);
}

static int work(void *arg)
{
	static const gfp_t flags[] = { GFP_KERNEL, GFP_KERNEL, GFP_NOFS, GFP_NOIO, GFP_NOWAIT };
	struct worker *worker = arg;

	while (!kthread_should_stop()) {
		if (!timer_pending(&worker->timer))
			mod_timer(&worker->timer, jiffies + 1);
		step(&worker->rnd, flags[np_random_below(&worker->rnd, ARRAY_SIZE(flags))]);
		cond_resched();
	}
	timer_delete_sync(&worker->timer);
	irq_work_sync(&worker->irq_work);
	return 0;
}

static void check_accounts(struct np_pool *pool, bool quiescent)
{
	const char *fault = __np_pool_verify(pool, quiescent);

	if (fault && atomic_inc_return(&errors) < 10)
		pr_err("selftest: FAILED a pool's accounts are wrong: expected %s\n", fault);
}

static void check_all_accounts(bool quiescent)
{
	unsigned int i;

	check_accounts(NULL, quiescent);
	check_accounts(reserved, quiescent);
	for (i = 0; i < POOLS; i++)
		if (pools[i])
			check_accounts(pools[i], quiescent);
}

/* The old pool goes with its blocks still in the table. */
static void replace_pool(struct rnd_state *rnd)
{
	struct np_pool_config config = np_combinations[np_random_below(rnd, ARRAY_SIZE(np_combinations))];
	struct np_pool *pool, **slot = &pools[np_random_below(rnd, POOLS)];
	char name[32];

	snprintf(name, sizeof(name), "stress-%lld", atomic64_inc_return(&pools_made));
	config.name = name;
	config.idle_ms = np_random_size(rnd, 10);
	if (config.layout != NP_LAYOUT_UNPOOLED && (config.page_size > SZ_64K || np_random_below(rnd, 2)))
		config.limit = max(config.page_size, (size_t)SZ_64K << np_random_below(rnd, 8));
	pool = np_pool_create(&config);
	if (IS_ERR(pool)) {
		fail("a pool was refused", config.limit);
		return;
	}
	down_write(&pools_sem);
	swap(pool, *slot);
	up_write(&pools_sem);
	np_pool_destroy(pool);
}

/* A peak that leaves survivors in the table, and holes around them. */
static void peak(struct rnd_state *rnd, size_t size)
{
	unsigned int i, count = min_t(size_t, SZ_4M / size, ARRAY_SIZE(crowd));

	for (i = 0; i < count; i++) {
		crowd[i] = np_kmalloc(size, GFP_KERNEL);
		if (crowd[i])
			stamp(crowd[i], size, rnd);
		count_if_learned(crowd[i], size);
	}
	for (i = 0; i < count; i++) {
		if (!np_random_below(rnd, 16))
			crowd[i] = xchg(&slots[np_random_below(rnd, SLOTS)], crowd[i]);
		release(crowd[i], rnd);
		cond_resched();
	}
	bytes_trimmed += np_pool_trim(NULL);
}

static void start_worker(struct worker *worker, struct rnd_state *rnd)
{
	prandom_seed_state(&worker->rnd, prandom_u32_state(rnd));
	prandom_seed_state(&worker->soft_rnd, prandom_u32_state(rnd));
	prandom_seed_state(&worker->hard_rnd, prandom_u32_state(rnd));
	timer_setup(&worker->timer, soft_interrupt, 0);
	init_irq_work(&worker->irq_work, hard_interrupt);
	worker->task = kthread_run(work, worker, "np_stress/%td", worker - workers);
	if (IS_ERR(worker->task))
		fail("a thread did not start", 0);
}

static void check_empty(struct np_pool *pool)
{
	struct np_stats stats;

	np_pool_trim(pool);
	np_pool_stats(pool, &stats);
	if (stats.in_use || stats.allocs != stats.frees || stats.bad_frees)
		fail("the counts do not add up", stats.in_use);
}

static int __init stress_init(void)
{
	struct np_pool_config config = { .name = "stress", .reserve = SZ_2M, .limit = SZ_8M };
	u64 end = get_jiffies_64() + (u64)seconds * HZ;
	struct rnd_state rnd;
	unsigned int i;

	reserved = np_pool_create(&config);
	if (IS_ERR(reserved))
		return PTR_ERR(reserved);
	prandom_seed_state(&rnd, seed);
	for (i = 0; i < THREADS; i++)
		start_worker(&workers[i], &rnd);

	for (i = 0; (i < LEAST_ROUNDS || time_before64(get_jiffies_64(), end)) && !atomic_read(&errors);
	     i++) {
		replace_pool(&rnd);
		WRITE_ONCE(favourite, (65 + np_random_below(&rnd, 8)) * 16 << np_random_below(&rnd, 5));
		/* The first teach an adaptive pool a class, however little the threads get done. */
		if (i < LEAST_ROUNDS)
			peak(&rnd, favourite);
		else if (np_random_below(&rnd, 2))
			peak(&rnd, sizeof(struct block) + np_random_size(&rnd, 15));
		msleep(np_random_below(&rnd, 300));
		check_all_accounts(false);
		if (!np_random_below(&rnd, 4))
			np_pool_trim(np_random_below(&rnd, 2) ? reserved : NULL);
	}

	for (i = 0; i < THREADS; i++)
		if (!IS_ERR(workers[i].task))
			kthread_stop(workers[i].task);
	rcu_barrier();
	check_all_accounts(true);
	for (i = 0; i < SLOTS; i++)
		release(slots[i], &rnd);
	for (i = 0; i < ARRAY_SIZE(slices); i++)
		np_buf_put(slices[i]);
	rcu_barrier();
	for (i = 0; i < POOLS; i++)
		np_pool_destroy(pools[i]);
	check_empty(NULL);
	check_empty(reserved);
	np_pool_destroy(reserved);

	pr_info("np_stress: seed %u: %lld operations in %u s, %lld in interrupts; %lld learned blocks; %lld pools; %llu MiB trimmed\n",
		seed, atomic64_read(&operations), seconds, atomic64_read(&in_interrupts),
		atomic64_read(&learned), atomic64_read(&pools_made), bytes_trimmed >> 20);
	return atomic_read(&errors) || !atomic64_read(&in_interrupts) ? -EIO : 0;
}

static void __exit stress_exit(void)
{
}

module_init(stress_init);
module_exit(stress_exit);
MODULE_DESCRIPTION("A stress test for nettypool");
MODULE_LICENSE("GPL");
