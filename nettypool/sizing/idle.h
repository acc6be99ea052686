/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_IDLE_H
#define _NP_IDLE_H

#include "pool/pool.h"

void np_idle_init(struct np_pool *pool);
void np_idle_watch(struct np_pool *pool);

#endif /* _NP_IDLE_H */
