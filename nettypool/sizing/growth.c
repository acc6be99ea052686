// SPDX-License-Identifier: GPL-2.0-only
/* Finding a block that no cache could provide: in the arenas, by reclaim, or in a new chunk. */

#include <linux/jiffies.h>
#include <linux/log2.h>

#include "adaptive/adaptive.h"
#include "base/compat.h"
#include "memory/chunk.h"
#include "sizing/reclaim.h"
#include "sizing/sizing.h"

/*
 * A new chunk is this fraction of its arena's intact chunks. A larger one leaves more
 * unused at a peak, and a smaller one means more chunks to make and to search.
 */
#define GROWTH_DIVISOR		8

/*
 * For a learned class (&np_class.any_length), that size is divided again. Such a class
 * exists to save a few percent, which the unused part of a large chunk would cancel.
 */
#define ANY_LENGTH_DIVISOR	4

/*
 * The largest chunk for an atomic caller, which bounds the time to set up its pages. If
 * the kernel clears them as well, such a caller gets the smallest chunk.
 */
#define ATOMIC_CHUNK_SIZE	SZ_512K

/*
 * An arena that holds less than this does not wake kswapd, and passes the request on
 * instead. A wake-up costs as much as hundreds of allocations.
 */
#define KSWAPD_SIZE		SZ_1M

/*
 * A caller that adds a chunk above the high watermark first purges %PURGE_FACTOR times
 * its size. One that adds a heap chunk first releases %RELEASE_FACTOR times its size of
 * deferred frees. With 1, the excess or the backlog would never shrink; with more, one
 * caller would do more of the others' work.
 */
#define PURGE_FACTOR		2
#define RELEASE_FACTOR		2

/*
 * A new chunk is discarded if another caller has meanwhile given the arena this fraction
 * of its size in free bytes. Keeping it would grow the pool once for each caller that
 * missed; with less free, the next miss would follow at once.
 */
#define RACE_DIVISOR		2

/**
 * struct search - one caller's search for a block
 * @rc: the reclaim that moves free blocks back to the arenas
 * @home: the caller's arena
 * @cls: the block's class
 * @gfp: the caller's flags
 * @block: output: the block
 * @untouched: output: @block has not been used since the kernel provided it
 * @pass_on: output: the request should go to kmalloc
 */
struct search {
	struct np_reclaim rc;
	struct np_arena *home;
	unsigned int cls;
	gfp_t gfp;
	void *block;
	unsigned int untouched;
	bool pass_on;
};

static bool has_other_nodes(const struct np_pool *pool)
{
	return pool->nr_arenas > pool->config.arenas;
}

/* Whether the pool falls back to other nodes itself. Otherwise it leaves that to kmalloc. */
static bool uses_other_nodes(const struct np_pool *pool)
{
	return np_pool_is_bounded(pool) || pool->memory->sleeps;
}

/*
 * Whether @node can provide @size bytes above its low watermark. Below that, kmalloc
 * would try another node, whereas our __GFP_THISNODE request would go on down to the min
 * watermark.
 */
static bool is_above_low_watermark(int node, size_t size)
{
	struct zone *zones = NODE_DATA(node)->node_zones, *zone;

	for (zone = zones; zone <= zones + ZONE_NORMAL; zone++)
		if (zone_page_state(zone, NR_FREE_PAGES) >
		    low_wmark_pages(zone) + zone->lowmem_reserve[ZONE_NORMAL] + PFN_UP(size))
			return true;
	return false;
}

/*
 * The flags for a chunk. A chunk serves every caller, so it never comes from the
 * emergency reserves or from another node. There is always a fallback, so it never
 * justifies a warning or an OOM kill. A contiguous chunk does not justify direct reclaim
 * or compaction, and while there are other nodes, no chunk justifies any reclaim.
 */
