// SPDX-License-Identifier: GPL-2.0-only
/* Resizing a block. */

#include <linux/export.h>
#include <linux/log2.h>
#include <linux/ratelimit.h>
#include <linux/string.h>

#include "api/api.h"
#include "api/block.h"

/*
 * A block that grows by at most 1/SMALL_GROWTH_DIVISOR of its size is expected to grow
 * again, and is rounded up to a power of two. With a lower divisor, callers that already
 * double their sizes would be rounded up too, and waste memory. With a higher one, more
 * callers are copied at every size class.
 */
#define SMALL_GROWTH_DIVISOR	2

/**
 * struct resize_req - the arguments of a resize
 * @size: bytes wanted
 * @align: the alignment wanted, in addition to the natural alignment of @size
 * @gfp: the caller's flags
 * @node: a valid node, or %NUMA_NO_NODE
 * @caller: the caller's return address, for leak detection and tracing
 *
 * It is passed by value, so that the compiler can fold np_krealloc()'s constant @align and
 * @node into the inlined helpers.
 */
struct resize_req {
	size_t size;
	size_t align;
	gfp_t gfp;
	int node;
	unsigned long caller;
};

/*
 * Copy @len bytes to @dst and free @src, unless @dst is NULL. When a block grows, @len is
 * its whole usable size, because __GFP_ZERO promises that the bytes past the requested size
 * are still zero. KASAN takes those bytes for a redzone, so it is paused.
 */
static void *move_block(void *dst, const void *src, size_t len)
{
	if (dst) {
		np_kasan_pause();
		memcpy(dst, src, len);
		np_kasan_resume();
		np_kfree(src);
	}
	return dst;
}

static size_t lowest_bit(size_t value)
{
	return value & -value;
}

/* Whether @p has the wrong alignment or node for @req, and so must move even if it fits. */
static __always_inline bool must_move(const void *p, struct resize_req req)
{
	if (!IS_ALIGNED((unsigned long)p, req.align))
		return true;
	return (req.gfp & __GFP_THISNODE) && req.node != NUMA_NO_NODE &&
	       page_to_nid(is_vmalloc_addr(p) ? vmalloc_to_page(p) : virt_to_page(p)) != req.node;
}

/*
 * Resize memory that no pool owns. The result comes from the kernel's allocator too, since
 * the caller may rely on passing it to kfree().
 *
 * @p may be a request that was passed on by a pool with a minimum alignment. We cannot
 * tell, but if so, its usable size is a multiple of that alignment. So wherever the new
 * block could be less aligned, its size is rounded up to the lowest set bit of the old
 * usable size.
 */
static void *resize_foreign(const void *p, struct resize_req req)
{
	size_t usable, size = req.size;
	gfp_t gfp = req.gfp;

	if (!np_block_check_foreign(p, "resize"))
		return NULL;
	this_cpu_inc(np_direct_pool->caches->passed_on);
	usable = np_foreign_size(p);
	if (size > (is_vmalloc_addr(p) ? INT_MAX : KMALLOC_MAX_SIZE))
		return NULL;
	if (is_vmalloc_addr(p))
		return move_block(np_heap_memory.kernel_alloc(max(size, PAGE_SIZE), req.align, gfp,
							      req.node), p, min(size, usable));

	/* krealloc() takes neither an alignment nor a node, so handle those cases here. */
	if (must_move(p, req) ||
	    (size > usable &&
	     (req.node != NUMA_NO_NODE || !IS_ALIGNED(kmalloc_size_roundup(size), req.align))))
		return move_block(kmalloc_node(ALIGN(size, max(req.align, lowest_bit(usable))), gfp,
					       req.node), p, min(size, usable));

	/*
	 * Growing can lose alignment only by landing in kmalloc-96 or kmalloc-192, so round
	 * up past them. Shrinking leaves the block in place, so move it if the new size
	 * needs more alignment.
	 */
	if (usable < size && size < NP_KMALLOC_POW2_FROM)
		size = ALIGN(size, lowest_bit(usable));
	else if (size <= usable && !IS_ALIGNED((unsigned long)p, lowest_bit(size)))
		return move_block(kmalloc(ALIGN(size, lowest_bit(usable)), gfp), p, size);
	return krealloc(p, size, gfp);
}

