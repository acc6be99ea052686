// SPDX-License-Identifier: GPL-2.0-only
/* The kernel's own kmalloc family. */

#define SIDE		"kernel"
#define TABLE		kernel_calls
#define K(name)		name

#include "loops.h"
