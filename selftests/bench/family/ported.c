// SPDX-License-Identifier: GPL-2.0-only
/* The kmalloc family through the override header. */

#define NP_OVERRIDE_HEADERS
#include <linux/nettypool_override.h>

#define SIDE		"ported"
#define TABLE		ported_calls
#define K(name)		name

#include "loops.h"
