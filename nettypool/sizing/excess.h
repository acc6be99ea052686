/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_SURPLUS_H
#define _NP_SURPLUS_H

#include "pool/pool.h"

void np_surplus_init(struct np_pool *pool);
bool np_surplus_exists(struct np_pool *pool, struct np_arena *home, unsigned int cls, size_t step,
		       gfp_t gfp);
void np_surplus_gather(struct np_pool *pool, struct np_arena *home, gfp_t gfp);
void np_surplus_shed(struct np_pool *pool, struct np_arena *home, size_t step, gfp_t gfp);
void np_surplus_defer(struct np_pool *pool, size_t room);

#endif /* _NP_SURPLUS_H */
