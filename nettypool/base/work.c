// SPDX-License-Identifier: GPL-2.0-only
/*
 * All background work is queued through this file.
 *
 * kfree(), and kmalloc() without __GFP_KSWAPD_RECLAIM, may be called under the locks of
 * the scheduler, the timers and the workqueues. Queueing a work item takes those same
 * locks. They are all held with interrupts disabled, so a caller with interrupts disabled
 * only posts its item to a list, and an irq_work queues it later. An item that a dying
 * CPU posts is queued once that CPU is dead.
 */

#include <linux/cpuhotplug.h>
#include <linux/irq_work.h>
#include <linux/slab.h>

#include "base/compat.h"
#include "base/work.h"

static struct workqueue_struct *workqueue __read_mostly;
/* Held to queue or to stop an item. np_work_queue() takes it only if interrupts are enabled. */
static DEFINE_RAW_SPINLOCK(work_lock);
static LLIST_HEAD(posted);
static enum cpuhp_state hotplug_state;

/* The workqueue avoids isolated CPUs by itself, but its timer would stay on the current CPU. */
static int timer_cpu(void)
{
	unsigned int cpu;

	if (np_cpu_is_isolated(smp_processor_id()))
		for_each_cpu(cpu, cpu_active_mask)
			if (!np_cpu_is_isolated(cpu))
				return cpu;
	return WORK_CPU_UNBOUND;
}

static bool is_due_within(struct np_work *work, unsigned long delay)
{
	if (!delayed_work_pending(&work->dwork))
		return false;
	/* Pairs with the workqueue's setting of the pending bit, which is fully ordered. */
	smp_rmb();
	return !time_after(READ_ONCE(work->due), jiffies + delay);
}

static void queue_locked(struct np_work *work, unsigned long delay)
	__must_hold(&work_lock)
{
	lockdep_assert_held(&work_lock);
	if (work->stopped || is_due_within(work, delay))
		return;
	WRITE_ONCE(work->due, jiffies + delay);
	mod_delayed_work_on(timer_cpu(), workqueue, &work->dwork, delay);
}

static void queue_posted(struct irq_work *unused)
{
	struct np_work *work, *next;
	unsigned long flags, urgency;

	raw_spin_lock_irqsave(&work_lock, flags);
	llist_for_each_entry_safe(work, next, llist_del_all(&posted), link) {
		/* Fully ordered: a caller that found the bit set is served by this run. */
		test_and_clear_bit(0, &work->posted);
		urgency = xchg(&work->urgency, 0);
		if (urgency)
			queue_locked(work, MAX_JIFFY_OFFSET - urgency);
	}
	raw_spin_unlock_irqrestore(&work_lock, flags);
}

static struct irq_work posted_irq_work = IRQ_WORK_INIT_HARD(queue_posted);

/*
 * Run @work after @delay, unless it is due sooner or has been stopped. Any context, NMI
 * included.
 */
void np_work_queue(struct np_work *work, unsigned long delay)
{
	/*
	 * The pending bit is cleared before the item runs. So either a pending item will
	 * see the caller's earlier stores, or we see that it is no longer pending and
	 * queue it again.
	 */
	smp_mb();
	delay = min_t(unsigned long, delay, MAX_JIFFY_OFFSET - 1);
	if (is_due_within(work, delay))
		return;

	if (irqs_disabled()) {
		unsigned long urgency = READ_ONCE(work->urgency);

		while (!try_cmpxchg(&work->urgency, &urgency,
				    max(urgency, MAX_JIFFY_OFFSET - delay)))
			;
		if (test_and_set_bit(0, &work->posted))
			return;
		llist_add(&work->link, &posted);
		if (np_irq_work_will_run())
			irq_work_queue(&posted_irq_work);
		return;
	}
	raw_spin_lock_irq(&work_lock);
	queue_locked(work, delay);
	raw_spin_unlock_irq(&work_lock);
}

/* Wait for the run of @work that was last requested. */
void np_work_flush(struct np_work *work)
{
	queue_posted(NULL);
	flush_delayed_work(&work->dwork);
}

/*
 * Cancel @work, and refuse to queue it from now on. Destroying the workqueue would miss
 * an item whose timer is pending. If others may still call np_work_queue() on it, stop it
 * once more before freeing it, since they may have posted it.
 */
void np_work_stop(struct np_work *work)
{
	raw_spin_lock_irq(&work_lock);
	work->stopped = true;
	raw_spin_unlock_irq(&work_lock);
	queue_posted(NULL);
	cancel_delayed_work_sync(&work->dwork);
}

union rcu_block {
	struct rcu_head rcu;
	struct llist_node link;
};

static LLIST_HEAD(rcu_blocks);

static void free_rcu_blocks(struct work_struct *unused)
{
	union rcu_block *block, *next;

	llist_for_each_entry_safe(block, next, llist_del_all(&rcu_blocks), link)
		kvfree_rcu(block, rcu);
}

static NP_DEFINE_WORK(rcu_blocks_work, free_rcu_blocks);

/*
 * Free @block, which begins with its rcu_head, after a grace period. Any context:
 * kvfree_rcu() may start a timer, so with interrupts disabled a work item calls it.
 */
void np_work_kvfree_rcu(struct rcu_head *block)
{
	union rcu_block *own = container_of(block, union rcu_block, rcu);

	if (!irqs_disabled())
		kvfree_rcu(own, rcu);
	else if (llist_add(&own->link, &rcu_blocks))
		np_work_queue(&rcu_blocks_work, 0);
}

static int cpu_dead(unsigned int cpu)
{
	queue_posted(NULL);
	return 0;
}

int np_workqueue_start(void)
{
	int state;

	/*
	 * WQ_MEM_RECLAIM, because reclaim may be waiting for the memory that these items
	 * release.
	 */
	workqueue = alloc_workqueue("nettypool", WQ_UNBOUND | WQ_MEM_RECLAIM, 0);
	if (!workqueue)
		return -ENOMEM;
	state = cpuhp_setup_state_nocalls(CPUHP_BP_PREPARE_DYN, "nettypool/work:dead", NULL,
					  cpu_dead);
	if (state < 0) {
		destroy_workqueue(workqueue);
		return state;
	}
	hotplug_state = state;
	return 0;
}

/* Runs the items that are still queued. Any item that uses a delay must have been stopped. */
void np_workqueue_stop(void)
{
	cpuhp_remove_state_nocalls(hotplug_state);
	irq_work_sync(&posted_irq_work);
	destroy_workqueue(workqueue);
}
