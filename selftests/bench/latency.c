// SPDX-License-Identifier: GPL-2.0-only
/*
 * The time of single calls. Each is made with interrupts off, so that no timer
 * falls into its sample; under "qemu -icount", a nanosecond is an instruction.
 */

#include <linux/delay.h>
#include <linux/ktime.h>
#include <linux/mm.h>
#include <linux/sort.h>

#include "load.h"

#define MAX_SAMPLES	MAX_BLOCKS
#define PAUSE_EVERY	128	/* calls */
#define PAUSE_US	1000

static struct series {
	u32 *ns;
	u32 count;
} allocs, frees;

static u64 clock_cost;

static __always_inline u64 start_sample(void)
{
	local_irq_disable();
	return ktime_get_ns();
}

static __always_inline u64 end_sample(u64 start)
{
	u64 ns = ktime_get_ns() - start;

	local_irq_enable();
	return ns;
}

/* The pauses let timers and workers run, as they would between a driver's interrupts. */
static void keep(struct series *series, u64 ns)
{
	if (series->count < MAX_SAMPLES)
		series->ns[series->count] = min_t(u64, ns - min(ns, clock_cost), U32_MAX);
	series->count++;
	if (!((allocs.count + frees.count) % PAUSE_EVERY))
		usleep_range(PAUSE_US, PAUSE_US + 100);
}

void *latency_alloc(const struct subject *subject, size_t size)
{
	u64 start = start_sample();
	void *p = subject->alloc(subject->pool, size, GFP_ATOMIC);

	keep(&allocs, end_sample(start));
	return p;
}

void latency_free(const struct subject *subject, void *p)
{
	u64 start = start_sample();

	subject->free(p);
	keep(&frees, end_sample(start));
}

int latency_start(void)
{
	int i;

	/* There, no allocator may be called with interrupts off. */
	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		return -EOPNOTSUPP;
	allocs.count = 0;
	frees.count = 0;
	clock_cost = U64_MAX;
	for (i = 0; i < 100; i++) {
		u64 ns = end_sample(start_sample());

		clock_cost = min(clock_cost, ns);
	}
	return 0;
}

static int compare(const void *a, const void *b)
{
	return (*(u32 *)a > *(u32 *)b) - (*(u32 *)a < *(u32 *)b);
}

static int summarize(struct series *series, struct latency *latency)
{
	u32 count = series->count;

	*latency = (struct latency) {};
	if (count > MAX_SAMPLES)
		return -ENOSPC;
	if (!count)
		return 0;
	sort(series->ns, count, sizeof(*series->ns), compare, NULL);
	latency->median = series->ns[count / 2];
	latency->p999 = series->ns[count - 1 - count / 1000];
	latency->slowest = series->ns[count - 1];
	return 0;
}

int latency_stop(struct latency *of_allocs, struct latency *of_frees)
{
	return summarize(&allocs, of_allocs) ?: summarize(&frees, of_frees);
}

int latency_init(void)
{
	allocs.ns = kvcalloc(MAX_SAMPLES, sizeof(*allocs.ns), GFP_KERNEL);
	frees.ns = kvcalloc(MAX_SAMPLES, sizeof(*frees.ns), GFP_KERNEL);
	return allocs.ns && frees.ns ? 0 : -ENOMEM;
}

void latency_exit(void)
{
	kvfree(allocs.ns);
	kvfree(frees.ns);
}
