/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_OTHER_H
#define _NP_OTHER_H

static inline void *allocated_in_other(void)
{
	return kmalloc(100, GFP_KERNEL);
}

#endif /* _NP_OTHER_H */
