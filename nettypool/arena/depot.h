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
 * @lock: protects all that follows; taken with interrupts disabled. Hints read the fields
 *	without it.
 * @count: entries in @blocks
 * @low: the minimum of @count since the last idle scan: that many blocks were not needed
 * @capacity: room in @blocks
 * @max_blocks: the maximum of @count; changed only while the class is not in use
 * @full: it has refused a batch, and none has been taken since
 * @cpu: the CPU that last stored blocks, or -1
 * @bypass_start: when the node last had no block of this class and could get no chunk, in
 *	jiffies; a hint that needs no lock
 * @blocks: a stack
 * @last_put: the block that was stored last, which may have been taken since
 */
struct np_depot_class {
	spinlock_t lock;
	u16 count;
	u16 low;
	u16 capacity;
	u16 max_blocks;
	u8 full;
	int cpu;
	unsigned long bypass_start;
	void **blocks;
	const void *last_put;
} ____cacheline_aligned_in_smp;

/**
 * struct np_depot - a node's free blocks, on their way from one cache to another
 * @pool: its pool
 * @class_bytes: the maximum size of the blocks of one class; fixed at creation
 * @bytes: the size of all its blocks; atomic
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
void np_depot_limit(struct np_depot *depot, unsigned int cls, unsigned int blocks);
bool np_depot_put(struct np_depot *depot, unsigned int cls, void **blocks, unsigned int n);
bool np_depot_ends_with(struct np_depot *depot, unsigned int cls, const void *p);
unsigned int np_depot_get(struct np_depot *depot, unsigned int cls, void **blocks, unsigned int n);
size_t np_depot_drain_batch(struct np_depot *depot, unsigned int *budget, size_t *purged);
size_t np_depot_drain_class(struct np_depot *depot, unsigned int cls);
size_t np_depot_drain_unneeded(struct np_depot *depot);
bool np_depot_is_unused(const struct np_depot *depot);

/* These take no lock, so their results are only hints. */
static inline unsigned int np_depot_blocks(const struct np_depot *depot, unsigned int cls)
{
	return READ_ONCE(depot->class[cls].count);
}

static __always_inline bool np_depot_is_full(const struct np_depot *depot, unsigned long cls)
{
	/* READ_ONCE() would cost the fast path an instruction, and this is only a hint. */
	return data_race((depot->class + cls)->full);
}

static inline size_t np_depot_bytes(const struct np_depot *depot)
{
	return atomic_long_read(&depot->bytes);
}

/* Whether this CPU was the last to store blocks of @cls. */
static inline bool np_depot_last_put_was_local(const struct np_depot *depot, unsigned int cls)
{
	return READ_ONCE(depot->class[cls].cpu) == raw_smp_processor_id();
}

/* Whether a miss of @cls should bypass the pool, and go straight to kmalloc. */
static __always_inline bool np_depot_is_bypassed(const struct np_depot *depot, unsigned long cls)
{
	return jiffies - READ_ONCE((depot->class + cls)->bypass_start) < NP_BACKOFF;
}

/* The bypass lasts for %NP_BACKOFF from @since, or until a block of @cls becomes available. */
static inline void np_depot_start_bypass(struct np_depot *depot, unsigned int cls,
					 unsigned long since)
{
	WRITE_ONCE(depot->class[cls].bypass_start, since);
}

static inline void np_depot_end_bypass(struct np_depot *depot, unsigned int cls)
{
	np_depot_start_bypass(depot, cls, jiffies - NP_BACKOFF);
}

#endif /* _NP_DEPOT_H */
