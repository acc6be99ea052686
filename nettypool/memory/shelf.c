// SPDX-License-Identifier: GPL-2.0-only
/*
 * Shrinking a holed chunk's bookkeeping.
 *
 * A chunk comes with a descriptor and a bitmap for every subpage that it could
 * have. Once it has holes it gets no new subpage, so those that are left are
 * packed together. Packing runs under memory pressure, so it asks for shelves
 * of a page at most.
 */

#include <linux/slab.h>

#include "memory/shelf.h"

/**
 * struct np_shelf - packed subpages, each followed by its bitmap
 * @next: the chunk's next shelf
 * @size: bytes in @data
 * @data: the subpages
 */
struct np_shelf {
	struct np_shelf *next;
	size_t size;
	u8 data[];
};

#define SHELF_SIZE	(SZ_4K - sizeof(struct np_shelf))

/**
 * struct np_stale - the first words of a buffer that is no longer needed
 * @node: in a list of such buffers
 * @paged: its size if it came from the page allocator, or else 0
 */
struct np_stale {
	struct llist_node node;
	size_t paged;
};

static void discard(void *buffer, size_t paged, struct llist_head *stale)
{
	struct np_stale *entry = buffer;

	entry->paged = paged;
	__llist_add(&entry->node, stale);
}

static void discard_table(struct np_chunk *chunk, void *table, size_t size,
			  struct llist_head *stale)
{
	if (table)
		discard(table, np_table_is_paged(chunk, size) ? size : 0, stale);
}

static void discard_shelves(struct np_shelf *shelf, struct llist_head *stale)
{
	while (shelf) {
		struct np_shelf *next = shelf->next;

		discard(shelf, 0, stale);
		shelf = next;
	}
}

/* Add the descriptors and bitmaps of @chunk's subpages to @stale, for np_free_stale(). */
void np_chunk_discard_subpages(struct np_chunk *chunk, struct llist_head *stale)
{
	if (!chunk->subpages) {
		discard_shelves(chunk->shelves, stale);
		return;
	}
	discard_table(chunk, chunk->slot_maps, np_slot_maps_size(chunk), stale);
	discard_table(chunk, chunk->subpages, np_subpages_size(chunk), stale);
}

void np_free_stale(struct llist_head *stale)
{
	struct np_stale *entry, *next;

	llist_for_each_entry_safe(entry, next, stale->first, node) {
		if (entry->paged)
			free_pages((unsigned long)entry, get_order(entry->paged));
		else
			kvfree(entry);
	}
}

/* Add a shelf for @size bytes at *@tail, and count it in *@metadata; return the new tail. */
static struct np_shelf **add_shelf(struct np_shelf **tail, size_t size, int node, size_t *metadata)
{
	/* Under the arena's lock, and perhaps in reclaim: take only what is free. */
	struct np_shelf *shelf = kmalloc_node(struct_size(shelf, data, size), NP_GFP_QUIET, node);

	if (!shelf)
		return NULL;
	*shelf = (struct np_shelf) { .size = size };
	*metadata += kmalloc_size_roundup(struct_size(shelf, data, size));
	*tail = shelf;
	return &shelf->next;
}

static bool make_shelves(struct np_chunk *chunk, struct np_shelf **tail, size_t *metadata)
{
	const struct np_subpage *last = NULL;
	unsigned long index;
	size_t size = 0;

	np_for_each_present(index, chunk) {
		const struct np_subpage *subpage = np_page(np_chunk_kernel_page(chunk, index))->subpage;

		if (!subpage || subpage == last)
			continue;
		last = subpage;
		if (size && size + np_shelved_size(subpage) > SHELF_SIZE) {
			tail = add_shelf(tail, size, chunk->node, metadata);
			if (!tail)
				return false;
			size = 0;
		}
		size += np_shelved_size(subpage);
	}
	return !size || add_shelf(tail, size, chunk->node, metadata);
}

static struct np_subpage *move_subpage(struct np_subpage *from, void *place)
{
	struct np_subpage *to = place;

	*to = *from;
	to->free_map = place + sizeof(*to);
	memcpy(to->free_map, from->free_map, np_shelved_size(from) - sizeof(*from));
	if (from->nr_free)
		list_replace(&from->link, &to->link);
	return to;
}

static void fill_shelves(struct np_chunk *chunk, struct np_shelf *shelf)
{
	struct np_subpage *from = NULL, *to = NULL;
	unsigned long index;
	size_t used = 0;

	np_for_each_present(index, chunk) {
		struct np_page *page = np_page(np_chunk_kernel_page(chunk, index));

		if (!page->subpage)
			continue;
		if (page->subpage != from) {
			if (used == shelf->size) {
				shelf = shelf->next;
				used = 0;
			}
			from = page->subpage;
			to = move_subpage(from, shelf->data + used);
			used += np_shelved_size(to);
		}
		page->subpage = to;
	}
}

/*
 * Under the arena's lock, so what is to be freed is added to @stale. Changes nothing if
 * there is no memory for it.
 */
void np_chunk_pack(struct np_chunk *chunk, struct llist_head *stale)
{
	size_t metadata = kmalloc_size_roundup(np_split_chunk_size(np_chunk_kernel_pages(chunk)));
	struct np_shelf *shelves = NULL;

	if (!make_shelves(chunk, &shelves, &metadata)) {
		discard_shelves(shelves, stale);
		return;
	}
	fill_shelves(chunk, shelves);
	np_chunk_discard_subpages(chunk, stale);
	chunk->subpages = NULL;
	chunk->shelves = shelves;
	chunk->stored = chunk->needed;
	atomic_long_add((long)metadata - chunk->metadata, &chunk->pool->metadata);
	chunk->metadata = metadata;
}
