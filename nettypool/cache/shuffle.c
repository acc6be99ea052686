// SPDX-License-Identifier: GPL-2.0-only
/*
 * Putting a batch of new blocks in a random order, so that an overflow of one block does not
 * reliably reach the next one that is allocated.
 *
 * As in slab, an order is drawn once, and each batch starts at a random place in it. Drawing one for
 * each batch would cost twice as much. Batches are smaller than slabs, and in a small one, many
 * neighbours would stay together by chance. So an order that keeps any together is drawn again.
 */

#include <linux/random.h>
#include <linux/string.h>

#include "cache/sample.h"
#include "cache/shuffle.h"

/* From this length on, there is an order in which no two neighbours follow each other. */
#define MIN_APART	5

/* For each length from 1 on, a permutation and then the same again. */
static u8 orders[NP_RANDOM_ORDER ? NP_MAX_SHUFFLE * (NP_MAX_SHUFFLE + 1) : 0] __ro_after_init;

static u8 *order_of(unsigned int n)
{
	return orders + n * (n - 1);
}

/* Draw an order of @n; return how often neighbours follow each other in it, round its end too. */
static int __init draw_order(u8 *order, unsigned int n)
{
	unsigned int i, together = 0;

	for (i = 0; i < n; i++) {
		unsigned int j = reciprocal_scale(get_random_u32(), i + 1);

		order[i] = order[j];
		order[j] = i;
	}
	memcpy(order + n, order, n);
	for (i = 0; i < n; i++)
		together += abs(order[i + 1] - order[i]) == 1;
	return together;
}

void __init np_shuffle_start(void)
{
	int n;

	for (n = 1; NP_RANDOM_ORDER && n <= NP_MAX_SHUFFLE; n++)
		while (draw_order(order_of(n), n) > max(MIN_APART - n, 0))
			;
}

/* Copy @n blocks, at most %NP_MAX_SHUFFLE. If the kernel does not randomize, keep their order. */
void np_shuffle_copy(struct np_pool *pool, void **to, void * const *from, unsigned int n)
{
	const u8 *order;
	unsigned long i;

	if (!NP_RANDOM_ORDER) {
		memcpy(to, from, n * sizeof(*to));
		return;
	}
	order = order_of(n) + np_cache_random(pool, n);
	for (i = n; i--; )
		to[i] = from[order[i]];
}
