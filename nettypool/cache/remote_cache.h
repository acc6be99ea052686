/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_REMOTE_CACHE_H
#define _NP_REMOTE_CACHE_H

#include "cache/cpu_cache.h"

size_t np_caches_drain(struct np_caches *caches, bool wait);
size_t np_caches_trim_idle(struct np_caches *caches);
void np_cache_bind(struct np_caches *caches, unsigned int cpu, struct np_arena **arenas,
		   unsigned int nr_arenas);
void np_cache_unbind(struct np_caches *caches, unsigned int cpu);

#endif /* _NP_REMOTE_CACHE_H */
