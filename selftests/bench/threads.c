// SPDX-License-Identifier: GPL-2.0-only
/* Timing one CPU alone, two side by side, and one that frees what the other allocates. */

#include <linux/kthread.h>
#include <linux/ktime.h>

#include "bench.h"

#define BLOCKS		(HANDOVER * 4096)	/* that each thread handles in a trial */
#define RING		4			/* batches between producer and consumer */

/**
 * struct worker - one thread
 * @allocator: what it measures
 * @job: its sizes and its room for blocks
 * @peer: the other thread
 * @began: when both had started, in ns
 * @ended: when it finished
 * @done: completed when it finishes
 * @started: it is running; read by the peer
 * @failed: an allocation has failed; read by the peer
 * @batches: batches allocated or freed so far; read by the peer
 */
struct worker {
	const struct allocator *allocator;
	struct job job;
	struct worker *peer;
	u64 began, ended;
	struct completion done;
	bool started ____cacheline_aligned;
	bool failed;
	unsigned long batches;
} ____cacheline_aligned;

/* Start the clock once both threads run, since waking a CPU can take longer than the work. */
static void begin(struct worker *w)
{
	WRITE_ONCE(w->started, true);
	while (!READ_ONCE(w->peer->started))
		cond_resched();
	w->began = ktime_get_ns();
}

static __noreturn void end(struct worker *w)
{
	w->ended = ktime_get_ns();
	kthread_complete_and_exit(&w->done, 0);
}

static int work_alone(void *arg)
{
	struct worker *w = arg;
	struct job *job = &w->job;
	unsigned long i;

	begin(w);
	for (i = 0; i < BLOCKS && w->allocator->produce(job, job->blocks, job->n); i += job->n)
		w->allocator->consume(job, job->blocks, job->n);
	w->failed = i < BLOCKS;
	end(w);
}

static void **batch_in_ring(struct worker *producer, unsigned long i)
{
	return producer->job.blocks + i % RING * HANDOVER;
}

static int produce(void *arg)
{
	struct worker *w = arg;
	unsigned long i;

	begin(w);
	for (i = 0; i < BLOCKS / HANDOVER; i++) {
		/* Pairs with consume(). */
		while (i - smp_load_acquire(&w->peer->batches) == RING)
			cond_resched();
		if (!w->allocator->produce(&w->job, batch_in_ring(w, i), HANDOVER))
			break;
		smp_store_release(&w->batches, i + 1);	/* pairs with consume() */
	}
	smp_store_release(&w->failed, i < BLOCKS / HANDOVER);	/* likewise */
	end(w);
}

static int consume(void *arg)
{
	struct worker *w = arg;
	unsigned long i = 0;

	begin(w);
	while (i < BLOCKS / HANDOVER) {
		bool failed = smp_load_acquire(&w->peer->failed);	/* pairs with produce() */

		if (i < smp_load_acquire(&w->peer->batches)) {	/* likewise */
			w->allocator->consume(&w->job, batch_in_ring(w->peer, i), HANDOVER);
			smp_store_release(&w->batches, ++i);	/* likewise */
		} else if (failed) {
			break;
		}
		cond_resched();
	}
	end(w);
}

/* Returns picoseconds for each block on the slower thread, or a negative error. */
static s64 run_trial(const struct allocator *a, struct job *job, unsigned int count, bool across)
{
	static struct worker workers[2];
	struct task_struct *tasks[2];
	bool failed = false;
	unsigned int i;
	u64 ns = 0;

	for (i = 0; i < count; i++) {
		workers[i] = (struct worker) {
			.allocator = a, .job = *job, .peer = &workers[count - 1 - i],
		};
		workers[i].job.blocks += i * MAX_LIVE / 2;
		init_completion(&workers[i].done);
		tasks[i] = kthread_create(!across ? work_alone : i ? consume : produce, &workers[i],
					  "np_bench/%u", i);
		if (IS_ERR(tasks[i])) {
			if (i)
				kthread_stop(tasks[0]);
			return PTR_ERR(tasks[i]);
		}
		kthread_bind(tasks[i], cpumask_nth(i, cpu_online_mask));
	}

	preempt_disable();
	for (i = 0; i < count; i++)
		wake_up_process(tasks[i]);
	preempt_enable();
	for (i = 0; i < count; i++) {
		wait_for_completion(&workers[i].done);
		failed |= workers[i].failed;
		ns = max(ns, workers[i].ended - workers[i].began);
	}
	return failed ? -ENOMEM : (s64)div_u64(ns * 1000, BLOCKS);
}

bool is_threaded(const char *shape)
{
	return !strcmp(shape, "one_cpu") || !strcmp(shape, "two_cpus") || !strcmp(shape, "remote");
}

/* *@result is the best of the trials. */
int time_threads(const char *shape, const struct allocator *a, struct job *job, unsigned int trials,
		 u64 *result)
{
	unsigned int count = strcmp(shape, "one_cpu") ? 2 : 1;

	if (!a->produce || count > num_online_cpus() || job->n > MAX_LIVE / 2)
		return -EOPNOTSUPP;
	for (*result = U64_MAX; trials; trials--) {
		s64 ps = run_trial(a, job, count, !strcmp(shape, "remote"));

		if (ps < 0)
			return ps;
		*result = min_t(u64, *result, ps);
	}
	return 0;
}
