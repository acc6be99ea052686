/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_CHUNK_H
#define _NP_CHUNK_H

#include <linux/cache.h>
#include <linux/llist.h>
#include <linux/rbtree.h>

#include "debug/hooks.h"
#include "debug/sanitizer.h"
#include "layout/layout.h"
#include "layout/size_class.h"
#include "layout/subpage.h"
#include "memory/page_tag.h"
#include "pool/pool.h"

struct np_arena;
struct np_cache;
struct np_compact_table;

/**
 * struct np_chunk - memory from the kernel that is cut into runs, or a huge block
 * @caches: a copy of &np_pool.caches, which saves a free one load
 * @node: the NUMA node of @arena, or %NUMA_NO_NODE for a sidelined chunk or a huge block.
 *	Written under the arena's lock; a free may read the old value or the new.
 * @page_shift: log2 of the pool's page size
 * @split: a copy of &np_memory_ops.split
 * @purged: it has released its free pages, and has holes; see arena/holes.c
 * @reserved: it is part of the pool's reserve, and so is kept when it is empty
 * @pool: its pool
 * @arena: the owner; NULL for a huge block
 * @space: the layout's state; NULL for a huge block
 * @subpages: a descriptor for each pool page, valid where a subpage starts, followed by @space.
 *	NULL once the metadata of a purged chunk has been compacted.
 * @slot_maps: a bit for each %NP_QUANTUM bytes; each subpage uses its part as its bitmap
 * @compact: replaces @subpages and @slot_maps once they have been compacted
 * @extent: the memory
 * @map_entry: its entry in the page map, unless it is @split
 * @poison: for debug mode
 * @link: in the list of all chunks, under chunks_lock
 * @rb: in the tree of its chunk list
 * @deferred: replaces @rb once it has left its arena, in a list of deferred frees
 * @serves: a copy of &np_space.serves, as of the tree's last update
 * @subtree_serves: @serves of every chunk at or below @rb
 * @serial: orders the chunks of an arena, oldest first
 * @metadata: bytes of metadata
 * @held: bytes charged to the pool, until the kernel has them back
 * @free_bytes: its bytes that are in no allocated block. In a purged chunk, an estimate of what
 *	the next step of purging would release.
 * @peak_free: the maximum of @free_bytes since the last idle scan
 * @demand: the largest drop of @free_bytes since the last idle scan
 * @table_bytes: in a purged chunk, the size of its subpage metadata
 * @live_table_bytes: the part of that which describes subpages that still exist
 * @untouched: no pool page from this one on has ever been allocated
 * @swept: replaces @untouched in a purged chunk: the kernel pages that the sweep has done
 * @list: its &enum np_list
 * @present: if it is @split, a bit for each kernel page that it still holds
 *
 * The arena's lock protects @node, @purged, @space, @subpages, @slot_maps, what they point
 * to, and all fields from @rb on. The others, except @link and @poison, do not change while
 * a block is allocated. Unless the chunk is @split, a tag for each pool page follows at the
 * next cache line.
 */
struct np_chunk {
	struct np_cache __percpu *caches;
	int node;
	u8 page_shift;
	bool split;
	bool purged;
	bool reserved;
	struct np_pool *pool;
	struct np_arena *arena;
	struct np_space *space;
	struct np_subpage *subpages;
	union {
		unsigned long *slot_maps;
		struct np_compact_table *compact;
	};
	struct np_extent extent;
	struct np_map_entry *map_entry;
	struct np_poison poison;
	struct list_head link;

	union {
		struct rb_node rb;
		struct llist_node deferred;
	};
	u64 serves;
	u64 subtree_serves;
	u64 serial;
	u32 metadata;
	u32 held;
	u32 free_bytes;
	union {
		struct {
			u32 peak_free;
			u32 demand;
		};
		struct {
			u32 table_bytes;
			u32 live_table_bytes;
		};
	};
	union {
		u32 untouched;
		u32 swept;
	};
	u8 list;
	unsigned long present[];
};

/**
 * struct np_page_batch - pages that have been detached from their chunks
 * @first: a list of pieces, which are aligned groups of pages, linked through their first pages
 * @last: its end
 */
