/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_STATS_H
#define _NP_STATS_H

#include "cache/cpu_cache.h"

/**
 * struct np_class_stats - one size class of a pool, in blocks
 * @subpages: subpages cut into this class
 * @in_use: with callers
 * @cached: in per-CPU caches and depots
 * @depots: the part of @cached that is in depots
 * @allocs: ever handed out
 */
struct np_class_stats {
	u64 subpages;
	u64 in_use;
	u64 cached;
	u64 depots;
	u64 allocs;
};

void np_class_stats(struct np_pool *pool, unsigned int cls, struct np_class_stats *stats);

/* audit.c */
void np_pool_audit(struct np_pool *pool, unsigned long most);

/* histogram.c */
struct seq_file;

int np_histogram_start(struct np_pool *pool);
void np_histogram_stop(struct np_pool *pool);
void np_histogram_add(struct np_pool *pool, size_t size, u32 requests);
int np_histogram_show(struct np_pool *pool, struct seq_file *m);

#endif /* _NP_STATS_H */
