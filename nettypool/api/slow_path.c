// SPDX-License-Identifier: GPL-2.0-only
/*
 * The slow path of an allocation and of a free. It handles every case, so the fast path
 * in kmalloc.c and kfree.c may leave any request to it.
 */

#include <linux/string.h>

#include "adaptive/adaptive.h"
#include "api/api.h"
#include "api/block.h"
#include "base/compat.h"
#include "cache/sample.h"
#include "debug/hooks.h"
#include "debug/misuse.h"
#include "debug/trace.h"
#include "memory/page_map.h"
#include "sizing/sizing.h"
#include "stats/stats.h"

DEFINE_STATIC_KEY_FALSE(np_hooks);
DEFINE_STATIC_KEY_FALSE(np_free_hooks);

/**
 * struct request - one call for memory
 * @asked: bytes wanted, not 0
 * @size: the size that a pool's block must have; at least @asked
 * @gfp: the caller's flags, without the private ones
 * @exact: the caller uses only the @asked bytes
 * @node: a valid node, or %NUMA_NO_NODE
 * @caller: the address that the call returns to
 */
struct request {
	size_t asked;
	size_t size;
	gfp_t gfp;
	bool exact;
	int node;
	unsigned long caller;
};

static __always_inline struct request make_request(size_t size, gfp_t gfp, int node,
						   unsigned long caller)
{
	return (struct request) {
		.asked = size,
		.size = np_pooled_size(size, gfp),
		.gfp = gfp & ~NP_GFP_PRIVATE,
		.exact = gfp & __NP_GFP_EXACT,
		.node = node,
		.caller = caller,
	};
}

static void run_alloc_hooks(struct np_pool *pool, const struct request *req, void *p, size_t usable)
{
	np_kasan_allow(p, req->asked, usable);
	np_leak_track(pool, p, usable, req->gfp, req->caller);
	trace_nettypool_alloc(pool->name, req->caller, p, req->asked, usable, req->gfp,
			      req->node);
}

/* Record @req if it is a sample, and return whether it is. @counted: a cache will see it next. */
static __always_inline bool sample(struct np_pool *pool, const struct request *req, bool counted)
{
	u32 requests = np_cache_sample(pool, req->node, counted);

	if (unlikely(requests))
		np_histogram_add(pool, req->size, requests);
	return requests;
}

/*
 * Return a block that KFENCE guards in place of @p, or NULL. @p is still as it was when free.
 *
 * KFENCE tells call sites apart by their innermost frames, and when it is nearly full, skips those
 * that already have an object. So kmalloc() must not be called from much deeper than this.
 */
static __always_inline void *try_to_guard(struct np_pool *pool, const struct request *req, void *p,
					  size_t usable)
{
	size_t size = req->exact ? req->asked : usable;
	void *object;

	if (size > PAGE_SIZE)
		return NULL;
	object = kmalloc(size, ((req->gfp | pool->gfp_zero) & __GFP_ZERO) | NP_GFP_QUIET);
	if (!is_kfence_address(object) ||
	    !IS_ALIGNED((unsigned long)object, max(pool->align, size & -size)) ||
	    !np_guarded_create(pool, object, size, p)) {
		kfree(object);
		return NULL;
	}
	if (np_hooks_on())
		run_alloc_hooks(pool, req, object, size);
	return object;
}

static void *from_class(struct np_pool *pool, const struct request *req)
{
	unsigned int cls = np_class_get(pool, req->size);
	size_t usable = pool->classes.class[cls].size;
	bool sampled = sample(pool, req, cls != NP_NO_CLASS);
	bool guard = np_cache_kfence_is_due(pool, req->node);
	bool zeroed = false;
	void *p, *guarded;

	if (cls == NP_NO_CLASS)
		return NULL;
	p = np_cache_refill(pool, cls, req->node, req->gfp, &zeroed) ?:
	    np_grow_for_block(pool, cls, req->gfp, req->node, &zeroed);
	np_class_put(pool, cls);
	if (!p)
		return NULL;
	/* Learn afterwards, so that this block has the size that np_kmalloc_size_roundup() gave. */
	if (pool->adaptive)
		np_adaptive_learn(pool, req->size, cls, sampled);
	guarded = unlikely(guard) ? try_to_guard(pool, req, p, usable) : NULL;
	if (guarded)
		return guarded;

	np_kasan_allow(p, usable, usable);
	if (np_hooks_on())
		np_poison_claim(&np_page_map_find(p)->poison, p, usable, req->gfp);
	np_canary_clear(p);
	if (!zeroed && np_pool_must_clear(pool, req->gfp))
		memset(p, 0, usable);
	if (np_hooks_on())
		run_alloc_hooks(pool, req, p, usable);
	return p;
}

