// SPDX-License-Identifier: GPL-2.0-only
/*
 * Using the free memory that a node has before taking more.
 *
 * A pool may grow freely while it holds little more than kmalloc would for the
 * blocks in use; what it saves on rounding pays for its caches. Beyond that it
 * has a surplus. That is first gathered from the caches, in case it can serve
 * the request. If it cannot, some of it goes back in exchange for the new chunk.
 */

#include "arena/depot.h"
#include "arena/shed.h"
#include "cache/remote_cache.h"
#include "sizing/places.h"
#include "sizing/reclaim.h"
#include "sizing/surplus.h"

/* Allowed beyond kmalloc's figure, for each CPU at work. */
#define CPU_ALLOWANCE	SZ_256K

static size_t kmalloc_cost(const struct np_pool *pool, unsigned int cls)
{
	size_t size = pool->classes.class[cls].size;

	/* Only kmalloc's small sizes are not all powers of two. */
	return size < SZ_256 ? kmalloc_size_roundup(size) : roundup_pow_of_two(size);
}

/* What kmalloc would take for the blocks that are out of @arena. */
static long arena_cost(const struct np_pool *pool, const struct np_arena *arena)
{
	unsigned int cls;
	long bytes = 0;

	if (!READ_ONCE(arena->held))
		return 0;
	np_for_each_class(cls, &pool->classes) {
		long out = READ_ONCE(arena->class[cls].out) - np_depot_blocks(arena, cls);

		if (out)
			bytes += out * kmalloc_cost(pool, cls);
	}
	return bytes;
}

static long cache_cost(const struct np_pool *pool, unsigned int cpu)
{
	unsigned int cls;
	long bytes = 0;

	np_for_each_class(cls, &pool->classes) {
		unsigned int count = READ_ONCE(np_cache_peek(&pool->caches, cpu, cls)->count);

		if (count)
			bytes += count * kmalloc_cost(pool, cls);
	}
	return bytes;
}

/* What @home's node may hold. */
static size_t allowance(const struct np_pool *pool, const struct np_arena *home, gfp_t gfp)
{
	/* A caller that cannot sleep takes the caches that it has no time for to be full. */
	unsigned int cpu, cpus = 0, most = gfpflags_allow_blocking(gfp) ? UINT_MAX : 8;
	long cost = arena_cost(pool, home);
	const struct np_arena *other;

	np_for_each_sibling(other, home)
		cost += arena_cost(pool, other);
	for_each_online_cpu(cpu) {
		const struct np_cache *cache = per_cpu_ptr(pool->caches.cpu, cpu);
		size_t capacity = pool->caches.bytes - READ_ONCE(cache->budget);

		if (capacity && cache->node == home->node)
			cost -= ++cpus <= most ? cache_cost(pool, cpu) : capacity;
	}
	cost = max(cost, 0L);
	/* A given chunk_size is no surplus. */
	return cost + cost / 5 + max(max(cpus, 1U) * (size_t)CPU_ALLOWANCE, pool->type.least_chunk);
}

static size_t node_held(const struct np_arena *home)
{
	size_t held = READ_ONCE(home->held);
	const struct np_arena *other;

	np_for_each_sibling(other, home)
		held += READ_ONCE(other->held);
	return held;
}

/* Whether @home's node would hold too much after growing by @step bytes for a block of @cls. */
bool np_surplus_exists(struct np_pool *pool, struct np_arena *home, unsigned int cls, size_t step,
		       gfp_t gfp)
{
	size_t held = node_held(home), last = READ_ONCE(home->surveyed);

	/* Counting is slow beside a small step, so do it once in a sixteenth of growth. */
	if (held + step <= CPU_ALLOWANCE || (held > last && held + step - last < last / 16))
		return false;
	if (held + step > allowance(pool, home, gfp) + kmalloc_cost(pool, cls))
		return true;
	WRITE_ONCE(home->surveyed, held);
	return false;
}

/* Have the worker reach all caches, and make @room under the limit. Any context. */
void np_surplus_defer(struct np_pool *pool, size_t room)
{
	WRITE_ONCE(pool->room_wanted, room);
	/* A pool can sit at its limit for long, so not more often than once a jiffy. */
	np_work_queue(&pool->surplus_work, 1);
}

/* Put the node's cached blocks, and its empty subpages, where any request can use them. */
void np_surplus_gather(struct np_pool *pool, struct np_arena *home, gfp_t gfp)
{
	struct np_arena *other;

	np_cache_flush_local(&pool->caches, (gfpflags_allow_blocking(gfp) ? 16 : 1) * NP_OWN_SHARE);
	np_arena_free_empty_subpages(home);
	if (!gfpflags_allow_blocking(gfp))
		return;
	np_caches_flush_large(&pool->caches, home->node);
	np_for_each_sibling(other, home)
		np_arena_free_empty_subpages(other);
}

/* Holes are for good, so they are only made here in chunks that are half idle. */
static size_t shed_node(struct np_arena *home, size_t goal)
{
	size_t released = np_arena_shed(home, goal, 50);
	struct np_arena *other;

	np_for_each_sibling(other, home)
		if (released < goal)
			released += np_arena_shed(other, goal - released, 50);
	return released;
}

/* The surplus is of no use to a caller that is about to take @step bytes: give some back. */
void np_surplus_shed(struct np_pool *pool, struct np_arena *home, size_t step, gfp_t gfp)
{
	if (!gfpflags_allow_blocking(gfp)) {
		atomic_long_add(2 * step, &pool->surplus_owed);
		np_work_queue(&pool->surplus_work, 0);
		return;
	}
	if (!np_reclaim_finish(pool, "growth", shed_node(home, 2 * step)))
		WRITE_ONCE(home->surveyed, node_held(home));
}

static void surplus_work_fn(struct work_struct *work)
{
	struct np_pool *pool = np_work_container(work, struct np_pool, surplus_work);
	size_t owed = atomic_long_xchg(&pool->surplus_owed, 0), released = 0;
	size_t room = xchg(&pool->room_wanted, 0);
	unsigned int i;

	if (room) {
		np_reclaim_caches(pool, GFP_KERNEL);
		/* A heap chunk is of more use to such a caller than room for one. */
		if (!pool->type.memory->sleeps)
			np_reclaim_room(pool, room, GFP_KERNEL);
	}
	mutex_lock(&pool->reclaim_mutex);
	np_caches_flush_large(&pool->caches, NUMA_NO_NODE);
	released += np_reclaim_depots(pool, NUMA_NO_NODE);
	released += np_places_collect(pool);
	for (i = 0; i < pool->nr_arenas && released < owed; i += pool->config.arenas) {
		struct np_arena *home = pool->arenas[i];

		if (node_held(home) > allowance(pool, home, GFP_KERNEL))
			released += shed_node(home, owed - released);
	}
	np_reclaim_finish_and_unlock(pool, "growth", released);
}

void np_surplus_init(struct np_pool *pool)
{
	np_work_init(&pool->surplus_work, surplus_work_fn);
}