static gfp_t chunk_gfp(const struct np_pool *pool, const struct np_arena *arena, gfp_t gfp,
		       size_t size, size_t needed)
{
	gfp &= NP_GFP_CONTEXT | __GFP_ACCOUNT;
	if (has_other_nodes(pool)) {
		gfp &= ~__GFP_RECLAIM;
	} else if (!pool->memory->sleeps) {
		gfp &= ~__GFP_DIRECT_RECLAIM;
		if (size > max_t(size_t, needed, NP_CHEAP_SIZE) ||
		    (pool->passes_on && READ_ONCE(arena->held) < KSWAPD_SIZE))
			gfp &= ~__GFP_KSWAPD_RECLAIM;
	}
	return gfp | __GFP_NORETRY | __GFP_NOWARN | __GFP_NOMEMALLOC | __GFP_THISNODE;
}

static bool is_backing_off(const struct np_pool *pool, const struct np_node *node)
{
	return jiffies - READ_ONCE(node->refused) < NP_BACKOFF && !np_retry_is_due(pool);
}

static size_t max_chunk(const struct np_pool *pool, const struct np_node *node)
{
	/*
	 * The first free would purge a new chunk again. Leave it to kmalloc, or take a
	 * small one.
	 */
	if (unlikely(READ_ONCE(np_hibernating)))
		return pool->passes_on ? 0 : min_t(size_t, NP_CHEAP_SIZE, pool->config.chunk_size);
	return is_backing_off(pool, node) ? READ_ONCE(node->max_chunk) : pool->config.chunk_size;
}

static void back_off(const struct np_pool *pool, struct np_node *node, size_t failed)
{
	/* A pool that cannot pass requests on keeps asking for the sizes that seldom fail. */
	if (failed <= NP_CHEAP_SIZE && !pool->passes_on)
		return;
	WRITE_ONCE(node->max_chunk, rounddown_pow_of_two(failed - 1));
	/* Keep the first deadline, or repeated failures would postpone the next try for ever. */
	if (is_backing_off(pool, node))
		return;
	WRITE_ONCE(node->refused, jiffies);
	this_cpu_write(pool->caches->refused_at, this_cpu_read(pool->caches->passed_on));
}

/* Make the next miss ask the kernel for a chunk, whatever it has refused before. */
void np_end_backoff(struct np_pool *pool, struct np_node *node)
{
	unsigned int cls;

	/* Reset the size too: on 32 bits, jiffies will wrap around to @refused again. */
	WRITE_ONCE(node->max_chunk, pool->config.chunk_size);
	WRITE_ONCE(node->refused, jiffies - NP_BACKOFF);
	np_for_each_class(cls, &pool->classes)
		np_depot_end_bypass(node->depot, cls);
}

/* Whether this caller may add @size bytes to the pool. */
bool np_may_grow(struct np_pool *pool, size_t size, gfp_t gfp)
{
	if (!pool->memory->sleeps)
		return true;
	if (!gfpflags_allow_blocking(gfp))
		return false;
	/* Release first, or callers could add memory faster than the work item releases it. */
	np_release(pool, RELEASE_FACTOR * max(size, pool->min_chunk), true);
	return true;
}

/* The next chunk size to try: the next lower power of two, then @needed itself, then 0. */
static size_t next_smaller(size_t size, size_t needed)
{
	return size > needed ? max_t(size_t, rounddown_pow_of_two(size - 1), needed) : 0;
}

/*
 * Reduce @size to that of a free piece in the zone's unmovable pageblocks, if they have
 * one that holds @needed.
 *
 * A large chunk does not fit the holes that earlier chunks have left. It would break up
 * another pageblock, which its surviving blocks then keep from becoming a huge page. Of
 * the free pieces, choose the order in which most memory is free, since the largest
 * pieces may be the last of their kind. A class that needs @long_runs to save memory
 * takes the largest piece anyway. It does not insist on a whole run, which would break up
 * one pageblock after another.
 */
static size_t fit_to_free_pieces(int node, size_t size, size_t needed, bool long_runs)
{
	unsigned int order, least = get_order(max_t(size_t, needed, NP_CHEAP_SIZE));
	struct zone *zones = NODE_DATA(node)->node_zones, *zone = zones + ZONE_NORMAL;
	unsigned long most = 0;
	size_t piece = size;

	/* The zone that the page allocator will turn to. */
	while (zone > zones && zone_page_state(zone, NR_FREE_PAGES) <= low_wmark_pages(zone))
		zone--;
	for (order = least; order < np_page_block_order(); order++) {
		const struct free_area *area = &zone->free_area[order];
		/* Without the zone's lock, since this is only a guess. */
		unsigned long pages = data_race(area->nr_free) << order;

		if ((long_runs || pages > most) &&
		    !list_empty(&area->free_list[MIGRATE_UNMOVABLE])) {
			most = pages;
			piece = PAGE_SIZE << order;
		}
	}
	return min(size, piece);
}

