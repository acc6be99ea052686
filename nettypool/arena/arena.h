/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_ARENA_H
#define _NP_ARENA_H

#include <linux/list.h>
#include <linux/spinlock.h>

#include "arena/chunk_list.h"
#include "arena/depot.h"
#include "memory/slab.h"

/*
 * An arena lets its siblings allocate from it once it has this much free. With less, two
 * CPUs would share a lock and cache lines for a few fragments. With more, each arena would
 * grow while another has memory to spare.
 */
#define NP_SPARE_BYTES		SZ_128K

/*
 * A refill takes %NP_MIN_REFILL_BYTES, and this fraction of the blocks that its class has
 * allocated already. So does a subpage that may have any length. A larger fraction leaves
 * more unused when the load stops growing, and a smaller one takes the arena's lock more
 * often.
 */
#define NP_AHEAD_DIVISOR	8
#define NP_MIN_REFILL_BYTES	SZ_4K

/*
 * This many of a class's subpages are only as long as one block needs. A full-length one has
 * no wasted tail, but is several pages, which a rarely used class would never fill.
 */
#define NP_SHORT_SUBPAGES	8

/**
 * struct np_arena_class - an arena's state for one size class
 * @partial: subpages that have both free and allocated slots
 * @subpages: subpages in all
 * @allocated: blocks that are with callers, in caches or in depots
 * @misses: requests served. Each provides one block for a caller, and any others for a cache.
 */
struct np_arena_class {
	struct list_head partial;
	unsigned long subpages;
	unsigned long allocated;
	unsigned long misses;
};

/**
 * struct np_arena - a separately locked set of chunks on one NUMA node
 * @pool: its pool
 * @index: its number in the pool
 * @node: its node
 * @sibling: the next arena of its node, in a ring
 * @depot: that of its node
 * @cpus: CPUs bound to it; changed by hotplug callbacks, which run one at a time
 * @growers: callers that are allocating a chunk for it; atomic
 * @audited: the serial of the last chunk that an idle scan audited; the worker's own
 * @lock: protects all that follows, and the chunks; taken with interrupts disabled. Statistics
 *	and hints read the counts without it.
 * @closing: the pool is destroyed, so nothing free is kept
 * @needs_scan: the next idle scan may find memory to purge in it
 * @random: the random state for choosing slots
 * @lock_takings: times that @lock was taken to move blocks
 * @held: the sum of &np_chunk.held
 * @reserved: the part of @held that was added as the reserve
 * @held_purged: the part of @held that is in purged chunks
 * @free_bytes: the sum of &np_chunk.free_bytes, indexed by &np_chunk.reserved
 * @reported: its pages that are counted in the node's %NR_KERNEL_MISC_RECLAIMABLE
 * @deferred_bytes: bytes purged since @lock was taken
 * @deferred_chunks: chunks removed since then
 * @deferred_pages: pages purged since then
 * @old_metadata: metadata to free once @lock has been dropped
 * @lists: the chunks
 * @class: by size class
 */
struct np_arena {
	struct np_pool *pool;
	unsigned int index;
	int node;
	struct np_arena *sibling;
	struct np_depot *depot;
	unsigned int cpus;
	atomic_t growers;
	u64 audited;

	spinlock_t lock ____cacheline_aligned_in_smp;
	bool closing;
	bool needs_scan;
	u32 random;
	unsigned long lock_takings;
	size_t held;
	size_t reserved;
	size_t held_purged;
	size_t free_bytes[2];
	long reported;
	size_t deferred_bytes;
	struct llist_node *deferred_chunks;
	struct np_page_batch deferred_pages;
	struct llist_head old_metadata;
	struct np_chunk_lists lists;
	struct np_arena_class class[];
};

size_t np_arena_size(const struct np_classes *classes);
struct np_arena *np_arena_create(struct np_depot *depot, unsigned int index, int node);
void np_arena_destroy(struct np_arena *arena);
bool np_arena_add_chunk(struct np_arena *arena, struct np_chunk *chunk, unsigned int cls,
			void **block);
unsigned int np_arena_alloc(struct np_arena *arena, unsigned int cls, void **blocks, unsigned int n,
			    unsigned int *untouched);
void *np_arena_try_alloc(struct np_arena *arena, unsigned int cls);
bool np_arena_may_fit(struct np_arena *arena, unsigned int cls);
unsigned int np_arena_free_some(void **blocks, unsigned int n, size_t *purged);
size_t np_arena_free(void **blocks, unsigned int n);