static void *from_pages(struct np_pool *pool, const struct request *req, gfp_t gfp)
{
	struct np_chunk *chunk = np_grow_for_huge(pool, req->size, gfp, req->node);

	if (!chunk)
		return NULL;
	run_alloc_hooks(pool, req, chunk->extent.base, chunk->extent.size);
	return chunk->extent.base;
}

static void *from_kernel(struct np_pool *pool, const struct np_memory_ops *memory,
			 const struct request *req)
{
	this_cpu_inc(pool->caches->passed_on);
	return memory->kernel_alloc(req->asked, pool->kernel_align, req->gfp, req->node);
}

/* For a request that the pool does not even try to serve. */
static void *pass_on_at_once(struct np_pool *pool, const struct np_memory_ops *memory,
			     const struct request *req)
{
	sample(pool, req, false);
	return from_kernel(pool, memory, req);
}

static void *count_failure(struct np_pool *pool)
{
	this_cpu_inc(pool->caches->failures);
	return NULL;
}

static bool is_for_kernel(const struct np_pool *pool, gfp_t gfp)
{
	return (gfp & pool->gfp_pass_on) || np_pool_is_unpooled(pool);
}

static noinline void *last_resort(struct np_pool *pool, const struct np_memory_ops *memory,
				  const struct request *req)
{
	bool pass_on = pool->passes_on;
	void *p = NULL;

	if (!pass_on || req->size > pool->config.chunk_size)
		p = from_pages(pool, req, req->gfp);
	if (!p && (pass_on || (req->gfp & __GFP_NOFAIL)))
		p = from_kernel(pool, memory, req);
	return p ?: count_failure(pool);
}

/*
 * For a caller that must not spin. Refilling, growing and the hooks all wait for locks.
 * That leaves the cache, any arena whose lock is free, and the kernel's allocator for
 * @memory, which a pool with a limit cannot use.
 */
static noinline void *without_spinning(struct np_pool *pool, const struct np_memory_ops *memory,
				       const struct request *req)
{
	unsigned int cls = np_class_get(pool, req->size);
	void *p = NULL;

	if (cls != NP_NO_CLASS && !np_hooks_on())
		p = np_cache_pop_nowait(pool, cls, req->node) ?:
		    np_try_for_block(pool, cls, req->node);
	np_class_put(pool, cls);
	if (p) {
		np_canary_clear(p);
		if (np_pool_must_clear(pool, req->gfp))
			memset(p, 0, pool->classes.class[cls].size);
	} else if (!pool->config.limit) {
		p = from_kernel(pool, memory, req);
	}
	return p ?: count_failure(pool);
}

/*
 * Two kinds of request wait for a lock all the same, as kmalloc() does, where that is safe. One
 * to a pool with a reserve must not fail. And in debug mode a block that was passed on would
 * escape every check, although it may be a pool's once debug mode is off.
 */
static bool must_not_spin(const struct np_pool *pool, gfp_t gfp)
{
	if (gfpflags_allow_spinning(gfp))
		return false;
	return !(pool->reserved || np_debug_is_on()) || !np_may_trylock();
}

/* What is passed on goes to the kernel's allocator for @memory. */
static __always_inline void *slow_alloc(struct np_pool *pool, const struct np_memory_ops *memory,
					size_t size, gfp_t gfp, int node, unsigned long caller)
{
	struct request req = make_request(size, gfp, node, caller);
	struct mem_cgroup *previous;
	void *p;

	if (unlikely(!size))
		return ZERO_SIZE_PTR;
	if (unlikely(size > memory->max_size))
		return count_failure(pool);

	if (unlikely(pool->gfp_account))
		req.gfp = np_account_may_charge(gfp) ? req.gfp | __GFP_ACCOUNT :
						       req.gfp & ~__GFP_ACCOUNT;
	previous = np_account_enter(&pool->account);
	if (unlikely(is_for_kernel(pool, gfp)))
		p = pass_on_at_once(pool, memory, &req);
	else if (unlikely(must_not_spin(pool, gfp)))
		p = without_spinning(pool, memory, &req);
	else
		p = from_class(pool, &req) ?: last_resort(pool, memory, &req);
	np_account_leave(&pool->account, previous);
	return p;
}

