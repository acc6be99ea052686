/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_HOOKS_H
#define _NP_HOOKS_H

#include <linux/jump_label.h>

#include "debug/sanitizer.h"

/*
 * Counts the features that need to see every block: debug, leak detection and
 * the alloc and free tracepoints, and init_on_free. While it is off they cost
 * the hit path one no-op between them.
 */
DECLARE_STATIC_KEY_FALSE(np_hooks);

static __always_inline bool np_hooks_on(void)
{
	return NP_KASAN || static_branch_unlikely(&np_hooks);
}

#endif /* _NP_HOOKS_H */
