/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * One slot for a learned class (adaptive/slots.c), as it is published, retired, brought
 * back, freed and given another size, any number of times. gate.pml says how to read Promela.
 *
 * There are two sizes, one cache, one depot and one arena. The processes are:
 *
 *   user     Allocates a block of either size and frees it, or trims the cache. There are
 *            two. One that finds the gate taken stands for an interrupt, and one that goes
 *            straight to the depot or the arena for another CPU.
 *   learner  learn_size(), and the calls to np_slot_retire() in adaptive/learner.c.
 *   worker   try_free_slot().
 *
 * An inline stands for the C function of its name, unless its comment names others.
 *
 * Asserted:
 *  - The slot never changes its size while a slow path uses it, while a block of it is
 *    allocated, or while the cache has capacity for it or has yet to sell that back.
 *  - Nobody gets a block that is too small.
 *  - A slot that is in the tables has a user, so np_slot_get() waits for nobody.
 *
 * Left out:
 *  - Weak memory ordering: the acquire and release pairs in the C are not checked.
 *  - What goes on under an arena's or a depot's lock: each taking is one step. Elsewhere
 *    too, an access that a lock or the gate protects shares a step with its neighbour.
 *  - The gate is a lock that can only be tried; gate.pml shows that it is one.
 *  - A bin and the depot hold one block each.
 *  - The fixed class, whose size never changes, and the learner's policy.
 *  - Remote frees. To the arena they are allocated blocks, like those in the depot.
 *  - That a retired slot is ever freed. It is only shown that it can be.
 *
 * For scripts/check-models, the variants, and the violation that each bug must cause:
 *
 * correct:
 * bug: -DBUG_NO_SECOND_LOOKUP		=> slot_size >= size
 * bug: -DBUG_LOOKUP_OUTSIDE_GATE	=> slot_size >= size
 * bug: -DBUG_TABLES_BEFORE_USER	=> table[size] != SLOT
 * bug: -DBUG_USERS_IGNORED		=> !slow_paths
 * bug: -DBUG_GENERATION_IGNORED	=> !slow_paths
 * bug: -DBUG_BLOCKS_IGNORED		=> !allocated
 * bug: -DBUG_CAPACITY_CHECKED_FIRST	=> !capacity
 * bug: -DBUG_CAPACITY_CLEARED_FIRST	=> !spent
 */

#define SMALL	1
#define LARGE	2

/* The classes that a size can be sent to. */
#define FIXED	0
#define SLOT	1
bit table[LARGE + 1];		/* by size: what np_class_of() reads */

/* The slot. */
mtype = { FREE, LEARNED, RETIRED };
bool slots_lock;
mtype state = FREE;
byte slot_size = SMALL;		/* its class's size */
byte users;
/* The generation is only compared with the worker's copy, so this says whether they differ. */
bool generation_changed;

/* The cache, and its bin for the slot. */
bool gate_taken;
bit count;
bit capacity;
byte spent;			/* the bytes taken from cache->budget */

bit depot;			/* its blocks of the slot */

/* The arena's part for the slot. */
byte allocated;

byte slow_paths;		/* only for the assertions: those that are using the slot */

inline spin_lock(lock)
{
	atomic { !lock -> lock = true }
}

inline spin_unlock(lock)
{
	lock = false
}

/* As the first statement of a branch, which is then taken only if this succeeds. */
inline np_gate_enter()
{
	atomic { !gate_taken -> gate_taken = true }
}

inline np_gate_leave()
{
	gate_taken = false
}

/* The arena and the depot. Each taking of their locks is one step. */

inline np_arena_alloc()
{
	atomic { allocated++; has_block = true }
}

inline np_arena_free()
{
	atomic { allocated-- }
}

/* The depot, and the arena if that has nothing, or is not asked. */
inline depot_or_arena_alloc()
{
	if
	:: atomic { depot -> depot = 0; has_block = true }
	:: np_arena_alloc()
	fi
}

/* The depot, and the arena if that fails, or is not asked. */
inline depot_or_arena_free()
{
	if
	:: atomic { !depot -> depot = 1 }
	:: np_arena_free()
	fi
}

/* The cache. Only whoever is inside accesses "count" and "spent", so they need no step. */

inline np_bin_grow()
{
	if
	:: atomic { !capacity -> spent = spent + slot_size }
		capacity = 1
	:: skip			/* it has enough, or no budget */
	fi
}

inline np_bin_shrink()
{
#ifdef BUG_CAPACITY_CLEARED_FIRST	/* it then reads a size that may have changed */
	capacity = 0;
	spent = spent - slot_size
#else
	spent = spent - slot_size;
	capacity = 0
#endif
}

inline flush_oldest()
{
	atomic {
		if
		:: count -> count = 0; np_arena_free()
		:: else
		fi
	}
}

inline np_bin_pop()
{
	has_block = count;
	count = 0
}

/* The fast path of an allocation, which takes no reference. */
inline np_cache_pop()
{
#ifdef BUG_LOOKUP_OUTSIDE_GATE	/* an interrupt can fill the bin with another size */
	table[size] == SLOT;
	np_gate_enter();
	np_bin_pop();
#else
	np_gate_enter();
	if
	:: atomic { table[size] == SLOT -> np_bin_pop() }
	:: else
	fi;
#endif
	atomic {
		/* A block has the slot's size, or np_slot_set_class() would have failed. */
		assert(!has_block || slot_size >= size);
		size = 0;
		np_gate_leave()
	}
}

