// SPDX-License-Identifier: GPL-2.0-only
/* Freeing after a grace period. */

#include <linux/export.h>
#include <linux/llist.h>
#include <linux/module.h>

#include "api/api.h"
#include "api/block.h"
#include "debug/hooks.h"

/*
 * Find the block that contains @head. np_kfree_rcu() requires the head to be in the block's
 * first 4096 bytes, so it is in a page whose tag np_chunk_block_at() can use.
 */
static void *rcu_head_to_block(void *head)
{
	struct np_chunk *chunk = np_chunk_of_block(head);
	size_t size;

	/* If the block was freed meanwhile, return @head; the check before its free reports it. */
	return (chunk ? np_chunk_block_at(chunk, head, &size) : NULL) ?: head;
}

static void free_after_grace_period(struct rcu_head *head)
{
	np_kfree(rcu_head_to_block(head));
}

enum owner { OWNER_POOL, OWNER_KERNEL, OWNER_NOBODY };

/*
 * Who has to free @p; for a pool's block, also set *@size. A bad pointer is reported. Any
 * context, NMI included.
 */
static __always_inline enum owner owner_of(const void *p, size_t *size)
{
	struct np_block block;

	if (np_is_kmalloc(p))
		return OWNER_KERNEL;
	block = np_block_find(p);
	if (!block.chunk)
		return np_block_check_foreign(p, "RCU free") ? OWNER_KERNEL : OWNER_NOBODY;
	*size = np_block_check(block, p, "RCU free");
	return *size ? OWNER_POOL : OWNER_NOBODY;
}

/* Like kfree_rcu(), this may be called under a raw spinlock, so it must take no spinlock_t. */
bool __np_kfree_rcu(const void *p, struct rcu_head *head)
{
	size_t size;
	enum owner owner = owner_of(p, &size);

	if (owner == OWNER_POOL)
		call_rcu(head, free_after_grace_period);
	return owner != OWNER_KERNEL;
}
EXPORT_SYMBOL_GPL(__np_kfree_rcu);

/*
 * call_rcu() needs a head of two words. Other blocks wait for a worker, which frees them after
 * synchronize_rcu(). Those with a head of one word are linked into this lockless list, and
 * those with none are noted in batches.
 */
static LLIST_HEAD(pending_blocks);

/**
 * struct rcu_batch - blocks without a head that wait for a grace period
 * @next: the CPU's batch before this one, which is full
 * @count: entries in @blocks
 * @blocks: the blocks
 */
struct rcu_batch {
	struct rcu_batch *next;
	unsigned long count;
	void *blocks[];
};

/* A smaller batch is allocated more often. A larger one is mostly unused by a rare caller. */
#define BATCH_SIZE	SZ_1K
#define BATCH_BLOCKS	((BATCH_SIZE - sizeof(struct rcu_batch)) / sizeof(void *))

/*
 * A CPU's batches wait this long for more blocks, since a grace period and the worker cost
 * as much as a hundred frees. Once they hold %HURRY_BYTES, their memory matters more.
 */
#define BATCH_DELAY	HZ
#define HURRY_BYTES	SZ_1M

/*
 * All CPUs' batches together hold at most this fraction of memory, and the worker as much
 * again. Beyond that a caller waits, or many callers could outrun the one worker. With a higher
 * divisor, callers would wait in bursts that the machine can well afford.
 */
#define BACKLOG_DIVISOR	16

/**
 * struct rcu_queue - one CPU's batches
 * @lock: protects the other fields, and what @batches hold
 * @batches: the newest batch, or NULL
 * @bytes: the size of all their blocks
 */
struct rcu_queue {
	spinlock_t lock;
	struct rcu_batch *batches;
	size_t bytes;
};

static DEFINE_PER_CPU(struct rcu_queue, rcu_queues) = {
	.lock = __SPIN_LOCK_UNLOCKED(rcu_queues.lock),
};

/* Take the batches of all CPUs, offline ones too, as one list. */
static struct rcu_batch *take_batches(void)
{
	struct rcu_batch *all = NULL, **end = &all;
	unsigned int cpu;

	for_each_possible_cpu(cpu) {
		struct rcu_queue *queue = per_cpu_ptr(&rcu_queues, cpu);

		/* Whoever adds a batch after this test queues the work again. */
		if (!READ_ONCE(queue->batches))
			continue;
		spin_lock(&queue->lock);
		*end = queue->batches;
		WRITE_ONCE(queue->batches, NULL);
		queue->bytes = 0;
		spin_unlock(&queue->lock);
		while (*end)
			end = &(*end)->next;
	}
	return all;
}

static void free_batches(struct rcu_batch *batch)
{
	struct rcu_batch *next;

	for (; batch; batch = next) {
		next = batch->next;
		np_kfree_bulk(batch->count, batch->blocks);
		kfree(batch);
		cond_resched();
	}
}

