// SPDX-License-Identifier: GPL-2.0-only
/*
 * Many threads that allocate at once. They are created before a measurement and
 * stopped after it, so that it does not include their stacks.
 */

#include <linux/completion.h>
#include <linux/kthread.h>

#include "load.h"

#define MAX_THREADS	256

static struct member {
	struct task_struct *task;
	struct completion served;
	u64 held;	/* by the pool, just after this thread's first allocation */
} members[MAX_THREADS];

static unsigned int nr_members;
static const struct subject *subject;
static size_t block_size;
static bool repeating;
static DECLARE_COMPLETION(released);

static void *alloc_block(void)
{
	return subject->alloc(subject->pool, block_size, GFP_KERNEL | __GFP_NOWARN);
}

static int member_run(void *arg)
{
	struct member *member = arg;
	struct np_stats stats = {};
	void *p;

	wait_for_completion(&released);
	p = alloc_block();
	if (subject->pool)
		np_pool_stats(subject->pool, &stats);
	member->held = stats.held;
	complete(&member->served);

	while (!kthread_should_stop()) {
		if (repeating && p) {
			subject->free(p);
			cond_resched();
			p = alloc_block();
			cond_resched();
		} else {
			schedule_timeout_interruptible(HZ);
		}
	}
	subject->free(p);
	return p ? 0 : -ENOMEM;
}

/*
 * Make @count threads, spread over the CPUs. Once released, each allocates a block
 * of @size and keeps it. With @repeat, it frees and allocates until it is stopped.
 */
int crowd_gather(const struct subject *who, unsigned int count, size_t size, bool repeat)
{
	if (nr_members || count > MAX_THREADS)
		return -EINVAL;
	subject = who;
	block_size = size;
	repeating = repeat;
	reinit_completion(&released);
	for (; nr_members < count; nr_members++) {
		struct member *member = &members[nr_members];

		init_completion(&member->served);
		member->task = kthread_create(member_run, member, "np_bench/%u", nr_members);
		if (IS_ERR(member->task))
			return PTR_ERR(member->task);
		kthread_bind(member->task,
			     cpumask_nth(nr_members % num_online_cpus(), cpu_online_mask));
		wake_up_process(member->task);
	}
	return 0;
}

/* Start the threads, and wait for each one's first block. Returns the most that the pool held. */
u64 crowd_release(void)
{
	unsigned int i;
	u64 most = 0;

	if (completion_done(&released))
		return 0;
	complete_all(&released);
	for (i = 0; i < nr_members; i++) {
		wait_for_completion(&members[i].served);
		most = max(most, members[i].held);
	}
	return most;
}

/* Stop the threads. Fails if any thread's allocation failed. */
int crowd_disperse(void)
{
	int err = 0;

	crowd_release();
	while (nr_members)
		err = kthread_stop(members[--nr_members].task) ?: err;
	return err;
}
