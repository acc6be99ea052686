// SPDX-License-Identifier: GPL-2.0-only
/* Only preprocessed, for list-calls. */

#include <linux/nettypool_override.h>
