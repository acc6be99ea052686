/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_DRAIN_H
#define _NP_DRAIN_H

#include "arena/arena.h"

void np_drain_start(struct np_arena *arena, struct np_chunk *chunk) __must_hold(&arena->lock);
void np_drain_stop(struct np_arena *arena, struct np_chunk *chunk) __must_hold(&arena->lock);

#endif /* _NP_DRAIN_H */
