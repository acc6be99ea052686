/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_SHELF_H
#define _NP_SHELF_H

#include "memory/chunk.h"

/* Bytes that @subpage takes on a shelf. */
static inline size_t np_shelved_size(const struct np_subpage *subpage)
{
	return sizeof(*subpage) + BITS_TO_LONGS(subpage->slots) * sizeof(long);
}

void np_chunk_pack(struct np_chunk *chunk);
void np_chunk_free_subpages(struct np_chunk *chunk);

#endif /* _NP_SHELF_H */
