// SPDX-License-Identifier: GPL-2.0-only
/*
 * The sizes that a pool is asked for, estimated from samples. A size is counted exactly
 * while a small hash table has room for it, and otherwise by its size step.
 */

#include <linux/hash.h>
#include <linux/seq_file.h>
#include <linux/slab.h>
#include <linux/sort.h>

#include "stats/stats.h"

#define EXACT_BITS	8
#define EXACT		(1U << EXACT_BITS)
#define PROBES		4
#define STEPS		NP_STEPS(SZ_2G)
/*
 * The gap between samples starts at 1, so that a short load shows too. It grows by one
 * with every %SAMPLES_PER_GAP samples up to %MAX_GAP, where sampling costs next to
 * nothing.
 */
#define SAMPLES_PER_GAP		4
#define MAX_GAP			1024

/*
 * An adaptive pool samples without being asked to, so from this gap on it grows by larger
 * steps.
 */
#define FAST_RAMP_GAP		64
#define FAST_RAMP_STEP		8

/* The largest size that the benchmark replays. Larger ones are shown as comments. */
#define REPLAYABLE		SZ_4M

struct np_size_count {
	u32 size;
	u32 count;
};

/**
 * struct np_histogram - a pool's sampled sizes
 * @lock: protects all that follows, and changes to &np_pool.sample_gap. An allocation only
 *	tries for it. Interrupts are disabled under it, because a trylock cannot fail on a
 *	kernel without SMP.
 * @samples: samples taken so far; stops counting once the gap is %MAX_GAP
 * @exact: a hash table; a size of 0 is a free entry
 * @by_step: the counts of the sizes that found no entry
 */
struct np_histogram {
	raw_spinlock_t lock;
	unsigned int samples;
	struct np_size_count exact[EXACT];
	u32 by_step[STEPS];
};

/* Allocate the histogram when the pool first samples. It then lasts as long as the pool. */
static struct np_histogram *ensure_histogram(struct np_pool *pool)
{
	struct np_histogram *histogram;

	if (READ_ONCE(pool->histogram))
		return READ_ONCE(pool->histogram);
	histogram = kzalloc(sizeof(*histogram), GFP_KERNEL);
	if (!histogram)
		return NULL;
	raw_spin_lock_init(&histogram->lock);
	if (cmpxchg(&pool->histogram, NULL, histogram))
		kfree(histogram);
	else
		atomic_long_add(kmalloc_size_roundup(sizeof(*histogram)), &pool->metadata);
	return READ_ONCE(pool->histogram);
}

/* Clear the counts, and start sampling. May sleep. */
int np_histogram_start(struct np_pool *pool)
{
	struct np_histogram *histogram = ensure_histogram(pool);

	if (!histogram)
		return -ENOMEM;
	raw_spin_lock_irq(&histogram->lock);
	memset(histogram->exact, 0, sizeof(histogram->exact));
	memset(histogram->by_step, 0, sizeof(histogram->by_step));
	histogram->samples = 0;
	WRITE_ONCE(pool->sample_gap, 1);
	raw_spin_unlock_irq(&histogram->lock);
	return 0;
}

/* Stop sampling, and keep the counts. */
void np_histogram_stop(struct np_pool *pool)
{
	struct np_histogram *histogram = READ_ONCE(pool->histogram);

	if (!histogram)
		return;
	raw_spin_lock_irq(&histogram->lock);
	WRITE_ONCE(pool->sample_gap, 0);
	raw_spin_unlock_irq(&histogram->lock);
}

static u32 *count_of(struct np_histogram *histogram, u32 size)
	__must_hold(&histogram->lock)
{
	unsigned int i, first = hash_32(size, EXACT_BITS);

	lockdep_assert_held(&histogram->lock);
	for (i = 0; i < PROBES; i++) {
		struct np_size_count *entry = &histogram->exact[(first + i) % EXACT];

		if (!entry->size || entry->size == size) {
			entry->size = size;
			return &entry->count;
		}
	}
	return &histogram->by_step[np_step_of(size)];
}

static void halve(struct np_histogram *histogram)
	__must_hold(&histogram->lock)
{
	unsigned int i;

	for (i = 0; i < EXACT; i++)
		histogram->exact[i].count /= 2;
	for (i = 0; i < STEPS; i++)
		histogram->by_step[i] /= 2;
}

static u32 next_gap(const struct np_pool *pool, u32 gap)
{
	return gap + (pool->adaptive && gap >= FAST_RAMP_GAP ? FAST_RAMP_STEP : 1);
}

/* Count a sample that represents so many @requests. Any context; dropped if the lock is busy. */
void np_histogram_add(struct np_pool *pool, size_t size, u32 requests)
{
	struct np_histogram *histogram = READ_ONCE(pool->histogram);
	unsigned long flags;
	u32 *count, gap;

	if (!histogram || size > INT_MAX || !raw_spin_trylock_irqsave(&histogram->lock, flags))
		return;
	gap = pool->sample_gap;
	if (gap) {
		count = count_of(histogram, size);
		if (*count > U32_MAX - requests)
			halve(histogram);
		*count += requests;
		if (gap < MAX_GAP && !(++histogram->samples % SAMPLES_PER_GAP))
			WRITE_ONCE(pool->sample_gap, next_gap(pool, gap));
	}
	raw_spin_unlock_irqrestore(&histogram->lock, flags);
}

static int by_size(const void *a, const void *b)
{
	u32 x = ((const struct np_size_count *)a)->size;
	u32 y = ((const struct np_size_count *)b)->size;

	return (x > y) - (x < y);
}

/* Lines of "size count", by size. */
int np_histogram_show(struct np_pool *pool, struct seq_file *m)
{
	struct np_histogram *histogram = READ_ONCE(pool->histogram);
	struct np_size_count *all;
	unsigned int i;
	u64 count = 0;

	if (!histogram)
		return 0;
	/* The extra entry stays empty, and ends the last size in the loop below. */
	all = kvcalloc(EXACT + STEPS + 1, sizeof(*all), GFP_KERNEL);
	if (!all)
		return -ENOMEM;
	raw_spin_lock_irq(&histogram->lock);
	memcpy(all + STEPS, histogram->exact, sizeof(histogram->exact));
	for (i = 0; i < STEPS; i++)
		all[i] = (struct np_size_count) { np_step_size(i), histogram->by_step[i] };
	raw_spin_unlock_irq(&histogram->lock);

	sort(all, EXACT + STEPS, sizeof(*all), by_size, NULL);
	for (i = 0; i < EXACT + STEPS; i++) {
		count += all[i].count;
		if (!count || all[i + 1].size == all[i].size)
			continue;
		seq_printf(m, "%s%u %llu\n", all[i].size > REPLAYABLE ? "# " : "", all[i].size,
			   count);
		count = 0;
	}
	kvfree(all);
	return 0;
}
