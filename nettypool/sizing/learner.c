// SPDX-License-Identifier: GPL-2.0-only
/*
 * Choosing the sizes that get a class of their own, in an adaptive pool.
 *
 * The learner sees the histogram's samples, and each miss that takes a class higher
 * than it has been, so it sees most while memory is being committed. It counts them
 * by step, and the counts fade. A sample is judged for its own step alone, which
 * bounds the work of one call.
 */

#include <linux/math64.h>
#include <linux/slab.h>

#include "sizing/learner.h"
#include "sizing/places.h"
#include "stats/stats.h"

#define STEPS		NP_STEPS(SZ_4M)	/* larger sizes count as the last */
#define FADING		2	/* steps halved at each sample */
#define LEAST_SAMPLES	12	/* of one step; fewer may be chance */
/* It must have this part of its fixed class's samples. An even spread is best left in one. */
#define PEAK		5
/* A step deserves a class that saves this part of the bytes asked for, or of those in use. */
#define DESERVING	200
#define LEAST_SAVING	SZ_32K	/* of those in use */
#define COMMON		8	/* a step with this part of all samples */
#define SPARE_BLOCKS	2	/* what one more class in use leaves in caches */
/* It keeps its class while it deserves this part of one. */
#define KEEPING		4
/* A class retires if it has not shown that for 16 of its usual gaps, in samples. */
#define PATIENCE(gap)	clamp(16 * (gap), 128U, 4096U)
/* A load that keeps changing gets one new class for so many samples, after the first few. */
#define CHANGE_COST	128

/**
 * struct np_learner - what an adaptive pool knows of its load
 * @places: its classes. Their lock protects all that follows but @highest.
 * @clock: samples ever taken
 * @credit: samples saved up to pay for changes
 * @samples: the sum of @count
 * @bytes: the same, each times its size
 * @wanted_until: by place, when its class retires, on @clock
 * @count: by step
 * @highest: by arena and class, the most blocks out of late; a hint, unlocked
 */
struct np_learner {
	struct np_places places;
	u32 clock;
	u32 credit;
	u32 samples;
	u64 bytes;
	u32 wanted_until[NP_PLACES];
	u16 count[STEPS];
	u32 highest[][NP_MAX_CLASSES + 1];
};

static struct np_learner *learner_of(const struct np_pool *pool)
{
	return container_of(pool->places, struct np_learner, places);
}

static u32 *wanted_until(const struct np_pool *pool, unsigned int cls)
{
	return &learner_of(pool)->wanted_until[cls - pool->classes.fixed - 1];
}

/* Call once the pool has its arenas, and np_learner_free() even if this fails. */
int np_learner_start(struct np_pool *pool)
{
	struct np_learner *learner;
	size_t size = struct_size(learner, highest, pool->nr_arenas);

	if (pool->config.layout != NP_LAYOUT_ADAPTIVE)
		return 0;
	learner = kvzalloc(size, GFP_KERNEL);
	if (!learner)
		return -ENOMEM;
	raw_spin_lock_init(&learner->places.lock);
	learner->credit = NP_PLACES * CHANGE_COST;
	pool->places = &learner->places;
	atomic_long_add(kmalloc_size_roundup(size), &pool->metadata);
	return np_histogram_start(pool);
}

void np_learner_free(struct np_pool *pool)
{
	if (pool->places)
		kvfree(learner_of(pool));
}

static void count(struct np_learner *learner, unsigned int step, int samples)
	__must_hold(&learner->places.lock)
{
	learner->count[step] += samples;
	learner->samples += samples;
	learner->bytes += (s64)samples * np_step_size(step);
}

/* Fade a few steps, and look at one place. */
static void tick(struct np_pool *pool)
	__must_hold(&pool->places->lock)
{
	struct np_learner *learner = learner_of(pool);
	unsigned int i, cls = pool->classes.fixed + 1 + ++learner->clock % NP_PLACES;

	for (i = 0; i < FADING; i++) {
		unsigned int step = (FADING * learner->clock + i) % STEPS;

		if (learner->count[step])
			count(learner, step, -DIV_ROUND_UP(learner->count[step], 2));
	}
	learner->credit = min_t(u32, learner->credit + 1, NP_PLACES * CHANGE_COST);
	if (np_place(pool, cls)->state == NP_PLACE_LEARNED &&
	    (s32)(learner->clock - *wanted_until(pool, cls)) > 0)
		np_place_retire(pool, cls);
}

/* The samples of the sizes that the fixed class @cls serves now. */
static unsigned int samples_in(const struct np_pool *pool, unsigned int cls)
	__must_hold(&pool->places->lock)
{
	const struct np_class *class = &pool->classes.class[cls];
	unsigned int step, all = 0;

	for (step = np_step_of(class[-1].size + 1); step <= np_step_of(class->size); step++)
		if (np_class_of(&pool->classes, np_step_size(step)) == cls)
			all += learner_of(pool)->count[step];
	return all;
}

/* What a class of @size saves on the blocks out of @arena. If @cls is fixed, a guess. */
static u64 present_saving(const struct np_pool *pool, const struct np_arena *arena, unsigned int cls,
			  size_t size)
	__must_hold(&pool->places->lock)
{
	const struct np_class *class = pool->classes.class;
	u64 saving = (u64)READ_ONCE(arena->class[cls].out) * (class[class[cls].parent ?: cls].size - size);

	if (!saving || np_class_is_learned(&pool->classes, cls))
		return saving;
	return div_u64(saving * learner_of(pool)->count[np_step_of(size)], samples_in(pool, cls));
}

