// SPDX-License-Identifier: GPL-2.0-only
/*
 * Sidelining: letting a chunk that cannot be purged in part run empty.
 *
 * Under light traffic a block can move between its callers and a cache for ever, and so
 * keep its whole chunk. A sidelined chunk reports no NUMA node, so no cache accepts its
 * blocks and they are freed to the arena. Its subpages are on no partial list. The arena
 * allocates from it again only when it has no other room.
 */

#include "arena/purge.h"

static void list_subpages(struct np_arena *arena, struct np_chunk *chunk, bool listed)
	__must_hold(&arena->lock)
{
	unsigned int page;

	for (page = 0; page < chunk->space->pages; page++) {
		struct np_page_tag tag = np_chunk_tags(chunk)[page];
		struct np_subpage *subpage = &chunk->subpages[page];

		if (tag.cls == NP_NO_CLASS ||
		    arena->pool->classes.class[tag.cls].kind == NP_NORMAL || tag.back ||
		    !subpage->nr_free)
			continue;
		if (listed)
			list_add_tail(&subpage->link, &arena->class[tag.cls].partial);
		else
			list_del(&subpage->link);
	}
}

void np_chunk_sideline(struct np_arena *arena, struct np_chunk *chunk)
	__must_hold(&arena->lock)
{
	lockdep_assert_held(&arena->lock);
	VM_WARN_ON_ONCE(chunk->split || chunk->reserved);
	list_subpages(arena, chunk, false);
	WRITE_ONCE(chunk->node, NUMA_NO_NODE);
	np_chunk_lists_move(&arena->lists, chunk, NP_QSIDELINED);
}

void np_chunk_reinstate(struct np_arena *arena, struct np_chunk *chunk)
	__must_hold(&arena->lock)
{
	lockdep_assert_held(&arena->lock);
	VM_WARN_ON_ONCE(chunk->list != NP_QSIDELINED);
	list_subpages(arena, chunk, true);
	WRITE_ONCE(chunk->node, arena->node);
	np_chunk_lists_move(&arena->lists, chunk, NP_Q000);
}
