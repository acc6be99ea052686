// SPDX-License-Identifier: GPL-2.0-only
/* Reporting a caller's mistakes. */

#include <linux/bitops.h>
#include <linux/hash.h>
#include <linux/irq_work.h>
#include <linux/printk.h>
#include <linux/random.h>
#include <linux/ratelimit.h>

#include "base/work.h"
#include "debug/call_site.h"
#include "debug/misuse.h"

/*
 * The size of the bitmap of callers that have been reported. In a smaller one, more callers
 * would collide with an earlier one, and their first report would be subject to the rate
 * limit.
 */
#define CALLER_HASH_BITS	12

u64 np_canary_key __read_mostly;

void np_misuse_start(void)
{
	np_canary_key = get_random_u64();
}

/**
 * struct deferred_report - a report that is printed once interrupts are enabled
 * @link: in deferred_reports
 * @depth: entries in @stack
 * @stack: the stack at the time of the misuse
 * @text: the message
 *
 * Its bit in report_slots_used is the lock: defer_report() sets it, and
 * print_deferred_reports() clears it.
 */
struct deferred_report {
	struct llist_node link;
	unsigned int depth;
	unsigned long stack[NP_MAX_FRAMES];
	char text[320];
};

/*
 * One slot for each report in a burst of the rate limit. If all are used, a misuse is still
 * counted, but not logged.
 */
static struct deferred_report report_slots[DEFAULT_RATELIMIT_BURST];
static DECLARE_BITMAP(report_slots_used, ARRAY_SIZE(report_slots));
static LLIST_HEAD(deferred_reports);

static void print_deferred_reports(struct irq_work *unused)
{
	struct llist_node *oldest = llist_reverse_order(llist_del_all(&deferred_reports));
	struct deferred_report *report, *next;

	llist_for_each_entry_safe(report, next, oldest, link) {
		pr_err("%s\n", report->text);
		np_stack_print(report->stack, report->depth);
		clear_bit_unlock(report - report_slots, report_slots_used);
	}
}

/*
 * A hard irq_work, because PREEMPT_RT runs the other kind in a per-CPU thread, which it
 * stops early when the CPU goes offline.
 */
static struct irq_work print_irq_work = IRQ_WORK_INIT_HARD(print_deferred_reports);

static void print_work_fn(struct work_struct *unused)
{
	print_deferred_reports(NULL);
}

/*
 * The fallback for a dying CPU, which runs no more irq_work. It is not the default because
 * a misuse may be followed by a crash, before a worker gets to run.
 */
static NP_DEFINE_WORK(print_work, print_work_fn);

static void defer_report(struct va_format *vaf)
{
	struct deferred_report *report = report_slots;

	while (test_and_set_bit_lock(report - report_slots, report_slots_used))
		if (++report == report_slots + ARRAY_SIZE(report_slots))
			return;
	snprintf(report->text, sizeof(report->text), "%pV", vaf);
	report->depth = np_stack_save(report->stack);
	llist_add(&report->link, &deferred_reports);
	if (np_irq_work_will_run())
		irq_work_queue(&print_irq_work);
	else
		np_work_queue(&print_work, 0);
}

/*
 * Log a message and the stack, from any context. printk() may wake a task, which is not
 * safe under the scheduler's locks (see base/work.c), so with interrupts disabled it is
 * deferred.
 *
 * This is not a WARN(): the misuse has been contained, and must not trigger panic_on_warn.
 */
void np_misuse_log(const char *fmt, ...)
{
	va_list args;
	struct va_format vaf = { .fmt = fmt, .va = &args };

	va_start(args, fmt);
	if (irqs_disabled()) {
		defer_report(&vaf);
	} else {
		pr_err("%pV\n", &vaf);
		dump_stack();
	}
	va_end(args);
}

void np_misuse_stop(void)
{
	irq_work_sync(&print_irq_work);
}

static void report_misuse(struct np_pool *pool, bool skip_ratelimit, struct va_format *vaf)
{
	static DEFINE_RATELIMIT_STATE(limit, DEFAULT_RATELIMIT_INTERVAL, DEFAULT_RATELIMIT_BURST);

	atomic_long_inc(&pool->bad_frees);
	if (skip_ratelimit || __ratelimit(&limit))
		np_misuse_log("pool %s: %pV", pool->name, vaf);
}

void np_misuse_report(struct np_pool *pool, const char *fmt, ...)
{
	va_list args;
	struct va_format vaf = { .fmt = fmt, .va = &args };

	va_start(args, fmt);
	report_misuse(pool, false, &vaf);
	va_end(args);
}

/*
 * As np_misuse_report(), but the first report for each @caller skips the rate limit.
 * Otherwise a frequent misuse would hide a rare one.
 */
void np_misuse_report_caller(struct np_pool *pool, unsigned long caller, const char *fmt, ...)
{
	static DECLARE_BITMAP(seen, BIT(CALLER_HASH_BITS));
	va_list args;
	struct va_format vaf = { .fmt = fmt, .va = &args };

	va_start(args, fmt);
	report_misuse(pool, !test_and_set_bit(hash_long(caller, CALLER_HASH_BITS), seen), &vaf);
	va_end(args);
}

/*
 * Report @count calls of kfree() on a pool's blocks. They are found only later, from page
 * reference counts, so the stack in the report is not that of the kfree() caller.
 */
void np_misuse_report_kfrees(struct np_pool *pool, unsigned int count)
{
	if (likely(!count))
		return;
	atomic_long_add(count - 1, &pool->bad_frees);
	np_misuse_report(pool, "kfree() was called on %u of its blocks; use np_kfree()", count);
}
