// SPDX-License-Identifier: GPL-2.0-only
/* The slips with NP_HARDENED, and nettypool's header after the kernel's. */

#define NP_HARDENED
#include <linux/fs.h>
#include <linux/skbuff.h>
#include <linux/sockptr.h>

#include <linux/nettypool.h>

#define BUILD	hardened_last_build
#include "native_calls.h"
#include "slips.h"
