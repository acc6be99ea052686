// SPDX-License-Identifier: GPL-2.0-only
/* lib/test_meminit.c has no exit function, and would pin nettypool for good. */

#include <linux/module.h>

static void __exit unloadable_exit(void)
{
}

module_exit(unloadable_exit);
