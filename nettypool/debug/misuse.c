// SPDX-License-Identifier: GPL-2.0-only
/* Reporting a caller's mistakes. */

#include <linux/printk.h>
#include <linux/random.h>
#include <linux/ratelimit.h>

#include "debug/misuse.h"

u64 np_mark_key __read_mostly;

void np_misuse_start(void)
{
	np_mark_key = get_random_u64();
}

/* Not a WARN(): the mistake has been contained, and must not trip panic_on_warn. */
void np_misuse_report(struct np_ledger *ledger, const char *fmt, ...)
{
	static DEFINE_RATELIMIT_STATE(limit, DEFAULT_RATELIMIT_INTERVAL, DEFAULT_RATELIMIT_BURST);
	va_list args;
	struct va_format what = { .fmt = fmt, .va = &args };

	atomic_long_inc(&ledger->bad_frees);
	if (!__ratelimit(&limit))
		return;

	va_start(args, fmt);
	pr_err("pool %s: %pV\n", ledger->name, &what);
	va_end(args);
	dump_stack();
}

/* kfree() does not tell us, so the stack in this report is the finder's. */
void np_misuse_report_kfrees(struct np_ledger *ledger, unsigned int count)
{
	if (likely(!count))
		return;
	atomic_long_add(count - 1, &ledger->bad_frees);
	np_misuse_report(ledger, "kfree() was called on %u of its blocks; use np_kfree()", count);
}
