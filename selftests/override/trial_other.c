// SPDX-License-Identifier: GPL-2.0-only
/* The second file of np_trial. */

#define NP_OVERRIDE_HEADERS
#include <linux/nettypool_override.h>

#include "trial.h"

void in_another_file(bool everything)
{
	if (!everything)
		return;
	kfree(kmemdup("abc", 3, GFP_KERNEL));
	often_in_a_header();
	seldom_in_a_header();
}