void *np_slow_alloc(struct np_pool *pool, size_t size, gfp_t gfp, int node, unsigned long caller)
{
	return slow_alloc(pool, pool->memory, size, gfp, node, caller);
}

/*
 * Whether the heap pool can stand in for kvmalloc(). That never uses vmalloc() for a page or
 * less. With __GFP_RETRY_MAYFAIL it tries harder than we do for contiguous memory first. And
 * from PMD_SIZE on it maps huge pages, which a module cannot.
 */
static bool suits_heap(size_t size, gfp_t gfp)
{
	return size > PAGE_SIZE && size < PMD_SIZE && !(gfp & __GFP_RETRY_MAYFAIL);
}

void *np_slow_kvalloc(struct np_pool *pool, size_t size, gfp_t gfp, int node,
		      unsigned long caller)
{
	struct request req = make_request(size, gfp, node, caller);
	struct np_pool *direct = np_direct_pool, *heap = np_heap_pool;
	void *p;

	/* A private pool's block stays in that pool, or with its cgroup and its alignment. */
	if (pool != direct)
		return slow_alloc(pool, heap->memory, size, gfp, node, caller);
	if (unlikely(!size))
		return ZERO_SIZE_PTR;
	if (unlikely(size > heap->memory->max_size))
		return count_failure(heap);
	if (unlikely(is_for_kernel(direct, gfp)))
		return pass_on_at_once(direct, heap->memory, &req);
	if (unlikely(must_not_spin(direct, gfp)))
		return without_spinning(direct, heap->memory, &req);

	p = from_class(direct, &req);
	if (size > direct->config.chunk_size)
		p = from_pages(direct, &req, (req.gfp & ~__GFP_RECLAIM) | __GFP_NOMEMALLOC);
	if (!p && suits_heap(size, gfp))
		p = from_class(heap, &req);
	return p ?: from_kernel(heap, heap->memory, &req) ?: count_failure(heap);
}

static noinline void free_foreign(const void *p, bool sensitive)
{
	if (!np_block_check_foreign(p, "free"))
		return;
	if (sensitive)
		memzero_explicit((void *)p, np_foreign_size(p));
	np_foreign_free(p);
}

/* The last step of a free: @p has been checked and cleared, and has its canary. */
void np_slow_put(struct np_chunk *chunk, unsigned int cls, void *p)
{
	if (!np_cache_put(chunk->pool, cls, READ_ONCE(chunk->node), p))
		np_arena_free(&p, 1);
}

static noinline void free_guarded(struct np_chunk *chunk, void *guarded)
{
	void *p = np_guarded_forget(chunk);
	struct np_block block = np_block_find(p);

	/* It was never written to, but had no canary if it was new. */
	np_canary_set(p);
	np_slow_put(block.chunk, block.tag->cls, p);
	/* As a tail call, this has KFENCE name our caller in the title of a report. */
	kfree(guarded);
}

void np_slow_free(const void *freed, bool sensitive, unsigned long caller)
{
	struct np_block block = np_block_find(freed);
	struct np_chunk *chunk = block.chunk;
	void *p = (void *)freed;
	struct np_pool *pool;
	size_t size;

	if (unlikely(!chunk)) {
		free_foreign(p, sensitive);
		return;
	}
	size = np_block_check(block, p, "free");
	if (unlikely(!size))
		return;
	pool = chunk->pool;

	if (np_hooks_on()) {
		trace_nettypool_free(pool->name, caller, p, size);
		np_leak_untrack(p);
		np_kasan_allow(p, size, size);
	}
	/* The kernel clears a huge block, if init_on_free asks. */
	if (sensitive || (pool->clear_on_free && !np_chunk_is_huge(chunk)))
		memzero_explicit(p, size);
	if (unlikely(np_chunk_is_huge(chunk))) {
		if (np_chunk_is_guarded(chunk))
			free_guarded(chunk, p);
		else
			np_release_huge(pool, chunk);
		return;
	}

	if (np_hooks_on())
		np_poison_fill(&chunk->poison, p, size);
	np_canary_set(p);
	np_kasan_paint(p, size, NP_KASAN_FREED);
	np_slow_put(chunk, block.tag->cls, p);
}
