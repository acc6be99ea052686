/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_SLOW_PATH_H
#define _NP_SLOW_PATH_H

#include "cache/cpu_cache.h"

/* Pooled memory cannot honour these. */
#define NP_GFP_PASS_ON	(__GFP_ACCOUNT | __GFP_DMA | __GFP_DMA32 | __GFP_THISNODE)

/* A node is a preference, so one that does not exist is no preference. */
static __always_inline int np_valid_node(int node)
{
	return (unsigned int)node < nr_node_ids ? node : NUMA_NO_NODE;
}

void *np_slow_alloc(struct np_pool *pool, size_t size, gfp_t gfp, int node, unsigned long caller);
void *np_slow_kvalloc(size_t size, gfp_t gfp, int node, unsigned long caller);
size_t np_block_check(struct np_chunk *chunk, const void *p, const char *action);
bool np_block_check_foreign(const void *p, const char *action);
void np_slow_free(const void *p, bool sensitive, unsigned long caller);

#endif /* _NP_SLOW_PATH_H */
