/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_EXCESS_H
#define _NP_EXCESS_H

#include "cache/cpu_cache.h"

size_t np_node_excess(struct np_pool *pool, struct np_node *node, size_t more, size_t block,
		      bool may_sleep);
void np_node_accept_excess(struct np_pool *pool, struct np_node *node, size_t more);

#endif /* _NP_EXCESS_H */
