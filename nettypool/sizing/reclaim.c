// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reclaim moves free memory down the tiers: it flushes caches and drains depots to the
 * arenas, purges the arenas, and releases the result to the kernel. Each caller describes
 * what it wants in a struct np_reclaim.
 *
 * Reclaim takes no mutex, and allocates only what it can do without. So it may be called
 * from an allocation, and from the kernel's own reclaim.
 */

#include "adaptive/adaptive.h"
#include "arena/purge.h"
#include "debug/trace.h"
#include "memory/chunk.h"
#include "sizing/reclaim.h"

/*
 * This CPU's cache is flushed in rounds that start at %MIN_LOCAL_BLOCKS blocks and double,
 * since a few large blocks usually make enough room. The last round is bounded, because
 * the caller may need the rest again. An atomic caller's rounds add up to %NP_LOCAL_BATCH.
 */
#define MIN_LOCAL_BLOCKS	2
#define MAX_LOCAL_BLOCKS	(16 * NP_LOCAL_BATCH)
#define MAX_ATOMIC_BLOCKS	(NP_LOCAL_BATCH / 2)

/*
 * %NP_SCOPE_CHEAP purges only chunks that are at least this free. Purging is permanent,
 * and each block of a purged chunk is slower to free, so a fuller chunk costs more than it
 * gains.
 */
#define CHEAP_FREE_PERCENT	50

static bool is_reclaimed(const struct np_reclaim *rc, int node)
{
	return rc->node == NUMA_NO_NODE || rc->node == node;
}

static bool is_done(const struct np_reclaim *rc)
{
	return rc->served || (rc->goal && rc->purged >= rc->goal);
}

static void purge_empty_chunks(struct np_pool *pool, struct np_reclaim *rc)
{
	unsigned int i;

	for (i = 0; i < pool->nr_arenas && rc->purged < rc->goal; i++)
		if (is_reclaimed(rc, pool->arenas[i]->node))
			rc->purged += np_arena_purge_empty(pool->arenas[i], rc->goal - rc->purged,
							   rc->may_sleep);
}

/* Call after blocks have been freed to the arenas. Returns true if the reclaim is done. */
static bool check_progress(struct np_pool *pool, struct np_reclaim *rc)
{
	if (rc->retry)
		rc->served = rc->retry(pool, rc);
	else if (rc->scope == NP_SCOPE_ANY || rc->scope == NP_SCOPE_CHEAP)
		purge_empty_chunks(pool, rc);
	return is_done(rc);
}

static void drain_depot(struct np_pool *pool, struct np_reclaim *rc, struct np_depot *depot)
{
	/* Drain only as much as is there now, since other CPUs may keep adding blocks. */
	size_t drained, left = np_depot_bytes(depot);
	unsigned int cls, budget = NP_LOCAL_BATCH;

	if (rc->scope == NP_SCOPE_UNNEEDED) {
		rc->purged += np_depot_drain_unneeded(depot);
		return;
	}
	for (; left; left -= min(left, drained)) {
		drained = np_depot_drain_batch(depot, &budget, &rc->purged);
		if (!drained)
			break;
		if (check_progress(pool, rc))
			return;
		if (rc->may_sleep) {
			budget = NP_LOCAL_BATCH;
			cond_resched();
		}
	}
	/* If the caller wants memory and not a block, free the depot's stacks as well. */
	if (rc->may_sleep && !rc->retry)
		np_for_each_class(cls, &pool->classes)
			rc->purged += np_depot_drain_class(depot, cls);
}

static void drain_depots(struct np_pool *pool, struct np_reclaim *rc)
{
	struct np_node *node;

	np_for_each_node(node, pool)
		if (is_reclaimed(rc, node->id) && !is_done(rc))
			drain_depot(pool, rc, node->depot);
}

