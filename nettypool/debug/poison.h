/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_POISON_H
#define _NP_POISON_H

#include "memory/chunk.h"

int np_debug_set(unsigned int on);
void np_poison_fill(struct np_chunk *chunk, void *p, size_t size);
void np_poison_claim(void *p, size_t size, gfp_t gfp);
void np_poison_check(struct np_chunk *chunk, void *p, size_t size);
void np_poison_free(struct np_chunk *chunk);

#endif /* _NP_POISON_H */
