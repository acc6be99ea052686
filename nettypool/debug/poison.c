// SPDX-License-Identifier: GPL-2.0-only
/*
 * Debug mode: catching writes to freed blocks.
 *
 * A freed block is filled with poison, which is checked when its memory is next
 * handed out or its chunk is released. By then the memory may have been cut
 * into other classes, and debug may have been switched on only recently, so a
 * bitmap beside the chunk records which bytes were poisoned.
 */

#include <linux/bitmap.h>
#include <linux/poison.h>
#include <linux/slab.h>

#include "debug/hooks.h"
#include "debug/misuse.h"
#include "layout/step.h"
#include "pool/pool.h"

#define POISON_WORD	(0x0101010101010101ULL * POISON_FREE)

/**
 * struct np_poison_map - which bytes of a chunk are poisoned
 * @rcu: users of a map that was replaced may still be at work
 * @generation: the value of debug_generation that it is good for
 * @bits: one for each %NP_QUANTUM bytes. Each belongs to whoever has that
 *	memory, but words are shared, so changes are atomic.
 */
struct np_poison_map {
	struct rcu_head rcu;
	unsigned long generation;
	atomic_long_t bits[];
};

/*
 * 0 while debug is off, else a number not used before. Blocks handed out while
 * it is off leave their bits set, so a map is worthless afterwards.
 */
static unsigned long debug_generation __read_mostly;

/* Under kernel_param_lock(). */
int np_debug_set(unsigned int on)
{
	static unsigned long last_generation;

	if (on && !debug_generation) {
		static_branch_inc(&np_hooks);
		WRITE_ONCE(debug_generation, ++last_generation);
	} else if (!on && debug_generation) {
		WRITE_ONCE(debug_generation, 0);
		static_branch_dec(&np_hooks);
	}
	return 0;
}

bool np_debug_is_on(void)
{
	return READ_ONCE(debug_generation);
}

/* Under RCU. */
static struct np_poison_map *poison_map_current(struct np_poison *poison)
{
	struct np_poison_map *map = rcu_dereference(poison->map);

	return map && map->generation == READ_ONCE(debug_generation) ? map : NULL;
}

/* If no memory can be had for a map, this chunk goes unchecked for now. */
static void poison_map_ensure(struct np_poison *poison, gfp_t gfp)
{
	struct np_poison_map *map, *old;
	size_t size = struct_size(map, bits, BITS_TO_LONGS(poison->size / NP_QUANTUM));

	rcu_read_lock();
	map = poison_map_current(poison);
	rcu_read_unlock();
	if (map)
		return;

	gfp = (gfp & NP_GFP_CONTEXT) | __GFP_ZERO | __GFP_NOWARN | __GFP_NORETRY | __GFP_NOMEMALLOC;
	/* Newer kernels would map pages even for a free, which may hold any lock. */
	map = poison->may_vmalloc && gfpflags_allow_blocking(gfp) ? kvmalloc(size, gfp) :
								     kmalloc(size, gfp);
	if (!map)
		return;
	map->generation = READ_ONCE(debug_generation);

	rcu_read_lock();
	old = rcu_dereference(poison->map);
	if (map->generation && (!old || old->generation < map->generation) &&
	    unrcu_pointer(cmpxchg(&poison->map, RCU_INITIALIZER(old), RCU_INITIALIZER(map))) == old)
		map = old;
	rcu_read_unlock();
	if (map)
		np_work_kvfree_rcu(&map->rcu);
}

static unsigned long first_bit(const struct np_poison *poison, const void *p)
{
	return (p - poison->base) / NP_QUANTUM;
}

/* The bits of [@bit, @end) that lie in the same word as @bit. */
static unsigned long word_mask(unsigned long bit, unsigned long end)
{
	unsigned long mask = BITMAP_FIRST_WORD_MASK(bit);

	return BIT_WORD(bit) == BIT_WORD(end - 1) ? mask & BITMAP_LAST_WORD_MASK(end) : mask;
}

#define for_each_word(bit, end)	for (; bit < (end); bit = (bit | (BITS_PER_LONG - 1)) + 1)

/* Poison a block that is being freed. Its mark is set afterwards. */
void np_poison_fill(struct np_poison *poison, void *p, size_t size)
{
	unsigned long bit = first_bit(poison, p), end = bit + size / NP_QUANTUM;
	struct np_poison_map *map;

	if (!np_debug_is_on())
		return;
	poison_map_ensure(poison, 0);
	memset(p, POISON_FREE, size);

	rcu_read_lock();
	map = poison_map_current(poison);
	if (map) {
		for_each_word(bit, end)
			atomic_long_or(word_mask(bit, end), &map->bits[BIT_WORD(bit)]);
	}
	rcu_read_unlock();
}

static bool poison_is_intact(const u64 *quantum)
{
	return (quantum[0] == POISON_WORD || np_canary_is_set(quantum)) &&
	       quantum[1] == POISON_WORD;
}

/* Check whatever is poisoned in free memory that the caller now has to itself. */
void np_poison_check(struct np_poison *poison, void *p, size_t size)
{
	unsigned long bit = first_bit(poison, p), end = bit + size / NP_QUANTUM;
	struct np_poison_map *map;
	void *corrupt = NULL;

	rcu_read_lock();
	map = poison_map_current(poison);
	if (map) {
		np_kasan_pause();
		for_each_word(bit, end) {
			void *base = poison->base + round_down(bit, BITS_PER_LONG) * NP_QUANTUM;
			unsigned long set = word_mask(bit, end);

			set &= atomic_long_fetch_andnot(set, &map->bits[BIT_WORD(bit)]);
			for (; set && !corrupt; set &= set - 1)
				if (!poison_is_intact(base + __ffs(set) * NP_QUANTUM))
					corrupt = base + __ffs(set) * NP_QUANTUM;
		}
		np_kasan_resume();
	}
	rcu_read_unlock();

	if (corrupt)
		np_misuse_report(poison->pool,
				 "write to a freed block (use after free), found near byte %td of %zu",
				 corrupt - p, size);
}

/* Check a block that is being handed out; and make the map while we may sleep. */
void np_poison_claim(struct np_poison *poison, void *p, size_t size, gfp_t gfp)
{
	if (!np_debug_is_on())
		return;
	poison_map_ensure(poison, gfp);
	np_poison_check(poison, p, size);
}

void np_poison_free(struct np_poison *poison)
{
	kvfree(rcu_dereference_protected(poison->map, true));
}
