// SPDX-License-Identifier: GPL-2.0-only
/*
 * The exported allocation and free functions, and their fast path. A request that the
 * fast path does not serve goes to slow_path.c unchanged, by a tail call.
 */

#include <linux/export.h>
#include <linux/sched/mm.h>
#include <linux/string.h>

#include "api/api.h"
#include "api/block.h"
#include "debug/hooks.h"
#include "debug/misuse.h"
#include "memory/page_map.h"
#include "sizing/sizing.h"

/*
 * The caller's address, as the argument of a tail call. On arm64, reading the return
 * address needs a stack frame. So there this is 0, and the called function reads its own
 * return address, which after a tail call is the same.
 */
#define TAIL_CALLER	(IS_ENABLED(CONFIG_ARM64) && !IS_ENABLED(CONFIG_KASAN) ? 0 : _RET_IP_)

static __always_inline bool fast_path_allowed(gfp_t gfp)
{
	/*
	 * Without these options, might_alloc() is only a rescheduling point, and a hit is
	 * too short to need one.
	 */
	if (IS_ENABLED(CONFIG_DEBUG_ATOMIC_SLEEP) || IS_ENABLED(CONFIG_LOCKDEP))
		might_alloc(gfp);
	return !np_hooks_on();
}

static_assert(__NP_FIXED_STEP == NP_QUANTUM && __NP_FIXED_MAX == NP_FINE_MAX);

/* The fast path. Its only call is a final memset(), so it needs no stack frame. */
static __always_inline bool alloc_fast(struct np_pool *pool, size_t size,
				       const unsigned long *index, gfp_t gfp, int node, void **p)
{
	const struct np_classes *classes = &pool->classes;
	unsigned long dirty;

	if (!fast_path_allowed(gfp))
		return false;
	gfp |= pool->gfp_fast;
	if (likely(!(gfp & (~NP_GFP_POOLED | __GFP_ZERO)))) {
		if (unlikely(!np_cache_pop(pool->caches, classes, size, index, node, p, &dirty)))
			return false;
		np_canary_clear(*p);
		return true;
	}

	if (unlikely(gfp & ~NP_GFP_POOLED) ||
	    unlikely(!np_cache_pop(pool->caches, classes, size, index, node, p, &dirty)))
		return false;
	if (np_pool_free_is_zero(pool))
		np_canary_clear(*p);
	else if (dirty)
		*p = memset(*p, 0, classes->class[dirty].size);
	return true;
}

/* Try again if the fast path has declined a flag. @pool must be able to honour all of @gfp. */
static __always_inline bool retry_fast(struct np_pool *pool, size_t size, gfp_t gfp, int node,
				       void **p)
{
	return unlikely(gfp & ~NP_GFP_POOLED) &&
	       alloc_fast(pool, size, NULL, gfp & NP_GFP_POOLED, node, p);
}

static noinline void *alloc_slowly(size_t size, gfp_t gfp, int node, struct np_pool *pool,
				   unsigned long caller)
{
	void *p;

	if (!(gfp & pool->gfp_pass_on) && retry_fast(pool, size, gfp, node, &p))
		return p;
	return np_slow_alloc(pool, size, gfp, node, caller ?: _RET_IP_);
}

/*
 * Whether this CPU's node has recently found that it can neither serve @size nor grow.
 * Keep the order of the last two tests: the other way round, GCC gives the fast path a
 * stack frame.
 */
static __always_inline bool is_bypassed(struct np_pool *pool, size_t size, int node)
{
	const struct np_depot *depot = this_cpu_read(pool->caches->depot);

	return node == NUMA_NO_NODE && depot && !np_retry_is_due(pool) &&
	       np_depot_is_bypassed(depot, np_class_of(&pool->classes, size));
}

static __always_inline bool may_pass_on_unchanged(const struct np_pool *pool, size_t size)
{
	return size - 1 < pool->pass_on_max && !READ_ONCE(pool->sample_gap);
}

/* A request that is passed on reaches kmalloc by a tail call, and so costs little extra. */
static __always_inline void *alloc_miss(size_t size, gfp_t gfp, int node, struct np_pool *pool,
					unsigned long caller)
{
	if (((gfp & pool->gfp_pass_on) || is_bypassed(pool, size, node)) &&
	    may_pass_on_unchanged(pool, size)) {
		this_cpu_inc(pool->caches->passed_on);
		return node == NUMA_NO_NODE ? kmalloc(size, gfp) : kmalloc_node(size, gfp, node);
	}
	return alloc_slowly(size, gfp, node, pool, caller);
}

