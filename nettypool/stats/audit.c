// SPDX-License-Identifier: GPL-2.0-only
/* Detecting mistaken kfree() calls on pool blocks, by the page references that they dropped. */

#include "arena/purge.h"
#include "debug/misuse.h"
#include "stats/stats.h"

static void audit_chunk(struct np_chunk *chunk, void *kfrees)
{
	*(unsigned int *)kfrees += np_chunk_audit(chunk);
}

/* Audit the next @most chunks of each arena, or all of them if that is %ULONG_MAX. */
void np_pool_audit(struct np_pool *pool, unsigned long most)
{
	unsigned int i, kfrees = 0;

	if (!pool->memory->audit)
		return;
	for (i = 0; i < pool->nr_arenas; i++) {
		struct np_arena *arena = pool->arenas[i];
		u64 start = 0, *cursor = most == ULONG_MAX ? &start : &arena->audited;
		unsigned long left = most;

		for (; left && np_arena_visit(arena, cursor, audit_chunk, &kfrees); left--)
			cond_resched();
		if (left)
			*cursor = 0;
	}
	np_misuse_report_kfrees(pool, kfrees);
}