/*
 * The size of the chunk to ask for. @keep_small is for an atomic caller, and for one that
 * finds another caller growing the same arena: its chunk will probably be discarded.
 */
static size_t chunk_size(const struct np_pool *pool, const struct np_arena *arena,
			 unsigned int cls, bool keep_small)
{
	size_t run = np_arena_run_pages(arena, cls) * pool->config.page_size;
	size_t size = pool->min_chunk;
	long grown =
		READ_ONCE(arena->held) - READ_ONCE(arena->held_purged) - READ_ONCE(arena->reserved);

	if (pool->memory->sleeps)
		return min(pool->memory->round(roundup(size, run)), pool->config.chunk_size);

	grown /= GROWTH_DIVISOR;
	if (pool->classes.class[cls].any_length) {
		grown = max_t(long, grown / ANY_LENGTH_DIVISOR, run);
		run = pool->classes.class[cls].min_pages * pool->config.page_size;
	}
	if (keep_small)
		grown = want_init_on_alloc(0) ? 0 : min_t(long, grown, ATOMIC_CHUNK_SIZE);
	if (grown > (long)size)
		size = rounddown_pow_of_two(grown);
	size = min(pool->memory->round(max(size, run)), pool->config.chunk_size);
	if (pool->min_chunk == pool->config.chunk_size)
		return size;
	return fit_to_free_pieces(arena->node, size, pool->classes.class[cls].size,
				  pool->classes.class[cls].any_length);
}

/*
 * Add the new @chunk and allocate a block from it. But if we @raced with another caller
 * whose chunk has plenty of room, allocate from that one and discard ours.
 */
static void *add_chunk(struct np_pool *pool, struct np_arena *arena, struct np_chunk *chunk,
		       unsigned int cls, bool raced, unsigned int *untouched)
{
	void *p = NULL;

	if (raced && np_arena_free_bytes(arena) >= chunk->extent.size / RACE_DIVISOR)
		np_arena_alloc(arena, cls, &p, 1, untouched);
	if (!p && np_arena_add_chunk(arena, chunk, cls, &p)) {
		if (pool->adaptive && np_adaptive_wants_purge(arena))
			np_work_queue(&pool->work, 0);
		*untouched = 1;
	} else {
		np_chunk_discard(chunk);
	}
	return p;
}

/* Create a chunk, a smaller one if the limit or the kernel require it, and allocate a block. */
static void *grow(struct np_pool *pool, struct np_arena *arena, unsigned int cls, gfp_t gfp,
		  unsigned int *untouched)
{
	size_t size, needed = np_chunk_size_for(pool, pool->classes.class[cls].min_pages);
	long chunks = atomic_long_read(&pool->chunks_created);
	struct np_node *node = np_arena_node(arena);
	void *p = NULL;
	bool keep_small;

	if (!np_may_grow(pool, needed, gfp) || needed > max_chunk(pool, node))
		return NULL;

	keep_small = atomic_inc_return(&arena->growers) > 1 || !gfpflags_allow_blocking(gfp);
	size = min(chunk_size(pool, arena, cls, keep_small), max_chunk(pool, node));
	for (size = max(size, needed); size && !p; size = next_smaller(size, needed)) {
		struct np_chunk *chunk = NULL;

		if (size > np_pool_room(pool))
			continue;
		if (!has_other_nodes(pool) || is_above_low_watermark(arena->node, size))
			chunk = np_chunk_create(pool, size,
						chunk_gfp(pool, arena, gfp, size, needed),
						arena->node);
		if (chunk)
			p = add_chunk(pool, arena, chunk, cls,
				      chunks != atomic_long_read(&pool->chunks_created),
				      untouched);
		else
			back_off(pool, node, size);
	}
	atomic_dec(&arena->growers);
	return p;
}

/*
 * Allocate one block. The search is exhaustive if the caller may sleep or the pool has a
 * reserve.
 */
