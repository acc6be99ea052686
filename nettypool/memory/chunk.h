/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_CHUNK_H
#define _NP_CHUNK_H

#include <linux/cache.h>
#include <linux/llist.h>
#include <linux/rbtree.h>

#include "base/gfp.h"
#include "base/ledger.h"
#include "debug/poison.h"
#include "layout/layout.h"
#include "layout/size_class.h"
#include "layout/subpage.h"
#include "memory/memory.h"

struct np_arena;
struct np_cache;

/**
 * struct np_chunk_type - what all chunks of a pool share; fixed at creation
 * @ledger: the pool's accounts
 * @classes: its size classes
 * @layout: its layout
 * @memory: its kind of memory
 * @caches: its per-CPU caches; only passed along here
 * @align: least alignment of a chunk
 */
struct np_chunk_type {
	struct np_ledger *ledger;
	const struct np_classes *classes;
	const struct np_layout_ops *layout;
	const struct np_memory_ops *memory;
	struct np_cache __percpu *caches;
	size_t align;
};

/**
 * struct np_page_tag - what starts in a page
 * @cls: the class of its blocks. %NP_NO_CLASS if the page is free, or is a
 *	later page of a normal block.
 * @back: pages back to the first of the run
 */
struct np_page_tag {
	u8 cls;
	u8 back;
};

/**
 * struct np_chunk - memory from the kernel that is cut into runs, or a huge block
 * @caches: from @type, to save a free one load
 * @node: the NUMA node of @arena; %NUMA_NO_NODE for a huge block
 * @page_shift: from an offset to an index of @tags
 * @reserved: part of the pool's reserve, and so not released when empty
 * @type: what the pool's chunks share
 * @arena: the owner; NULL for a huge block
 * @space: the layout's state; NULL for a huge block
 * @subpages: a descriptor for each page, valid where a subpage starts
 * @slot_maps: a bit for each %NP_QUANTUM bytes, lent to the subpages
 * @extent: the memory
 * @map_entry: its entry in the page map
 * @metadata: bytes of bookkeeping
 * @poison: for debug mode
 * @rb: in the tree of its chunk list
 * @serves: the page classes that the tree believes this chunk to serve
 * @subtree_serves: @serves of every chunk at or below @rb
 * @serial: orders the chunks of an arena, oldest first
 * @last_used: when a run was last taken, in jiffies
 * @list: its &enum np_list
 * @untouched: no page from this one on has ever been in a run
 * @doomed: on a list of chunks to destroy, once out of its arena
 * @tags: one for each page. A block's tag holds still while the block is out
 *	of the arena, so whoever has the block reads it without a lock.
 *
 * From @rb on, and behind @space, @subpages and @slot_maps, all is written
 * under the arena's lock. All else but @poison is fixed while blocks are out.
 */
struct np_chunk {
	struct np_cache __percpu *caches;
	int node;
	u8 page_shift;
	bool reserved;
	const struct np_chunk_type *type;
	struct np_arena *arena;
	struct np_space *space;
	struct np_subpage *subpages;
	unsigned long *slot_maps;
	struct np_extent extent;
	struct np_map_entry *map_entry;
	size_t metadata;
	struct np_poison poison;

	struct rb_node rb ____cacheline_aligned_in_smp;
	u64 serves;
	u64 subtree_serves;
	u64 serial;
	unsigned long last_used;
	unsigned int list;
	unsigned int untouched;
	struct llist_node doomed;

	struct np_page_tag tags[] ____cacheline_aligned_in_smp;
};

struct np_chunk *np_chunk_create(const struct np_chunk_type *type, size_t size, gfp_t gfp,
				 int node);
struct np_chunk *np_chunk_create_huge(const struct np_chunk_type *type, size_t size, gfp_t gfp,
				      int node);
void np_chunk_destroy(struct np_chunk *chunk);
void np_chunk_abandon(struct np_chunk *chunk);
void np_chunk_flush(void);
void np_chunk_report_kfrees(struct np_ledger *ledger, unsigned int count);

static inline bool np_chunk_is_huge(const struct np_chunk *chunk)
{
	return !chunk->space;
}

static inline unsigned int np_chunk_page(const struct np_chunk *chunk, const void *p)
{
	return (unsigned long)(p - chunk->extent.base) >> chunk->page_shift;
}

static inline void *np_chunk_address(const struct np_chunk *chunk, unsigned int page)
{
	return chunk->extent.base + ((size_t)page << chunk->page_shift);
}

static inline unsigned int np_chunk_class(const struct np_chunk *chunk, const void *p)
{
	return chunk->tags[np_chunk_page(chunk, p)].cls;
}

/* The subpage that covers @page, which must belong to one. */
static inline struct np_subpage *np_chunk_subpage(const struct np_chunk *chunk, unsigned int page)
{
	return &chunk->subpages[page - chunk->tags[page].back];
}

/* Undo, and count, the kfree() calls that this chunk has suffered. */
static inline unsigned int np_chunk_audit(struct np_chunk *chunk)
{
	return chunk->extent.ops->audit ? chunk->extent.ops->audit(&chunk->extent) : 0;
}

void *np_chunk_block_at(const struct np_chunk *chunk, const void *p, size_t *size);

#endif /* _NP_CHUNK_H */
