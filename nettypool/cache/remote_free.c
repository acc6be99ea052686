// SPDX-License-Identifier: GPL-2.0-only
/*
 * Remote frees: blocks of other NUMA nodes, which a cache collects to free them in
 * batches.
 *
 * They are never allocated from here. When the list is full, the blocks of one arena are
 * freed, under one taking of its lock. The rest wait for more blocks of their own arenas,
 * so batches stay large however many arenas the blocks come from.
 */

#include <linux/slab.h>

#include "cache/capacity.h"
#include "memory/page_map.h"

static void account_blocks(struct np_pool *pool, struct np_cache *cache, int sign)
{
	struct np_remote_frees *list = cache->remote_frees;
	unsigned int i;

	for (i = 0; i < list->count; i++) {
		struct np_chunk *chunk = np_chunk_of_block(list->blocks[i]);
		unsigned int cls = chunk ? np_chunk_tag(chunk, list->blocks[i])->cls : NP_NO_CLASS;

		cache->bins[cls].remote_frees += sign;
		list->bytes += sign * np_cached_size(pool, cls);
	}
}

static void flush_one_arena(struct np_pool *pool, struct np_cache *cache)
{
	struct np_remote_frees *list = cache->remote_frees;
	size_t purged = 0;

	account_blocks(pool, cache, -1);
	list->count = np_arena_free_some(list->blocks, list->count, &purged);
	account_blocks(pool, cache, 1);
}

/* Add a block of another node. False if the caller must free it to its arena instead. */
bool np_remote_frees_add(struct np_pool *pool, struct np_cache *cache, unsigned int cls, void *p)
{
	size_t size = np_cached_size(pool, cls);
	struct np_remote_frees *list = cache->remote_frees;

	if (!pool->cache_depth[cls] || !np_caches_may_grow(pool) || (!list && cache->budget < size))
		return false;
	if (!list) {
		list = kzalloc(sizeof(*list), NP_GFP_QUIET);
		if (!list)
			return false;
		atomic_long_add(sizeof(*list), &pool->metadata);
		cache->remote_frees = list;
	}

	if (list->count < NP_MAX_REMOTE_FREES && list->bytes + size > list->capacity) {
		size_t more = min(max(list->capacity, size), cache->budget);

		list->capacity += more;
		np_cache_mod_capacity(pool, cache, more);
	}
	if (size > list->capacity)
		return false;
	while (list->count &&
	       (list->count == NP_MAX_REMOTE_FREES || list->bytes + size > list->capacity))
		flush_one_arena(pool, cache);

	list->blocks[list->count++] = p;
	list->bytes += size;
	cache->bins[cls].remote_frees++;
	return true;
}

/* Free them all, and return their capacity to the budget; return the bytes that this purged. */
size_t np_remote_frees_flush(struct np_pool *pool, struct np_cache *cache)
{
	struct np_remote_frees *list = cache->remote_frees;
	size_t purged;

	if (!list)
		return 0;
	account_blocks(pool, cache, -1);
	purged = np_arena_free(list->blocks, list->count);
	np_cache_mod_capacity(pool, cache, -(long)list->capacity);
	atomic_long_sub(sizeof(*list), &pool->metadata);
	cache->remote_frees = NULL;
	kfree(list);
	return purged;
}
