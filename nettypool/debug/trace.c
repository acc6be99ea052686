// SPDX-License-Identifier: GPL-2.0-only
/*
 * The tracepoints. nettypool_alloc and nettypool_free are only in the slow path, so
 * enabling either turns on np_hooks, which sends every call there.
 */

#include "debug/hooks.h"

#define CREATE_TRACE_POINTS
#include "debug/trace.h"

int np_trace_hooks_get(void)
{
	np_hooks_get();
	return 0;
}

void np_trace_hooks_put(void)
{
	np_hooks_put();
}
