/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_HISTOGRAM_H
#define _NP_HISTOGRAM_H

#include "pool/pool.h"

struct seq_file;

int np_histogram_start(struct np_pool *pool);
void np_histogram_stop(struct np_pool *pool);
void np_histogram_add(struct np_pool *pool, size_t size, u32 requests);
int np_histogram_show(struct np_pool *pool, struct seq_file *m);

#endif /* _NP_HISTOGRAM_H */
