// SPDX-License-Identifier: GPL-2.0-only
/* Reporting a caller's mistakes. */

#include <linux/bitops.h>
#include <linux/hash.h>
#include <linux/printk.h>
#include <linux/random.h>
#include <linux/ratelimit.h>

#include "debug/misuse.h"

#define CULPRIT_BITS	12

u64 np_mark_key __read_mostly;

void np_misuse_start(void)
{
	np_mark_key = get_random_u64();
}

/* Not a WARN(): the mistake has been contained, and must not trip panic_on_warn. */
static void report_misuse(struct np_ledger *ledger, bool news, struct va_format *what)
{
	static DEFINE_RATELIMIT_STATE(limit, DEFAULT_RATELIMIT_INTERVAL, DEFAULT_RATELIMIT_BURST);

	atomic_long_inc(&ledger->bad_frees);
	if (!news && !__ratelimit(&limit))
		return;
	pr_err("pool %s: %pV\n", ledger->name, what);
	dump_stack();
}

void np_misuse_report(struct np_ledger *ledger, const char *fmt, ...)
{
	va_list args;
	struct va_format what = { .fmt = fmt, .va = &args };

	va_start(args, fmt);
	report_misuse(ledger, false, &what);
	va_end(args);
}

/* The first from each @culprit passes the rate limit, or a common mistake would hide a rare one. */
void np_misuse_report_by(struct np_ledger *ledger, unsigned long culprit, const char *fmt, ...)
{
	static DECLARE_BITMAP(seen, BIT(CULPRIT_BITS));
	va_list args;
	struct va_format what = { .fmt = fmt, .va = &args };

	va_start(args, fmt);
	report_misuse(ledger, !test_and_set_bit(hash_long(culprit, CULPRIT_BITS), seen), &what);
	va_end(args);
}

/* kfree() does not tell us, so the stack in this report is the finder's. */
void np_misuse_report_kfrees(struct np_ledger *ledger, unsigned int count)
{
	if (likely(!count))
		return;
	atomic_long_add(count - 1, &ledger->bad_frees);
	np_misuse_report(ledger, "kfree() was called on %u of its blocks; use np_kfree()", count);
}
