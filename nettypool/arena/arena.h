/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_ARENA_H
#define _NP_ARENA_H

#include <linux/list.h>
#include <linux/spinlock.h>

#include "arena/chunk_list.h"

/**
 * struct np_arena_class - an arena's state for one size class
 * @with_room: subpages that have a free slot
 * @empty: the one of them that has no slot taken, or NULL
 * @subpages: subpages in all
 * @out: blocks with callers or in caches
 */
struct np_arena_class {
	struct list_head with_room;
	struct np_subpage *empty;
	unsigned long subpages;
	unsigned long out;
};

/**
 * struct np_arena - a separately locked set of chunks on one NUMA node
 * @type: what the pool's chunks share
 * @index: its number in the pool
 * @node: its node
 * @cpus: CPUs bound to it; under the pool's cache mutex
 * @ceiling: the largest chunk worth asking the kernel for; a hint, unlocked
 * @ceiling_until: when @ceiling lapses, in jiffies
 * @lock: protects all that follows, and the chunks. Counts are also read
 *	without it, for statistics.
 * @closing: the pool is destroyed, so nothing empty is kept
 * @lock_takings: times that @lock was taken to move blocks
 * @spare: the one empty chunk kept beside the reserve, or NULL
 * @spare_bytes: its size, or 0
 * @doomed: chunks to destroy as soon as @lock is dropped
 * @lists: the chunks
 * @class: by size class
 */
struct np_arena {
	const struct np_chunk_type *type;
	unsigned int index;
	int node;
	unsigned int cpus;
	size_t ceiling;
	unsigned long ceiling_until;

	spinlock_t lock ____cacheline_aligned_in_smp;
	bool closing;
	unsigned long lock_takings;
	struct np_chunk *spare;
	size_t spare_bytes;
	struct llist_node *doomed;
	struct np_chunk_lists lists;
	struct np_arena_class class[];
};

size_t np_arena_size(const struct np_classes *classes);
struct np_arena *np_arena_create(const struct np_chunk_type *type, unsigned int index, int node);
bool np_arena_add(struct np_arena *arena, struct np_chunk *chunk, unsigned int cls, void **block);
unsigned int np_arena_take(struct np_arena *arena, unsigned int cls, void **blocks, unsigned int n,
			   unsigned int *untouched);
size_t np_arena_give(void **blocks, unsigned int n);
size_t np_arena_trim(struct np_arena *arena, unsigned long min_age);
bool np_arena_visit(struct np_arena *arena, u64 *cursor,
		    void (*visit)(struct np_chunk *chunk, void *arg), void *arg);
void np_arena_close(struct np_arena *arena);

#endif /* _NP_ARENA_H */
