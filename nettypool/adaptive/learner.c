// SPDX-License-Identifier: GPL-2.0-only
/*
 * Choosing the sizes that get a class of their own.
 *
 * The learner gets the histogram's samples, and also each miss that takes a class to a
 * new peak. So it gets most samples while the pool is growing, when a better class saves
 * most. It counts them by size step, and the counts decay. Each sample decides only about
 * its own step, which bounds the work of one call.
 */

#include <linux/math64.h>
#include <linux/slab.h>

#include "adaptive/slots.h"
#include "stats/stats.h"

/*
 * Each sample halves the counts of this many size steps, in turn, so all are halved about
 * every 400 samples. Faster decay would forget rare sizes, and slower decay would lag
 * behind a change.
 */
#define DECAY_STEPS		2

/* A size needs this many samples to get a class. Fewer may be chance. */
#define MIN_SAMPLES		12

/*
 * It also needs this fraction of the samples of its fixed class. Sizes that are spread
 * more evenly do better in one class, where they share a cache.
 */
#define PEAK_DIVISOR		5

/*
 * Another class in use leaves about %SPARE_BLOCKS more blocks in the caches, and a size
 * must save that much. It is exempt if it has %DOMINANT_PERCENT of its fixed class's
 * samples, since it then replaces that class, or if it has 1/%COMMON_DIVISOR of all
 * samples.
 */
#define SPARE_BLOCKS		2
#define DOMINANT_PERCENT	75
#define COMMON_DIVISOR		8

/*
 * Its class must save this fraction of the sampled bytes, or of the bytes in use and at
 * least %MIN_SAVING. Lower thresholds would fill the slots with classes that save next to
 * nothing.
 */
#define SAVING_DIVISOR		200
#define MIN_SAVING		SZ_32K

/*
 * A learned class is renewed while it saves this fraction of that threshold. The margin
 * keeps a size near the threshold from being learned and retired in turn.
 */
#define RENEW_DIVISOR		4

/*
 * A class retires if it is not renewed for %LIFETIME_GAPS times the usual gap between its
 * samples, which is unlikely to be chance. The bounds, in samples, keep a very common
 * size from retiring in a short pause, and a rare one from holding its class slot for
 * long.
 */
#define LIFETIME_GAPS		16
#define MIN_LIFETIME		128U
#define MAX_LIFETIME		4096U

/*
 * When no class slot is free, a class is retired for one that saves this many times as
 * much. Retiring leaves free space in its subpages that nothing can reuse, so it must be
 * clearly worthwhile.
 */
#define REPLACE_FACTOR		2

/*
 * Once the first %NP_CLASS_SLOTS are learned, a new class takes this many samples. That
 * bounds the memory that a load which keeps changing leaves in retired classes.
 */
#define CLASS_COST		128

/*
 * A class's peak is forgotten once the class falls below this fraction of it, so that the
 * next burst is sampled densely too, but not every small swing.
 */
#define PEAK_RESET_DIVISOR	2

/* Call once the pool has its arenas, and np_adaptive_exit() even if this fails. */
int np_adaptive_init(struct np_pool *pool)
{
	struct np_adaptive *adaptive;
	size_t size = struct_size(adaptive, arena, pool->nr_arenas);

	if (pool->config.layout != NP_LAYOUT_ADAPTIVE)
		return 0;
	adaptive = kvzalloc(size, GFP_KERNEL);
	if (!adaptive)
		return -ENOMEM;
	raw_spin_lock_init(&adaptive->lock);
	adaptive->credit = NP_CLASS_SLOTS * CLASS_COST;
	pool->adaptive = adaptive;
	atomic_long_add(kmalloc_size_roundup(size), &pool->metadata);
	return np_histogram_start(pool);
}

void np_adaptive_exit(struct np_pool *pool)
{
	kvfree(pool->adaptive);
}

static void count(struct np_adaptive *adaptive, unsigned int step, int samples)
	__must_hold(&adaptive->lock)
{
	adaptive->count[step] += samples;
	adaptive->samples += samples;
	adaptive->bytes += (s64)samples * np_step_size(step);
}

