/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_PURGE_H
#define _NP_PURGE_H

#include "arena/arena.h"

/*
 * Purging or compacting a chunk is not worthwhile for this fraction of its size, which is
 * about what an intact chunk's metadata takes anyway.
 */
#define NP_NEGLIGIBLE_DIVISOR	64

/* purge.c. A size_t result is the bytes purged, which then wait for np_release(). */
size_t np_arena_purge_empty(struct np_arena *arena, size_t goal, bool may_sleep);
size_t np_arena_purge(struct np_arena *arena, size_t goal, unsigned int min_free_percent);
size_t np_arena_purge_chosen(struct np_arena *arena, bool (*choose)(struct np_chunk *chunk));
size_t np_arena_purge_unneeded(struct np_arena *arena);
size_t np_arena_close(struct np_arena *arena);

bool np_arena_purge_step(struct np_arena *arena, struct np_chunk *chunk) __must_hold(&arena->lock);
bool np_arena_visit(struct np_arena *arena, u64 *cursor,
		    void (*visit)(struct np_chunk *chunk, void *arg), void *arg);

/* holes.c */
bool np_holes_step(struct np_arena *arena, struct np_chunk *chunk) __must_hold(&arena->lock);
bool np_holes_free(struct np_arena *arena, struct np_chunk *chunk, void *p)
	__must_hold(&arena->lock);

/* sideline.c */
void np_chunk_sideline(struct np_arena *arena, struct np_chunk *chunk) __must_hold(&arena->lock);
void np_chunk_reinstate(struct np_arena *arena, struct np_chunk *chunk) __must_hold(&arena->lock);

#endif /* _NP_PURGE_H */
