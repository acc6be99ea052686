/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_RECLAIM_H
#define _NP_RECLAIM_H

#include "cache/cpu_cache.h"
#include "pool/pool.h"

/**
 * enum np_level - where free memory is taken from, the cheapest first
 * @NP_LEVEL_EMPTY_CHUNKS: purge the chunks that have no allocated block
 * @NP_LEVEL_DEPOTS: drain the depots
 * @NP_LEVEL_LOCAL_CACHE: flush this CPU's cache
 * @NP_LEVEL_ALL_CACHES: flush all CPUs' caches. Only for a caller that may sleep, unless the
 *	pool has a reserve.
 * @NP_LEVEL_CHUNKS: purge or sideline chunks that are in use. Only for a caller that may sleep.
 */
enum np_level {
	NP_LEVEL_EMPTY_CHUNKS,
	NP_LEVEL_DEPOTS,
	NP_LEVEL_LOCAL_CACHE,
	NP_LEVEL_ALL_CACHES,
	NP_LEVEL_CHUNKS,
};

/**
 * enum np_scope - which of the free memory may be reclaimed
 * @NP_SCOPE_ANY: all but the reserve
 * @NP_SCOPE_CHEAP: only caches that hold much, and chunks that are largely free
 * @NP_SCOPE_UNNEEDED: what the load has not used since the last reclaim of this scope
 * @NP_SCOPE_OUTDATED: the chunks that np_adaptive_is_outdated() selects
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
 * @goal: bytes to purge. With 0, blocks only move back to their arenas.
 * @first: the level to begin at
 * @deepest: the last level
 * @scope: what may go
 * @need: how hard to try to flush a cache
 * @may_sleep: the caller may sleep. Otherwise each level does one bounded batch.
 * @sync: release all deferred frees of the pool, not only as much as this call purged. Not for
 *	an allocation or a shrinker.
 * @retry: if set, is called whenever blocks have reached the arenas, and returns true to end
 *	the reclaim. No chunk is purged until it has failed at the deepest level.
 * @served: output: @retry has returned true
 * @purged: output: bytes purged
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
