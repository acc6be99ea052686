/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_RECLAIM_H
#define _NP_RECLAIM_H

#include "cache/cpu_cache.h"
#include "pool/pool.h"

/**
 * enum np_level - where free memory is taken from, the cheapest first
 * @NP_LEVEL_EMPTY_CHUNKS: chunks that have no block out
 * @NP_LEVEL_DEPOTS: the depots
 * @NP_LEVEL_LOCAL_CACHE: this CPU's cache
 * @NP_LEVEL_ALL_CACHES: the other CPUs' caches. Only a caller that may sleep can reach them,
 *	unless the pool has a reserve.
 * @NP_LEVEL_CHUNKS: chunks that are in use, by holes or draining. Needs to sleep.
 */
enum np_level {
	NP_LEVEL_EMPTY_CHUNKS,
	NP_LEVEL_DEPOTS,
	NP_LEVEL_LOCAL_CACHE,
	NP_LEVEL_ALL_CACHES,
	NP_LEVEL_CHUNKS,
};

/**
 * enum np_scope - which of the free memory may go
 * @NP_SCOPE_ANY: all but the reserve
 * @NP_SCOPE_CHEAP: only caches that hold much, and chunks that are half free
 * @NP_SCOPE_UNNEEDED: what the load has not drawn on since the last reclaim of this scope
 * @NP_SCOPE_OUTDATED: chunks that are partly free, and older than a learned class's retirement
 * @NP_SCOPE_CLOSING: the reserve too, and from now on whatever is freed
 */
enum np_scope {
	NP_SCOPE_ANY,
	NP_SCOPE_CHEAP,
	NP_SCOPE_UNNEEDED,
	NP_SCOPE_OUTDATED,
	NP_SCOPE_CLOSING,
};

/**
 * struct np_reclaim - what np_reclaim() is to do
 * @reason: for the tracepoint; NULL for none
 * @node: whose memory, or %NUMA_NO_NODE for all
 * @goal: bytes to give the kernel. With 0, blocks only go back to their arenas.
 * @first: the level to begin at
 * @deepest: the last level
 * @scope: what may go
 * @need: how hard to try for a cache
 * @may_sleep: or else each level does one bounded batch
 * @sync: release all that the pool has let go of, not only this call's share. Not for an
 *	allocation or a shrinker.
 * @retry: if set, called whenever blocks have reached the arenas; true ends the reclaim.
 *	No chunk is given up before the deepest level has had that chance.
 * @served: out; @retry has returned true
 * @purged: out; bytes given up
 */
struct np_reclaim {
	const char *reason;
	int node;
	size_t goal;
	enum np_level first;
	enum np_level deepest;
	enum np_scope scope;
	enum np_need need;
	bool may_sleep;
	bool sync;
	bool (*retry)(struct np_pool *pool, struct np_reclaim *rc);
	bool served;
	size_t purged;
};

size_t np_reclaim(struct np_pool *pool, struct np_reclaim *rc);

#endif /* _NP_RECLAIM_H */
