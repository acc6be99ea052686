// SPDX-License-Identifier: GPL-2.0-only
/*
 * A node's high watermark: how much it may hold before it must reuse what it has.
 *
 * A pool may grow freely while it holds little more than kmalloc would have at the load's
 * recent peak. What it saves on rounding pays for its caches. Memory above the watermark
 * is the excess.
 */

#include "sizing/sizing.h"

/*
 * The high watermark is what kmalloc would need, plus this fraction. The documented bound
 * is a quarter, and includes metadata. Less headroom would flush the caches more often.
 */
#define HEADROOM_DIVISOR	5

/*
 * Further headroom for each CPU whose cache is in use, and once for the node, so that even
 * one CPU has room for a subpage of each small class.
 */
#define CPU_HEADROOM		SZ_256K
#define NODE_HEADROOM		SZ_128K

/*
 * An atomic caller counts the blocks in only this many CPUs' caches, to bound its time. It
 * assumes that the others are full.
 */
#define ATOMIC_CPUS		8

/*
 * If an excess cannot be purged, the node may grow by this fraction before the watermark
 * is computed again. That takes longer than making a small chunk; but a larger step would
 * let the excess grow unnoticed.
 */
#define RECOUNT_DIVISOR		16

static size_t kmalloc_size(size_t size)
{
	return size < NP_KMALLOC_POW2_FROM ? kmalloc_size_roundup(size) : roundup_pow_of_two(size);
}

static size_t kmalloc_cost(const struct np_pool *pool, unsigned int cls)
{
	return kmalloc_size(pool->classes.class[cls].size);
}

/* What kmalloc would need for the blocks that are allocated from @arena. */
static long arena_cost(const struct np_pool *pool, const struct np_arena *arena)
{
	unsigned int cls;
	long bytes = 0;

	if (!READ_ONCE(arena->held))
		return 0;
	np_for_each_class(cls, &pool->classes) {
		long allocated = READ_ONCE(arena->class[cls].allocated);

		if (allocated)
			bytes += allocated * kmalloc_cost(pool, cls);
	}
	return bytes;
}

static long cache_cost(const struct np_pool *pool, unsigned int cpu)
{
	unsigned int cls;
	long bytes = 0;

	np_for_each_class(cls, &pool->classes) {
		unsigned int count = READ_ONCE(np_cache_peek(pool, cpu, cls)->count);

		if (count)
			bytes += count * kmalloc_cost(pool, cls);
	}
	return bytes;
}

/* The high watermark for the blocks of @node that are in use now. */
static size_t compute_high_wmark(const struct np_pool *pool, const struct np_node *node,
				 bool may_sleep)
{
	unsigned int i, cpu, cpus = 0, most = may_sleep ? UINT_MAX : ATOMIC_CPUS;
	long cost = 0;

	for (i = 0; i < pool->config.arenas; i++)
		cost += arena_cost(pool, node->arenas[i]);
	if (np_depot_bytes(node->depot))
		np_for_each_class(i, &pool->classes)
			if (np_depot_blocks(node->depot, i))
				cost -= np_depot_blocks(node->depot, i) * kmalloc_cost(pool, i);
	for_each_online_cpu(cpu) {
		const struct np_cache *cache = per_cpu_ptr(pool->caches, cpu);
		size_t capacity = pool->cache_budget - READ_ONCE(cache->budget);

		if (capacity && cache->node == node->id)
			cost -= ++cpus <= most ? cache_cost(pool, cpu) : capacity;
	}
	cost = max(cost, 0L);
	/* If the user has set chunk_size, the headroom is at least one such chunk. */
	return cost + cost / HEADROOM_DIVISOR +
	       max(NODE_HEADROOM + max(cpus, 1U) * (size_t)CPU_HEADROOM, pool->min_chunk);
}

static size_t node_held(const struct np_pool *pool, const struct np_node *node)
{
	size_t held = 0;
	unsigned int i;

	for (i = 0; i < pool->config.arenas; i++)
		held += READ_ONCE(node->arenas[i]->held);
	return held;
}

/*
 * The bytes by which @node would exceed its high watermark if it grew by @more. @block is
 * the size of the block that it would grow for, or 0.
 */
size_t np_node_excess(struct np_pool *pool, struct np_node *node, size_t more, size_t block,
		      bool may_sleep)
{
	size_t held = node_held(pool, node), high_wmark = READ_ONCE(node->high_wmark);

	if (held + more <= max_t(size_t, high_wmark, CPU_HEADROOM))
		return 0;
	/*
	 * Recompute only if the node's size has changed, or each miss of a steady load
	 * would do so.
	 */
	if (!high_wmark || held != READ_ONCE(node->held_at_wmark)) {
		high_wmark = max(high_wmark, compute_high_wmark(pool, node, may_sleep) +
					  (block ? kmalloc_size(block) : 0));
		WRITE_ONCE(node->high_wmark, high_wmark);
		WRITE_ONCE(node->held_at_wmark, held);
	}
	return held + more - min(held + more, high_wmark);
}

/* The excess cannot be purged, so raise the watermark to allow it, and @more bytes at least. */
void np_node_accept_excess(struct np_pool *pool, struct np_node *node, size_t more)
{
	size_t held = node_held(pool, node);

	WRITE_ONCE(node->high_wmark,
		   max(READ_ONCE(node->high_wmark), held + max(more, held / RECOUNT_DIVISOR)));
}