/* Not inlined: keeping @node or @caller in a register would give the fast path a stack frame. */
static noinline void *alloc_miss_node(size_t size, gfp_t gfp, int node, struct np_pool *pool,
				      unsigned long caller)
{
	return alloc_miss(size, gfp, node, pool, caller ?: _RET_IP_);
}

/* The fast path of a pool whose caches are entered by their locks. */
static noinline void *alloc_locked(size_t size, gfp_t gfp, int node, struct np_pool *pool,
				   unsigned long caller)
{
	struct np_cache *cache = raw_cpu_ptr(pool->caches);
	unsigned long flags, cls;
	bool zeroed;
	void *p;

	if (np_hooks_on() || unlikely(gfp & pool->gfp_pass_on) ||
	    unlikely(!gfpflags_allow_spinning(gfp) || !np_cache_trylock_inline(cache, &flags)))
		goto miss;
	cls = np_class_of(&pool->classes, size);
	if (unlikely(!np_cache_serves(cache, node) ||
		     !np_bin_pop(cache, np_cache_bin(cache, cls), &p, &zeroed))) {
		np_cache_unlock_inline(cache, flags);
		goto miss;
	}
	np_cache_unlock_inline(cache, flags);

	if (!np_pool_must_clear(pool, gfp))
		np_canary_clear(p);
	else if (!zeroed)
		return memset(p, 0, pool->classes.class[cls].size);
	return p;
miss:
	return np_slow_alloc(pool, size, gfp, node, caller ?: _RET_IP_);
}

static __always_inline void *alloc(struct np_pool *pool, size_t size, const unsigned long *index,
				   gfp_t gfp, int node)
{
	void *p;

	if (alloc_fast(pool, size, index, gfp, node, &p))
		return p;
	if (pool->caches_locked)
		return alloc_locked(size, gfp, node, pool, TAIL_CALLER);
	if (!__builtin_constant_p(node))
		return alloc_miss_node(size, gfp, node, pool, TAIL_CALLER);
	return alloc_miss(size, gfp, node, pool, TAIL_CALLER);
}