/* What a class of @size saves over @parent, in the bytes that were sampled. */
static u64 sampled_saving(const struct np_pool *pool, unsigned int parent, size_t size)
	__must_hold(&pool->places->lock)
{
	return (u64)learner_of(pool)->count[np_step_of(size)] * (pool->classes.class[parent].size - size);
}

/* Whether @size, now in @cls, saves a @part of what deserves a class. */
static bool deserves(const struct np_pool *pool, const struct np_arena *arena, unsigned int cls,
		     size_t size, unsigned int part)
	__must_hold(&pool->places->lock)
{
	unsigned int parent = pool->classes.class[cls].parent ?: cls;
	long used = READ_ONCE(arena->held) - np_arena_idle(arena);

	if (sampled_saving(pool, parent, size) * part * DESERVING >= learner_of(pool)->bytes)
		return true;
	return present_saving(pool, arena, cls, size) * part >= max_t(long, used / DESERVING, LEAST_SAVING);
}

/* Whether to part @size from the others in the fixed @cls. Rare sizes do best to share a cache. */
static bool stands_out(const struct np_pool *pool, const struct np_arena *arena, unsigned int cls,
		       size_t size)
	__must_hold(&pool->places->lock)
{
	const struct np_learner *learner = learner_of(pool);
	unsigned int own = learner->count[np_step_of(size)], all = samples_in(pool, cls);

	if (own * PEAK < all)
		return false;
	return own * 4 >= all * 3 || own * COMMON >= learner->samples ||
	       present_saving(pool, arena, cls, size) >= SPARE_BLOCKS * size;
}

static void keep(struct np_pool *pool, unsigned int cls)
	__must_hold(&pool->places->lock)
{
	struct np_learner *learner = learner_of(pool);
	u32 gap = learner->samples / learner->count[np_step_of(pool->classes.class[cls].size)];

	*wanted_until(pool, cls) = learner->clock + PATIENCE(gap);
}

/* No place is free. Retire a class that saves under half of @saving, and have the worker look. */
static void make_way(struct np_pool *pool, u64 saving)
	__must_hold(&pool->places->lock)
{
	unsigned int cls, weakest = NP_NO_CLASS;

	saving /= 2;
	np_for_each_place(cls, pool) {
		const struct np_class *class = &pool->classes.class[cls];
		u64 its = sampled_saving(pool, class->parent, class->size);

		if (np_place(pool, cls)->state == NP_PLACE_LEARNED && its < saving) {
			saving = its;
			weakest = cls;
		}
	}
	if (weakest)
		np_place_retire(pool, weakest);
}

/* Give @size a class. False if that must wait for the worker to free a place. */
static bool adopt(struct np_pool *pool, size_t size)
	__must_hold(&pool->places->lock)
{
	unsigned int cls = np_place_find(pool, NP_PLACE_RETIRED, size);
	struct np_class class;

	if (!cls && !np_learned_shape(&class, &pool->classes, size))
		return true;
	learner_of(pool)->credit -= CHANGE_COST;
	if (!cls) {
		cls = np_place_find(pool, NP_PLACE_FREE, 0);
		if (!cls) {
			make_way(pool, sampled_saving(pool, class.parent, size));
			return false;
		}
		np_place_fill(pool, cls, &class);
	}
	keep(pool, cls);
	np_place_open(pool, cls);
	return true;
}

/* Returns as adopt() does. */
static bool judge(struct np_pool *pool, const struct np_arena *arena, size_t size)
	__must_hold(&pool->places->lock)
{
	unsigned int cls, step = np_step_of(min_t(size_t, ALIGN(size, pool->align), SZ_4M));
	struct np_learner *learner = learner_of(pool);

	tick(pool);
	count(learner, step, 1);
	size = np_step_size(step);
	cls = np_class_of(&pool->classes, size);
	if (np_class_is_learned(&pool->classes, cls)) {
		if (deserves(pool, arena, cls, size, KEEPING))
			keep(pool, cls);
		return true;
	}
	if (cls == NP_NO_CLASS || learner->count[step] < LEAST_SAMPLES ||
	    learner->credit < CHANGE_COST || !stands_out(pool, arena, cls, size) ||
	    !deserves(pool, arena, cls, size, 1))
		return true;
	/* A reserve is held anyway, and has no holes to rid it of a retired class's slots. */
	if (np_pool_held(pool) <= pool->reserved)
		return true;
	return adopt(pool, size);
}

/* Whether more blocks of @cls are out than at any time since half as many were. */
static bool is_rising(struct np_learner *learner, const struct np_arena *arena, unsigned int cls)
{
	u32 *highest = &learner->highest[arena->index][cls], was = READ_ONCE(*highest);
	u32 out = READ_ONCE(arena->class[cls].out);

	if (out > was || out < was / 2)
		WRITE_ONCE(*highest, out);
	return out > was;
}

/* A request for @size took the slow path to @cls, and may have been @sampled. Any context. */
void np_learn(struct np_pool *pool, size_t size, unsigned int cls, bool sampled)
{
	const struct np_arena *arena = this_cpu_read(pool->caches->arena);
	unsigned long flags;
	bool settled;

	/* A destroyed pool has no bindings. */
	if (!arena || (!is_rising(learner_of(pool), arena, cls) && !sampled) ||
	    !raw_spin_trylock_irqsave(&pool->places->lock, flags))
		return;
	settled = judge(pool, arena, size);
	raw_spin_unlock_irqrestore(&pool->places->lock, flags);
	if (!settled)
		np_work_queue(&pool->work, 0);
}
