/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_RELEASE_H
#define _NP_RELEASE_H

#include "memory/chunk.h"

/*
 * Set while the machine hibernates. Its image must fit in half of memory, and the
 * kernel works that out before it calls any shrinker. So nothing free is kept.
 */
extern bool np_hibernating;

void np_release_init(struct np_pool *pool);
void np_release(struct np_pool *pool, size_t bytes, bool may_sleep);
bool np_release_wait(struct np_pool *pool);
void np_release_all(struct np_pool *pool);

#endif /* _NP_RELEASE_H */