inline np_cache_refill()
{
	np_gate_enter();
	if
	:: atomic { count -> np_bin_pop() }
	:: else ->
		np_bin_grow();
		depot_or_arena_alloc()
	fi;
	np_gate_leave()
}

/* The fast path of a free, and put_local(). Neither takes a reference. */
inline np_cache_put()
{
	np_gate_enter();
	np_bin_grow();
	if
	:: atomic { capacity && !count -> count = 1 }
	:: atomic { !capacity || count -> depot_or_arena_free() }
	fi;
	np_gate_leave()
}

/* For any caller. It may flush the blocks and leave the capacity. */
inline flush_bins()
{
	flush_oldest();
	if
	:: np_bin_shrink()
	:: skip
	fi
}

/* The slot. Only a holder of its lock accesses the state and the generation. */

inline np_class_put()
{
	users--
}

/* With np_slot_get(). The first lookup's result is in the choice of branch. */
inline np_class_get(cls)
{
	do
	:: table[size] == FIXED -> break
	:: table[size] == SLOT ->
		if		/* atomic_inc_not_zero() */
		:: atomic { users -> users++ }
#ifdef BUG_NO_SECOND_LOOKUP	/* the reference may be to the slot's next size */
			cls = SLOT;
			break
#else
			if
			:: atomic { table[size] == SLOT -> cls = SLOT } break
			:: else -> np_class_put()
			fi
#endif
		:: atomic { !users -> assert(table[size] != SLOT) }
		fi
	od
}

inline np_slot_set_class(new_size)
{
	atomic {
		assert(!slow_paths);
		assert(!allocated);
		assert(!capacity);
		assert(!spent);
		slot_size = new_size
	}
}

inline np_slot_publish()
{
#ifdef BUG_TABLES_BEFORE_USER	/* np_slot_get() would spin, in an NMI for ever */
	atomic { state = LEARNED; generation_changed = true; table[slot_size] = SLOT }
	users++
#else
	atomic { state = LEARNED; generation_changed = true; users++ }
	table[slot_size] = SLOT
#endif
}

inline np_slot_retire()
{
	atomic { state = RETIRED; table[slot_size] = FIXED }
	np_class_put()
}

/* The slow path of an allocation. */
inline from_class()
{
	np_class_get(cls);
	if
	:: atomic { cls == SLOT -> slow_paths++; assert(slot_size >= size); size = 0; cls = FIXED }
		if
		:: np_cache_refill()
		:: depot_or_arena_alloc()	/* the gate is taken, or this is another CPU */
		fi;
		atomic { slow_paths--; np_class_put() }
	:: atomic { cls == FIXED -> size = 0 }
	fi
}

active [2] proctype user()
{
	byte size;
	bit cls = FIXED;
	bool has_block;

	do
	::	atomic { !has_block -> select(size : SMALL .. LARGE) }
		if
		:: np_cache_pop()
		:: from_class()
		fi
	::	atomic { has_block -> has_block = false }
		if
		:: np_cache_put()
		:: depot_or_arena_free()	/* the gate is taken, or this is another CPU */
		fi
	::	atomic { !has_block && capacity && !gate_taken -> np_gate_enter() }
		flush_bins();
		np_gate_leave()
	od
}

active proctype learner()
{
	do
	::	spin_lock(slots_lock);
		if
		:: state == LEARNED -> np_slot_retire()
		:: else ->		/* learn_size() */
			if
			:: state == FREE -> np_slot_set_class(SMALL)
			:: state == FREE -> np_slot_set_class(LARGE)
			:: state == RETIRED	/* its size is back */
			fi;
			np_slot_publish()
		fi;
		spin_unlock(slots_lock)
	od
}

inline np_caches_flush_class()
{
	if
	:: atomic { capacity && !gate_taken -> np_gate_enter() }	/* enter_remote() */
		flush_oldest();
		np_bin_shrink();
		np_gate_leave()
	:: skip			/* it saw no capacity, or the CPU is isolated */
	fi
}

/* Drain the depot, and see whether the arena has nothing left. */
inline drain_from_arena(unused)
{
	if			/* np_depot_drain_class() */
	:: atomic { depot -> depot = 0 } np_arena_free()
	:: else
	fi;
#ifndef BUG_BLOCKS_IGNORED	/* a caller may still have one */
	unused = unused && !allocated
#endif
}

inline try_free_slot()
{
	atomic {		/* waits until it has something to do */
#ifdef BUG_USERS_IGNORED	/* a slow path may be about to allocate */
		!slots_lock && state == RETIRED;
#else
		!slots_lock && state == RETIRED && !users;
#endif
		generation_changed = false;	/* takes its copy */
		unused = true
	}
	np_caches_flush_class();
#ifdef BUG_CAPACITY_CHECKED_FIRST	/* the free of the last block can buy some */
	unused = !capacity;
	drain_from_arena(unused);
#else
	drain_from_arena(unused);
	unused = unused && !capacity;		/* np_caches_have_capacity() */
#endif
	atomic {
		!slots_lock;
		if
#ifdef BUG_GENERATION_IGNORED	/* it may have come back, and retired again */
		:: unused && state == RETIRED -> state = FREE
#else
		:: unused && !generation_changed -> state = FREE
#endif
		:: else
		fi;
		unused = false
	}
}

active proctype worker()
{
	bool unused;

	do
	:: try_free_slot()
	od
}
