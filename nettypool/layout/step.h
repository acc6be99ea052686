/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_STEP_H
#define _NP_STEP_H

/*
 * Sizes are told apart in steps: of %NP_QUANTUM up to 2 KiB, then 64 to each
 * doubling. A step's largest size is as aligned as any other in it, and no class
 * ends within one.
 */

#include <linux/bitops.h>
#include <linux/log2.h>

#define NP_QUANTUM	16	/* every block is a multiple of this */
#define NP_STEP_BITS	6
#define NP_STEPS_PER_DOUBLING	(1U << NP_STEP_BITS)
/* The steps up to @size, a power of two of 1 KiB or more. */
#define NP_STEPS(size)	(NP_STEPS_PER_DOUBLING * (ilog2((size) / NP_QUANTUM) - NP_STEP_BITS + 1))

/* For a size of more than 1 KiB, less one. The mask is for UBSAN; see size_class.h. */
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
