/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_SHUFFLE_H
#define _NP_SHUFFLE_H

#include "pool/pool.h"

#define NP_MAX_SHUFFLE	64U

void np_shuffle_start(void);
void np_shuffle_copy(struct np_pool *pool, void **to, void * const *from, unsigned int n);

#endif /* _NP_SHUFFLE_H */
