// SPDX-License-Identifier: GPL-2.0-only
/*
 * Choosing the memory that an arena purges.
 *
 * Getting a page from the kernel and releasing it cost far more than allocating a block.
 * So an arena keeps its free memory until reclaim asks for it, or until an idle scan
 * finds that the load has not used it. The lock is held for one step on one chunk at a
 * time.
 */

#include <linux/sched.h>

#include "arena/purge.h"

/*
 * A chunk is kept while the load uses this fraction of its free bytes between two idle
 * scans. If the load had to use all of them, a steady one would lose and rebuild its
 * chunks. If any use counted, a trickle would keep a peak's memory for ever.
 */
#define DEMAND_DIVISOR		2

/*
 * A chunk is sidelined only if this fraction of its pages is free. Its blocks then bypass
 * the caches, and a fuller chunk is unlikely to run empty soon enough to repay that.
 */
#define SIDELINE_DIVISOR	2

/* Do one step of purging all that can be purged of @chunk. Returns true if there is another. */
bool np_arena_purge_step(struct np_arena *arena, struct np_chunk *chunk)
	__must_hold(&arena->lock)
{
	lockdep_assert_held(&arena->lock);
	if (!chunk->free_bytes || (chunk->reserved && !arena->closing))
		return false;
	if (!np_chunk_is_empty(chunk))
		return chunk->split && np_holes_step(arena, chunk);
	np_arena_remove_chunk(arena, chunk);
	return false;
}

/* Purge @chunk, which may be NULL, dropping the lock between the steps and at the end. */
static size_t purge_and_unlock(struct np_arena *arena, struct np_chunk *chunk, unsigned long flags)
	__releases(&arena->lock)
{
	u64 serial = chunk ? chunk->serial : 0;
	size_t purged = 0;

	while (chunk && chunk->serial == serial && np_arena_purge_step(arena, chunk)) {
		purged += np_arena_unlock(arena, flags);
		spin_lock_irqsave(&arena->lock, flags);
		chunk = np_chunk_list_next(&arena->lists.list[NP_QPURGED], serial - 1);
	}
	return purged + np_arena_unlock(arena, flags);
}

static size_t purge_list(struct np_arena *arena, enum np_list list, size_t goal,
			 unsigned int min_free_percent, bool may_sleep)
{
	struct np_chunk *chunk;
	size_t purged = 0;
	unsigned long flags;
	u64 cursor = 0;

	do {
		spin_lock_irqsave(&arena->lock, flags);
		chunk = np_chunk_list_next(&arena->lists.list[list], cursor);
		cursor = chunk ? chunk->serial : 0;
		if (chunk && chunk->free_bytes < chunk->held / 100 * min_free_percent)
			chunk = NULL;
		purged += purge_and_unlock(arena, chunk, flags);
		if (may_sleep)
			cond_resched();
	} while (cursor && purged < goal);
	return purged;
}

/* Purge empty chunks until they add up to @goal bytes. */
size_t np_arena_purge_empty(struct np_arena *arena, size_t goal, bool may_sleep)
{
	if (!READ_ONCE(arena->lists.list[NP_QEMPTY].chunks))
		return 0;
	return purge_list(arena, NP_QEMPTY, goal, 0, may_sleep);
}

/*
 * Purge @goal bytes if possible, from the emptiest chunks first, and only from chunks in
 * which at least @min_free_percent is free. May sleep.
 */
size_t np_arena_purge(struct np_arena *arena, size_t goal, unsigned int min_free_percent)
{
	static const u8 order[] = {
		NP_QEMPTY, NP_QINIT, NP_Q000, NP_Q025, NP_Q050, NP_Q075, NP_Q100, NP_QPURGED,
	};
	unsigned int i, lists = arena->pool->memory->split ? ARRAY_SIZE(order) : 1;
	size_t purged = 0;

	for (i = 0; i < lists && purged < goal && np_arena_purgeable(arena); i++)
		purged += purge_list(arena, order[i], goal - purged, min_free_percent, true);
	return purged;
}

