/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_RECLAIM_H
#define _NP_RECLAIM_H

#include "pool/pool.h"

void np_reclaim_init(struct np_pool *pool);
int np_reclaim_start(struct np_pool *pool);
void np_reclaim_stop(struct np_pool *pool);
void np_reclaim_watch(struct np_pool *pool);
void np_reclaim_room(struct np_pool *pool, gfp_t gfp);
void np_pool_audit(struct np_pool *pool);

#endif /* _NP_RECLAIM_H */
