/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_LEARNER_H
#define _NP_LEARNER_H

#include "cache/cpu_cache.h"

int np_learner_start(struct np_pool *pool);
void np_learner_free(struct np_pool *pool);
void np_learn(struct np_pool *pool, size_t size, unsigned int cls, bool sampled);

#endif /* _NP_LEARNER_H */
