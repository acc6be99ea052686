// SPDX-License-Identifier: GPL-2.0-only
/* The override header with its options. */

#define NP_OVERRIDE_PACKED
#define NP_OVERRIDE_HEADERS
#define NP_OVERRIDE_INCLUDE	"include/mine"

#include <linux/nettypool_override.h>

#include <linux/textsearch.h>

#include "check.h"
#include "helper.h"
#include "include/mine.h"
#include "include/other.h"

void with_options(void)
{
	void *p = kmalloc(2100, GFP);

	CHECK(ksize(p) == np_kmalloc_size_roundup(2100) && ksize(p) < 4096);
	kfree(p);
	POOLED(allocated_in_a_header());
	POOLED(grown_in_a_header(NULL));
	POOLED(allocated_in_mine());
	REAL(allocated_in_other());
	REAL(alloc_ts_config(10, GFP));
}