struct np_page_batch {
	struct llist_node *first;
	struct llist_node *last;
};

/* split.c */
void np_split_start(void);

void np_page_batch_add(struct np_page_batch *batch, struct page *page, unsigned long count);
unsigned int np_page_batch_release(struct np_page_batch *batch);
void np_page_batch_defer(struct np_page_batch *batch, struct np_pool *pool);
size_t np_page_batch_dequeue(struct np_page_batch *batch, struct np_pool *pool, size_t bytes);

/* chunk.c */
struct np_chunk *np_chunk_create(struct np_pool *pool, size_t size, gfp_t gfp,
				 int node);
struct np_chunk *np_chunk_describe_huge(struct np_pool *pool, const struct np_extent *extent,
					gfp_t gfp, int node);
struct np_chunk *np_chunk_create_huge(struct np_pool *pool, size_t size, gfp_t gfp,
				      int node);
void np_chunk_discard(struct np_chunk *chunk);
bool np_chunk_defer_release(struct np_chunk *chunk);
void np_chunk_free_descriptor(struct np_chunk *chunk);
void np_chunk_release(struct np_chunk *chunk);
void np_chunks_abandon(void);
unsigned int np_chunk_audit(struct np_chunk *chunk);
void *np_chunk_normal_block_at(const struct np_chunk *chunk, const void *p, size_t *size);

/* kfence.c */
bool np_guarded_create(struct np_pool *pool, void *object, size_t size, void *block);
void *np_guarded_forget(struct np_chunk *chunk);

/* release.c */
/*
 * Set while the machine hibernates; the pools then keep no free memory. The image must
 * fit in half of memory, and the kernel checks that before it calls any shrinker.
 */
extern bool np_hibernating;

void np_release_init(struct np_pool *pool);
void np_release(struct np_pool *pool, size_t bytes, bool may_sleep);
bool np_release_wait(struct np_pool *pool);
void np_release_all(struct np_pool *pool);

static inline bool np_chunk_is_huge(const struct np_chunk *chunk)
{
	return chunk->page_shift == BITS_PER_LONG - 1;
}

static inline bool np_chunk_is_guarded(const struct np_chunk *chunk)
{
	return chunk->extent.ops == &np_kfence_memory;
}

static inline unsigned int np_chunk_page(const struct np_chunk *chunk, const void *p)
{
	return (unsigned long)(p - chunk->extent.base) >> chunk->page_shift;
}

static inline void *np_chunk_address(const struct np_chunk *chunk, unsigned int page)
{
	return chunk->extent.base + ((size_t)page << chunk->page_shift);
}

static inline unsigned long np_chunk_kernel_pages(const struct np_chunk *chunk)
{
	return chunk->extent.size >> PAGE_SHIFT;
}

/* The first present page from @index on. That is usually @index itself, which needs no call. */
static __always_inline unsigned long np_next_present(const struct np_chunk *chunk,
						     unsigned long index)
{
	if (index < np_chunk_kernel_pages(chunk) && test_bit(index, chunk->present))
		return index;
	return find_next_bit(chunk->present, np_chunk_kernel_pages(chunk), index);
}

#define np_for_each_present(index, chunk) \
	for (index = 0; index = np_next_present(chunk, index), \
	     index < np_chunk_kernel_pages(chunk); index++)

/* The @index-th of the kernel's pages in a split chunk. */
static inline struct page *np_chunk_kernel_page(const struct np_chunk *chunk, unsigned long index)
{
	return (struct page *)chunk->extent.private + index;
}

static inline size_t np_split_chunk_size(unsigned long kernel_pages)
{
	return sizeof(struct np_chunk) + BITS_TO_LONGS(kernel_pages) * sizeof(long);
}

/* The tags of a chunk that is not split. */
static __always_inline struct np_page_tag *np_chunk_tags(const struct np_chunk *chunk)
{
	return (void *)chunk + L1_CACHE_ALIGN(sizeof(*chunk));
}