void *(np_kmalloc)(size_t size, gfp_t gfp)
{
	return alloc(np_direct_pool, size, NULL, gfp, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(np_kmalloc);

void *__np_kmalloc_fixed(size_t size, gfp_t gfp, unsigned long index)
{
	return alloc(np_direct_pool, size, &index, gfp, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(__np_kmalloc_fixed);

void *(np_kmalloc_node)(size_t size, gfp_t gfp, int node)
{
	return alloc(np_direct_pool, size, NULL, gfp, np_valid_node(node));
}
EXPORT_SYMBOL_GPL(np_kmalloc_node);

void *(np_pool_alloc)(struct np_pool *pool, size_t size, gfp_t gfp)
{
	return alloc(np_pool_or_direct(pool), size, NULL, gfp, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(np_pool_alloc);

void *__np_pool_alloc_fixed(struct np_pool *pool, size_t size, gfp_t gfp, unsigned long index)
{
	return alloc(np_pool_or_direct(pool), size, &index, gfp, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(__np_pool_alloc_fixed);

void *np_pool_alloc_node(struct np_pool *pool, size_t size, gfp_t gfp, int node)
{
	return alloc(np_pool_or_direct(pool), size, NULL, gfp, np_valid_node(node));
}
EXPORT_SYMBOL_GPL(np_pool_alloc_node);

void *np_pool_alloc_caller(struct np_pool *pool, size_t size, gfp_t gfp, unsigned long caller)
{
	void *p;

	pool = np_pool_or_direct(pool);
	if (alloc_fast(pool, size, NULL, gfp, NUMA_NO_NODE, &p))
		return p;
	if (pool->caches_locked)
		return alloc_locked(size, gfp, NUMA_NO_NODE, pool, caller ?: TAIL_CALLER);
	return alloc_miss_node(size, gfp, NUMA_NO_NODE, pool, caller ?: TAIL_CALLER);
}
EXPORT_SYMBOL_GPL(np_pool_alloc_caller);

static noinline void *kvalloc_miss(size_t size, gfp_t gfp, int node, unsigned long caller)
{
	struct np_pool *pool = np_direct_pool;
	void *p;

	if (!(gfp & pool->gfp_pass_on)) {
		if (retry_fast(pool, size, gfp, node, &p))
			return p;
	} else if (may_pass_on_unchanged(pool, size) && np_may_kvmalloc(gfp)) {
		this_cpu_inc(pool->caches->passed_on);
		return kvmalloc_node(size, gfp, node);
	}
	return np_slow_kvalloc(size, gfp, node, caller ?: _RET_IP_);
}

static __always_inline void *kvalloc(size_t size, gfp_t gfp, int node)
{
	void *p;

	if (alloc_fast(np_direct_pool, size, NULL, gfp, node, &p))
		return p;
	return kvalloc_miss(size, gfp, node, TAIL_CALLER);
}

void *np_kvmalloc(size_t size, gfp_t gfp)
{
	return kvalloc(size, gfp, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(np_kvmalloc);

void *np_kvmalloc_node(size_t size, gfp_t gfp, int node)
{
	return kvalloc(size, gfp, np_valid_node(node));
}
EXPORT_SYMBOL_GPL(np_kvmalloc_node);

/* Put @p into a cache that the caller has entered. */
static __always_inline bool push(struct np_cache *cache, unsigned long cls, const void *p)
{
	struct np_bin *bin = np_cache_bin(cache, cls);
	u64 canary = np_canary_for(p);

	if (unlikely(np_bin_is_full(bin) || *(const u64 *)p == canary))
		return false;
	np_bin_push(bin, (void *)p);
	*(u64 *)p = canary;
	return true;
}

static noinline void free_miss(const void *p, unsigned long caller)
{
	if (np_is_kmalloc(p))
		kfree(p);
	else if (!ZERO_OR_NULL_PTR(p))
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
 * Find the block's class, and this CPU's cache in its pool. Returns false if the block is
 * not a pool's, or is of another node. Preemption must be disabled.
 */
static __always_inline bool find_cache(const void *p, const struct np_page *page,
				       struct np_cache **cache, unsigned long *cls)
{
	const struct np_map_link *link;
	const struct np_chunk *chunk;
	unsigned long index;

	if (likely(page)) {
		*cache = this_cpu_ptr(page->caches);
		*cls = page->tag.cls;
		return (*cache)->node == page->tag.node;
	}
	link = np_page_map_lookup(p);
	if (unlikely(!link))
		return false;
	chunk = link->chunk;
	*cache = this_cpu_ptr(chunk->caches);
	index = ((unsigned long)p - link->start) >> (chunk->page_shift & (BITS_PER_LONG - 1));
	*cls = np_chunk_tags(chunk)[index].cls;
	return (*cache)->node == READ_ONCE(chunk->node);
}

/* @caller is NULL for np_kfree(), which reaches the slow path by a tail call. */
static __always_inline void free_one(const void *p, const unsigned long *caller)
{
	struct np_cache *cache;
	struct page *page;
	unsigned long cls;

	if (np_free_hooks_on()) {
		free_cleared(p, false, caller ? *caller : TAIL_CALLER);
		return;
	}
	page = np_direct_page(p);
	if (likely(page) && unlikely(!np_page_is_split(page))) {
		if (folio_test_slab(page_folio(page))) {
			kfree(p);
			return;
		}
		page = NULL;
	}
	preempt_disable();
	if (likely(find_cache(p, np_page(page), &cache, &cls))) {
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

void np_kfree(const void *p)
{
	free_one(p, NULL);
}
EXPORT_SYMBOL_GPL(np_kfree);

void np_kfree_sensitive(const void *p)
{
	free_cleared(p, true, TAIL_CALLER);
}
EXPORT_SYMBOL_GPL(np_kfree_sensitive);

/* Allocate up to @n blocks from this CPU's cache; return how many. */
static size_t alloc_bulk_fast(struct np_pool *pool, size_t size, gfp_t gfp, size_t n, void **blocks)
{
	size_t i, zeroed;

	if (!fast_path_allowed(gfp) || (gfp & pool->gfp_pass_on))
		return 0;
	n = np_cache_pop_many(pool, &size, n, blocks, &zeroed);
	if (np_pool_must_clear(pool, gfp)) {
		for (i = zeroed; i < n; i++)
			memset(blocks[i], 0, size);
	} else {
		for (i = 0; i < n; i++)
			np_canary_clear(blocks[i]);
	}
	return n;
}

size_t np_kmalloc_bulk(size_t size, gfp_t gfp, size_t n, void **blocks)
{
	struct np_pool *pool = np_direct_pool;
	size_t done = 0;

	for (;;) {
		done += alloc_bulk_fast(pool, size, gfp, n - done, blocks + done);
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

	while (blocks < end) {
		void **left = np_free_hooks_on() ? blocks : free_bulk_fast(blocks, end);

		if (left == blocks)
			free_one(*left++, &caller);
		blocks = left;
	}
}
EXPORT_SYMBOL_GPL(np_kfree_bulk);
