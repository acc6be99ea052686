/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_CHUNK_LIST_H
#define _NP_CHUNK_LIST_H

#include <linux/rbtree.h>

#include "memory/chunk.h"

/*
 * Netty's six lists, and five more for chunks in special states:
 *
 *   NP_QEMPTY       no allocated block; used only where a new chunk would be
 *   NP_QRESERVE     the same, but part of the reserve, and so used before NP_QEMPTY
 *   NP_QPURGED      has holes and no free run, and more to purge
 *   NP_QSIDELINED   left to run empty; used only to avoid growing
 *   NP_QPURGE_DONE  has holes, and nothing more to purge
 *
 * There can be a chunk in NP_QPURGE_DONE for each block that survives a peak. So that
 * list comes last, and reclaim's walks stop before it.
 */
enum np_list {
	NP_QINIT, NP_Q000, NP_Q025, NP_Q050, NP_Q075, NP_Q100,
	NP_QEMPTY, NP_QRESERVE, NP_QPURGED, NP_QSIDELINED, NP_QPURGE_DONE,
	NP_LISTS
};

/**
 * struct np_chunk_list - the chunks of an arena in one range of usage
 * @root: the chunks, oldest first
 * @chunks: how many
 * @pages: their pages
 * @used_pages: those of them that are in runs
 */
struct np_chunk_list {
	struct rb_root root;
	unsigned long chunks;
	unsigned long pages;
	unsigned long used_pages;
};

/**
 * struct np_chunk_lists - all chunks of an arena; under the arena's lock
 * @list: by &enum np_list
 * @free_pages: pages that are in no run, indexed by &np_chunk.reserved
 * @last_serial: the newest chunk's serial
 */
struct np_chunk_lists {
	struct np_chunk_list list[NP_LISTS];
	unsigned long free_pages[2];
	u64 last_serial;
};

enum np_list np_list_shown(enum np_list list);
const char *np_list_name(enum np_list list);
unsigned int np_usage(unsigned long free, unsigned long size);
bool np_chunk_fits_list(const struct np_chunk *chunk);
void np_chunk_lists_add(struct np_chunk_lists *lists, struct np_chunk *chunk);
void np_chunk_lists_remove(struct np_chunk_lists *lists, struct np_chunk *chunk);
void np_chunk_lists_move_purged(struct np_chunk_lists *lists, struct np_chunk *chunk,
				enum np_list to);
void np_chunk_lists_move(struct np_chunk_lists *lists, struct np_chunk *chunk, enum np_list to);
void np_chunk_lists_update(struct np_chunk_lists *lists, struct np_chunk *chunk, int taken);
struct np_chunk *np_chunk_lists_find(struct np_chunk_lists *lists, unsigned int pages);
struct np_chunk *np_chunk_list_next(struct np_chunk_list *list, u64 serial);
struct np_chunk *np_chunk_lists_next(struct np_chunk_lists *lists, u64 serial, enum np_list end);

static inline bool np_chunk_is_empty(const struct np_chunk *chunk)
{
	return chunk->list == NP_QEMPTY || chunk->list == NP_QRESERVE;
}

#endif /* _NP_CHUNK_LIST_H */
