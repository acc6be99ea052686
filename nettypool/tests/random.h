/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_RANDOM_H
#define _NP_RANDOM_H

/* Seeded choices, for the model tests and the stress module. */

#include <linux/prandom.h>

static inline u32 np_random_below(struct rnd_state *rnd, u32 end)
{
	return prandom_u32_state(rnd) % end;
}

/* A size from 1 to 1 << @max_shift, as likely in one doubling as in another. */
static inline size_t np_random_size(struct rnd_state *rnd, unsigned int max_shift)
{
	u32 half = 1U << np_random_below(rnd, max_shift);

	return half + np_random_below(rnd, half + 1);
}

#endif /* _NP_RANDOM_H */
