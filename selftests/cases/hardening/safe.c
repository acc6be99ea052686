// SPDX-License-Identifier: GPL-2.0-only
/* The slips through the safe header. */

#include <linux/nettypool_safe.h>

#define BUILD	safe_build
#include "kernel_calls.h"
#include "slips.h"