/* Whether @p is aligned as a new block of @size would be. */
static bool is_aligned_for(const struct np_pool *pool, const void *p, size_t size)
{
	size_t align = lowest_bit(size);

	if (!pool->memory->aligned)
		align = min_t(size_t, align, PAGE_SIZE);
	return IS_ALIGNED((unsigned long)p, align);
}

/*
 * The size to allocate when a block of @usable bytes grows to @size. There are four classes
 * to a doubling, so a block that grows in small steps would be copied four times as often
 * as with krealloc(). Round it up to a power of two, unless it is a huge block or the pool
 * has a limit.
 */
static size_t round_up_for_growth(const struct np_pool *pool, size_t usable, size_t size)
{
	if (size > usable + usable / SMALL_GROWTH_DIVISOR || size > pool->config.chunk_size ||
	    pool->config.limit)
		return size;
	return roundup_pow_of_two(size);
}

/*
 * Allocate at least @size bytes for @req. A block is aligned to the largest power of two
 * that divides its size, so rounding @size up to @req.align gives that alignment.
 */
static __always_inline void *resize_alloc(struct np_pool *pool, size_t size, struct resize_req req)
{
	void *p;

	VM_WARN_ON_ONCE(size < req.size || !is_power_of_2(req.align));
	if (!pool->memory->aligned && req.align > max_t(size_t, PAGE_SIZE, pool->align))
		return NULL;
	size = max(size, ALIGN(size, req.align));
	if (req.node == NUMA_NO_NODE)
		p = np_pool_alloc_caller(pool, size, req.gfp, req.caller);
	else
		p = np_slow_alloc(pool, size, req.gfp, req.node, req.caller);
	if (NP_KASAN && size > req.size && np_owns(p))
		np_kasan_allow(p, req.size, ALIGN(size, NP_KASAN_GRANULE));
	return p;
}

static __always_inline void *resize_block(const void *p, struct resize_req req)
{
	size_t usable, size = req.size;
	struct np_block block;
	struct np_pool *pool;

	if (!size) {
		np_kfree(p);
		return ZERO_SIZE_PTR;
	}
	if (ZERO_OR_NULL_PTR(p))
		return resize_alloc(np_direct_pool, size, req);
	block = np_block_find(p);
	if (!block.chunk)
		return resize_foreign(p, req);

	pool = block.chunk->pool;
	usable = np_block_check(block, p, "resize");
	if (!usable)
		return NULL;
	if (size > usable)
		return move_block(resize_alloc(pool, round_up_for_growth(pool, usable, size), req),
				  p, usable);
	if (!is_aligned_for(pool, p, size) || must_move(p, req))
		return move_block(resize_alloc(pool, size, req), p, size);

	np_kasan_allow(p, usable, usable);
	if (want_init_on_alloc(req.gfp) && ((req.gfp | pool->gfp_zero) & __GFP_ZERO))
		memset((void *)p + size, 0, usable - size);
	np_kasan_allow(p, size, usable);
	return (void *)p;
}

void *np_krealloc(const void *p, size_t size, gfp_t gfp)
{
	struct resize_req req = {
		.size = size, .align = 1, .gfp = gfp, .node = NUMA_NO_NODE, .caller = _RET_IP_,
	};

	return resize_block(p, req);
}
EXPORT_SYMBOL_GPL(np_krealloc);

void *np_krealloc_node_align(const void *p, size_t size, unsigned long align, gfp_t gfp, int node)
{
	struct resize_req req = {
		.size = size, .align = align ?: 1, .gfp = gfp, .caller = _RET_IP_,
		.node = np_valid_node(node),
	};

	if (!is_power_of_2(req.align)) {
		static DEFINE_RATELIMIT_STATE(limit, DEFAULT_RATELIMIT_INTERVAL,
					      DEFAULT_RATELIMIT_BURST);

		if (__ratelimit(&limit))
			np_misuse_log("%pS asks for an alignment of %lu, which is no power of two",
				      (void *)req.caller, align);
		return NULL;
	}
	return resize_block(p, req);
}
EXPORT_SYMBOL_GPL(np_krealloc_node_align);