/* Decay the counts of a few steps, and retire the class of one slot if it has expired. */
static void advance_clock(struct np_pool *pool)
	__must_hold(&pool->adaptive->lock)
{
	struct np_adaptive *adaptive = pool->adaptive;
	unsigned int i, cls = pool->classes.fixed + 1 + ++adaptive->clock % NP_CLASS_SLOTS;

	for (i = 0; i < DECAY_STEPS; i++) {
		unsigned int step = (DECAY_STEPS * adaptive->clock + i) % NP_LEARNED_STEPS;

		if (adaptive->count[step])
			count(adaptive, step, -DIV_ROUND_UP(adaptive->count[step], 2));
	}
	adaptive->credit = min_t(u32, adaptive->credit + 1, NP_CLASS_SLOTS * CLASS_COST);
	if (np_slot(pool, cls)->state == NP_SLOT_LEARNED &&
	    (s32)(adaptive->clock - np_slot(pool, cls)->expires) > 0)
		np_slot_retire(pool, cls);
}

/* The samples of the sizes that the fixed class @cls serves now. */
static unsigned int samples_in(const struct np_pool *pool, unsigned int cls)
	__must_hold(&pool->adaptive->lock)
{
	const struct np_class *class = &pool->classes.class[cls];
	unsigned int step, all = 0;

	for (step = np_step_of(class[-1].size + 1); step <= np_step_of(class->size); step++)
		if (np_class_of(&pool->classes, np_step_size(step)) == cls)
			all += pool->adaptive->count[step];
	return all;
}

/*
 * The bytes that a class of @size saves on the allocated blocks of @cls in @arena. If
 * @cls is a fixed class, the share of its blocks that have this size is estimated from
 * the samples.
 */
static u64 present_saving(const struct np_pool *pool, const struct np_arena *arena,
			  unsigned int cls, size_t size)
	__must_hold(&pool->adaptive->lock)
{
	const struct np_class *class = pool->classes.class;
	u64 saving = (u64)READ_ONCE(arena->class[cls].allocated) *
		     (class[class[cls].parent ?: cls].size - size);

	if (!saving || np_class_is_learned(&pool->classes, cls))
		return saving;
	return div_u64(saving * pool->adaptive->count[np_step_of(size)], samples_in(pool, cls));
}

/* The bytes that a class of @size saves over @parent, summed over the recent samples. */
static u64 sampled_saving(const struct np_pool *pool, unsigned int parent, size_t size)
	__must_hold(&pool->adaptive->lock)
{
	return (u64)pool->adaptive->count[np_step_of(size)] *
	       (pool->classes.class[parent].size - size);
}

/* Whether @size, which @cls serves now, saves 1/@part of the threshold for a class of its own. */
static bool saves_enough(const struct np_pool *pool, const struct np_arena *arena, unsigned int cls,
			 size_t size, unsigned int part)
	__must_hold(&pool->adaptive->lock)
{
	unsigned int parent = pool->classes.class[cls].parent ?: cls;
	long used = READ_ONCE(arena->held) - np_arena_free_bytes(arena);

	if (sampled_saving(pool, parent, size) * part * SAVING_DIVISOR >= pool->adaptive->bytes)
		return true;
	return present_saving(pool, arena, cls, size) * part >=
	       max_t(long, used / SAVING_DIVISOR, MIN_SAVING);
}

/* Whether @size is common enough to separate it from the other sizes of the fixed class @cls. */
static bool is_peak(const struct np_pool *pool, const struct np_arena *arena, unsigned int cls,
		    size_t size)
	__must_hold(&pool->adaptive->lock)
{
	const struct np_adaptive *adaptive = pool->adaptive;
	unsigned int own = adaptive->count[np_step_of(size)], all = samples_in(pool, cls);

	if (own * PEAK_DIVISOR < all)
		return false;
	return own * 100 >= all * DOMINANT_PERCENT || own * COMMON_DIVISOR >= adaptive->samples ||
	       present_saving(pool, arena, cls, size) >= SPARE_BLOCKS * size;
}

static void renew(struct np_pool *pool, unsigned int cls)
	__must_hold(&pool->adaptive->lock)
{
	struct np_adaptive *adaptive = pool->adaptive;
	u32 gap = adaptive->samples / adaptive->count[np_step_of(pool->classes.class[cls].size)];

	np_slot(pool, cls)->expires = adaptive->clock +
				      clamp(LIFETIME_GAPS * gap, MIN_LIFETIME, MAX_LIFETIME);
}

