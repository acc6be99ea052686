// SPDX-License-Identifier: GPL-2.0-only
/*
 * Compacting the metadata of a purged chunk.
 *
 * A chunk is created with a descriptor and a bitmap for every subpage that it could have.
 * Once it is purged it gets no new subpages, so those that remain can be copied into
 * smaller tables. That happens under memory pressure, so no table is larger than a page.
 */

#include <linux/slab.h>

#include "memory/metadata.h"

/**
 * struct np_compact_table - compacted subpages, each followed by its bitmap
 * @next: the chunk's next table
 * @size: bytes in @data
 * @data: the subpages
 */
struct np_compact_table {
	struct np_compact_table *next;
	size_t size;
	u8 data[];
};

#define MAX_TABLE_SIZE	(SZ_4K - sizeof(struct np_compact_table))

/**
 * struct np_old_buffer - the first words of a buffer that is no longer needed
 * @node: in a list of such buffers
 * @paged: its size if it came from the page allocator, or else 0
 */
struct np_old_buffer {
	struct llist_node node;
	size_t paged;
};

static void add_old(void *buffer, size_t paged, struct llist_head *old)
{
	struct np_old_buffer *entry = buffer;

	entry->paged = paged;
	__llist_add(&entry->node, old);
}

static void add_old_full_table(struct np_chunk *chunk, void *table, size_t size,
			       struct llist_head *old)
{
	if (table)
		add_old(table, np_table_is_paged(chunk, size) ? size : 0, old);
}

static void add_old_compact_tables(struct np_compact_table *table, struct llist_head *old)
{
	while (table) {
		struct np_compact_table *next = table->next;

		add_old(table, 0, old);
		table = next;
	}
}

/* Move the descriptors and bitmaps of @chunk's subpages to @old, for np_metadata_free(). */
void np_chunk_detach_metadata(struct np_chunk *chunk, struct llist_head *old)
{
	if (!chunk->subpages) {
		add_old_compact_tables(chunk->compact, old);
		return;
	}
	add_old_full_table(chunk, chunk->slot_maps, np_slot_maps_size(chunk), old);
	add_old_full_table(chunk, chunk->subpages, np_subpages_size(chunk), old);
}

void np_metadata_free(struct llist_head *old)
{
	struct np_old_buffer *entry, *next;

	llist_for_each_entry_safe(entry, next, old->first, node) {
		if (entry->paged)
			free_pages((unsigned long)entry, get_order(entry->paged));
		else
			kvfree(entry);
	}
}

/* Append a table of @size bytes at *@tail, and add it to *@metadata; return the new tail. */
static struct np_compact_table **add_table(struct np_compact_table **tail, size_t size, int node,
					   size_t *metadata)
{
	/* This runs under the arena's lock, and perhaps in reclaim, so it must not reclaim. */
	struct np_compact_table *table =
		kmalloc_node(struct_size(table, data, size), NP_GFP_QUIET, node);

	if (!table)
		return NULL;
	*table = (struct np_compact_table) { .size = size };
	*metadata += kmalloc_size_roundup(struct_size(table, data, size));
	*tail = table;
	return &table->next;
}

static bool alloc_compact_tables(struct np_chunk *chunk, struct np_compact_table **tail,
				 size_t *metadata)
{
	const struct np_subpage *last = NULL;
	unsigned long index;
	size_t size = 0;

	np_for_each_present(index, chunk) {
		const struct np_subpage *subpage =
			np_page(np_chunk_kernel_page(chunk, index))->subpage;

		if (!subpage || subpage == last)
			continue;
		last = subpage;
		if (size && size + np_compact_size(subpage) > MAX_TABLE_SIZE) {
			tail = add_table(tail, size, chunk->node, metadata);
			if (!tail)
				return false;
			size = 0;
		}
		size += np_compact_size(subpage);
	}
	return !size || add_table(tail, size, chunk->node, metadata);
}

static struct np_subpage *move_subpage(struct np_subpage *from, void *address)
{
	struct np_subpage *to = address;

	*to = *from;
	to->free_map = address + sizeof(*to);
	memcpy(to->free_map, from->free_map, np_compact_size(from) - sizeof(*from));
	if (from->nr_free)
		list_replace(&from->link, &to->link);
	return to;
}

static void move_subpages(struct np_chunk *chunk, struct np_compact_table *table)
{
	struct np_subpage *from = NULL, *to = NULL;
	unsigned long index;
	size_t used = 0;

	np_for_each_present(index, chunk) {
		struct np_page *page = np_page(np_chunk_kernel_page(chunk, index));

		if (!page->subpage)
			continue;
		if (page->subpage != from) {
			if (used == table->size) {
				table = table->next;
				used = 0;
			}
			from = page->subpage;
			to = move_subpage(from, table->data + used);
			used += np_compact_size(to);
		}
		page->subpage = to;
	}
}

/*
 * Compact @chunk's metadata; if there is no memory for that, change nothing. This runs
 * under the arena's lock, so the old tables are added to @old for the caller to free.
 */
void np_chunk_compact(struct np_chunk *chunk, struct llist_head *old)
{
	size_t metadata = kmalloc_size_roundup(np_split_chunk_size(np_chunk_kernel_pages(chunk)));
	struct np_compact_table *compact = NULL;

	VM_WARN_ON_ONCE(!chunk->purged);
	if (!alloc_compact_tables(chunk, &compact, &metadata)) {
		add_old_compact_tables(compact, old);
		return;
	}
	move_subpages(chunk, compact);
	np_chunk_detach_metadata(chunk, old);
	chunk->subpages = NULL;
	chunk->compact = compact;
	chunk->table_bytes = chunk->live_table_bytes;
	atomic_long_add((long)metadata - chunk->metadata, &chunk->pool->metadata);
	chunk->metadata = metadata;
}
