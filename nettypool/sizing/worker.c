// SPDX-License-Identifier: GPL-2.0-only
/*
 * The worker purges what the load has stopped needing, and reclaims on behalf of atomic
 * callers.
 *
 * It does an idle scan once in each idle_ms. The first scan after a load's last call
 * starts a new interval, and the second finds that nothing was needed in that interval.
 * It then drains the depots, flushes the caches and purges the chunks, well within three
 * times idle_ms.
 *
 * After that the timer stays off, until np_pool_request_scan() reports new free memory.
 */

#include <linux/jiffies.h>

#include "adaptive/adaptive.h"
#include "sizing/reclaim.h"
#include "sizing/sizing.h"
#include "stats/stats.h"

/* An idle scan audits this many chunks of each arena, since an audit reads every struct page. */
#define AUDITED_CHUNKS		4

/*
 * With a reserve or a limit, idle caches are trimmed at this interval and not once in
 * idle_ms. A few cached blocks can fragment all of that memory, and an atomic caller must
 * then flush those caches, or cannot reach them. A shorter interval would send more IPIs.
 */
#define BOUNDED_TRIM_MS		200U

/* Have the worker make @room under the limit. Any context. */
void np_worker_want_room(struct np_pool *pool, size_t room)
{
	WRITE_ONCE(pool->room_wanted, room);
	/* A pool can stay at its limit for long, so run at most once a jiffy. */
	np_work_queue(&pool->work, 1);
}

/* Have the worker reclaim the excess that @node would have with @more bytes. Any context. */
void np_worker_want_growth(struct np_pool *pool, struct np_node *node, size_t more)
{
	WRITE_ONCE(node->growth_wanted, more);
	np_work_queue(&pool->work, 0);
}

static void reclaim_excess(struct np_pool *pool, struct np_node *node)
{
	/* Only the levels that an atomic caller cannot reach. Its load needs the others. */
	struct np_reclaim rc = {
		.reason = "growth", .node = node->id, .scope = NP_SCOPE_CHEAP,
		.first = NP_LEVEL_ALL_CACHES, .deepest = NP_LEVEL_CHUNKS,
		.may_sleep = true, .sync = true,
	};
	size_t more = xchg(&node->growth_wanted, 0);

	if (more)
		rc.goal = np_node_excess(pool, node, more, 0, true);
	if (rc.goal && !np_reclaim(pool, &rc))
		np_node_accept_excess(pool, node, more);
}

static void reclaim_retired_classes(struct np_pool *pool)
	__must_hold(&pool->reclaim_mutex)
{
	struct np_reclaim rc = {
		.reason = "growth", .node = NUMA_NO_NODE, .goal = SIZE_MAX,
		.first = NP_LEVEL_CHUNKS, .deepest = NP_LEVEL_CHUNKS, .scope = NP_SCOPE_OUTDATED,
		.may_sleep = true, .sync = true,
	};
	unsigned int i;

	np_adaptive_free_slots(pool);
	for (i = 0; i < pool->nr_arenas; i++) {
		if (np_adaptive_wants_purge(pool->arenas[i])) {
			np_reclaim(pool, &rc);
			break;
		}
	}
}

static unsigned long until(unsigned long since, unsigned long interval)
{
	return interval - min(jiffies - since, interval);
}

static void reclaim_unneeded(struct np_pool *pool)
{
	bool scan = !until(pool->last_scan, msecs_to_jiffies(pool->config.idle_ms));
	struct np_reclaim rc = {
		.reason = "idle", .node = NUMA_NO_NODE, .goal = SIZE_MAX,
		.first = scan ? NP_LEVEL_DEPOTS : NP_LEVEL_ALL_CACHES,
		.deepest = scan ? NP_LEVEL_CHUNKS : NP_LEVEL_ALL_CACHES,
		.scope = NP_SCOPE_UNNEEDED, .may_sleep = true, .sync = true,
	};
	struct np_node *node;

	pool->last_trim = jiffies;
	np_reclaim(pool, &rc);
	if (!scan)
		return;
	pool->last_scan = pool->last_trim;
	np_for_each_node(node, pool)
		WRITE_ONCE(node->high_wmark, 0);
	np_pool_audit(pool, AUDITED_CHUNKS);
}

static bool may_have_unneeded_chunks(struct np_pool *pool)
{
	struct np_node *node;
	unsigned int i;

	np_for_each_node(node, pool)
		if (!np_depot_is_unused(node->depot))
			return true;
	for (i = 0; i < pool->nr_arenas; i++)
		if (READ_ONCE(pool->arenas[i]->needs_scan))
			return true;
	return false;
}

static void work_fn(struct work_struct *work)
{
	struct np_pool *pool = np_work_container(work, struct np_pool, work);
	size_t room = xchg(&pool->room_wanted, 0);
	struct np_node *node;

	if (room)
		np_make_room_later(pool, room);
	mutex_lock(&pool->reclaim_mutex);
	np_for_each_node(node, pool)
		reclaim_excess(pool, node);
	if (!until(pool->last_trim, pool->work_interval))
		reclaim_unneeded(pool);
	if (pool->adaptive)
		reclaim_retired_classes(pool);
	mutex_unlock(&pool->reclaim_mutex);

	if (np_caches_await_trim(pool))
		np_work_queue(&pool->work, until(pool->last_trim, pool->work_interval));
	else if (may_have_unneeded_chunks(pool))
		np_work_queue(&pool->work,
			      max(until(pool->last_scan, msecs_to_jiffies(pool->config.idle_ms)),
				  until(pool->last_trim, pool->work_interval)));
}

/* Needs the pool's settings. */
void np_worker_init(struct np_pool *pool)
{
	unsigned int ms = pool->config.idle_ms;

	np_work_init(&pool->work, work_fn);
	/* The interval must divide idle_ms, or each idle scan could be a whole interval late. */
	if (np_pool_is_bounded(pool))
		ms = DIV_ROUND_UP(ms, DIV_ROUND_UP(ms, BOUNDED_TRIM_MS));
	pool->work_interval = msecs_to_jiffies(ms);
	pool->last_trim = jiffies;
	pool->last_scan = jiffies;
}
