// SPDX-License-Identifier: GPL-2.0-only
/*
 * The one way to start a pool's background work.
 *
 * Blocks outlive their pool, and np_krealloc() allocates from it through them.
 * A timer armed then would outlive the module: unloading drains the workqueue,
 * but knows nothing of work that is still waiting for its time.
 */

#include "base/isolation.h"
#include "pool/background.h"

/* The workqueue keeps off isolated CPUs by itself, but a timer would stay on this one. */
static int timer_cpu(void)
{
	unsigned int cpu;

	if (np_cpu_is_isolated(smp_processor_id()))
		for_each_cpu(cpu, cpu_active_mask)
			if (!np_cpu_is_isolated(cpu))
				return cpu;
	return WORK_CPU_UNBOUND;
}

/* Any context. Does nothing once the pool is destroyed. */
void np_background_queue(struct np_pool *pool, struct delayed_work *work, unsigned long delay)
{
	unsigned long flags;

	raw_spin_lock_irqsave(&pool->background_lock, flags);
	if (!pool->stopped)
		queue_delayed_work_on(timer_cpu(), np_workqueue, work, delay);
	raw_spin_unlock_irqrestore(&pool->background_lock, flags);
}

void np_background_stop(struct np_pool *pool)
{
	raw_spin_lock_irq(&pool->background_lock);
	pool->stopped = true;
	raw_spin_unlock_irq(&pool->background_lock);
	cancel_delayed_work_sync(&pool->idle_work);
	cancel_delayed_work_sync(&pool->surplus_work);
}
