/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_SAFE_H
#define _NP_SAFE_H

/*
 * The safe header's caches are those of one pool, whose blocks come from the kernel's own
 * allocator and go back there; see memory/slab.h. The pool does not own the blocks that are in
 * use, and does not count them, since any code may free one.
 */

#include "pool/pool.h"

struct dentry;

extern struct np_pool *np_safe_pool;

/* By class, when an allocation last took the slow path, in jiffies; a hint. */
extern unsigned long np_safe_wanted[NP_MAX_CLASSES + 1];

static inline bool np_safe_is_on(void)
{
	return np_safe_pool->fronts_slab;
}

/* fronts.c */
void np_fronts_add_kmalloc(struct np_pool *pool);

/* life_cycle.c */
int np_safe_start(struct dentry *debugfs);
void np_safe_stop(void);

#endif /* _NP_SAFE_H */
