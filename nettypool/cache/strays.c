// SPDX-License-Identifier: GPL-2.0-only
/*
 * Blocks of other nodes, waiting in a cache to go home together.
 *
 * They are never handed out from here. When there is no room for another, those
 * of one arena go, under one taking of its lock. The rest wait for more of
 * their own, so batches stay large however many arenas the blocks come from.
 */

#include <linux/slab.h>

#include "cache/capacity.h"
#include "memory/page_map.h"

/* The whole is a power of two. */
#define MAX_STRAYS	(128 - 3)

/**
 * struct np_strays - a cache's blocks of other nodes
 * @count: entries in @blocks
 * @bytes: their size
 * @capacity: the most that @bytes may be; bought from the cache's budget
 * @blocks: oldest first
 */
struct np_strays {
	unsigned long count;
	size_t bytes;
	size_t capacity;
	void *blocks[MAX_STRAYS];
};

static void count_strays(struct np_pool *pool, struct np_cache *cache, int sign)
{
	struct np_strays *strays = cache->strays;
	unsigned int i;

	for (i = 0; i < strays->count; i++) {
		struct np_chunk *chunk = np_chunk_of_block(strays->blocks[i]);
		unsigned int cls = chunk ? np_chunk_tag(chunk, strays->blocks[i])->cls : NP_NO_CLASS;

		cache->bins[cls].strays += sign;
		strays->bytes += sign * np_cached_size(pool, cls);
	}
}

static void send_home(struct np_pool *pool, struct np_cache *cache)
{
	struct np_strays *strays = cache->strays;
	size_t purged = 0;

	count_strays(pool, cache, -1);
	strays->count = np_arena_free_some(strays->blocks, strays->count, &purged);
	count_strays(pool, cache, 1);
}

/* False if the block must go to its arena by itself. */
bool np_strays_put(struct np_pool *pool, struct np_cache *cache, unsigned int cls, void *p)
{
	size_t size = np_cached_size(pool, cls);
	struct np_strays *strays = cache->strays;

	if (!pool->cache_depth[cls] || !np_caches_may_grow(pool) || (!strays && cache->budget < size))
		return false;
	if (!strays) {
		strays = kzalloc(sizeof(*strays), NP_GFP_QUIET);
		if (!strays)
			return false;
		atomic_long_add(sizeof(*strays), &pool->metadata);
		cache->strays = strays;
	}

	if (strays->count < MAX_STRAYS && strays->bytes + size > strays->capacity) {
		size_t more = min(max(strays->capacity, size), cache->budget);

		strays->capacity += more;
		np_cache_buy(pool, cache, more);
	}
	if (size > strays->capacity)
		return false;
	while (strays->count && (strays->count == MAX_STRAYS || strays->bytes + size > strays->capacity))
		send_home(pool, cache);

	strays->blocks[strays->count++] = p;
	strays->bytes += size;
	cache->bins[cls].strays++;
	return true;
}

/* Send them all home, and sell their capacity; return the bytes that this released. */
size_t np_strays_drop(struct np_pool *pool, struct np_cache *cache)
{
	struct np_strays *strays = cache->strays;
	size_t purged;

	if (!strays)
		return 0;
	count_strays(pool, cache, -1);
	purged = np_arena_free(strays->blocks, strays->count);
	np_cache_buy(pool, cache, -(long)strays->capacity);
	atomic_long_sub(sizeof(*strays), &pool->metadata);
	cache->strays = NULL;
	kfree(strays);
	return purged;
}