/* @p must not lie in a hole. */
static inline struct np_page_tag *np_chunk_tag(const struct np_chunk *chunk, const void *p)
{
	unsigned long offset = p - chunk->extent.base;

	if (chunk->split)
		return &np_page(np_chunk_kernel_page(chunk, offset >> PAGE_SHIFT))->tag;
	return &np_chunk_tags(chunk)[offset >> chunk->page_shift];
}

/* Tag the @pages pool pages from @first on as a subpage of class @cls. */
static inline void np_chunk_tag_subpage(struct np_chunk *chunk, unsigned int first,
					unsigned int pages, unsigned int cls)
{
	struct np_page_tag tag = { .cls = cls, .length = pages, .node = chunk->node };
	unsigned int i, shift = chunk->page_shift - PAGE_SHIFT;
	struct page *page;

	if (!chunk->split) {
		for (; tag.back < pages; tag.back++)
			np_chunk_tags(chunk)[first + tag.back] = tag;
		return;
	}
	page = np_chunk_kernel_page(chunk, first << shift);
	for (; tag.back < pages; tag.back++)
		for (i = 1U << shift; i; i--)
			np_page(page++)->tag = tag;
}

/*
 * Tag the @pages pool pages from @first on as a normal block of class @cls. Only the first page
 * has the class. To find that from within the block, each page whose number is a multiple of
 * %NP_BACK_STRIDE says how far to go back. A smaller stride means more stores for each block, and
 * a larger one a longer search. These tags are never cleared, so a search checks what it finds.
 */
#define NP_BACK_STRIDE	8U
#define NP_BACK_MAX	round_down(U8_MAX, NP_BACK_STRIDE)

static inline void np_chunk_tag_normal(struct np_chunk *chunk, unsigned int first,
				       unsigned int pages, unsigned int cls)
{
	unsigned int page;

	np_chunk_tag(chunk, np_chunk_address(chunk, first))->cls = cls;
	for (page = round_up(first + 1, NP_BACK_STRIDE); page < first + pages;
	     page += NP_BACK_STRIDE)
		np_chunk_tag(chunk, np_chunk_address(chunk, page))->back =
			min_t(unsigned int, page - first, NP_BACK_MAX);
}

/* @tag is that of the subpage's first page. */
static inline void np_chunk_untag_subpage(const struct np_chunk *chunk, struct np_page_tag *tag)
{
	size_t stride = chunk->split ? sizeof(struct page) : sizeof(*tag);
	unsigned int n = tag->length << (chunk->split ? chunk->page_shift - PAGE_SHIFT : 0);

	for (; n; n--, tag = (void *)tag + stride)
		tag->cls = NP_NO_CLASS;
}

/* Under KASAN every other slot stays unused, as a red zone. */
static inline u32 np_slot_stride(u32 size, u32 run_bytes)
{
	return NP_KASAN && size <= run_bytes / 2 ? 2 * size : size;
}

/*
 * Return the start of the block that contains @p, and its size in *@size. Returns NULL if
 * @p is in a free run, or beyond the first page of a normal block. Does not check that
 * the block is in use. Needs no lock, since it reads only the page's tag.
 */
static __always_inline void *np_chunk_block_at(const struct np_chunk *chunk, const void *p,
					       size_t *size)
{
	struct np_page_tag tag = *np_chunk_tag(chunk, p);
	const struct np_class *class = &chunk->pool->classes.class[tag.cls];
	unsigned int page = np_chunk_page(chunk, p);
	u32 bytes, stride, offset;
	void *base;

	if (np_chunk_is_huge(chunk)) {
		*size = chunk->extent.size;
		return chunk->extent.base;
	}
	if (tag.cls == NP_NO_CLASS)
		return NULL;

	*size = class->size;
	if (class->kind == NP_NORMAL)
		return np_chunk_address(chunk, page);

	base = np_chunk_address(chunk, page - tag.back);
	bytes = tag.length << chunk->page_shift;
	stride = np_slot_stride(class->size, bytes);
	offset = rounddown((u32)(p - base), stride);
	return offset + stride <= bytes ? base + offset : NULL;
}

#endif /* _NP_CHUNK_H */
