// SPDX-License-Identifier: GPL-2.0-only
/*
 * The exported free functions, and their fast path. A block that the fast path does not
 * take goes to slow_path.c unchanged, by a tail call.
 */

#include <linux/export.h>
#include <linux/string.h>

#include "api/api.h"
#include "api/block.h"
#include "debug/hooks.h"

/* Put @p into a cache that the caller has entered. */
static __always_inline bool push(struct np_cache *cache, unsigned long cls, const void *p)
{
	struct np_bin *bin = np_cache_bin(cache, cls);
	u64 canary = np_canary_for(p);

	if (unlikely(np_bin_is_full(bin) || *(const u64 *)p == canary || np_bin_ends_with(bin, p)))
		return false;
	np_bin_push(bin, (void *)p);
	*(u64 *)p = canary;
	return true;
}

static noinline void free_miss(const void *p, unsigned long caller)
{
	if (np_is_kmalloc(p))
		kfree(p);
	else
		np_slow_free(p, false, caller ?: _RET_IP_);
}

/*
 * memzero_explicit() for a whole block. Up to this size, calling memset() would cost more than
 * the stores do.
 */
#define INLINE_CLEAR_MAX	128

static __always_inline void clear_block(void *p, size_t size)
{
	if (size > INLINE_CLEAR_MAX) {
		memzero_explicit(p, size);
		return;
	}
	do {
		size -= NP_QUANTUM;
		memzero_explicit(p + size, NP_QUANTUM);
	} while (size);
}

/*
 * The fast path of a free that clears its block, if @sensitive or init_on_free asks for that.
 * It checks the pointer in full, since a bad one would have it clear someone else's bytes.
 */
static noinline void clear_and_free(void *p, bool sensitive, unsigned long caller,
				    struct np_page *page)
{
	struct np_block block = likely(page) ? np_block_in(page) : np_block_find_whole(p);
	size_t size = block.chunk && !np_hooks_on() ? np_block_size(block, p) : 0;

	if (unlikely(!size)) {
		np_slow_free(p, sensitive, caller ?: _RET_IP_);
		return;
	}
	if (likely(block.chunk->pool->clear_on_free || sensitive))
		clear_block(p, size);
	np_canary_set(p);
	if (!np_cache_push(block.chunk->caches, block.tag->cls, READ_ONCE(block.chunk->node), p))
		np_slow_put(block.chunk, block.tag->cls, p);
}

static __always_inline void free_cleared(const void *p, bool sensitive, unsigned long caller)
{
	struct np_page *page = np_page_of(p);

	if (unlikely(!page) && ZERO_OR_NULL_PTR(p))
		return;
	if (likely(page) || !np_is_kmalloc(p))
		clear_and_free((void *)p, sensitive, caller, page);
	else if (sensitive)
		kfree_sensitive(p);
	else
		kfree(p);
}

/*
 * The fast path of a free to a cache that is entered by its lock. Enables preemption. An
 * unbound cache has no capacity, so it accepts nothing.
 */
static noinline void free_locked(const void *p, unsigned long caller, struct np_cache *cache,
				 unsigned long cls)
{
	unsigned long flags;

	preempt_enable();
	if (likely(np_cache_trylock_inline(cache, &flags))) {
		if (likely(push(cache, cls, p))) {
			np_cache_unlock_inline(cache, flags);
			return;
		}
		np_cache_unlock_inline(cache, flags);
	}
	free_miss(p, caller ?: _RET_IP_);
}

/*
 * Cache a block of class @cls and of @node, and enable preemption. @caller is NULL for np_kfree(),
 * which reaches the slow path by a tail call.
 */
static __always_inline void free_to_cache(const void *p, struct np_cache *cache, unsigned long cls,
					  int node, const unsigned long *caller)
{
	if (likely(cache->node == node)) {
		if (likely(np_gate_enter(&cache->gate))) {
			if (likely(push(cache, cls, p))) {
				np_gate_leave(&cache->gate);
				preempt_enable();
				return;
			}
			np_gate_leave(&cache->gate);
		} else if (cache->locked) {
			free_locked(p, caller ? *caller : TAIL_CALLER, cache, cls);
			return;
		}
	}
	preempt_enable();
	free_miss(p, caller ? *caller : TAIL_CALLER);
}

