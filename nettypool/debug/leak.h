/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_LEAK_H
#define _NP_LEAK_H

#include "pool/pool.h"

#define NP_LEAKS_FILE	"leaks"
#define NP_LEAK_ORIGIN_SIZE	160

enum np_leak_level { NP_LEAK_DISABLED, NP_LEAK_SIMPLE, NP_LEAK_ADVANCED, NP_LEAK_PARANOID };

struct seq_file;

int np_leak_start(void);
void np_leak_stop(void);
int np_leak_set_level(unsigned int level);
bool np_leak_is_on(void);
void np_leak_track(const struct np_pool *pool, const void *p, size_t size, gfp_t gfp,
		   unsigned long caller);
void np_leak_untrack(const void *p);
void np_leak_origin_of(const void *p, char name[NP_LEAK_ORIGIN_SIZE]);
void np_leak_report_pool(const struct np_pool *pool);
int np_leak_show(struct seq_file *m, void *unused);

#endif /* _NP_LEAK_H */
