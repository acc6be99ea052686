/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_WORKER_H
#define _NP_WORKER_H

#include "cache/cpu_cache.h"

void np_worker_init(struct np_pool *pool);
void np_worker_want_room(struct np_pool *pool, size_t room);
void np_worker_want_growth(struct np_pool *pool, struct np_node *node, size_t more);

#endif /* _NP_WORKER_H */
