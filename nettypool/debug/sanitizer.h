/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_SANITIZER_H
#define _NP_SANITIZER_H

/*
 * Telling generic KASAN which bytes of a chunk a caller may touch. All of this
 * compiles to nothing on other kernels.
 */

#include <linux/kasan.h>
#include <linux/mm.h>

#include "base/compat.h"

#define NP_KASAN		IS_ENABLED(CONFIG_KASAN_GENERIC)

/* The shadow values that slab uses, so that reports read as kmalloc's do. */
#define NP_KASAN_GRANULE	8
#define NP_KASAN_FREED		0xfb
#define NP_KASAN_REDZONE	0xfc

static inline void np_kasan_paint(const void *p, size_t size, u8 value)
{
	if (NP_KASAN && (IS_ENABLED(CONFIG_KASAN_VMALLOC) || !is_vmalloc_addr(p)))
		kasan_poison(p, size, value, false);
}

/* Make the first @size bytes of a block of @usable bytes accessible, and the rest a redzone. */
static inline void np_kasan_allow(const void *p, size_t size, size_t usable)
{
	size_t whole = round_down(size, NP_KASAN_GRANULE);

	np_kasan_paint(p, whole, 0);
	np_kasan_paint(p + whole, usable - whole, NP_KASAN_REDZONE);
	if (size > whole)
		np_kasan_paint(p + whole, NP_KASAN_GRANULE, size - whole);
}

/* Suppress KASAN reports while the pool itself accesses freed memory or a redzone. */
static inline void np_kasan_pause(void)
{
	if (NP_KASAN)
		kasan_disable_current();
}

static inline void np_kasan_resume(void)
{
	if (NP_KASAN)
		kasan_enable_current();
}

#endif /* _NP_SANITIZER_H */
