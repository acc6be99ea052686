// SPDX-License-Identifier: GPL-2.0-only
/* Asking about a block, and resizing it. */

#include <linux/export.h>
#include <linux/log2.h>
#include <linux/string.h>

#include "api/foreign.h"
#include "api/slow_path.h"
#include "debug/sanitizer.h"
#include "memory/page_map.h"
#include "sizing/places.h"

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
	if (!size || size > pool->type.memory->max_size)
		return size;
	return np_pool_is_unpooled(pool) ? kmalloc_size_roundup(size) :
					   pool->type.memory->round(size);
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

/*
 * Kernel memory stays with the kernel: its owner may count on kfree() taking it.
 * It may be a request that a pool with an alignment passed on. Nothing says
 * which, but its size is then a multiple of that alignment, and so stays one.
 */
static void *realloc_foreign(const void *p, size_t size, gfp_t gfp)
{
	size_t usable;

	if (!np_block_check_foreign(p, "resize"))
		return NULL;
	this_cpu_inc(np_direct_pool->caches.cpu->passed_on);
	usable = np_foreign_size(p);
	if (size > (is_vmalloc_addr(p) ? INT_MAX : KMALLOC_MAX_SIZE))
		return NULL;
	if (is_vmalloc_addr(p))
		return move_block(kvmalloc(max(size, PAGE_SIZE), gfp), p, min(size, usable));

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

	if (!pool->type.memory->aligned)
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

void *np_krealloc(const void *p, size_t size, gfp_t gfp)
{
	struct np_chunk *chunk;
	struct np_pool *pool;
	size_t usable;

	if (!size) {
		np_kfree(p);
		return ZERO_SIZE_PTR;
	}
	if (ZERO_OR_NULL_PTR(p))
		return np_pool_alloc_caller(NULL, size, gfp, _RET_IP_);
	chunk = np_chunk_of_block(p);
	if (!chunk)
		return realloc_foreign(p, size, gfp);

	pool = np_pool_of(chunk);
	usable = np_block_check(chunk, p, "resize");
	if (!usable)
		return NULL;
	if (size > usable) {
		size_t room = room_to_grow(pool, usable, size);
		void *moved = move_block(np_pool_alloc_caller(pool, room, gfp, _RET_IP_), p, usable);

		if (NP_KASAN && room > size && np_owns(moved))
			np_kasan_allow(moved, size, room);
		return moved;
	}

	if (!is_aligned_for(pool, p, size))
		return move_block(np_pool_alloc_caller(pool, size, gfp, _RET_IP_), p, size);

	np_kasan_allow(p, usable, usable);
	if ((gfp | pool->gfp_zero) & __GFP_ZERO)
		memset((void *)p + size, 0, usable - size);
	np_kasan_allow(p, size, usable);
	return (void *)p;
}
EXPORT_SYMBOL_GPL(np_krealloc);
