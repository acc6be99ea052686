/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_DEPOT_H
#define _NP_DEPOT_H

#include "arena/arena.h"

/* The most blocks that are handed over at once; with its header, a stack is 64 words. */
#define NP_DEPOT_BATCH	62U

/**
 * struct np_depot - free blocks on their way from one cache to another
 * @lock: protects all that follows. Counts are also read without it.
 * @bytes: the size of the blocks
 * @stacks: how many stacks hold them
 * @class: by size class
 * @class.top: the stack that came last, or NULL
 * @class.blocks: the blocks in that and the stacks below it
 */
struct np_depot {
	spinlock_t lock;
	size_t bytes;
	unsigned long stacks;
	struct np_depot_class {
		struct np_depot_stack *top;
		unsigned long blocks;
	} class[];
};

bool np_depot_put(struct np_arena *arena, unsigned int cls, void **blocks, unsigned int n,
		  size_t most);
unsigned int np_depot_take(struct np_arena *arena, unsigned int cls, void **blocks, unsigned int n);
bool np_depot_spill(struct np_arena *arena, unsigned int most, size_t *released);
size_t np_depot_empty(struct np_arena *arena);
size_t np_depot_metadata(const struct np_arena *arena);

/* These take no lock, and so are guesses. */
static inline unsigned long np_depot_blocks(const struct np_arena *arena, unsigned int cls)
{
	const struct np_depot *depot = READ_ONCE(arena->depot);

	return depot ? READ_ONCE(depot->class[cls].blocks) : 0;
}

static inline size_t np_depot_bytes(const struct np_arena *arena)
{
	const struct np_depot *depot = READ_ONCE(arena->depot);

	return depot ? READ_ONCE(depot->bytes) : 0;
}

#endif /* _NP_DEPOT_H */