static void *alloc_from(struct np_pool *pool, struct np_arena *arena, unsigned int cls, gfp_t gfp,
			unsigned int *untouched)
{
	bool may_sleep = gfpflags_allow_blocking(gfp);
	void *p;

	if (!READ_ONCE(arena->held))
		return NULL;
	while (!np_arena_alloc(arena, cls, &p, 1, untouched)) {
		if (!(may_sleep || pool->reserved) || !np_arena_may_fit(arena, cls))
			return NULL;
		if (may_sleep)
			cond_resched();
	}
	return p;
}

/* The @i-th arena that may serve a caller bound to @home, starting on its node; or NULL. */
static struct np_arena *nth_arena(const struct np_pool *pool, const struct np_arena *home,
				  unsigned int i)
{
	if (i >= (uses_other_nodes(pool) ? pool->nr_arenas : pool->config.arenas))
		return NULL;
	return pool->arenas[(pool->first_arena[home->node] + i) % pool->nr_arenas];
}

static void *alloc_anywhere(struct np_pool *pool, struct np_arena *home, unsigned int cls,
			    gfp_t gfp, unsigned int *untouched)
{
	struct np_arena *arena;
	unsigned int i;
	void *p = NULL;

	/*
	 * Pairs with np_arena_add_chunk(): if we saw the limit reached, see the chunks
	 * that did it.
	 */
	smp_rmb();
	for (i = 0; !p && (arena = nth_arena(pool, home, i)); i++)
		p = alloc_from(pool, arena, cls, gfp, untouched);
	return p;
}

/* Allocate from @home, or else from a sibling that can spare a block; with @any, from any. */
static void *alloc_on_node(struct np_arena *home, unsigned int cls, bool any,
			   unsigned int *untouched)
{
	struct np_arena *other;
	void *p;

	if (np_arena_alloc(home, cls, &p, 1, untouched))
		return p;
	np_for_each_sibling(other, home)
		if ((any ? READ_ONCE(other->held) : np_arena_can_spare(other, cls)) &&
		    np_arena_alloc(other, cls, &p, 1, untouched))
			return p;
	return NULL;
}

static bool retry_on_node(struct np_pool *pool, struct np_reclaim *rc)
{
	struct search *s = container_of(rc, struct search, rc);

	s->block = alloc_on_node(s->home, s->cls, true, &s->untouched);
	return s->block;
}

/*
 * Before the node grows, drain its depot to see if that makes room for the block. If
 * growing would exceed the high watermark, flush the caches as well, and if that does not
 * help either, purge memory in exchange for the new chunk.
 */
static void *reclaim_for_block(struct np_pool *pool, struct search *s)
{
	struct np_node *node = np_arena_node(s->home);
	bool may_sleep = gfpflags_allow_blocking(s->gfp);
	size_t step = chunk_size(pool, s->home, s->cls, !may_sleep);
	size_t size = pool->classes.class[s->cls].size;
	bool excess = np_node_excess(pool, node, step, size, may_sleep);

	if (!excess && !np_depot_bytes(node->depot))
		return NULL;
	s->rc = (struct np_reclaim) {
		.node = node->id, .first = NP_LEVEL_DEPOTS, .deepest = NP_LEVEL_DEPOTS,
		.scope = NP_SCOPE_CHEAP, .may_sleep = may_sleep, .retry = retry_on_node,
	};
	if (excess)
		s->rc.deepest = NP_LEVEL_CHUNKS;
	if (excess && may_sleep) {
		s->rc.reason = "growth";
		s->rc.goal = PURGE_FACTOR * step;
	}
	np_reclaim(pool, &s->rc);
	if (!excess || s->block)
		return s->block;

	if (may_sleep && !s->rc.purged)
		np_node_accept_excess(pool, node, 0);
	/*
	 * The worker does what an atomic caller cannot. But such a caller cannot grow a
	 * heap pool, so there the free memory is better kept.
	 */
	if (!may_sleep && !pool->memory->sleeps) {
		np_worker_want_growth(pool, node, step);
		/* A few large blocks could double the pool before the worker runs. */
		s->pass_on = size > KMALLOC_MAX_CACHE_SIZE && !np_pool_is_bounded(pool);
	}
	return NULL;
}

