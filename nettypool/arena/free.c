// SPDX-License-Identifier: GPL-2.0-only
/*
 * Freeing blocks to their arenas.
 *
 * A free purges memory only from a chunk that is already purged, in a destroyed pool, and
 * during hibernation. For all other purging see purge.c.
 */

#include "arena/purge.h"
#include "debug/misuse.h"
#include "memory/chunk.h"
#include "memory/page_map.h"

/*
 * Once this many bytes have been purged, the arena's lock is dropped before the next block
 * is freed. That bounds the time with interrupts disabled.
 */
#define MAX_DEFERRED		SZ_4M

static __always_inline bool keeps_nothing(const struct np_arena *arena)
{
	return unlikely(arena->closing || READ_ONCE(np_hibernating));
}

static __always_inline void free_run(struct np_arena *arena, struct np_chunk *chunk,
				     unsigned int first, unsigned int pages, u32 block_size)
	__must_hold(&arena->lock)
{
	if (np_pool_free_is_zero(arena->pool))
		np_canaries_write(np_chunk_address(chunk, first), pages << chunk->page_shift,
				  block_size, false);
	arena->pool->layout->free(chunk->space, first, pages);
	np_chunk_lists_update(&arena->lists, chunk, -pages);
	/* An empty chunk is no longer sidelined. */
	if (unlikely(np_chunk_is_empty(chunk)))
		chunk->node = arena->node;
	if (keeps_nothing(arena))
		np_arena_purge_step(arena, chunk);
}

/* @subpage is empty, and on no list. */
static void free_subpage(struct np_arena *arena, struct np_chunk *chunk, struct np_subpage *subpage)
	__must_hold(&arena->lock)
{
	struct np_page_tag *tag = np_chunk_tag(chunk, subpage->base);
	unsigned int pages = tag->length;

	lockdep_assert_held(&arena->lock);
	VM_WARN_ON_ONCE(!np_subpage_is_empty(subpage));
	arena->class[tag->cls].subpages--;
	np_chunk_untag_subpage(chunk, tag);
	free_run(arena, chunk, np_chunk_page(chunk, subpage->base), pages, subpage->stride);
}

/* Some slots of @subpage have been freed. @others says whether any were free before. */
static __always_inline void slots_freed(struct np_arena *arena, struct np_arena_class *ac,
					struct np_chunk *chunk, struct np_subpage *subpage,
					bool others)
	__must_hold(&arena->lock)
{
	/* The subpages of a sidelined chunk are on no list. */
	bool listable = chunk->list != NP_QSIDELINED;

	if (np_subpage_is_empty(subpage)) {
		if (listable && others)
			list_del(&subpage->link);
		free_subpage(arena, chunk, subpage);
	} else if (listable && !others) {
		list_add(&subpage->link, &ac->partial);
	}
}

/*
 * Free the first of @blocks, and those after it that are in the same subpage; return how
 * many. Returns 0, with nothing changed, if the first is not an allocated block.
 */
static __always_inline unsigned int free_blocks(struct np_arena *arena, struct np_chunk *chunk,
						struct np_page_tag *tag, void **blocks, void **end)
	__must_hold(&arena->lock)
{
	const struct np_class *class = &arena->pool->classes.class[tag->cls];
	struct np_arena_class *ac = &arena->class[tag->cls];
	unsigned int n, page = np_chunk_page(chunk, blocks[0]);
	struct np_subpage *subpage;

	if (unlikely(tag->cls == NP_NO_CLASS))
		return 0;
	if (unlikely(chunk->purged)) {
		n = np_holes_free(arena, chunk, blocks[0]);
		ac->allocated -= n;
		return n;
	}

	if (class->kind == NP_NORMAL) {
		if (unlikely(blocks[0] != np_chunk_address(chunk, page)))
			return 0;
		tag->cls = NP_NO_CLASS;
		ac->allocated--;
		np_arena_mod_free(arena, chunk, class->size);
		free_run(arena, chunk, page, class->pages, class->size);
		return 1;
	}

	subpage = &chunk->subpages[page - tag->back];
	n = np_subpage_free_many(subpage, blocks, end);
	if (likely(n)) {
		ac->allocated -= n;
		np_arena_mod_free(arena, chunk, n * class->size);
		slots_freed(arena, ac, chunk, subpage, subpage->nr_free > n);
	}
	return n;
}

/* Find the chunk and the tag of @p. It is probably in @last, which saves a search of the map. */
static __always_inline struct np_chunk *find_chunk(const void *p, struct np_chunk *last,
						   struct np_page_tag **tag)
{
	struct np_page *page = np_page_of(p);

	if (likely(page)) {
		*tag = &page->tag;
		return page->chunk;
	}
	if (last->split || (size_t)(p - last->extent.base) >= last->extent.size)
		last = np_page_map_find(p);
	if (last)
		*tag = np_chunk_tag(last, p);
	return last;
}

/*
 * Free those of the @n blocks that belong to @chunk's arena, and move the others to the
 * front; return how many are left.
 */
static unsigned int free_to_arena(struct np_chunk *chunk, void **blocks, unsigned int n,
				  size_t *purged)
{
	struct np_arena *arena = chunk->arena;
	struct np_pool *pool = arena->pool;
	void **left = blocks, **next = blocks, **end = blocks + n;
	unsigned int refused = 0;
	unsigned long flags;

	spin_lock_irqsave(&arena->lock, flags);
	arena->lock_takings++;
	while (next < end) {
		struct np_page_tag *tag;
		struct np_chunk *found = find_chunk(*next, chunk, &tag);

		if (unlikely(!found || found->arena != arena ||
			     arena->deferred_bytes >= MAX_DEFERRED)) {
			*left++ = *next++;
			continue;
		}
		chunk = found;
		/* Otherwise the node would pass requests on while their memory piles up here. */
		if (unlikely(np_depot_is_bypassed(arena->depot, tag->cls)))
			np_depot_end_bypass(arena->depot, tag->cls);
		n = free_blocks(arena, chunk, tag, next, end);
		if (unlikely(!n)) {
			refused++;
			n = 1;
		}
		next += n;
	}
	np_arena_request_scan(arena);
	if (unlikely(refused))
		refcount_inc(&pool->refs);
	*purged += np_arena_unlock(arena, flags);

	if (unlikely(refused)) {
		while (refused--)
			np_misuse_report(pool,
					 "an earlier free was of a block that was not in use");
		np_pool_put(pool);
	}
	return left - blocks;
}

/*
 * Free those of the @n blocks that are in the same arena as the first, and add the bytes
 * that this purged to *@purged. The others move to the front; return how many they are.
 */
unsigned int np_arena_free_some(void **blocks, unsigned int n, size_t *purged)
{
	struct np_chunk *chunk = np_chunk_of_block(blocks[0]);

	if (likely(chunk && chunk->arena))
		return free_to_arena(chunk, blocks, n, purged);
	/* The chunk is gone, so this is a bad free that reached a cache. Drop it. */
	blocks[0] = blocks[--n];
	return n;
}

/*
 * Free each block to its own arena, an arena at a time, and return the bytes that this
 * purged. Overwrites @blocks.
 */
size_t np_arena_free(void **blocks, unsigned int n)
{
	size_t purged = 0;

	while (n)
		n = np_arena_free_some(blocks, n, &purged);
	return purged;
}
