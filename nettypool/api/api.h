/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_API_H
#define _NP_API_H

/* What the files of this layer share, and what main.c starts and stops. */

#include "cache/cpu_cache.h"

/*
 * The caller's address, as the argument of a tail call. On arm64, reading the return
 * address needs a stack frame. So there this is 0, and the called function reads its own
 * return address, which after a tail call is the same.
 */
#define TAIL_CALLER	(IS_ENABLED(CONFIG_ARM64) && !IS_ENABLED(CONFIG_KASAN) ? 0 : _RET_IP_)

/* A node is only a preference, so a node that does not exist is treated as none. */
static __always_inline int np_valid_node(int node)
{
	return (unsigned int)node < nr_node_ids ? node : NUMA_NO_NODE;
}

/* The size that a pool's block must have, which may be more than the kernel is asked for. */
static __always_inline size_t np_pooled_size(size_t size, gfp_t gfp)
{
	return (gfp & __NP_GFP_PAGE_FIT) ? __np_page_fit(size) ?: size : size;
}

/* kmalloc.c */
void *np_pool_kmalloc(struct np_pool *pool, size_t size, gfp_t gfp, int node,
		      unsigned long caller);
void *np_pool_kvalloc(struct np_pool *pool, size_t size, gfp_t gfp, int node,
		      unsigned long caller);

/* slow_path.c */
void *np_slow_alloc(struct np_pool *pool, size_t size, gfp_t gfp, int node, unsigned long caller);
void *np_slow_kvalloc(struct np_pool *pool, size_t size, gfp_t gfp, int node,
		      unsigned long caller);
void np_slow_put(struct np_chunk *chunk, unsigned int cls, void *p);
void np_slow_free(const void *p, bool sensitive, unsigned long caller);

/* foreign.c */
bool np_foreign_is_block(const void *p);
size_t np_foreign_size(const void *p);
bool np_foreign_was_measured(const void *p);
void np_foreign_free(const void *p);

/* life_cycle.c */
extern bool np_aligned_pools;

int np_hotplug_start(void);
void np_hotplug_stop(void);
struct np_pool *np_pool_new(const struct np_pool_config *config,
			    const struct np_pool_config *asked);
int np_pool_start(struct np_pool *pool);
void np_pool_stop(struct np_pool *pool);
void np_pool_close(struct np_pool *pool);

/* registry.c */
void np_registry_start(void);
void np_registry_stop(void);

/* kfree_rcu.c */
int np_kfree_rcu_start(void);
void np_kfree_rcu_stop(void);

#endif /* _NP_API_H */
