/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_HOLES_H
#define _NP_HOLES_H

#include "arena/arena.h"

bool np_holes_step(struct np_arena *arena, struct np_chunk *chunk) __must_hold(&arena->lock);
bool np_holes_give(struct np_arena *arena, struct np_chunk *chunk, void *p)
	__must_hold(&arena->lock);

#endif /* _NP_HOLES_H */
