// SPDX-License-Identifier: GPL-2.0-only
/* The tracepoints. Those of single blocks live in the general path, and turn the fast path off. */

#include "debug/hooks.h"

#define CREATE_TRACE_POINTS
#include "debug/trace.h"

int np_trace_hooks_get(void)
{
	static_branch_inc(&np_hooks);
	return 0;
}

void np_trace_hooks_put(void)
{
	static_branch_dec(&np_hooks);
}
