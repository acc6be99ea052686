// SPDX-License-Identifier: GPL-2.0-only
/*
 * An arena's depot: stacks of free blocks that a full cache has handed over, for
 * the next cache that runs dry.
 *
 * Where one CPU frees what another allocates, or a load swings by more than a
 * cache holds, this saves taking each block back into its subpage and out again.
 * To the arena the blocks are still out, so whoever needs their room spills them.
 */

#include <linux/sched.h>
#include <linux/slab.h>

#include "arena/depot.h"
#include "base/gfp.h"

/* Of one class. This bounds the stacks' own memory, and the time to spill them. */
#define MAX_BLOCKS	2048

/**
 * struct np_depot_stack - blocks that were handed over together
 * @below: the next stack of their class
 * @count: entries in @blocks, never 0
 * @blocks: the blocks, mostly of the depot's arena
 */
struct np_depot_stack {
	struct np_depot_stack *below;
	unsigned long count;
	void *blocks[NP_DEPOT_BATCH];
};

static size_t depot_size(const struct np_arena *arena)
{
	return L1_CACHE_ALIGN(struct_size(arena->depot, class, arena->type->classes->count + 1));
}

/* An arena costs its depot only once a cache has run over. */
static struct np_depot *provide_depot(struct np_arena *arena)
{
	struct np_depot *depot = READ_ONCE(arena->depot);

	if (likely(depot))
		return depot;
	depot = kzalloc(depot_size(arena), NP_GFP_QUIET);
	if (!depot)
		return NULL;
	spin_lock_init(&depot->lock);
	if (cmpxchg(&arena->depot, NULL, depot))
		kfree(depot);
	return READ_ONCE(arena->depot);
}

static void count(struct np_arena *arena, struct np_depot *depot, unsigned int cls, long blocks)
	__must_hold(&depot->lock)
{
	WRITE_ONCE(depot->class[cls].blocks, depot->class[cls].blocks + blocks);
	WRITE_ONCE(depot->bytes, depot->bytes + blocks * arena->type->classes->class[cls].size);
}

static bool has_room(const struct np_arena *arena, unsigned int cls, unsigned int n, size_t most)
{
	return np_depot_blocks(arena, cls) + n <= MAX_BLOCKS &&
	       np_depot_bytes(arena) + (size_t)n * arena->type->classes->class[cls].size <= most;
}

/*
 * Hand over @n blocks, at most %NP_DEPOT_BATCH. False if the depot would then hold
 * more than @most bytes, or cannot take them for another reason. Any context.
 */
bool np_depot_put(struct np_arena *arena, unsigned int cls, void **blocks, unsigned int n,
		  size_t most)
{
	struct np_depot_stack *stack;
	struct np_depot *depot;
	unsigned long flags;
	unsigned int i;
	bool fits;

	if (!has_room(arena, cls, n, most))
		return false;
	depot = provide_depot(arena);
	stack = depot ? kmalloc(sizeof(*stack), NP_GFP_QUIET) : NULL;
	if (!stack)
		return false;
	stack->count = n;
	for (i = 0; i < n; i++)
		stack->blocks[i] = blocks[i];

	spin_lock_irqsave(&depot->lock, flags);
	fits = has_room(arena, cls, n, most);
	if (fits) {
		stack->below = depot->class[cls].top;
		depot->class[cls].top = stack;
		count(arena, depot, cls, n);
		WRITE_ONCE(depot->stacks, depot->stacks + 1);
	}
	spin_unlock_irqrestore(&depot->lock, flags);
	if (!fits)
		kfree(stack);
	return fits;
}

/* Take up to @n blocks of the stack that came last; return how many. Any context. */
unsigned int np_depot_take(struct np_arena *arena, unsigned int cls, void **blocks, unsigned int n)
{
	struct np_depot_stack *stack, *spent = NULL;
	struct np_depot *depot;
	unsigned long flags;
	unsigned int i;

	if (!np_depot_blocks(arena, cls))
		return 0;
	depot = READ_ONCE(arena->depot);
	spin_lock_irqsave(&depot->lock, flags);
	stack = depot->class[cls].top;
	n = stack ? min_t(unsigned int, n, stack->count) : 0;
	if (n) {
		stack->count -= n;
		for (i = 0; i < n; i++)
			blocks[i] = stack->blocks[stack->count + i];
		count(arena, depot, cls, -(long)n);
		if (!stack->count) {
			spent = stack;
			depot->class[cls].top = stack->below;
			WRITE_ONCE(depot->stacks, depot->stacks - 1);
		}
	}
	spin_unlock_irqrestore(&depot->lock, flags);
	kfree(spent);
	return n;
}

/*
 * Give up to @most blocks of the largest class back to their arenas, and add what
 * this released to *@released. False if there were none. Any context.
 */
bool np_depot_spill(struct np_arena *arena, unsigned int most, size_t *released)
{
	unsigned int n, cls = np_depot_bytes(arena) ? arena->type->classes->count : NP_NO_CLASS;
	void *blocks[NP_DEPOT_BATCH];

	for (; cls != NP_NO_CLASS; cls--) {
		n = np_depot_take(arena, cls, blocks, min(most, NP_DEPOT_BATCH));
		if (n) {
			*released += np_arena_give(blocks, n);
			return true;
		}
	}
	return false;
}

/* Spill what is there now, not what keeps coming; return the bytes released. May sleep. */
size_t np_depot_empty(struct np_arena *arena)
{
	const struct np_depot *depot = READ_ONCE(arena->depot);
	unsigned long stacks = depot ? READ_ONCE(depot->stacks) : 0;
	size_t released = 0;

	while (stacks-- && np_depot_spill(arena, NP_DEPOT_BATCH, &released))
		cond_resched();
	return released;
}

size_t np_depot_metadata(const struct np_arena *arena)
{
	const struct np_depot *depot = READ_ONCE(arena->depot);

	return depot ? kmalloc_size_roundup(depot_size(arena)) +
		       READ_ONCE(depot->stacks) * sizeof(struct np_depot_stack) : 0;
}
