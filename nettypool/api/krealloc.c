// SPDX-License-Identifier: GPL-2.0-only
/* Asking about a block, and resizing it. */

#include <linux/export.h>
#include <linux/log2.h>
#include <linux/ratelimit.h>
#include <linux/string.h>

#include "adaptive/adaptive.h"
#include "api/api.h"
#include "debug/misuse.h"
#include "debug/sanitizer.h"
#include "memory/page_map.h"

/**
 * struct resize - what a block is to become
 * @size: bytes wanted
 * @align: the alignment wanted, beside that which @size implies
 * @gfp: the caller's flags
 * @node: a valid node, or %NUMA_NO_NODE
 * @caller: the address that the call returns to
 *
 * Passed by value, so that what np_krealloc() leaves constant costs it nothing.
 */
struct resize {
	size_t size;
	size_t align;
	gfp_t gfp;
	int node;
	unsigned long caller;
};

bool np_owns(const void *p)
{
	return np_page_map_find(p);
}
EXPORT_SYMBOL_GPL(np_owns);

size_t np_ksize(const void *p)
{
	struct np_chunk *chunk;
	size_t size;

	if (ZERO_OR_NULL_PTR(p))
		return 0;
	chunk = np_chunk_of_block(p);
	if (!chunk)
		return np_block_check_foreign(p, "size query") ? np_foreign_size(p) : 0;

	size = np_block_check(chunk, p, "size query");
	if (size)
		np_kasan_allow(p, size, size);
	return size;
}
EXPORT_SYMBOL_GPL(np_ksize);

size_t np_kmalloc_size_roundup(size_t size)
{
	struct np_pool *pool = np_direct_pool;
	unsigned int cls = np_class_get(pool, size);
	size_t usable = pool->classes.class[cls].size;

	np_class_put(pool, cls);
	if (usable)
		return usable;
	if (!size || size > pool->memory->max_size)
		return size;
	return np_pool_is_unpooled(pool) ? kmalloc_size_roundup(size) :
					   pool->memory->round(size);
}
EXPORT_SYMBOL_GPL(np_kmalloc_size_roundup);

/* Copy all that is usable, since __GFP_ZERO promises that the spare part stays zero. */
static void *move_block(void *to, const void *from, size_t len)
{
	if (to) {
		np_kasan_pause();
		memcpy(to, from, len);
		np_kasan_resume();
		np_kfree(from);
	}
	return to;
}

static size_t lowest_bit(size_t value)
{
	return value & -value;
}

/* Whether @p must move, whatever its size. */
static __always_inline bool is_misplaced(const void *p, struct resize to)
{
	if (!IS_ALIGNED((unsigned long)p, to.align))
		return true;
	return (to.gfp & __GFP_THISNODE) && to.node != NUMA_NO_NODE &&
	       page_to_nid(is_vmalloc_addr(p) ? vmalloc_to_page(p) : virt_to_page(p)) != to.node;
}

/*
 * Kernel memory stays with the kernel: its owner may count on kfree() taking it.
 * It may be a request that a pool with an alignment passed on. Nothing says
 * which, but its size is then a multiple of that alignment, and so stays one.
 */
static void *realloc_foreign(const void *p, struct resize to)
{
	size_t usable, size = to.size;
	gfp_t gfp = to.gfp;

	if (!np_block_check_foreign(p, "resize"))
		return NULL;
	this_cpu_inc(np_direct_pool->caches->passed_on);
	usable = np_foreign_size(p);
	if (size > (is_vmalloc_addr(p) ? INT_MAX : KMALLOC_MAX_SIZE))
		return NULL;
	if (is_vmalloc_addr(p))
		return move_block(np_heap_memory.kernel_alloc(max(size, PAGE_SIZE), to.align, gfp,
							      to.node), p, min(size, usable));

	/* What krealloc() does not see to. */
	if (is_misplaced(p, to) ||
	    (size > usable &&
	     (to.node != NUMA_NO_NODE || !IS_ALIGNED(kmalloc_size_roundup(size), to.align))))
		return move_block(kmalloc_node(ALIGN(size, max(to.align, lowest_bit(usable))), gfp,
					       to.node), p, min(size, usable));

	/* Only kmalloc's 96 and 192 are less aligned than a smaller size. */
	if (usable < size && size < SZ_256)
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
 * A block that grows by small steps would be copied at each of the four classes
 * in a doubling. Skip to the next power of two, unless memory is rationed.
 */
static size_t room_to_grow(const struct np_pool *pool, size_t usable, size_t size)
{
	if (size > usable + usable / 2 || size > pool->config.chunk_size || pool->config.limit)
		return size;
	return roundup_pow_of_two(size);
}

/* A new block of at least @room bytes. A block is as aligned as its size. */
static __always_inline void *new_block(struct np_pool *pool, size_t room, struct resize to)
{
	void *p;

	if (!pool->memory->aligned && to.align > max_t(size_t, PAGE_SIZE, pool->align))
		return NULL;
	room = max(room, ALIGN(room, to.align));
	if (to.node == NUMA_NO_NODE)
		p = np_pool_alloc_caller(pool, room, to.gfp, to.caller);
	else
		p = np_slow_alloc(pool, room, to.gfp, to.node, to.caller);
	if (NP_KASAN && room > to.size && np_owns(p))
		np_kasan_allow(p, to.size, ALIGN(room, NP_KASAN_GRANULE));
	return p;
}

static __always_inline void *resize(const void *p, struct resize to)
{
	size_t usable, size = to.size;
	struct np_chunk *chunk;
	struct np_pool *pool;

	if (!size) {
		np_kfree(p);
		return ZERO_SIZE_PTR;
	}
	if (ZERO_OR_NULL_PTR(p))
		return new_block(np_direct_pool, size, to);
	chunk = np_chunk_of_block(p);
	if (!chunk)
		return realloc_foreign(p, to);

	pool = chunk->pool;
	usable = np_block_check(chunk, p, "resize");
	if (!usable)
		return NULL;
	if (size > usable)
		return move_block(new_block(pool, room_to_grow(pool, usable, size), to), p, usable);
	if (!is_aligned_for(pool, p, size) || is_misplaced(p, to))
		return move_block(new_block(pool, size, to), p, size);

	np_kasan_allow(p, usable, usable);
	if ((to.gfp | pool->gfp_zero) & __GFP_ZERO)
		memset((void *)p + size, 0, usable - size);
	np_kasan_allow(p, size, usable);
	return (void *)p;
}

void *np_krealloc(const void *p, size_t size, gfp_t gfp)
{
	struct resize to = {
		.size = size, .align = 1, .gfp = gfp, .node = NUMA_NO_NODE, .caller = _RET_IP_,
	};

	return resize(p, to);
}
EXPORT_SYMBOL_GPL(np_krealloc);

void *np_krealloc_node_align(const void *p, size_t size, unsigned long align, gfp_t gfp, int node)
{
	struct resize to = {
		.size = size, .align = align ?: 1, .gfp = gfp, .caller = _RET_IP_,
		.node = np_valid_node(node),
	};

	if (!is_power_of_2(to.align)) {
		static DEFINE_RATELIMIT_STATE(limit, DEFAULT_RATELIMIT_INTERVAL, DEFAULT_RATELIMIT_BURST);

		if (__ratelimit(&limit))
			np_misuse_log("%pS asks for an alignment of %lu, which is no power of two",
				      (void *)to.caller, align);
		return NULL;
	}
	return resize(p, to);
}
EXPORT_SYMBOL_GPL(np_krealloc_node_align);
