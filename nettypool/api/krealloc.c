// SPDX-License-Identifier: GPL-2.0-only
/* Resizing a block, whether it is a pool's or the kernel's. */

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

/*
 * A huge block that grows like that is rounded up to one of this many steps in a doubling.
 * With fewer, megabytes lie unused. With more, it is copied more often.
 */
#define HUGE_GROWTH_STEPS	4

/* The caller is kvrealloc(), and accepts memory that is only virtually contiguous. */
#define RESIZE_VIRTUAL		BIT(0)
/* As %__NP_GFP_PAGE_FIT: a pool's block that crosses a page boundary must start on one. */
#define RESIZE_PAGE_FIT		BIT(1)

/**
 * struct resize_req - the arguments of a resize
 * @size: bytes wanted
 * @gfp: the caller's flags
 * @place: where the block has to be
 * @place.node: a valid node, or %NUMA_NO_NODE
 * @place.align_shift: log2 of the alignment wanted, in addition to the natural one of @size
 * @place.mode: %RESIZE_VIRTUAL and %RESIZE_PAGE_FIT
 * @caller: the caller's return address, for leak detection and tracing
 *
 * @place fits in a register. That leaves few enough arguments for tail calls, so the usual
 * cases need no stack frame.
 */
struct resize_req {
	size_t size;
	gfp_t gfp;
	struct resize_place {
		s16 node;
		u8 align_shift;
		u8 mode;
	} place;
	unsigned long caller;
};

static __always_inline size_t req_align(const struct resize_req *req)
{
	return 1UL << (req->place.align_shift & (BITS_PER_LONG - 1));
}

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

static __always_inline size_t lowest_bit(size_t value)
{
	return value & -value;
}

/* Whether @p has the wrong alignment or node for @req, and so must move even if it fits. */
static __always_inline bool must_move(const void *p, const struct resize_req *req)
{
	int node = req->place.node;

	if (!IS_ALIGNED((unsigned long)p, req_align(req)))
		return true;
	return (req->gfp & __GFP_THISNODE) && node != NUMA_NO_NODE &&
	       page_to_nid(is_vmalloc_addr(p) ? vmalloc_to_page(p) : virt_to_page(p)) != node;
}

static __always_inline void *kernel_kvrealloc(const void *p, const struct resize_req *req)
{
	return np_kernel_kvrealloc(p, req->size, np_kvmalloc_gfp(req->gfp));
}

static void *move_to_kvmalloc(const void *p, size_t size, size_t usable,
			      const struct resize_req *req)
{
	void *moved = np_heap_memory.kernel_alloc(size, req_align(req), req->gfp, req->place.node);

	return move_block(moved, p, min(size, usable));
}

/*
 * Only the kernel can tell how large a vmalloc() block is without walking its pages. But when
 * it moves the block, it copies only the bytes that were asked for. So a block that
 * np_ksize() has measured, all of which may be in use, is left to the kernel only if it stays.
 */
static void *resize_vmalloc(const void *p, const struct resize_req *req)
{
	bool by_kernel = NP_HAS_VREALLOC && gfpflags_allow_blocking(req->gfp);
	bool placed = !must_move(p, req), fits;
	size_t usable;

	if (by_kernel && placed && req_align(req) <= PAGE_SIZE && req->place.node == NUMA_NO_NODE &&
	    !np_foreign_was_measured(p))
		return kernel_kvrealloc(p, req);

	usable = np_foreign_size(p);
	fits = placed && req->size <= usable;
	/* If the kernel keeps the size but cannot be told the new one, staying is a last resort. */
	if (!fits || (NP_HAS_VREALLOC && !by_kernel)) {
		struct resize_req quiet = *req;
		void *moved;

		quiet.gfp |= fits ? __GFP_NOWARN : 0;
		moved = move_to_kvmalloc(p, max(req->size, PAGE_SIZE), usable, &quiet);
		if (moved || !fits)
			return moved;
	}
	if (want_init_on_alloc(req->gfp))
		memset((void *)p + req->size, 0, usable - req->size);
	return by_kernel ? kernel_kvrealloc(p, req) : (void *)p;
}

