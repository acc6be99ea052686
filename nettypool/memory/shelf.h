/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_SHELF_H
#define _NP_SHELF_H

#include "memory/chunk.h"

/* Bytes that @subpage takes on a shelf. */
static inline size_t np_shelved_size(const struct np_subpage *subpage)
{
	return sizeof(*subpage) + BITS_TO_LONGS(subpage->slots) * sizeof(long);
}

void np_chunk_pack(struct np_chunk *chunk, struct llist_head *stale);
void np_chunk_discard_subpages(struct np_chunk *chunk, struct llist_head *stale);
void np_free_stale(struct llist_head *stale);

#endif /* _NP_SHELF_H */
