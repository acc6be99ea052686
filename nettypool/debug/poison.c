// SPDX-License-Identifier: GPL-2.0-only
/*
 * Debug mode: catching writes to freed blocks, and second frees.
 *
 * A freed block is filled with poison, which is checked when its memory is next allocated,
 * or is released to the kernel. By then the memory may belong to another size class, and
 * some of it may have been freed before debug mode was switched on. So each chunk has a
 * bitmap that records which bytes were poisoned.
 */

#include <linux/bitmap.h>
#include <linux/mmdebug.h>
#include <linux/poison.h>
#include <linux/slab.h>

#include "debug/hooks.h"
#include "debug/misuse.h"
#include "layout/step.h"
#include "pool/pool.h"

#define POISON_WORD	(0x0101010101010101ULL * POISON_FREE)

/**
 * struct np_poison_map - which bytes of a chunk are poisoned
 * @rcu: delays the freeing of a replaced map until its readers have finished
 * @generation: the map is valid while debug_generation has this value; fixed
 * @bits: one for each %NP_QUANTUM bytes. Only whoever is allocating or freeing those bytes
 *	changes a bit, but neighbouring blocks share a word, so changes are atomic.
 */
struct np_poison_map {
	struct rcu_head rcu;
	unsigned long generation;
	atomic_long_t bits[];
};

/*
 * 0 while debug mode is off, and a new number each time it is switched on. Allocations do
 * not clear their bits while it is off, so the maps of an earlier generation are stale.
 * Written under kernel_param_lock().
 */
static unsigned long debug_generation __read_mostly;

/* The caller holds kernel_param_lock(). */
int np_debug_set(unsigned int on)
{
	static unsigned long last_generation;

	if (on && !debug_generation) {
		np_hooks_get();
		/*
		 * An allocation that is still in the fast path would leave its block's bits set.
		 * Without CONFIG_TASKS_RCU, this misses one that is preempted at its very start.
		 */
		synchronize_rcu_tasks();
		WRITE_ONCE(debug_generation, ++last_generation);
	} else if (!on && debug_generation) {
		WRITE_ONCE(debug_generation, 0);
		np_hooks_put();
	}
	return 0;
}

bool np_debug_is_on(void)
{
	return READ_ONCE(debug_generation);
}

/* The chunk's map, or NULL if it has none or a stale one. The caller holds the RCU read lock. */
static struct np_poison_map *poison_map_current(struct np_poison *poison)
{
	struct np_poison_map *map = rcu_dereference(poison->map);

	return map && map->generation == READ_ONCE(debug_generation) ? map : NULL;
}

/* Give the chunk a current map. If that fails, it goes unchecked until a later call succeeds. */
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
	/*
	 * On newer kernels kvmalloc() falls back to vmalloc() even if it may not block.
	 * That is not safe in a free, whose caller may hold any lock.
	 */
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
	VM_WARN_ON_ONCE(p < poison->base);
	return (p - poison->base) / NP_QUANTUM;
}

/*
 * Where the bits of @size bytes from @bit end, within the map. A bad free from before debug
 * mode may have cached a pointer into a block, whose range can then pass the map's end.
 */
static unsigned long end_bit(const struct np_poison *poison, unsigned long bit, size_t size)
{
	return min_t(unsigned long, bit + size / NP_QUANTUM, poison->size / NP_QUANTUM);
}

/* The bits of [@bit, @end) that lie in the same word as @bit. */
static unsigned long word_mask(unsigned long bit, unsigned long end)
{
	unsigned long mask = BITMAP_FIRST_WORD_MASK(bit);

	return BIT_WORD(bit) == BIT_WORD(end - 1) ? mask & BITMAP_LAST_WORD_MASK(end) : mask;
}

#define for_each_word(bit, end)	for (; bit < (end); bit = (bit | (BITS_PER_LONG - 1)) + 1)

/* Poison a block that is being freed. The caller then writes the free canary over its start. */
void np_poison_fill(struct np_poison *poison, void *p, size_t size)
{
	unsigned long bit = first_bit(poison, p), end = end_bit(poison, bit, size);
	struct np_poison_map *map;

	if (!np_debug_is_on())
		return;
	poison_map_ensure(poison, 0);
	WRITE_ONCE(poison->pool->free_is_zero, false);
	memset(p, POISON_FREE, size);

	rcu_read_lock();
	map = poison_map_current(poison);
	if (map) {
		for_each_word(bit, end)
			atomic_long_or(word_mask(bit, end), &map->bits[BIT_WORD(bit)]);
	}
	rcu_read_unlock();
}

/* Whether @p is in a block that was freed in debug mode, whatever has been written to it since. */
bool np_poison_covers(struct np_poison *poison, const void *p)
{
	unsigned long bit = first_bit(poison, p);
	struct np_poison_map *map;
	bool covered;

	rcu_read_lock();
	map = poison_map_current(poison);
	covered = map && (atomic_long_read(&map->bits[BIT_WORD(bit)]) & BIT_MASK(bit));
	rcu_read_unlock();
	return covered;
}

static bool poison_is_intact(const u64 *quantum)
{
	return (quantum[0] == POISON_WORD || np_canary_is_set(quantum)) &&
	       quantum[1] == POISON_WORD;
}

/*
 * Report any change to the poisoned bytes of a range, and mark the range as not poisoned.
 * The range must be free memory that no one else can allocate meanwhile.
 */
void np_poison_check(struct np_poison *poison, void *p, size_t size)
{
	unsigned long bit = first_bit(poison, p), end = end_bit(poison, bit, size);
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

/*
 * Check a block that is being allocated. Create the map here too, because an allocation may
 * be allowed to sleep for it, and a free never is.
 */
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
