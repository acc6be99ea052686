/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_POISON_H
#define _NP_POISON_H

#include "pool/pool.h"

struct np_poison_map;

/**
 * struct np_poison - memory that debug mode watches
 * @pool: the pool to blame
 * @base: its first byte
 * @size: its length
 * @may_vmalloc: np_poison_free() will be called where it may sleep
 * @map: which bytes are poisoned, or NULL
 */
struct np_poison {
	struct np_pool *pool;
	void *base;
	size_t size;
	bool may_vmalloc;
	struct np_poison_map __rcu *map;
};

int np_debug_set(unsigned int on);
bool np_debug_is_on(void);
void np_poison_fill(struct np_poison *poison, void *p, size_t size);
void np_poison_claim(struct np_poison *poison, void *p, size_t size, gfp_t gfp);
void np_poison_check(struct np_poison *poison, void *p, size_t size);
void np_poison_free(struct np_poison *poison);

#endif /* _NP_POISON_H */
