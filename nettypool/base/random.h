/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_RANDOM_H
#define _NP_RANDOM_H

#include <linux/math.h>

/* Whether slab hands out its objects in a random order, so that a pool must too. */
#define NP_RANDOM_ORDER		IS_ENABLED(CONFIG_SLAB_FREELIST_RANDOM)

/* A common linear congruential generator. The kernel's own take locks, or a larger state. */
#define NP_LCG_MULTIPLIER	1664525
#define NP_LCG_INCREMENT	1013904223

static inline u32 np_random_next(u32 state)
{
	return state * NP_LCG_MULTIPLIER + NP_LCG_INCREMENT;
}

#endif /* _NP_RANDOM_H */
