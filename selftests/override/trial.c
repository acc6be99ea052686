// SPDX-License-Identifier: GPL-2.0-only
/* A ported module with eight call sites. ../suites/override.sh knows their line numbers. */

#define NP_OVERRIDE_HEADERS
#include <linux/nettypool_override.h>

#include <linux/module.h>
#include <linux/textsearch.h>

#include "trial.h"

static bool everything;
module_param(everything, bool, 0444);
MODULE_PARM_DESC(everything, "Reach every call site");

static void seldom(void)
{
	char *s = kstrdup("abc", GFP_KERNEL);

	kvfree(kvrealloc(s, 4, 100, GFP_KERNEL | __GFP_NOFAIL));
	seldom_in_a_header();
}

static void no_call_sites(void)
{
	if (sizeof(long) == 1)
		kfree(kmalloc(10, GFP_KERNEL));
	kfree(np_real_kmalloc(kmalloc_size_roundup(10), GFP_KERNEL));
	kfree(alloc_ts_config(10, GFP_KERNEL));
}

static int __init trial_init(void)
{
	kfree(kzalloc(10, GFP_KERNEL));
	/* This is reached, although it is passed on. */
	kfree(kmalloc(10, GFP_KERNEL_ACCOUNT));
	often_in_a_header();
	if (everything)
		seldom();
	in_another_file(everything);
	no_call_sites();
	return 0;
}

static void __exit trial_exit(void)
{
	kfree(kmalloc_node(10, GFP_KERNEL, NUMA_NO_NODE));
}

module_init(trial_init);
module_exit(trial_exit);
MODULE_DESCRIPTION("Tests the list of call sites that a trial run missed");
MODULE_LICENSE("GPL");
