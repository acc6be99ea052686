/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_GROWTH_H
#define _NP_GROWTH_H

#include "pool/pool.h"

void *np_grow_for_block(struct np_pool *pool, unsigned int cls, gfp_t gfp, int node, bool *zeroed);
struct np_chunk *np_grow_for_huge(struct np_pool *pool, size_t size, gfp_t gfp, int node);
void np_release_huge(struct np_pool *pool, struct np_chunk *chunk);
int np_take_reserve(struct np_pool *pool);

#endif /* _NP_GROWTH_H */
