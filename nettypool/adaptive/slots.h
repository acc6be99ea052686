/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_SLOTS_H
#define _NP_SLOTS_H

/* What the files of this folder share. */

#include "adaptive/adaptive.h"

/* The size steps that the learner counts. Larger sizes count as the last. */
#define NP_LEARNED_MAX		SZ_4M
#define NP_LEARNED_STEPS	NP_STEPS(NP_LEARNED_MAX)

/**
 * enum np_slot_state - the state of a class slot
 * @NP_SLOT_FREE: nothing refers to it, so it may be given any size
 * @NP_SLOT_LEARNED: the size tables point to it
 * @NP_SLOT_RETIRED: they no longer do, but it may still have blocks, and may be published again
 */
enum np_slot_state { NP_SLOT_FREE, NP_SLOT_LEARNED, NP_SLOT_RETIRED };

/**
 * struct np_slot - an entry of &np_classes.class that can hold a learned class
 * @users: slow paths that are allocating from it, plus one while it is learned
 * @state: its &enum np_slot_state
 * @generation: counts the times that it has been published
 * @expires: the value of &np_adaptive.clock at which its class retires, unless it is renewed
 * @earlier_allocs: allocations of the classes that it held before
 */
struct np_slot {
	atomic_t users;
	enum np_slot_state state;
	unsigned int generation;
	u32 expires;
	u64 earlier_allocs;
};

/**
 * struct np_adaptive - an adaptive pool's learned classes, and what it knows of its load
 * @lock: protects all but @arena and &np_slot.users, and is held to change a learned class or
 *	the size tables. An allocation only tries for it. Interrupts are disabled under it,
 *	because a trylock cannot fail on a kernel without SMP.
 * @clock: samples ever taken
 * @credit: limits the rate of learning. A sample adds one, and a new class uses up many.
 * @samples: the sum of @count
 * @bytes: the same, with each sample weighted by its size
 * @slot: by class, from the first after &np_classes.fixed
 * @count: recent samples, by size step
 * @arena: hints for each arena, which need no lock
 * @arena.outdated: the serial of its newest chunk when a class last retired
 * @arena.peak: by class, the recent peak of its allocated blocks
 */
struct np_adaptive {
	raw_spinlock_t lock;
	u32 clock;
	u32 credit;
	u32 samples;
	u64 bytes;
	struct np_slot slot[NP_CLASS_SLOTS];
	u16 count[NP_LEARNED_STEPS];
	struct {
		u64 outdated;
		u32 peak[NP_MAX_CLASSES + 1];
	} arena[];
};

#define np_for_each_slot(cls, pool) \
	for (cls = (pool)->classes.fixed + 1; cls <= (pool)->classes.count; cls++)

static inline struct np_slot *np_slot(const struct np_pool *pool, unsigned int cls)
{
	return &pool->adaptive->slot[cls - pool->classes.fixed - 1];
}

/* slots.c */
unsigned int np_slot_find(const struct np_pool *pool, enum np_slot_state state, size_t size)
	__must_hold(&pool->adaptive->lock);
void np_slot_set_class(struct np_pool *pool, unsigned int cls, const struct np_class *class)
	__must_hold(&pool->adaptive->lock);
void np_slot_publish(struct np_pool *pool, unsigned int cls) __must_hold(&pool->adaptive->lock);
void np_slot_retire(struct np_pool *pool, unsigned int cls) __must_hold(&pool->adaptive->lock);

/* shape.c */
bool np_learned_shape(struct np_class *class, const struct np_classes *classes, size_t size);

#endif /* _NP_SLOTS_H */
