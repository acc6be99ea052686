// SPDX-License-Identifier: GPL-2.0-only
/*
 * Giving back the memory that a load has stopped needing.
 *
 * The work ticks twice in each idle_ms. A cache is empty on the third tick
 * after its last use: one finds that it has just trimmed itself, the next
 * starts a fresh interval, the last finds nothing needed. Chunks age on every
 * second tick, so they have followed by the fourth: well within three idle_ms.
 */

#include <linux/jiffies.h>

#include "arena/shed.h"
#include "cache/remote_cache.h"
#include "sizing/idle.h"
#include "sizing/places.h"
#include "sizing/reclaim.h"

/* Auditing reads every struct page, so a large pool is done a part at a time. */
#define AUDITED_CHUNKS	64
/*
 * A few cached blocks can cut up all of a reserve or limit, and a caller that cannot
 * sleep must empty those caches, or cannot reach them. So a quiet CPU gives them up sooner.
 */
#define BOUNDED_TICK_MS	200U

static unsigned long tick(const struct np_pool *pool)
{
	unsigned int ms = DIV_ROUND_UP(pool->config.idle_ms, 2);

	return msecs_to_jiffies(np_pool_is_bounded(pool) ? min(ms, BOUNDED_TICK_MS) : ms);
}

static bool has_work(struct np_pool *pool)
{
	return np_ledger_held(&pool->ledger) > pool->reserved ||
	       atomic_long_read(&pool->caches.capacity);
}

/* Call after adding a chunk. */
void np_idle_watch(struct np_pool *pool)
{
	np_work_queue(&pool->idle_work, tick(pool));
}

static void idle_tick(struct work_struct *work)
{
	struct np_pool *pool = np_work_container(work, struct np_pool, idle_work);
	bool ageing = jiffies - pool->aged >= msecs_to_jiffies(pool->config.idle_ms);
	size_t released;
	unsigned int i;

	mutex_lock(&pool->reclaim_mutex);
	released = np_caches_trim_idle(&pool->caches);
	if (ageing) {
		pool->aged = jiffies;
		for (i = 0; i < pool->nr_arenas; i++)
			released += np_arena_age(pool->arenas[i]);
	}
	/* After ageing: a chunk has seen no demand for blocks that went round through a depot. */
	released += np_reclaim_depots(pool, NUMA_NO_NODE);
	released += np_places_collect(pool);
	np_reclaim_finish_and_unlock(pool, "idle", released);

	if (ageing)
		np_pool_audit(pool, AUDITED_CHUNKS);
	if (has_work(pool))
		np_idle_watch(pool);
}

void np_idle_init(struct np_pool *pool)
{
	np_work_init(&pool->idle_work, idle_tick);
	pool->aged = jiffies;
}