/* Free @n blocks of @cls to where they came from; return the bytes purged. Overwrites @blocks. */
static inline size_t np_blocks_free(struct np_pool *pool, unsigned int cls, void **blocks,
				    unsigned int n)
{
	if (!pool->fronts_slab)
		return np_arena_free(blocks, n);
	np_slab_free(cls, blocks, n);
	return (size_t)n * pool->classes.class[cls].size;
}

/* For the other files of this layer. */
size_t np_arena_unlock(struct np_arena *arena, unsigned long flags) __releases(&arena->lock);
void np_arena_remove_chunk(struct np_arena *arena, struct np_chunk *chunk)
	__must_hold(&arena->lock);

static __always_inline void np_arena_mod_free(struct np_arena *arena, struct np_chunk *chunk,
					      long bytes)
	__must_hold(&arena->lock)
{
	lockdep_assert_held(&arena->lock);
	VM_WARN_ON_ONCE((long)chunk->free_bytes + bytes < 0);
	chunk->free_bytes += bytes;
	arena->free_bytes[chunk->reserved] += bytes;
}

/* Have the next idle scan look at @arena. Call after blocks have been allocated or freed. */
static __always_inline void np_arena_request_scan(struct np_arena *arena)
	__must_hold(&arena->lock)
{
	lockdep_assert_held(&arena->lock);
	if (likely(arena->needs_scan) || arena->held == arena->reserved)
		return;
	WRITE_ONCE(arena->needs_scan, true);
	np_pool_request_scan(arena->pool);
}

/*
 * Whether spin_trylock() is safe here. In an NMI it is not, since it cannot fail on a
 * kernel without SMP. On PREEMPT_RT the unlock may wake a task.
 */
static inline bool np_may_trylock(void)
{
	return !in_nmi() && !(IS_ENABLED(CONFIG_PREEMPT_RT) && !preemptible());
}

/* An estimate, since it takes no lock. */
static inline size_t np_arena_free_bytes(const struct np_arena *arena)
{
	return READ_ONCE(arena->free_bytes[false]) + READ_ONCE(arena->free_bytes[true]);
}

/* The bytes that np_arena_purge() would work on; an estimate without the lock. */
static inline size_t np_arena_purgeable(const struct np_arena *arena)
{
	if (arena->pool->memory->split)
		return READ_ONCE(arena->free_bytes[false]);
	return READ_ONCE(arena->lists.list[NP_QEMPTY].pages) << arena->pool->classes.page_shift;
}

static inline struct np_node *np_arena_node(const struct np_arena *arena)
{
	return &arena->pool->nodes[arena->index / arena->pool->config.arenas];
}

#define np_for_each_sibling(other, arena) \
	for (other = (arena)->sibling; other != (arena); other = other->sibling)

/*
 * Whether a sibling should allocate from @arena rather than grow: it has plenty free, or
 * free memory of the reserve, or several partial subpages of @cls. A hint, since it takes
 * no lock.
 */
static inline bool np_arena_can_spare(const struct np_arena *arena, unsigned int cls)
{
	const struct list_head *partial = &arena->class[cls].partial;

	return READ_ONCE(arena->free_bytes[false]) > NP_SPARE_BYTES ||
	       READ_ONCE(arena->free_bytes[true]) ||
	       READ_ONCE(partial->next) != READ_ONCE(partial->prev);
}

/* The most blocks that one refill should allocate. */
static inline unsigned int np_arena_refill_limit(const struct np_arena *arena, unsigned int cls)
{
	u32 minimum = max_t(u32, NP_MIN_REFILL_BYTES / arena->pool->classes.class[cls].size, 1);

	return min_t(unsigned long,
		     minimum + READ_ONCE(arena->class[cls].allocated) / NP_AHEAD_DIVISOR, U16_MAX);
}

/* The length of the next run to cut for @cls. */
static inline unsigned int np_arena_run_pages(const struct np_arena *arena, unsigned int cls)
{
	const struct np_classes *classes = &arena->pool->classes;
	const struct np_class *class = &classes->class[cls];
	const struct np_arena_class *ac = &arena->class[cls];

	if (class->any_length)
		return np_class_run_for(classes, cls,
					1 + READ_ONCE(ac->allocated) / NP_AHEAD_DIVISOR);
	return READ_ONCE(ac->subpages) < NP_SHORT_SUBPAGES ? class->min_pages : class->pages;
}

#endif /* _NP_ARENA_H */
