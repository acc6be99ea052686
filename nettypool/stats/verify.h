/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_VERIFY_H
#define _NP_VERIFY_H

/* This header stands alone because the stress test includes it. It is not a public one. */

#include <linux/types.h>

struct np_pool;

const char *__np_pool_verify(struct np_pool *pool, bool quiescent);

#endif /* _NP_VERIFY_H */
