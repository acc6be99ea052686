/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_HELPER_H
#define _NP_HELPER_H

/* Like the inline helpers in the kernel's own headers. */

static inline void *allocated_in_a_header(void)
{
	return kzalloc(100, GFP_KERNEL);
}

static inline void *grown_in_a_header(void *p)
{
	return krealloc(p, 1000, GFP_KERNEL);
}

static inline void freed_in_a_header(void *p)
{
	kfree(p);
}

#endif /* _NP_HELPER_H */