static void *grow_or_search(struct np_pool *pool, struct np_arena *arena, unsigned int cls,
			    gfp_t gfp, unsigned int *untouched)
{
	void *p = grow(pool, arena, cls, gfp, untouched) ?:
		  alloc_anywhere(pool, arena, cls, gfp, untouched);
	unsigned int i, count = uses_other_nodes(pool) ? pool->nr_arenas : 0;

	/* Try to grow the arena with the same number on each other node. */
	for (i = pool->config.arenas; !p && i < count; i += pool->config.arenas)
		p = grow(pool, pool->arenas[(arena->index + i) % count], cls, gfp, untouched);
	return p;
}

static bool retry_anywhere(struct np_pool *pool, struct np_reclaim *rc)
{
	struct search *s = container_of(rc, struct search, rc);

	s->block = alloc_anywhere(pool, s->home, s->cls, s->gfp, &s->untouched);
	return s->block;
}

/* The last try of a pool with a limit or a reserve: flush all caches, and make room. */
static void *try_hardest(struct np_pool *pool, struct search *s)
{
	size_t needed = np_chunk_size_for(pool, pool->classes.class[s->cls].min_pages);
	bool may_sleep = gfpflags_allow_blocking(s->gfp);

	s->rc = (struct np_reclaim) {
		.node = NUMA_NO_NODE, .first = NP_LEVEL_LOCAL_CACHE, .deepest = NP_LEVEL_ALL_CACHES,
		.need = NP_NEED_ALL, .may_sleep = may_sleep, .retry = retry_anywhere,
	};
	/* Pause the caches, or another CPU's next refill could take all that we flush. */
	atomic_inc(&pool->caches_paused);
	np_reclaim(pool, &s->rc);
	atomic_dec(&pool->caches_paused);
	if (!s->block && pool->config.limit) {
		np_make_room(pool, needed, may_sleep);
		s->block = grow_or_search(pool, s->home, s->cls, s->gfp, &s->untouched);
	}
	/* The worker is too late for this call, but not for the caller's next one. */
	if (!s->block && !may_sleep)
		np_worker_want_room(pool, needed);
	return s->block;
}

/* The caller's own arena if that is on @node, or else an arena on the nearest node to @node. */
static struct np_arena *choose_arena(struct np_pool *pool, int node)
{
	struct np_arena *own = this_cpu_read(pool->caches->arena);
	unsigned int first;

	if (own && node == NUMA_NO_NODE)
		return own;
	first = pool->first_arena[node == NUMA_NO_NODE ? numa_node_id() : node];
	if (own && own->node == pool->arenas[first]->node)
		return own;
	return pool->arenas[first + raw_smp_processor_id() % pool->config.arenas];
}

/* For a caller that must not spin: allocate only from arenas whose lock is free, and never grow. */
void *np_try_for_block(struct np_pool *pool, unsigned int cls, int node)
{
	struct np_arena *arena, *home = choose_arena(pool, node);
	void *p = np_arena_try_alloc(home, cls);
	unsigned int i;

	for (i = 0; !p && (arena = nth_arena(pool, home, i)); i++)
		p = np_arena_try_alloc(arena, cls);
	if (p)
		this_cpu_inc(pool->caches->misses);
	return p;
}

/* Find a block after a cache miss. Sets *@zeroed if it is known to be all zero. */
void *np_grow_for_block(struct np_pool *pool, unsigned int cls, gfp_t gfp, int node, bool *zeroed)
{
	struct search s = { .home = choose_arena(pool, node), .cls = cls, .gfp = gfp };
	void *p;

	p = alloc_on_node(s.home, cls, false, &s.untouched) ?: reclaim_for_block(pool, &s);
	if (!p && !s.pass_on)
		p = grow_or_search(pool, s.home, cls, gfp, &s.untouched);
	if (!p && np_pool_is_bounded(pool))
		p = try_hardest(pool, &s);
	else if (!p && pool->passes_on)
		np_depot_start_bypass(s.home->depot, cls,
				      READ_ONCE(np_arena_node(s.home)->refused));
	if (p)
		this_cpu_inc(pool->caches->misses);
	*zeroed = s.untouched && pool->chunks_zeroed;
	return p;
}
