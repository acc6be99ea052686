// SPDX-License-Identifier: GPL-2.0-only
/* The kmalloc family under its np_ names. */

#define NP_HARDENED
#define NATIVE
#define SIDE		"native"
#define TABLE		native_calls
#define K(name)		np_##name

#include "loops.h"
