/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_LEARNED_H
#define _NP_LEARNED_H

#include "layout/size_class.h"

/* The most learned classes that a pool has, those that are retired included. */
#define NP_PLACES	24

bool np_learned_shape(struct np_class *class, const struct np_classes *classes, size_t size);
unsigned int np_learned_run(const struct np_classes *classes, unsigned int cls,
			    unsigned long blocks);
unsigned int np_run_within(const struct np_classes *classes, unsigned int cls, unsigned int pages);

#endif /* _NP_LEARNED_H */