/*
 * @p may be a request that was passed on by a pool with a minimum alignment. We cannot
 * tell, but if so, its usable size is a multiple of that alignment. So wherever the new
 * block could be less aligned, its size is rounded up to the lowest set bit of the old
 * usable size.
 */
static void *resize_kmalloc(const void *p, size_t usable, const struct resize_req *req)
{
	size_t size = req->size, align = req_align(req);
	int node = req->place.node;
	gfp_t gfp = req->gfp;

	if (size > KMALLOC_MAX_SIZE)
		return NULL;
	/* krealloc() takes neither an alignment nor a node, so handle those cases here. */
	if (must_move(p, req) ||
	    (size > usable &&
	     (node != NUMA_NO_NODE || !IS_ALIGNED(kmalloc_size_roundup(size), align))))
		return move_block(kmalloc_node(ALIGN(size, max(align, lowest_bit(usable))), gfp,
					       node), p, min(size, usable));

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

/* Whether the kernel's own call does all that resize_foreign() would for a block of slab's. */
static __always_inline bool suits_kernel(const void *p, const struct resize_req *req)
{
	if (NP_KASAN || req->place.align_shift || req->place.node != NUMA_NO_NODE)
		return false;
	if ((req->place.mode & RESIZE_VIRTUAL) && !(NP_HAS_VREALLOC && np_may_kvmalloc(req->gfp)))
		return false;
	if (req->size >= NP_KMALLOC_POW2_FROM)
		return req->size <= KMALLOC_MAX_SIZE;
	/* Only kmalloc-96 and kmalloc-192 hold sizes that need more alignment than they give. */
	if (req->size == SZ_64 || req->size == SZ_128)
		return IS_ALIGNED((unsigned long)p, req->size) && !READ_ONCE(np_aligned_pools);
	return req->size && !READ_ONCE(np_aligned_pools);
}

/*
 * Resize memory that no pool owns. The result comes from the kernel's allocator too, since
 * the caller may rely on passing it to kfree().
 */
static void *resize_foreign(const void *p, const struct resize_req *req)
{
	size_t usable;

	if (!np_is_kmalloc(p) && !np_block_check_foreign(p, "resize"))
		return NULL;
	this_cpu_inc(np_direct_pool->caches->passed_on);
	if (req->size > np_heap_memory.max_size)
		return NULL;
	if (is_vmalloc_addr(p))
		return resize_vmalloc(p, req);

	usable = np_foreign_size(p);
	if ((req->place.mode & RESIZE_VIRTUAL) && req->size > max_t(size_t, usable, PAGE_SIZE))
		return move_to_kvmalloc(p, req->size, usable, req);
	return resize_kmalloc(p, usable, req);
}

/* Whether @p, which holds @req->size bytes, is aligned and placed as a new block would be. */
static __always_inline bool may_stay(const struct np_pool *pool, const void *p,
				     const struct resize_req *req)
{
	unsigned long wrong = (unsigned long)p & (lowest_bit(req->size) - 1);

	/* Heap memory is naturally aligned only up to a page. */
	if (unlikely(wrong) && (pool->memory->aligned || offset_in_page(wrong)))
		return false;
	if ((req->place.mode & RESIZE_PAGE_FIT) && offset_in_page(p) + req->size > PAGE_SIZE &&
	    offset_in_page(p))
		return false;
	return !must_move(p, req);
}

static noinline void *clear_tail(void *p, size_t size, size_t usable)
{
	np_kasan_allow(p, usable, usable);
	memset(p + size, 0, usable - size);
	np_kasan_allow(p, size, usable);
	return p;
}

static __always_inline void *stay(const struct np_pool *pool, const void *p, size_t usable,
				  const struct resize_req *req)
{
	if (want_init_on_alloc(req->gfp) && ((req->gfp | pool->gfp_zero) & __GFP_ZERO) &&
	    req->size < usable)
		return clear_tail((void *)p, req->size, usable);
	np_kasan_allow(p, req->size, usable);
	return (void *)p;
}

/*
 * The size to allocate when a block of @usable bytes is resized to @size. There are four
 * classes to a doubling, so a block that grows in small steps would be copied four times as
 * often as with krealloc(), and a huge one for each page. So it gets room to grow, unless
 * the pool has a limit, or the block gets one of kmalloc's sizes anyway.
 */
static size_t round_up_for_growth(const struct np_pool *pool, size_t usable,
				  const struct resize_req *req)
{
	size_t size = req->size;

	if (size <= usable || size > usable + usable / SMALL_GROWTH_DIVISOR || pool->config.limit)
		return size;
	if ((req->place.mode & RESIZE_PAGE_FIT) && size <= PAGE_SIZE)
		return size;
	if (size <= pool->config.chunk_size)
		return roundup_pow_of_two(size);
	/* For other blocks, the page allocator or kvmalloc() does the rounding. */
	if (pool->memory->sleeps && pool != np_heap_pool && size <= pool->memory->max_size / 2)
		return round_up(size, rounddown_pow_of_two(size) / HUGE_GROWTH_STEPS);
	return size;
}

/*
 * Allocate at least @size bytes for @req. A block is aligned to the largest power of two
 * that divides its size, so rounding @size up to an alignment gives that alignment.
 */
static void *resize_alloc(struct np_pool *pool, size_t size, const struct resize_req *req)
{
	size_t align = req_align(req);
	gfp_t gfp = req->gfp | __NP_GFP_EXACT;
	void *p;

	if (req->place.mode & RESIZE_PAGE_FIT)
		gfp |= __NP_GFP_PAGE_FIT;
	if (!pool->memory->aligned && align > max_t(size_t, PAGE_SIZE, pool->align))
		return NULL;
	size = max(size, ALIGN(size, align));
	if (req->place.mode & RESIZE_VIRTUAL)
		p = np_pool_kvalloc(pool == np_heap_pool ? np_direct_pool : pool, size, gfp,
				    req->place.node, req->caller);
	else
		p = np_pool_kmalloc(pool, size, gfp, req->place.node, req->caller);
	if (NP_KASAN && size > req->size && np_owns(p))
		np_kasan_allow(p, req->size, ALIGN(size, NP_KASAN_GRANULE));
	return p;
}

static void *resize_to_nothing(const void *p)
{
	np_kfree(p);
	return ZERO_SIZE_PTR;
}

/* @p is a pool's block of @usable bytes. */
static noinline void *move_pooled(const void *p, size_t size, gfp_t gfp, struct resize_place place,
				  unsigned long caller, size_t usable)
{
	const struct resize_req req = { size, gfp, place, caller };
	struct np_pool *pool = np_chunk_of_block(p)->pool;

	if (unlikely(!size))
		return resize_to_nothing(p);
	return move_block(resize_alloc(pool, round_up_for_growth(pool, usable, &req), &req), p,
			  min(size, usable));
}

static __always_inline void *resize_pooled(const struct np_pool *pool, const void *p, size_t usable,
					   const struct resize_req *req)
{
	if (likely(req->size - 1 < usable && may_stay(pool, p, req)))
		return stay(pool, p, usable, req);
	return move_pooled(p, req->size, req->gfp, req->place, req->caller, usable);
}

static noinline void *resize_slowly(const void *p, size_t size, gfp_t gfp,
				    struct resize_place place, unsigned long caller)
{
	const struct resize_req req = { size, gfp, place, caller };
	struct np_block block;
	size_t usable;

	if (!size)
		return resize_to_nothing(p);
	if (ZERO_OR_NULL_PTR(p))
		return resize_alloc(np_direct_pool, size, &req);
	block = np_is_kmalloc(p) ? (struct np_block) {} : np_block_find(p);
	if (!block.chunk)
		return resize_foreign(p, &req);
	usable = np_block_check(block, p, "resize");
	return usable ? resize_pooled(block.chunk->pool, p, usable, &req) : NULL;
}

/* The usual cases, inline so that the compiler can fold a constant @place into them. */
static __always_inline void *resize(const void *p, size_t size, gfp_t gfp,
				    struct resize_place place, unsigned long caller)
{
	const struct resize_req req = { size, gfp, place, caller };
	struct np_page *page = np_page_of(p);

	if (likely(page)) {
		size_t usable = page->chunk ? np_block_size(np_block_in(page), p) : 0;

		if (likely(usable))
			return resize_pooled(page->chunk->pool, p, usable, &req);
	} else if (np_is_kmalloc(p) && suits_kernel(p, &req)) {
		this_cpu_inc(np_direct_pool->caches->passed_on);
		if (place.mode & RESIZE_VIRTUAL)
			return kernel_kvrealloc(p, &req);
		return krealloc(p, size, gfp);
	}
	return resize_slowly(p, size, gfp, place, caller);
}

#define ANYWHERE(how)	((struct resize_place) { .node = NUMA_NO_NODE, .mode = (how) })

void *np_krealloc(const void *p, size_t size, gfp_t gfp)
{
	return resize(p, size, gfp, ANYWHERE(0), _RET_IP_);
}
EXPORT_SYMBOL_GPL(np_krealloc);

void *__np_sized_krealloc(const void *p, size_t size, gfp_t gfp) __alias(np_krealloc);
EXPORT_SYMBOL_GPL(__np_sized_krealloc);

void *__np_krealloc_page_fit(const void *p, size_t size, gfp_t gfp)
{
	return resize(p, size, gfp, ANYWHERE(RESIZE_PAGE_FIT), _RET_IP_);
}
EXPORT_SYMBOL_GPL(__np_krealloc_page_fit);

void *np_kvrealloc(const void *p, size_t size, gfp_t gfp)
{
	return resize(p, size, gfp, ANYWHERE(RESIZE_VIRTUAL), _RET_IP_);
}
EXPORT_SYMBOL_GPL(np_kvrealloc);

void *__np_sized_kvrealloc(const void *p, size_t size, gfp_t gfp) __alias(np_kvrealloc);
EXPORT_SYMBOL_GPL(__np_sized_kvrealloc);

void *__np_kvrealloc_page_fit(const void *p, size_t size, gfp_t gfp)
{
	return resize(p, size, gfp, ANYWHERE(RESIZE_VIRTUAL | RESIZE_PAGE_FIT), _RET_IP_);
}
EXPORT_SYMBOL_GPL(__np_kvrealloc_page_fit);

static noinline void *refuse_alignment(unsigned long align, unsigned long caller)
{
	static DEFINE_RATELIMIT_STATE(limit, DEFAULT_RATELIMIT_INTERVAL, DEFAULT_RATELIMIT_BURST);

	if (__ratelimit(&limit))
		np_misuse_log("%pS asks for an alignment of %lu, which is no power of two",
			      (void *)caller, align);
	return NULL;
}

static __always_inline void *resize_placed(const void *p, size_t size, unsigned long align,
					   gfp_t gfp, int node, u8 mode, unsigned long caller)
{
	struct resize_place place = { np_valid_node(node), __ffs(align ?: 1), mode };

	if (unlikely(align & (align - 1)))
		return refuse_alignment(align, caller);
	return resize(p, size, gfp, place, caller);
}

void *np_krealloc_node_align(const void *p, size_t size, unsigned long align, gfp_t gfp, int node)
{
	return resize_placed(p, size, align, gfp, node, 0, _RET_IP_);
}
EXPORT_SYMBOL_GPL(np_krealloc_node_align);

void *__np_sized_krealloc_node_align(const void *p, size_t size, unsigned long align, gfp_t gfp,
				     int node) __alias(np_krealloc_node_align);
EXPORT_SYMBOL_GPL(__np_sized_krealloc_node_align);

static __always_inline u8 page_fit_mode(gfp_t gfp)
{
	return gfp & __NP_GFP_PAGE_FIT ? RESIZE_PAGE_FIT : 0;
}

void *__np_krealloc_aligned(const void *p, size_t size, unsigned long align, gfp_t gfp, int node)
{
	return resize_placed(p, size, align, gfp & ~NP_GFP_PRIVATE, node, page_fit_mode(gfp),
			     _RET_IP_);
}
EXPORT_SYMBOL_GPL(__np_krealloc_aligned);

void *__np_kvrealloc_aligned(const void *p, size_t size, unsigned long align, gfp_t gfp, int node)
{
	return resize_placed(p, size, align, gfp & ~NP_GFP_PRIVATE, node,
			     RESIZE_VIRTUAL | page_fit_mode(gfp), _RET_IP_);
}
EXPORT_SYMBOL_GPL(__np_kvrealloc_aligned);
