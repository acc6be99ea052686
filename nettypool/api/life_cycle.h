/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_LIFE_CYCLE_H
#define _NP_LIFE_CYCLE_H

#include "pool/pool.h"

int np_hotplug_start(void);
void np_hotplug_stop(void);
struct np_pool *np_pool_new(const struct np_pool_config *config,
			    const struct np_pool_config *asked);
int np_pool_start(struct np_pool *pool);
void np_pool_stop(struct np_pool *pool);
void np_pool_close(struct np_pool *pool);

#endif /* _NP_LIFE_CYCLE_H */
