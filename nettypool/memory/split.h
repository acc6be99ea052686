/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_SPLIT_H
#define _NP_SPLIT_H

#include "memory/page_tag.h"
#include "pool/pool.h"

/**
 * struct np_departure - pages that a chunk has let go of
 * @first: a list of their pieces, each by its first page
 * @last: its end
 */
struct np_departure {
	struct llist_node *first;
	struct llist_node *last;
};

void np_split_start(void);

void np_departure_add(struct np_departure *departure, struct page *page, unsigned long count);
unsigned int np_departure_free(struct np_departure *departure);
void np_departure_queue(struct np_departure *departure, struct np_pool *pool);
size_t np_departure_take(struct np_departure *batch, struct np_pool *pool, size_t bytes);

#endif /* _NP_SPLIT_H */
