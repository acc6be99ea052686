/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_WORK_H
#define _NP_WORK_H

#include <linux/cpumask.h>
#include <linux/llist.h>
#include <linux/smp.h>
#include <linux/workqueue.h>

/**
 * struct np_work - a work item that may be queued wherever kfree() may be called
 * @dwork: the item
 * @link: in the list of posted items, which wait for an irq_work to queue them
 * @posted: bit 0 is set while it is in that list
 * @urgency: %MAX_JIFFY_OFFSET minus the shortest delay that it was posted with, or 0; atomic
 * @due: while it is pending, when it is to run; written under work_lock
 * @stopped: it must not be queued again; under work_lock
 */
struct np_work {
	struct delayed_work dwork;
	struct llist_node link;
	unsigned long posted;
	unsigned long urgency;
	unsigned long due;
	bool stopped;
};

#define NP_DEFINE_WORK(name, function) \
	struct np_work name = { .dwork = __DELAYED_WORK_INITIALIZER(name.dwork, function, 0) }

/* @work must be zeroed. A macro, so that lockdep tells the items apart. */
#define np_work_init(work, function)		INIT_DELAYED_WORK(&(work)->dwork, function)
#define np_work_container(work, type, member)	container_of(work, type, member.dwork.work)

/*
 * Whether an irq_work that is queued now will run. A dying CPU flushes its irq_work
 * before it runs its last hotplug callbacks. Call with interrupts disabled.
 */
static inline bool np_irq_work_will_run(void)
{
	unsigned int cpu = smp_processor_id();

	return cpu_online(cpu) || !cpu_dying(cpu);
}

void np_work_queue(struct np_work *work, unsigned long delay);
void np_work_flush(struct np_work *work);
void np_work_stop(struct np_work *work);
void np_work_kvfree_rcu(struct rcu_head *block);
int np_workqueue_start(void);
void np_workqueue_stop(void);

#endif /* _NP_WORK_H */