/*
 * Call @visit, under the lock, on the chunk that follows @cursor, and advance
 * @cursor; false at the end. Start with a cursor of 0.
 */
bool np_arena_visit(struct np_arena *arena, u64 *cursor,
		    void (*visit)(struct np_chunk *chunk, void *arg), void *arg)
{
	struct np_chunk *chunk;
	unsigned long flags;

	spin_lock_irqsave(&arena->lock, flags);
	chunk = np_chunk_lists_next(&arena->lists, *cursor, NP_LISTS);
	if (chunk) {
		*cursor = chunk->serial;
		visit(chunk, arg);
	}
	spin_unlock_irqrestore(&arena->lock, flags);
	return chunk;
}

/* Purge the chunks for which @choose, called under the lock, returns true; all if it is NULL. */
size_t np_arena_purge_chosen(struct np_arena *arena, bool (*choose)(struct np_chunk *chunk))
{
	struct np_chunk *chunk;
	size_t purged = 0;
	unsigned long flags;
	u64 cursor = 0;

	do {
		spin_lock_irqsave(&arena->lock, flags);
		chunk = np_chunk_lists_next(&arena->lists, cursor, NP_QPURGE_DONE);
		cursor = chunk ? chunk->serial : 0;
		if (chunk && choose && !choose(chunk))
			chunk = NULL;
		purged += purge_and_unlock(arena, chunk, flags);
		cond_resched();
	} while (cursor);
	return purged;
}

/*
 * Whether the load has used enough of @chunk to keep it. A light load is better served by
 * a smaller chunk, so any use at all counts only if the chunk is of the smallest size.
 */
static bool is_in_demand(const struct np_chunk *chunk)
{
	if (chunk->demand && np_chunk_is_empty(chunk) && chunk->held <= chunk->pool->min_chunk)
		return true;
	return chunk->free_bytes <=
	       DEMAND_DIVISOR * chunk->demand + chunk->held / NP_NEGLIGIBLE_DIVISOR;
}

static bool should_sideline(const struct np_chunk *chunk)
{
	if (chunk->split || chunk->reserved || chunk->list == NP_QSIDELINED)
		return false;
	return !np_chunk_is_empty(chunk) &&
	       chunk->space->free >= chunk->space->pages / SIDELINE_DIVISOR;
}

/* Start @chunk's next idle interval. Returns true if it should be purged. */
static bool scan_chunk(struct np_chunk *chunk)
	__must_hold(&chunk->arena->lock)
{
	bool wanted;

	lockdep_assert_held(&chunk->arena->lock);
	if (chunk->purged)
		return true;
	wanted = is_in_demand(chunk);
	if (chunk->demand && !chunk->reserved)
		WRITE_ONCE(chunk->arena->needs_scan, true);
	chunk->peak_free = 0;
	chunk->demand = 0;
	if (!wanted && should_sideline(chunk))
		np_chunk_sideline(chunk->arena, chunk);
	return !wanted;
}

/* The idle scan: purge what the load has not needed since the last call. May sleep. */
size_t np_arena_purge_unneeded(struct np_arena *arena)
{
	/* No block has moved since the last scan, which left nothing for this one to purge. */
	if (!READ_ONCE(arena->needs_scan))
		return 0;
	spin_lock_irq(&arena->lock);
	WRITE_ONCE(arena->needs_scan, false);
	spin_unlock_irq(&arena->lock);
	return np_arena_purge_chosen(arena, scan_chunk);
}

/* Purge all that is free, the reserve included, and from now on whatever becomes free. */
size_t np_arena_close(struct np_arena *arena)
{
	spin_lock_irq(&arena->lock);
	arena->closing = true;
	spin_unlock_irq(&arena->lock);
	return np_arena_purge_chosen(arena, NULL);
}
