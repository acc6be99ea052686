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

/* Who has to free @p. A bad pointer is reported. Any context, NMI included. */
static __always_inline enum owner owner_of(const void *p)
{
	struct np_block block;

	if (np_is_kmalloc(p))
		return OWNER_KERNEL;
	block = np_block_find(p);
	if (!block.chunk)
		return np_block_check_foreign(p, "RCU free") ? OWNER_KERNEL : OWNER_NOBODY;
	return np_block_check(block, p, "RCU free") ? OWNER_POOL : OWNER_NOBODY;
}

/* Like kfree_rcu(), this may be called under a raw spinlock, so it must take no spinlock_t. */
bool __np_kfree_rcu(const void *p, struct rcu_head *head)
{
	enum owner owner = owner_of(p);

	if (owner == OWNER_POOL)
		call_rcu(head, free_after_grace_period);
	return owner != OWNER_KERNEL;
}
EXPORT_SYMBOL_GPL(__np_kfree_rcu);

/*
 * A head of one word is too small for call_rcu(). Such blocks are linked into this lockless
 * list through their heads, and a worker frees them after synchronize_rcu().
 */
static LLIST_HEAD(pending_blocks);

static void free_pending_blocks(struct work_struct *work)
{
	struct llist_node *head = llist_del_all(&pending_blocks);

	if (head)
		synchronize_rcu();
	while (head) {
		void *p = rcu_head_to_block(head);
		struct np_block block = np_block_find(p);

		/* A double free has corrupted the list. Stop, and leak the remaining blocks. */
		if (!block.chunk) {
			np_misuse_report(np_direct_pool,
					 "RCU free of a block that is already free (double free)");
			return;
		}
		if (!np_block_check(block, p, "RCU free"))
			return;
		head = head->next;
		np_kfree(p);
		cond_resched();
	}
}

static NP_DEFINE_WORK(free_work, free_pending_blocks);

/* Any context, NMI included. */
bool __np_kfree_rcu_nolock(const void *p, void *head)
{
	enum owner owner = owner_of(p);

	if (owner == OWNER_POOL && llist_add(head, &pending_blocks))
		np_work_queue(&free_work, 0);
	return owner != OWNER_KERNEL;
}
EXPORT_SYMBOL_GPL(__np_kfree_rcu_nolock);

void np_kfree_rcu_barrier(void)
{
	/* The CPU that added the first block to the list may not have queued the work yet. */
	if (!llist_empty(&pending_blocks))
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