/* No class slot is free. Retire the class that saves least, if @saving is clearly more. */
static void retire_weakest(struct np_pool *pool, u64 saving)
	__must_hold(&pool->adaptive->lock)
{
	unsigned int cls, weakest = NP_NO_CLASS;

	saving /= REPLACE_FACTOR;
	np_for_each_slot(cls, pool) {
		const struct np_class *class = &pool->classes.class[cls];
		u64 its = sampled_saving(pool, class->parent, class->size);

		if (np_slot(pool, cls)->state == NP_SLOT_LEARNED && its < saving) {
			saving = its;
			weakest = cls;
		}
	}
	if (weakest)
		np_slot_retire(pool, weakest);
}

/* Give @size a class. Returns false if the worker must first free a slot. */
static bool learn_size(struct np_pool *pool, size_t size)
	__must_hold(&pool->adaptive->lock)
{
	unsigned int cls = np_slot_find(pool, NP_SLOT_RETIRED, size);
	struct np_class class;

	if (!cls && !np_learned_shape(&class, &pool->classes, size))
		return true;
	pool->adaptive->credit -= CLASS_COST;
	if (!cls) {
		cls = np_slot_find(pool, NP_SLOT_FREE, 0);
		if (!cls) {
			retire_weakest(pool, sampled_saving(pool, class.parent, size));
			return false;
		}
		np_slot_set_class(pool, cls, &class);
	}
	renew(pool, cls);
	np_slot_publish(pool, cls);
	return true;
}

/* Count a sample of @size, and renew or learn its class. Returns false as learn_size() does. */
static bool add_sample(struct np_pool *pool, const struct np_arena *arena, size_t size)
	__must_hold(&pool->adaptive->lock)
{
	unsigned int step = np_step_of(min_t(size_t, ALIGN(size, pool->align), NP_LEARNED_MAX));
	struct np_adaptive *adaptive = pool->adaptive;
	unsigned int cls;

	lockdep_assert_held(&pool->adaptive->lock);
	advance_clock(pool);
	count(adaptive, step, 1);
	size = np_step_size(step);
	cls = np_class_of(&pool->classes, size);
	if (np_class_is_learned(&pool->classes, cls)) {
		if (saves_enough(pool, arena, cls, size, RENEW_DIVISOR))
			renew(pool, cls);
		return true;
	}
	if (cls == NP_NO_CLASS || adaptive->count[step] < MIN_SAMPLES ||
	    adaptive->credit < CLASS_COST || !is_peak(pool, arena, cls, size) ||
	    !saves_enough(pool, arena, cls, size, 1))
		return true;
	/* A reserve is held anyway, and cannot be purged of a retired class's free space. */
	if (np_pool_held(pool) <= pool->reserved)
		return true;
	return learn_size(pool, size);
}

/* Whether @cls has more allocated blocks in @arena than at its recent peak. */
static bool is_rising(struct np_adaptive *adaptive, const struct np_arena *arena, unsigned int cls)
{
	u32 *peak = &adaptive->arena[arena->index].peak[cls], was = READ_ONCE(*peak);
	u32 allocated = READ_ONCE(arena->class[cls].allocated);

	if (allocated > was || allocated < was / PEAK_RESET_DIVISOR)
		WRITE_ONCE(*peak, allocated);
	return allocated > was;
}

/* An allocation of @size from @cls took the slow path, and may be @sampled. Any context. */
void np_adaptive_learn(struct np_pool *pool, size_t size, unsigned int cls, bool sampled)
{
	const struct np_arena *arena = this_cpu_read(pool->caches->arena);
	unsigned long flags;
	bool done;

	/* In a destroyed pool, no CPU is bound to an arena. */
	if (!arena || (!is_rising(pool->adaptive, arena, cls) && !sampled) ||
	    !raw_spin_trylock_irqsave(&pool->adaptive->lock, flags))
		return;
	done = add_sample(pool, arena, size);
	raw_spin_unlock_irqrestore(&pool->adaptive->lock, flags);
	if (!done)
		np_work_queue(&pool->work, 0);
}
