// SPDX-License-Identifier: GPL-2.0-only
/*
 * The steps of a load script that run the table of calls:
 *
 *   call NAME SIDE SIZE N   choose a loop, and prepare it
 *   rounds N                run it
 */

#include <linux/string.h>

#include "calls.h"
#include "load.h"

static const struct call *chosen;
static struct call_job job;

/* A block that is the kernel's on every side, as one of its helpers would return. */
void *call_kmalloc(size_t size)
{
	return kmalloc(size, GFP_KERNEL);
}

/* The kernel's kfree() on every side, as in code that has been handed a block. */
void call_kfree(const void *p)
{
	kfree(p);
}

/* Every side waits for both kinds, so that the waiting costs all of them the same. */
void call_await_rcu_frees(void)
{
	np_kfree_rcu_barrier();
#ifdef HAVE_KVFREE_RCU_BARRIER
	kvfree_rcu_barrier();
#endif
}

static const struct call *find_call(const char *name, const char *side)
{
	static const struct call * const tables[] = {
		native_calls, ported_calls, safe_calls, kernel_calls, private_calls, buffer_calls,
	};
	const struct call *call;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(tables); i++)
		for (call = tables[i]; call->name; call++)
			if (!strcmp(call->name, name) && !strcmp(call->side, side))
				return call;
	return NULL;
}

void call_release(void)
{
	if (chosen && chosen->stop)
		chosen->stop(&job);
	chosen = NULL;
	kvfree(job.source);
	kvfree(job.blocks);
	job = (struct call_job) {};
}

static int choose(const struct call *call, size_t size, unsigned long n)
{
	char *source;

	call_release();
	if (!call || !size || !n || n > CALL_MAX_BLOCKS)
		return -EINVAL;
	source = kvzalloc(CALL_SOURCE_SIZE, GFP_KERNEL);
	job = (struct call_job) {
		.size = size, .n = n, .source = source,
		.blocks = kvcalloc(CALL_MAX_BLOCKS, sizeof(*job.blocks), GFP_KERNEL),
	};
	if (source && job.blocks) {
		memset(source, 'x', min_t(size_t, size, CALL_SOURCE_SIZE) - 1);
		chosen = call;
		if (!call->start || call->start(&job))
			return 0;
	}
	call_release();
	return -ENOMEM;
}

/* Returns -ENOENT if @step is none of these. */
int call_step(const char *step)
{
	char name[32], side[8];
	unsigned long n;
	size_t size;

	if (sscanf(step, " rounds %lu", &n) == 1)
		return !chosen ? -EINVAL : chosen->run(&job, n) ? 0 : -ENOMEM;
	if (sscanf(step, " call %31s %7s %zu %lu", name, side, &size, &n) == 4)
		return choose(find_call(name, side), size, n);
	return -ENOENT;
}
