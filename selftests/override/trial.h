/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_TRIAL_H
#define _NP_TRIAL_H

/* Both source files have a copy of each of these. Reaching either copy is enough. */

static inline void often_in_a_header(void)
{
	kfree(kmalloc(10, GFP_KERNEL));
}

static inline void seldom_in_a_header(void)
{
	kfree(kcalloc(2, 10, GFP_KERNEL));
}

void in_another_file(bool everything);

#endif /* _NP_TRIAL_H */
