/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_CONFIG_H
#define _NP_CONFIG_H

#include <linux/nettypool.h>

#define NP_MAX_ARENAS		256	/* on each node */
#define NP_MAX_CACHE_DEPTH	4096

/* By &enum np_memory and &enum np_layout. */
extern const char * const np_memory_names[2];
extern const char * const np_layout_names[4];

int np_config_resolve(struct np_pool_config *config);

#endif /* _NP_CONFIG_H */
