/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_MINE_H
#define _NP_MINE_H

static inline void *allocated_in_mine(void)
{
	return kmalloc(100, GFP_KERNEL);
}

#endif /* _NP_MINE_H */
