/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_REMOTE_CACHE_H
#define _NP_REMOTE_CACHE_H

#include "cache/cpu_cache.h"

/**
 * enum np_need - how badly a drain needs the blocks
 * @NP_NEED_LIGHT: skip isolated CPUs, and whatever cannot be had at once
 * @NP_NEED_URGENT: skip only the latter
 * @NP_NEED_ALL: skip nothing
 */
enum np_need { NP_NEED_LIGHT, NP_NEED_URGENT, NP_NEED_ALL };

size_t np_caches_drain(struct np_pool *pool, enum np_need need);
size_t np_caches_drain_large(struct np_pool *pool, int node);
size_t np_caches_trim_idle(struct np_pool *pool);
bool np_caches_await_trim(struct np_pool *pool);
size_t np_caches_drop_class(struct np_pool *pool, unsigned int cls);
bool np_caches_have_room_for(struct np_pool *pool, unsigned int cls);
void np_cache_bind(struct np_pool *pool, unsigned int cpu, struct np_arena **arenas,
		   unsigned int nr_arenas);
void np_cache_unbind(struct np_pool *pool, unsigned int cpu);

#endif /* _NP_REMOTE_CACHE_H */
