// SPDX-License-Identifier: GPL-2.0-only
/* The kmalloc family through the safe header. */

#include <linux/nettypool_safe.h>

#define SIDE		"safe"
#define TABLE		safe_calls
#define K(name)		name

#include "../load.h"
#include "loops.h"

void *safe_alloc(struct np_pool *pool, size_t size, gfp_t gfp)
{
	return kmalloc(size, gfp);
}

/* The address of kfree() would be that of the kernel's function. */
void safe_free(const void *p)
{
	kfree(p);
}
