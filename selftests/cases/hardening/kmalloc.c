// SPDX-License-Identifier: GPL-2.0-only
/* The slips on the kernel's own blocks. */

#include <linux/slab.h>

#define BUILD	kmalloc_build
#include "kernel_calls.h"
#include "slips.h"
