/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_CHUNK_LIST_H
#define _NP_CHUNK_LIST_H

#include <linux/rbtree.h>

#include "memory/chunk.h"

/*
 * Netty's six lists. Empty chunks count as qInit's, but are filed apart so that
 * they are used last, just where a new chunk would be: first those of the
 * reserve, then those that could go. Holed chunks have no free run, and count
 * as q100's. Draining chunks count as q000's, and are used only to save growing.
 * A holed chunk that has nothing more to give back is settled. There can be one for
 * each survivor of a peak, so they come last, where reclaim does not look.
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
 * @free_pages: pages in no run, in chunks outside the reserve and in those of it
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
void np_chunk_lists_add(struct np_chunk_lists *lists, struct np_chunk *chunk);
void np_chunk_lists_remove(struct np_chunk_lists *lists, struct np_chunk *chunk);
void np_chunk_lists_move_purged(struct np_chunk_lists *lists, struct np_chunk *chunk, enum np_list to);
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
