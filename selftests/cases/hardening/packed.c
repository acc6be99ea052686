// SPDX-License-Identifier: GPL-2.0-only
/* The slips through the override header, with its finer size classes. */

#define NP_OVERRIDE_HEADERS
#define NP_OVERRIDE_PACKED
#include <linux/nettypool_override.h>

#define BUILD	packed_build
#include "kernel_calls.h"
#include "slips.h"