/* Flush the largest blocks first. A few usually make room, and the other classes stay cached. */
static void flush_local_cache(struct np_pool *pool, struct np_reclaim *rc)
{
	unsigned int most = rc->may_sleep ? MAX_LOCAL_BLOCKS : MAX_ATOMIC_BLOCKS;
	unsigned int blocks = MIN_LOCAL_BLOCKS;
	enum np_flush how = rc->scope == NP_SCOPE_CHEAP ? NP_FLUSH_MOST : NP_FLUSH_BLOCKS;

	/* For the worker and np_pool_trim(), the local cache is just one of all the caches. */
	if (rc->scope == NP_SCOPE_UNNEEDED || rc->sync)
		return;
	if (rc->need == NP_NEED_ALL)
		blocks = UINT_MAX;
	while (np_cache_flush_local(pool, how, blocks, &rc->purged)) {
		if (check_progress(pool, rc) || blocks >= most)
			return;
		blocks *= 2;
	}
	check_progress(pool, rc);
}

static void flush_all_caches(struct np_pool *pool, struct np_reclaim *rc)
{
	if (rc->scope == NP_SCOPE_UNNEEDED) {
		rc->purged += np_caches_trim_idle(pool);
		return;
	}
	if (rc->scope == NP_SCOPE_CHEAP && rc->may_sleep)
		rc->purged += np_caches_flush_large(pool, rc->node);
	else if (rc->scope != NP_SCOPE_CHEAP && (rc->may_sleep || pool->caches_locked))
		rc->purged += np_caches_flush(pool, rc->need);
	else
		return;
	/* A cache may have overflowed into its depot before we flushed it. */
	if (rc->need == NP_NEED_ALL)
		drain_depots(pool, rc);
	check_progress(pool, rc);
}

static size_t purge_arena(struct np_arena *arena, enum np_scope scope, size_t goal)
{
	switch (scope) {
	case NP_SCOPE_UNNEEDED:
		return np_arena_purge_unneeded(arena);
	case NP_SCOPE_OUTDATED:
		return np_arena_purge_chosen(arena, np_adaptive_is_outdated);
	case NP_SCOPE_CLOSING:
		return np_arena_close(arena);
	default:
		return np_arena_purge(arena, goal,
				      scope == NP_SCOPE_CHEAP ? CHEAP_FREE_PERCENT : 0);
	}
}

static void purge_chunks(struct np_pool *pool, struct np_reclaim *rc)
{
	unsigned int i;

	if (rc->retry)
		purge_empty_chunks(pool, rc);
	for (i = 0; i < pool->nr_arenas && rc->may_sleep && rc->purged < rc->goal; i++)
		if (is_reclaimed(rc, pool->arenas[i]->node))
			rc->purged +=
				purge_arena(pool->arenas[i], rc->scope, rc->goal - rc->purged);
}

/* Work through the levels until @rc is satisfied; return the bytes purged. */
size_t np_reclaim(struct np_pool *pool, struct np_reclaim *rc)
{
	enum np_level level;

	might_sleep_if(rc->may_sleep);
	/* A pool that is unpooled, or could not be started, has no arena. */
	for (level = rc->first; pool->nr_arenas && level <= rc->deepest && !is_done(rc); level++) {
		switch (level) {
		case NP_LEVEL_EMPTY_CHUNKS:
			purge_empty_chunks(pool, rc);
			break;
		case NP_LEVEL_DEPOTS:
			drain_depots(pool, rc);
			break;
		case NP_LEVEL_LOCAL_CACHE:
			flush_local_cache(pool, rc);
			break;
		case NP_LEVEL_ALL_CACHES:
			flush_all_caches(pool, rc);
			break;
		case NP_LEVEL_CHUNKS:
			purge_chunks(pool, rc);
			break;
		}
	}

	if (rc->sync)
		np_release(pool, SIZE_MAX, true);
	else
		np_release(pool, rc->may_sleep ? rc->purged : min(rc->purged, rc->goal),
			   rc->may_sleep);
	if (rc->reason)
		trace_nettypool_trim(pool->name, rc->reason, rc->purged,
				     np_pool_held(pool));
	return rc->purged;
}
