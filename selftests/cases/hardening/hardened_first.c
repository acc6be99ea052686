// SPDX-License-Identifier: GPL-2.0-only
/* The slips with NP_HARDENED, and nettypool's header before the kernel's. */

#define NP_HARDENED
#include <linux/nettypool.h>

#define BUILD	hardened_first_build
#include "native_calls.h"
#include "slips.h"
