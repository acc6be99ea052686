/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_STRAYS_H
#define _NP_STRAYS_H

/* Both need the cache entered or shut. */

#include "cache/cpu_cache.h"

bool np_strays_put(struct np_pool *pool, struct np_cache *cache, unsigned int cls, void *p);
size_t np_strays_drop(struct np_pool *pool, struct np_cache *cache);

#endif /* _NP_STRAYS_H */
