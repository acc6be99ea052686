/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_DEPOT_H
#define _NP_DEPOT_H

#include <linux/jiffies.h>

#include "memory/chunk.h"

/*
 * After the kernel refuses a chunk, the pool waits this long before it asks for that size
 * again. A refusal costs as much as many calls to kmalloc; but the longer the wait, the
 * more of the load moves to kmalloc.
 */
#define NP_BACKOFF		HZ

/**
 * struct np_depot_class - a depot's blocks of one class
 * @lock: protects all that follows, with interrupts off. Counts are also read without it.
 * @count: entries in @blocks
 * @low: the least @count since the depot was last aged, and so the blocks not needed
 * @capacity: room in @blocks
 * @cpu: the CPU that last handed blocks over, or -1
 * @bypass_start: when the node last had no such block, and could get no chunk; a hint
 * @blocks: a stack
 */
struct np_depot_class {
	spinlock_t lock;
	u16 count;
	u16 low;
	u16 capacity;
	int cpu;
	unsigned long bypass_start;
	void **blocks;
} ____cacheline_aligned_in_smp;

/**
 * struct np_depot - a node's free blocks, on their way from one cache to another
 * @pool: its pool
 * @class_bytes: the most that it holds of any one class
 * @bytes: the size of all its blocks
 * @class: by size class
 */
struct np_depot {
	struct np_pool *pool;
	size_t class_bytes;
	atomic_long_t bytes ____cacheline_aligned_in_smp;
	struct np_depot_class class[];
};

struct np_depot *np_depot_create(struct np_pool *pool, size_t class_bytes, int node);
void np_depot_destroy(struct np_depot *depot);
bool np_depot_put(struct np_depot *depot, unsigned int cls, void **blocks, unsigned int n);
unsigned int np_depot_get(struct np_depot *depot, unsigned int cls, void **blocks, unsigned int n);
size_t np_depot_drain_batch(struct np_depot *depot, unsigned int *budget, size_t *purged);
size_t np_depot_drain_class(struct np_depot *depot, unsigned int cls);
size_t np_depot_drain_unneeded(struct np_depot *depot);
bool np_depot_is_unused(const struct np_depot *depot);

/* These take no lock, and so are guesses. */
static inline unsigned int np_depot_blocks(const struct np_depot *depot, unsigned int cls)
{
	return READ_ONCE(depot->class[cls].count);
}

static inline size_t np_depot_bytes(const struct np_depot *depot)
{
	return atomic_long_read(&depot->bytes);
}

/* Whether this CPU was the last to hand over blocks of @cls. */
static inline bool np_depot_last_put_was_local(const struct np_depot *depot, unsigned int cls)
{
	return READ_ONCE(depot->class[cls].cpu) == raw_smp_processor_id();
}

/* Whether a miss of @cls had best go straight to kmalloc. */
static __always_inline bool np_depot_is_bypassed(const struct np_depot *depot, unsigned long cls)
{
	return jiffies - READ_ONCE(depot->class[cls].bypass_start) < NP_BACKOFF;
}

/* It stays dry for %NP_BACKOFF from @since, or until it or an arena is given a block. */
static inline void np_depot_start_bypass(struct np_depot *depot, unsigned int cls, unsigned long since)
{
	WRITE_ONCE(depot->class[cls].bypass_start, since);
}

static inline void np_depot_end_bypass(struct np_depot *depot, unsigned int cls)
{
	np_depot_start_bypass(depot, cls, jiffies - NP_BACKOFF);
}

#endif /* _NP_DEPOT_H */
