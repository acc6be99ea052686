/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_WORKER_H
#define _NP_WORKER_H

#include "pool/pool.h"

void np_worker_init(struct np_pool *pool);
void np_worker_post(struct np_pool *pool, size_t room);

#endif /* _NP_WORKER_H */
