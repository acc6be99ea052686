/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_MISUSE_H
#define _NP_MISUSE_H

#include <linux/compiler.h>
#include <linux/types.h>

#include "pool/pool.h"

extern u64 np_canary_key;

void np_misuse_start(void);
void np_misuse_stop(void);
__printf(1, 2) __cold void np_misuse_log(const char *fmt, ...);
__printf(2, 3) __cold void np_misuse_report(struct np_pool *pool, const char *fmt, ...);
__printf(3, 4) __cold void np_misuse_report_caller(struct np_pool *pool, unsigned long caller,
						   const char *fmt, ...);
void np_misuse_report_kfrees(struct np_pool *pool, unsigned int count);

/*
 * The free canary. A free writes it to the block's first word, and an allocation clears it.
 * So a double free is detected whether the block is in a cache, a depot or its arena by
 * then. The key is random, so the chance that a caller's data matches the canary is 1 in
 * 2^64. For a canary that has been overwritten, see np_bin_ends_with() and np_poison_covers().
 */
static __always_inline u64 np_canary_for(const void *p)
{
	return np_canary_key ^ (unsigned long)p;
}

static __always_inline bool np_canary_is_set(const void *p)
{
	return *(const u64 *)p == np_canary_for(p);
}

static __always_inline void np_canary_set(void *p)
{
	*(u64 *)p = np_canary_for(p);
}

static __always_inline void np_canary_clear(void *p)
{
	*(u64 *)p = 0;
}

/*
 * Set or clear the canary of each block of @size in a run. Where &np_pool.free_is_zero holds,
 * canaries come and go with the run, or they would end up inside the blocks of another class.
 */
static inline void np_canaries_write(void *run, size_t bytes, size_t size, bool set)
{
	void *p;

	for (p = run; p + size <= run + bytes; p += size)
		*(u64 *)p = set ? np_canary_for(p) : 0;
}

#endif /* _NP_MISUSE_H */
