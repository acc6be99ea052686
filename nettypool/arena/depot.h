/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_DEPOT_H
#define _NP_DEPOT_H

#include <linux/jiffies.h>

#include "memory/chunk.h"

/* How long the kernel is not asked again for a chunk of a size that it has refused. */
#define NP_BACKOFF	HZ

/**
 * struct np_depot_class - a depot's blocks of one class
 * @lock: protects all that follows, with interrupts off. Counts are also read without it.
 * @count: entries in @blocks
 * @low: the least @count since the depot was last aged, and so the blocks not needed
 * @slots: room in @blocks
 * @cpu: the CPU that last handed blocks over, or -1
 * @dry_since: when the node last had no such block, and could get no chunk; a hint
 * @blocks: a stack
 */
struct np_depot_class {
	spinlock_t lock;
	u16 count;
	u16 low;
	u16 slots;
	int cpu;
	unsigned long dry_since;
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
unsigned int np_depot_take(struct np_depot *depot, unsigned int cls, void **blocks, unsigned int n);
size_t np_depot_spill(struct np_depot *depot, unsigned int *share, size_t *released);
size_t np_depot_empty_class(struct np_depot *depot, unsigned int cls);
size_t np_depot_age(struct np_depot *depot);
bool np_depot_is_bare(const struct np_depot *depot);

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
static inline bool np_depot_was_stocked_here(const struct np_depot *depot, unsigned int cls)
{
	return READ_ONCE(depot->class[cls].cpu) == raw_smp_processor_id();
}

/* Whether a miss of @cls had best go straight to kmalloc. */
static __always_inline bool np_depot_is_dry(const struct np_depot *depot, unsigned long cls)
{
	return jiffies - READ_ONCE(depot->class[cls].dry_since) < NP_BACKOFF;
}

/* It stays dry for %NP_BACKOFF from @since, or until it or an arena is given a block. */
static inline void np_depot_set_dry(struct np_depot *depot, unsigned int cls, unsigned long since)
{
	WRITE_ONCE(depot->class[cls].dry_since, since);
}

static inline void np_depot_end_dry(struct np_depot *depot, unsigned int cls)
{
	np_depot_set_dry(depot, cls, jiffies - NP_BACKOFF);
}

#endif /* _NP_DEPOT_H */