static void free_linked_blocks(struct llist_node *head)
{
	while (head) {
		void *p;

		/* A double free has corrupted the list. Stop, and leak the remaining blocks. */
		if (!np_owns(head)) {
			np_misuse_report(np_direct_pool,
					 "RCU free of a block that is already free (double free)");
			return;
		}
		p = rcu_head_to_block(head);
		if (!np_block_check(np_block_find(p), p, "RCU free"))
			return;
		head = head->next;
		np_kfree(p);
		cond_resched();
	}
}

static void free_pending_blocks(struct work_struct *work)
{
	struct llist_node *linked = llist_del_all(&pending_blocks);
	struct rcu_batch *batches = take_batches();

	if (linked || batches)
		synchronize_rcu();
	free_batches(batches);
	free_linked_blocks(linked);
}

static NP_DEFINE_WORK(free_work, free_pending_blocks);

/* Any context, NMI included. */
bool __np_kfree_rcu_nolock(const void *p, void *head)
{
	size_t size;
	enum owner owner = owner_of(p, &size);

	if (owner == OWNER_POOL && llist_add(head, &pending_blocks))
		np_work_queue(&free_work, 0);
	return owner != OWNER_KERNEL;
}
EXPORT_SYMBOL_GPL(__np_kfree_rcu_nolock);

static bool is_backlog(size_t bytes)
{
	return bytes > HURRY_BYTES &&
	       bytes >> PAGE_SHIFT > totalram_pages() / BACKLOG_DIVISOR / num_online_cpus();
}

/* Note the block @p of @size bytes in this CPU's batches, if that is possible. */
static bool add_to_batch(void *p, size_t size)
{
	/* The caller may migrate, which the lock makes harmless. */
	struct rcu_queue *queue = raw_cpu_ptr(&rcu_queues);
	struct rcu_batch *batch;
	size_t before;

	spin_lock(&queue->lock);
	if (unlikely(is_backlog(queue->bytes))) {
		spin_unlock(&queue->lock);
		return false;
	}
	batch = queue->batches;
	if (unlikely(!batch || batch->count == BATCH_BLOCKS)) {
		spin_unlock(&queue->lock);
		/* A free must not cause an OOM kill, and without a batch it can still wait. */
		batch = kmalloc(BATCH_SIZE, GFP_KERNEL | __GFP_NORETRY | NP_GFP_QUIET);
		if (!batch)
			return false;
		spin_lock(&queue->lock);
		*batch = (struct rcu_batch) { .next = queue->batches };
		WRITE_ONCE(queue->batches, batch);
	}
	batch->blocks[batch->count++] = p;
	before = queue->bytes;
	queue->bytes += size;
	spin_unlock(&queue->lock);

	if (before < HURRY_BYTES && before + size >= HURRY_BYTES)
		np_work_queue(&free_work, 0);
	else if (!before)
		np_work_queue(&free_work, BATCH_DELAY);
	return true;
}

void np_kfree_rcu_mightsleep(const void *p)
{
	enum owner owner;
	size_t size;

	might_sleep();
	owner = ZERO_OR_NULL_PTR(p) ? OWNER_NOBODY : owner_of(p, &size);
	if (owner == OWNER_KERNEL)
		kvfree_rcu_arg_1(p);
	if (owner != OWNER_POOL)
		return;
	/* The caller's next allocation may depend on this block's room under a limit. */
	if (!np_pool_is_bounded(np_chunk_of_block(p)->pool) && add_to_batch((void *)p, size))
		return;
	synchronize_rcu();
	np_kfree(p);
}
EXPORT_SYMBOL_GPL(np_kfree_rcu_mightsleep);

void np_kfree_rcu_barrier(void)
{
	/* Whoever began a list or a batch may not have queued the work yet. */
	np_work_queue(&free_work, 0);
	rcu_barrier();
	np_work_flush(&free_work);
}
EXPORT_SYMBOL_GPL(np_kfree_rcu_barrier);

/*
 * Finish the pending RCU frees when a module unloads. The notifier's priority puts this
 * before leak detection, which would otherwise report those blocks as the module's leaks.
 */
static int module_event(struct notifier_block *nb, unsigned long state, void *data)
{
	if (state == MODULE_STATE_GOING && np_leak_is_on())
		np_kfree_rcu_barrier();
	return NOTIFY_DONE;
}

static struct notifier_block module_notifier = { .notifier_call = module_event, .priority = 1 };

int np_kfree_rcu_start(void)
{
	return register_module_notifier(&module_notifier);
}

void np_kfree_rcu_stop(void)
{
	unregister_module_notifier(&module_notifier);
	np_kfree_rcu_barrier();
}
