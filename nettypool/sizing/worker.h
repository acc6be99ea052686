/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_IDLE_H
#define _NP_IDLE_H

#include "pool/pool.h"

void np_idle_init(struct np_pool *pool);
void np_idle_watch(struct np_pool *pool);

/* Call after a cache may have grown. Without a reserve, the chunks keep the work going. */
static inline void np_idle_watch_caches(struct np_pool *pool)
{
	if (unlikely(pool->reserved))
		np_idle_watch(pool);
}

#endif /* _NP_IDLE_H */
