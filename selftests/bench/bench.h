/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_BENCH_H
#define _NP_BENCH_H

#include <linux/mempool.h>
#include <linux/nettypool.h>
#include <linux/prandom.h>

#define MAX_COMMAND	4095
#define MAX_LIVE	100000
#define SCRIPT_STEPS	65536
#define HANDOVER	256	/* blocks passed from one CPU to the other at a time */

/**
 * struct job - what one thread measures
 * @size: the size of each block, or the final size when growing
 * @n: blocks at a time, or in the live set
 * @blocks: room for @n pointers
 * @script: for random replacement, the slot to replace and the size to put there
 * @step: the next step of @script
 * @pool: the private pool, if the allocator uses one
 * @cache: the kmem_cache, if it uses one
 * @mempool: the mempool, if it uses one
 */
struct job {
	size_t size;
	unsigned long n;
	void **blocks;
	const struct step { u32 slot, size; } *script;
	unsigned long step;
	struct np_pool *pool;
	struct kmem_cache *cache;
	mempool_t *mempool;
};

/* Runs a shape @rounds times. Returns the number of allocations, or 0 if one failed. */
typedef unsigned long (*loop_fn)(struct job *job, unsigned long rounds);

/* Each loop is compiled for each allocator, so that none pays for an indirect call. */
struct allocator {
	const char *name;
	void *(*alloc)(struct job *job, size_t size);
	void (*free)(struct job *job, void *p);
	bool (*produce)(struct job *job, void **blocks, unsigned long n);
	void (*consume)(struct job *job, void **blocks, unsigned long n);
	loop_fn single, fixed, batch, replace, bulk, grow;
};

const struct allocator *find_allocator(const char *name);

bool is_threaded(const char *shape);
int time_threads(const char *shape, const struct allocator *a, struct job *job, unsigned int trials,
		 u64 *result);

bool have_histogram(void);
u32 draw_size(struct rnd_state *rnd);

#endif /* _NP_BENCH_H */
