// SPDX-License-Identifier: GPL-2.0-only
/* The slips through the override header. */

#define NP_OVERRIDE_HEADERS
#include <linux/nettypool_override.h>

#define BUILD	ported_build
#include "kernel_calls.h"
#include "slips.h"

size_t ported_fills_np_ksize(void)
{
	void *p = np_kmalloc(SLIP_SIZE, GFP), *grown;
	size_t size = np_ksize(p);

	memset(p, 1, size);
	grown = np_krealloc(p, SLIP_SIZE + 1, GFP);
	memset(grown, 1, np_ksize(grown));
	np_kfree(grown);
	/* This moves all of the usable size. */
	kfree(np_real_krealloc(kmalloc(SLIP_SIZE, GFP), 2 * size, GFP));
	return size;
}
