/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_SHRINKER_H
#define _NP_SHRINKER_H

#include "pool/pool.h"

int np_shrinkers_start(struct np_pool *pool);
void np_shrinkers_stop(struct np_pool *pool);

#endif /* _NP_SHRINKER_H */
