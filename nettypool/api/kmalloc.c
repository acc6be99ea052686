// SPDX-License-Identifier: GPL-2.0-only
/*
 * The calls that allocate and free, and their hit path. Whatever it does not
 * serve goes to slow_path.c with nothing changed, by a tail call.
 */

#include <linux/export.h>
#include <linux/sched/mm.h>
#include <linux/string.h>

#include "api/slow_path.h"
#include "debug/hooks.h"
#include "debug/misuse.h"
#include "memory/page_map.h"

static __always_inline bool may_hit(gfp_t gfp, gfp_t unless)
{
	/* Elsewhere might_alloc() is a reschedule point, which a hit has no need of. */
	if (IS_ENABLED(CONFIG_DEBUG_ATOMIC_SLEEP) || IS_ENABLED(CONFIG_LOCKDEP))
		might_alloc(gfp);
	return !np_hooks_on() && likely(!(gfp & (NP_GFP_PASS_ON | unless)));
}

/* Serves a request that needs no clearing, and so calls nothing. */
static __always_inline bool plain_hit(struct np_pool *pool, size_t size, gfp_t gfp, int node,
				      void **p)
{
	if (unlikely(!may_hit(gfp | pool->gfp_zero, __GFP_ZERO) ||
		     !np_cache_pop(pool->caches.cpu, np_class_of(&pool->classes, size), node, p, NULL)))
		return false;
	np_mark_clear(*p);
	return true;
}

static __always_inline bool zeroed_hit(struct np_pool *pool, size_t size, gfp_t gfp, int node,
				       void **p)
{
	unsigned long cls = np_class_of(&pool->classes, size);
	bool zeroed;

	if (!((gfp | pool->gfp_zero) & __GFP_ZERO) || !may_hit(gfp, 0) ||
	    unlikely(!np_cache_pop(pool->caches.cpu, cls, node, p, &zeroed)))
		return false;
	if (!zeroed)
		*p = memset(*p, 0, pool->classes.class[cls].size);
	return true;
}

/* Out of line, so that a plain hit has few enough values to need no stack frame. */
static noinline void *alloc_other(size_t size, gfp_t gfp, int node, struct np_pool *pool,
				  unsigned long caller)
{
	void *p;

	if (zeroed_hit(pool, size, gfp, node, &p))
		return p;
	return np_slow_alloc(pool, size, gfp, node, caller);
}

/* A @caller of 0 stands for _RET_IP_, which is then read on the slow side only. */
static __always_inline void *alloc(struct np_pool *pool, size_t size, gfp_t gfp, int node,
				   unsigned long caller)
{
	void *p;

	if (plain_hit(pool, size, gfp, node, &p))
		return p;
	return alloc_other(size, gfp, node, pool, caller ?: _RET_IP_);
}

/* A node is a preference, so one that does not exist is no preference. */
static __always_inline int valid_node(int node)
{
	return (unsigned int)node < nr_node_ids ? node : NUMA_NO_NODE;
}

void *np_kmalloc(size_t size, gfp_t gfp)
{
	return alloc(np_direct_pool, size, gfp, NUMA_NO_NODE, 0);
}
EXPORT_SYMBOL_GPL(np_kmalloc);

void *np_kmalloc_node(size_t size, gfp_t gfp, int node)
{
	return alloc(np_direct_pool, size, gfp, valid_node(node), 0);
}
EXPORT_SYMBOL_GPL(np_kmalloc_node);

void *np_pool_alloc(struct np_pool *pool, size_t size, gfp_t gfp)
{
	return alloc(np_pool_or_direct(pool), size, gfp, NUMA_NO_NODE, 0);
}
EXPORT_SYMBOL_GPL(np_pool_alloc);

void *np_pool_alloc_node(struct np_pool *pool, size_t size, gfp_t gfp, int node)
{
	return alloc(np_pool_or_direct(pool), size, gfp, valid_node(node), 0);
}
EXPORT_SYMBOL_GPL(np_pool_alloc_node);

void *np_pool_alloc_caller(struct np_pool *pool, size_t size, gfp_t gfp, unsigned long caller)
{
	return alloc(np_pool_or_direct(pool), size, gfp, NUMA_NO_NODE, caller);
}
EXPORT_SYMBOL_GPL(np_pool_alloc_caller);

static __always_inline void *kvalloc(size_t size, gfp_t gfp, int node)
{
	struct np_pool *pool = np_direct_pool;
	void *p;

	if (plain_hit(pool, size, gfp, node, &p) || zeroed_hit(pool, size, gfp, node, &p))
		return p;
	return np_slow_kvalloc(size, gfp, node, _RET_IP_);
}

