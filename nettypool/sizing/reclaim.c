// SPDX-License-Identifier: GPL-2.0-only
/*
 * Giving memory back: when asked, when idle, under pressure and at the limit.
 *
 * An arena releases an empty chunk by itself, so what is left to find here is
 * the caches, each class's last empty subpage, and each arena's spare chunk.
 */

#include <linux/jiffies.h>

#include "base/compat.h"
#include "cache/remote_cache.h"
#include "debug/trace.h"
#include "sizing/reclaim.h"

static size_t trim_arenas(struct np_pool *pool, unsigned long min_age)
{
	size_t released = 0;
	unsigned int i;

	for (i = 0; i < pool->nr_arenas; i++)
		released += np_arena_trim(pool->arenas[i], min_age);
	return released;
}

static size_t finish(struct np_pool *pool, const char *reason, size_t released)
{
	if (pool->type.memory->sleeps)
		np_chunk_flush();
	trace_nettypool_trim(pool->ledger.name, reason, released, np_ledger_held(&pool->ledger));
	return released;
}

static size_t release_all(struct np_pool *pool, const char *reason)
{
	size_t released = np_caches_drain(&pool->caches, true);

	return finish(pool, reason, released + trim_arenas(pool, 0));
}

static void audit_chunk(struct np_chunk *chunk, void *kfrees)
{
	*(unsigned int *)kfrees += np_chunk_audit(chunk);
}

/* Look for blocks that were given to kfree(). May sleep. */
void np_pool_audit(struct np_pool *pool)
{
	unsigned int i, kfrees = 0;

	if (!pool->type.memory->audit)
		return;
	for (i = 0; i < pool->nr_arenas; i++) {
		u64 cursor = 0;

		while (np_arena_visit(pool->arenas[i], &cursor, audit_chunk, &kfrees))
			cond_resched();
	}
	np_chunk_report_kfrees(&pool->ledger, kfrees);
}

size_t np_pool_trim(struct np_pool *pool)
{
	unsigned int i;

	might_sleep();
	pool = np_pool_or_direct(pool);
	np_pool_audit(pool);
	for (i = 0; i < pool->nr_arenas; i++)
		WRITE_ONCE(pool->arenas[i]->ceiling, 0);
	return release_all(pool, "request");
}
EXPORT_SYMBOL_GPL(np_pool_trim);

/* Free what a caller with @gfp can, before its request is refused. */
void np_reclaim_room(struct np_pool *pool, gfp_t gfp)
{
	if (gfpflags_allow_blocking(gfp)) {
		release_all(pool, "limit");
	} else {
		np_cache_drain_local(&pool->caches);
		/* A spare that this caller could not replace is better kept. */
		trim_arenas(pool, pool->type.memory->sleeps ? ULONG_MAX : 0);
	}
}

/*
 * A cache is empty on the third tick after its last use: one finds that it has
 * just trimmed itself, the next starts a fresh interval, the last finds nothing
 * needed. Two ticks to each idle_ms keep that well within three idle_ms.
 */
static unsigned long tick(const struct np_pool *pool)
{
	return msecs_to_jiffies(DIV_ROUND_UP(pool->config.idle_ms, 2));
}

static bool holds_more_than_reserve(struct np_pool *pool)
{
	return np_ledger_held(&pool->ledger) > pool->reserved;
}

/* Call after adding a chunk. */
void np_reclaim_watch(struct np_pool *pool)
{
	queue_delayed_work(np_workqueue, &pool->idle_work, tick(pool));
}

static void idle_tick(struct work_struct *work)
{
	struct np_pool *pool = container_of(work, struct np_pool, idle_work.work);
	size_t released = np_caches_trim_idle(&pool->caches);

	finish(pool, "idle", released + trim_arenas(pool, tick(pool)));
	np_pool_audit(pool);
	if (holds_more_than_reserve(pool))
		np_reclaim_watch(pool);
}

static size_t empty_bytes(struct np_pool *pool, struct np_arena *arena)
{
	size_t bytes = READ_ONCE(arena->spare_bytes);
	unsigned int cls;

	np_for_each_class(cls, &pool->classes)
		if (READ_ONCE(arena->class[cls].empty))
			bytes += pool->classes.class[cls].pages * pool->config.page_size;
	return bytes;
}

/*
 * The pages that a scan would work on. Free space between blocks in use is left
 * out, since no scan can return it. With no block in use, all of it can go.
 */
static unsigned long count_pages(struct shrinker *shrinker, struct shrink_control *sc)
{
	struct np_pool *pool = np_shrinker_data(shrinker);
	struct np_stats stats;
	unsigned int i;
	u64 bytes;

	if (!holds_more_than_reserve(pool))
		return SHRINK_EMPTY;
	np_pool_stats(pool, &stats);
	if (stats.held <= pool->reserved)
		return SHRINK_EMPTY;

	bytes = stats.in_use ? stats.cached : stats.held;
	for (i = 0; i < pool->nr_arenas; i++)
		bytes += empty_bytes(pool, pool->arenas[i]);
	return DIV_ROUND_UP_ULL(min(bytes, stats.held - pool->reserved), PAGE_SIZE);
}

/*
 * This allocates nothing, does no I/O and waits for no work item, and the pool
 * holds no lock while it takes memory. So any reclaim may enter it.
 */
static unsigned long scan_pages(struct shrinker *shrinker, struct shrink_control *sc)
{
	struct np_pool *pool = np_shrinker_data(shrinker);
	size_t released = trim_arenas(pool, 0);
	unsigned long pages;

	if (released >> PAGE_SHIFT < sc->nr_to_scan) {
		released += np_caches_drain(&pool->caches, false);
		released += trim_arenas(pool, 0);
	}
	pages = finish(pool, "pressure", released) >> PAGE_SHIFT;
	if (!pages)
		return SHRINK_STOP;
	mm_account_reclaimed_pages(pages);
	sc->nr_scanned = max(sc->nr_scanned, pages);
	return pages;
}

void np_reclaim_init(struct np_pool *pool)
{
	INIT_DELAYED_WORK(&pool->idle_work, idle_tick);
}

int np_reclaim_start(struct np_pool *pool)
{
	pool->shrinker = np_shrinker_start(pool->ledger.name, count_pages, scan_pages, pool);
	return pool->shrinker ? 0 : -ENOMEM;
}

void np_reclaim_stop(struct np_pool *pool)
{
	np_shrinker_stop(pool->shrinker);
	cancel_delayed_work_sync(&pool->idle_work);
}
