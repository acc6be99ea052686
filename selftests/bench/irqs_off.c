// SPDX-License-Identifier: GPL-2.0-only
/*
 * The longest time for which interrupts stay off, on a kernel without the irqsoff tracer.
 *
 * A timer fires every PERIOD_NS on each CPU that runs a task, and notes how late it is.
 * A late timer fires as soon as interrupts are enabled, so the stack shows who had disabled
 * them. The time may be too high by one period. It would also include the time for which
 * QEMU runs other CPUs, so the benchmark leaves only one online.
 */

#include <linux/hrtimer.h>
#include <linux/kallsyms.h>
#include <linux/module.h>
#include <linux/sched.h>
#include <linux/stacktrace.h>
#include <linux/tracepoint.h>

#include "load.h"

#define PERIOD_NS	20000
#define MAX_FRAMES	24

static DEFINE_PER_CPU(struct hrtimer, timers);
static struct tracepoint *sched_switch;
static DEFINE_RAW_SPINLOCK(lock);	/* protects the rest */
static u64 longest, longest_own;
static char own_place[KSYM_SYMBOL_LEN];

/* Name the interrupted function. If that is a spin_unlock variant, name its caller. */
static void name_interrupted(char *name)
{
	unsigned long frames[MAX_FRAMES];
	unsigned int i, count = stack_trace_save(frames, MAX_FRAMES, 0);
	bool outside = false;

	for (i = 0; i < count; i++) {
		sprint_symbol_no_offset(name, frames[i]);
		if (outside && !strstr(name, "spin_unlock"))
			return;
		outside |= strstarts(name, "asm_sysvec");
	}
	*name = '\0';
}

static enum hrtimer_restart tick(struct hrtimer *timer)
{
	u64 ns = ktime_sub(ktime_get(), hrtimer_get_expires(timer)) + PERIOD_NS;
	static char name[KSYM_SYMBOL_LEN];

	if (is_idle_task(current))
		return HRTIMER_NORESTART;
	raw_spin_lock(&lock);
	longest = max(longest, ns);
	if (ns > max_t(u64, longest_own, 2 * PERIOD_NS)) {
		name_interrupted(name);
		if (strstr(name, "[nettypool]")) {
			longest_own = ns;
			strscpy(own_place, name, strcspn(name, " ") + 1);
		}
	}
	raw_spin_unlock(&lock);
	hrtimer_set_expires(timer, ktime_add_ns(ktime_get(), PERIOD_NS));
	return HRTIMER_RESTART;
}

/* Idle CPUs are left to sleep, or quiet seconds would take hours to emulate. */
static void on_switch(void *unused, bool preempt, struct task_struct *prev, struct task_struct *next,
		      unsigned int prev_state)
{
	if (is_idle_task(prev))
		hrtimer_start(this_cpu_ptr(&timers), PERIOD_NS, HRTIMER_MODE_REL_PINNED_HARD);
}

static void find_sched_switch(struct tracepoint *tracepoint, void *unused)
{
	if (!strcmp(tracepoint->name, "sched_switch"))
		sched_switch = tracepoint;
}

int irqs_off_start(void)
{
	unsigned int cpu;

	if (sched_switch)
		return -EBUSY;
	if (!IS_ENABLED(CONFIG_TRACEPOINTS) || !IS_ENABLED(CONFIG_X86))
		return -EOPNOTSUPP;
	for_each_kernel_tracepoint(find_sched_switch, NULL);
	if (!sched_switch)
		return -EOPNOTSUPP;
	for_each_possible_cpu(cpu) {
		struct hrtimer *timer = per_cpu_ptr(&timers, cpu);

#ifdef HAVE_HRTIMER_SETUP
		hrtimer_setup(timer, tick, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
#else
		hrtimer_init(timer, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
		timer->function = tick;
#endif
	}
	longest = 0;
	longest_own = 0;
	return tracepoint_probe_register(sched_switch, on_switch, NULL);
}

void irqs_off_stop(void)
{
	unsigned int cpu;

	if (!IS_ENABLED(CONFIG_TRACEPOINTS) || !sched_switch)
		return;
	tracepoint_probe_unregister(sched_switch, on_switch, NULL);
	tracepoint_synchronize_unregister();
	for_each_possible_cpu(cpu)
		hrtimer_cancel(per_cpu_ptr(&timers, cpu));
	sched_switch = NULL;
}

size_t irqs_off_show(char *text, size_t size)
{
	return scnprintf(text, size, "irqs_off %llu own_irqs_off %llu own_place %s ", longest,
			 longest_own, longest_own ? own_place : "-");
}