/* For a pointer that is in neither a split chunk nor a slab. */
static __always_inline void free_by_map(const void *p, const unsigned long *caller)
{
	const struct np_map_link *link;
	const struct np_chunk *chunk;
	unsigned long index;

	preempt_disable();
	link = np_page_map_lookup(p);
	if (unlikely(!link)) {
		preempt_enable();
		free_miss(p, caller ? *caller : TAIL_CALLER);
		return;
	}
	chunk = link->chunk;
	index = ((unsigned long)p - link->start) >> (chunk->page_shift & (BITS_PER_LONG - 1));
	free_to_cache(p, this_cpu_ptr(chunk->caches), np_chunk_tags(chunk)[index].cls,
		      READ_ONCE(chunk->node), caller);
}

static __always_inline void free_one(const void *p, const unsigned long *caller)
{
	struct page *page;

	if (np_free_hooks_on()) {
		free_cleared(p, false, caller ? *caller : TAIL_CALLER);
		return;
	}
	page = np_direct_page(p);
	if (likely(page && np_page_is_split(page))) {
		preempt_disable();
		free_to_cache(p, this_cpu_ptr(np_page(page)->caches), np_page(page)->tag.cls,
			      np_page(page)->tag.node, caller);
	} else if (page && np_is_slab(p, page)) {
		kfree(p);
	} else if (!ZERO_OR_NULL_PTR(p)) {
		free_by_map(p, caller);
	}
}

/* Not a hook, so that the fast path still runs under lockdep. */
static __always_inline void check_no_locks(const void *p)
{
	if (IS_ENABLED(CONFIG_LOCKDEP))
		np_block_check_no_locks(p);
}

void np_kfree(const void *p)
{
	check_no_locks(p);
	free_one(p, NULL);
}
EXPORT_SYMBOL_GPL(np_kfree);

void np_kfree_sensitive(const void *p)
{
	check_no_locks(p);
	free_cleared(p, true, TAIL_CALLER);
}
EXPORT_SYMBOL_GPL(np_kfree_sensitive);

/*
 * Cache the blocks from @next on for as long as they are in @page's chunk, and return the
 * first one left. A page in the chunk's range may be a hole that someone else now owns,
 * but then its struct page does not point to the chunk.
 */
static __always_inline void **push_neighbours(struct np_cache *cache, struct np_page *page,
					      void **next, void **end)
{
	const struct np_chunk *chunk = page->chunk;
	struct page *pages = chunk->extent.private;
	const void *base = chunk->extent.base;
	size_t size = chunk->extent.size;

	while (push(cache, page->tag.cls, *next) && ++next < end) {
		size_t offset = *next - base;

		if (offset >= size)
			break;
		page = np_page(pages + (offset >> PAGE_SHIFT));
		if (page->chunk != chunk)
			break;
	}
	return next;
}

/* Cache the blocks from @next on, while they share a pool; return the first one left. */
static void **free_bulk_fast(void **next, void **end)
{
	struct np_page *page = np_page_of(*next);
	struct np_cache __percpu *caches;
	struct np_cache *cache;
	void **last = NULL;

	if (!page)
		return next;
	caches = page->caches;
	cache = get_cpu_ptr(caches);
	if (np_gate_enter(&cache->gate)) {
		while (page && next != last && page->chunk && page->caches == caches &&
		       page->tag.node == cache->node) {
			last = next;
			next = push_neighbours(cache, page, next, end);
			page = next < end ? np_page_of(*next) : NULL;
		}
		np_gate_leave(&cache->gate);
	}
	put_cpu_ptr(caches);
	return next;
}

void np_kfree_bulk(size_t n, void **blocks)
{
	const unsigned long caller = _RET_IP_;
	void **end = blocks + n;

	while (n--)
		check_no_locks(blocks[n]);
	while (blocks < end) {
		void **left = np_free_hooks_on() ? blocks : free_bulk_fast(blocks, end);

		if (left == blocks)
			free_one(*left++, &caller);
		blocks = left;
	}
}
EXPORT_SYMBOL_GPL(np_kfree_bulk);