void *np_kvmalloc(size_t size, gfp_t gfp)
{
	return kvalloc(size, gfp, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(np_kvmalloc);

void *np_kvmalloc_node(size_t size, gfp_t gfp, int node)
{
	return kvalloc(size, gfp, valid_node(node));
}
EXPORT_SYMBOL_GPL(np_kvmalloc_node);

/* Put @p, at @offset in @chunk, into a cache that the caller has entered. */
static __always_inline bool push(struct np_cache *cache, const struct np_chunk *chunk,
				 unsigned long offset, const void *p)
{
	struct np_bin *bin = np_cache_bin(cache, np_chunk_tags(chunk)[offset >> chunk->page_shift].cls);
	u64 mark = np_mark_for(p);

	if (unlikely(np_bin_is_full(bin) || *(const u64 *)p == mark))
		return false;
	np_bin_push(bin, (void *)p);
	*(u64 *)p = mark;
	return true;
}

/* Needs preemption off. */
static __always_inline bool free_hit(const struct np_map_link *link, const void *p)
{
	unsigned long offset = (unsigned long)p - link->start;
	const struct np_chunk *chunk = link->chunk;
	struct np_cache *cache = this_cpu_ptr(chunk->caches);

	if (unlikely(cache->node != chunk->node || !np_cache_enter(cache)))
		return false;
	if (unlikely(!push(cache, chunk, offset, p))) {
		np_cache_leave(cache);
		return false;
	}
	np_cache_leave(cache);
	return true;
}

static __always_inline void free_one(const void *p)
{
	const struct np_map_link *link;

	if (!np_hooks_on()) {
		preempt_disable();
		link = np_page_map_lookup(p);
		if (likely(link && free_hit(link, p))) {
			preempt_enable();
			return;
		}
		preempt_enable();
	}
	np_slow_free(p, false, _RET_IP_);
}

void np_kfree(const void *p)
{
	free_one(p);
}
EXPORT_SYMBOL_GPL(np_kfree);

void np_kfree_sensitive(const void *p)
{
	np_slow_free(p, true, _RET_IP_);
}
EXPORT_SYMBOL_GPL(np_kfree_sensitive);

/* Take up to @n blocks from this CPU's cache; return how many. */
static size_t alloc_hits(struct np_pool *pool, size_t size, gfp_t gfp, size_t n, void **blocks)
{
	unsigned int cls = np_class_of(&pool->classes, size);
	size_t i;

	if (!may_hit(gfp, 0))
		return 0;
	n = np_cache_pop_many(pool->caches.cpu, cls, n, blocks);
	if ((gfp | pool->gfp_zero) & __GFP_ZERO) {
		for (i = 0; i < n; i++)
			memset(blocks[i], 0, pool->classes.class[cls].size);
	} else {
		for (i = 0; i < n; i++)
			np_mark_clear(blocks[i]);
	}
	return n;
}

size_t np_kmalloc_bulk(size_t size, gfp_t gfp, size_t n, void **blocks)
{
	struct np_pool *pool = np_direct_pool;
	size_t done = 0;

	for (;;) {
		done += alloc_hits(pool, size, gfp, n - done, blocks + done);
		if (done == n)
			return n;
		/* This refills the cache, too. */
		blocks[done] = np_slow_alloc(pool, size, gfp, NUMA_NO_NODE, _RET_IP_);
		if (!blocks[done])
			break;
		done++;
	}
	np_kfree_bulk(done, blocks);
	return 0;
}
EXPORT_SYMBOL_GPL(np_kmalloc_bulk);

/* Cache the blocks from @next on, while they share a chunk; return the first one left. */
static void **free_hits(void **next, void **end)
{
	const struct np_map_link *found;

	preempt_disable();
	found = np_page_map_lookup(*next);
	if (found) {
		const struct np_map_link link = *found;
		struct np_cache *cache = this_cpu_ptr(link.chunk->caches);

		if (cache->node == link.chunk->node && np_cache_enter(cache)) {
			while (next < end && np_map_link_covers(&link, *next) &&
			       push(cache, link.chunk, (unsigned long)*next - link.start, *next))
				next++;
			np_cache_leave(cache);
		}
	}
	preempt_enable();
	return next;
}

void np_kfree_bulk(size_t n, void **blocks)
{
	void **end = blocks + n;

	while (blocks < end) {
		void **left = np_hooks_on() ? blocks : free_hits(blocks, end);

		if (left == blocks)
			free_one(*left++);
		blocks = left;
	}
}
EXPORT_SYMBOL_GPL(np_kfree_bulk);
