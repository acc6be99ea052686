// SPDX-License-Identifier: GPL-2.0-only
/*
 * The receive-size predictor, after Netty's AdaptiveRecvByteBufAllocator.
 *
 * A guess is an entry of Netty's size table, which is computed here instead of stored: the
 * multiples of LINEAR_STEP below LINEAR_END, and then the powers of two.
 */

#include <linux/export.h>
#include <linux/log2.h>
#include <linux/minmax.h>
#include <linux/nettypool_buf.h>
#include <linux/sizes.h>

#define LINEAR_STEP	16U
#define LINEAR_END	512U
#define MAX_GUESS	SZ_1G
/*
 * A read that fills the guess raises it by this many entries, as in Netty. With fewer, a
 * fast sender needs more reads to reach a good size. With more, one full read overshoots
 * further, and the guess comes down by only one entry in two reads.
 */
#define GROW_ENTRIES	4

/* Netty's defaults, for the arguments of np_predictor_init() that are 0. */
#define DEFAULT_MIN	64
#define DEFAULT_INITIAL	SZ_2K
#define DEFAULT_MAX	SZ_64K

/* The largest entry that is at most @size, or 0 if there is none. */
static u32 entry_round_down(u32 size)
{
	return size < LINEAR_END ? round_down(size, LINEAR_STEP) : rounddown_pow_of_two(size);
}

/* The smallest entry that is larger than @size. */
static u32 entry_next(u32 size)
{
	u32 entry = entry_round_down(size);

	return size < LINEAR_END ? entry + LINEAR_STEP : 2 * entry;
}

void np_predictor_init(struct np_predictor *p, size_t min, size_t initial, size_t max)
{
	u32 lowest, highest;

	min = min_t(size_t, min ?: DEFAULT_MIN, MAX_GUESS);
	max = min_t(size_t, max ?: max_t(size_t, min, DEFAULT_MAX), MAX_GUESS);
	lowest = entry_next(min - 1);
	highest = entry_round_down(max);
	if (lowest > highest) {
		lowest = max;
		highest = max;
	}

	p->min = lowest;
	p->max = highest;
	initial = min_t(size_t, initial ?: DEFAULT_INITIAL, MAX_GUESS);
	p->guess = clamp(entry_round_down(initial), lowest, highest);
	p->shrink_next = false;
}
EXPORT_SYMBOL_GPL(np_predictor_init);

size_t np_predictor_guess(const struct np_predictor *p)
{
	return p->guess;
}
EXPORT_SYMBOL_GPL(np_predictor_guess);

void np_predictor_record(struct np_predictor *p, size_t bytes_read)
{
	u32 below = entry_round_down(p->guess - 1);
	unsigned int i;

	if (bytes_read >= p->guess) {
		for (i = 0; i < GROW_ENTRIES && p->guess < p->max; i++)
			p->guess = entry_next(p->guess);
		p->shrink_next = false;
	} else if (bytes_read <= below) {
		if (p->shrink_next)
			p->guess = max(below, p->min);
		p->shrink_next = !p->shrink_next;
	}
}
EXPORT_SYMBOL_GPL(np_predictor_record);
