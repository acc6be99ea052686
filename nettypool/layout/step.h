/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_STEP_H
#define _NP_STEP_H

/*
 * A size step is the finest range of sizes that a pool tells apart: %NP_QUANTUM wide up
 * to 2 KiB, and then 64 steps to each doubling. Every class ends at the end of a step. A
 * step's largest size is at least as aligned as any other size in it.
 */

#include <linux/bitops.h>
#include <linux/log2.h>

#define NP_QUANTUM	16	/* every block is a multiple of this */
#define NP_STEP_BITS	6
#define NP_STEPS_PER_DOUBLING	(1U << NP_STEP_BITS)
/* The number of steps up to @size, which is a power of two of 1 KiB or more. */
#define NP_STEPS(size)	(NP_STEPS_PER_DOUBLING * (ilog2((size) / NP_QUANTUM) - NP_STEP_BITS + 1))

/* The step of size @last_byte + 1, above 1 KiB. The mask is for UBSAN; see size_class.h. */
static __always_inline unsigned long np_large_step(size_t last_byte)
{
	unsigned long shift = __fls(last_byte) - NP_STEP_BITS;

	return NP_STEPS_PER_DOUBLING * (shift - ilog2(NP_QUANTUM)) +
	       (last_byte >> (shift & (BITS_PER_LONG - 1)));
}

/* Steps count from 0. @size is not 0. */
static inline unsigned int np_step_of(size_t size)
{
	return size <= NP_STEPS_PER_DOUBLING * NP_QUANTUM ? (size - 1) / NP_QUANTUM :
							  np_large_step(size - 1);
}

/* The largest size in @step. */
static inline size_t np_step_size(unsigned int step)
{
	unsigned int shift = (step / NP_STEPS_PER_DOUBLING ?: 1) - 1;

	return (size_t)NP_QUANTUM * (step - shift * NP_STEPS_PER_DOUBLING + 1) << shift;
}

#endif /* _NP_STEP_H */
