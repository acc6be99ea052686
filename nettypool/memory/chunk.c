// SPDX-License-Identifier: GPL-2.0-only
/* Creating and destroying a chunk: its memory, its metadata and its entry in the page map. */

#include <linux/slab.h>

#include "debug/sanitizer.h"
#include "memory/chunk.h"
#include "memory/metadata.h"
#include "memory/page_map.h"

/* Every chunk and huge block, so that unloading finds those that outlived their pool. */
static LIST_HEAD(chunks);
static DEFINE_SPINLOCK(chunks_lock);

static void *alloc_metadata(const struct np_memory_ops *memory, size_t size, gfp_t gfp, int node)
{
	/*
	 * A caller that allocates heap memory may sleep, even if @gfp allows its pages no
	 * reclaim.
	 */
	if (memory->sleeps)
		gfp |= __GFP_RECLAIM;
	return memory->kernel_alloc(size, L1_CACHE_BYTES, np_metadata_gfp(gfp), np_node_hint(node));
}

static void *alloc_table(struct np_chunk *chunk, size_t size, gfp_t gfp)
{
	struct page *page;

	chunk->metadata += kmalloc_size_roundup(size);
	if (!np_table_is_paged(chunk, size))
		return alloc_metadata(chunk->extent.ops, size, gfp, chunk->node);
	page = alloc_pages_node(np_node_hint(chunk->node), np_metadata_gfp(gfp), get_order(size));
	return page ? page_address(page) : NULL;
}

static void free_metadata(struct np_chunk *chunk)
{
	LLIST_HEAD(old_metadata);

	np_poison_free(&chunk->poison);
	np_chunk_detach_metadata(chunk, &old_metadata);
	np_metadata_free(&old_metadata);
	np_page_map_free(chunk->map_entry);
	kvfree(chunk);
}

/* Make a descriptor of @size bytes for @extent. */
static struct np_chunk *alloc_descriptor(struct np_pool *pool, const struct np_extent *extent,
					 size_t size, gfp_t gfp, int node)
{
	struct np_chunk *chunk = alloc_metadata(extent->ops, size, gfp, node);

	if (!chunk)
		return NULL;
	memset(chunk, 0, size);
	chunk->pool = pool;
	chunk->caches = pool->caches;
	chunk->extent = *extent;
	chunk->split = extent->ops->split;
	chunk->poison = (struct np_poison) {
		.pool = pool,
		.base = extent->base,
		.size = extent->size,
		.may_vmalloc = extent->ops->sleeps,
	};
	chunk->metadata = kmalloc_size_roundup(size) + extent->overhead;
	return chunk;
}

static size_t size_with_tags(unsigned int pages)
{
	return L1_CACHE_ALIGN(sizeof(struct np_chunk)) + pages * sizeof(struct np_page_tag);
}

/*
 * Allocate all the metadata that the chunk can ever need. Cutting it into runs and
 * subpages then allocates nothing, so a reserve works on a machine that has no memory
 * left.
 */
static bool alloc_tables(struct np_chunk *chunk, gfp_t gfp)
{
	struct np_pool *pool = chunk->pool;
	unsigned int pages = chunk->extent.size >> chunk->page_shift;

	chunk->subpages = alloc_table(chunk, np_subpages_size(chunk), gfp);
	if (!chunk->subpages)
		return false;
	chunk->slot_maps = alloc_table(chunk, np_slot_maps_size(chunk), gfp);
	if (!chunk->slot_maps)
		return false;
	chunk->space = memset(chunk->subpages + pages, 0, pool->layout->space_size(pages));
	/* Even heap memory is aligned to a kernel page, which may hold several pool pages. */
	pool->layout->init(chunk->space, pages,
			   pool->memory->aligned || chunk->page_shift < PAGE_SHIFT);
	return true;
}

static bool publish(struct np_chunk *chunk, gfp_t gfp)
{
	struct np_pool *pool = chunk->pool;
	unsigned long flags;

	if (!chunk->extent.ops->attach(chunk, gfp))
		return false;
	refcount_inc(&pool->refs);
	atomic_long_add(chunk->metadata, &pool->metadata);
	spin_lock_irqsave(&chunks_lock, flags);
	list_add(&chunk->link, &chunks);
	spin_unlock_irqrestore(&chunks_lock, flags);
	return true;
}

static void unpublish(struct np_chunk *chunk)
{
	unsigned long flags;

	if (chunk->map_entry)
		np_page_map_remove(chunk->map_entry);
	spin_lock_irqsave(&chunks_lock, flags);
	list_del(&chunk->link);
	spin_unlock_irqrestore(&chunks_lock, flags);
}

/* Free the metadata of an unpublished chunk, and drop its reference to the pool. */
void np_chunk_free_descriptor(struct np_chunk *chunk)
{
	struct np_pool *pool = chunk->pool;

	atomic_long_sub(chunk->metadata, &pool->metadata);
	free_metadata(chunk);
	np_pool_put(pool);
}

struct np_chunk *np_chunk_create(struct np_pool *pool, size_t size, gfp_t gfp, int node)
{
	const struct np_memory_ops *memory = pool->memory;
	size_t descriptor_size = memory->split ? np_split_chunk_size(size >> PAGE_SHIFT) :
						 size_with_tags(size >> pool->classes.page_shift);
	struct np_extent extent;
	struct np_chunk *chunk;

	if (memory->get(&extent, size, pool->align, gfp, node))
		return NULL;

	chunk = alloc_descriptor(pool, &extent, descriptor_size, gfp, node);
	if (chunk) {
		chunk->node = node;
		chunk->page_shift = pool->classes.page_shift;
		if (alloc_tables(chunk, gfp) && publish(chunk, gfp)) {
			np_kasan_paint(extent.base, size, NP_KASAN_REDZONE);
			return chunk;
		}
		free_metadata(chunk);
	}
	memory->put(&extent);
	return NULL;
}

/* A huge block is described as a chunk with a single pool page, which belongs to no class. */
struct np_chunk *np_chunk_describe_huge(struct np_pool *pool, const struct np_extent *extent,
					gfp_t gfp, int node)
{
	struct np_chunk *chunk = alloc_descriptor(pool, extent, size_with_tags(1), gfp, node);

	if (!chunk)
		return NULL;
	chunk->node = NUMA_NO_NODE;
	chunk->page_shift = BITS_PER_LONG - 1;
	if (publish(chunk, gfp))
		return chunk;
	free_metadata(chunk);
	return NULL;
}

/* The caller has already charged @size to the pool. */
struct np_chunk *np_chunk_create_huge(struct np_pool *pool, size_t size, gfp_t gfp,
				      int node)
{
	struct np_extent extent;
	struct np_chunk *chunk;

	if (pool->memory->huge->get(&extent, size, pool->align, gfp, node))
		return NULL;
	chunk = np_chunk_describe_huge(pool, &extent, gfp, node);
	if (chunk)
		chunk->held = size;
	else
		extent.ops->put(&extent);
	return chunk;
}

/* Release an unpublished chunk to the kernel. Sleeps if its kind of memory does. */
void np_chunk_release(struct np_chunk *chunk)
{
	chunk->extent.ops->release(chunk);
	np_pool_uncharge(chunk->pool, chunk->held);
	np_chunk_free_descriptor(chunk);
}

/* The same for a huge block, or for a chunk that no arena has accepted. */
void np_chunk_discard(struct np_chunk *chunk)
{
	unpublish(chunk);
	np_chunk_release(chunk);
}

/*
 * Queue the chunk's memory for np_release(), which the caller must then call while it holds a
 * reference to the pool. Any context, also under an arena's lock. If this returns true, the
 * caller must also call np_chunk_free_descriptor().
 */
bool np_chunk_defer_release(struct np_chunk *chunk)
{
	unpublish(chunk);
	return chunk->extent.ops->defer_release(chunk);
}

/* Undo, and count, the kfree() calls on this chunk's blocks. */
unsigned int np_chunk_audit(struct np_chunk *chunk)
{
	return chunk->extent.ops->audit ? chunk->extent.ops->audit(chunk) : 0;
}

/*
 * np_chunk_block_at() for any page of a normal block. Needs no lock if @p is in a block in use.
 * For a @p in free memory, it returns NULL or a block that ends before @p. If that search meets
 * a hole, it reads another owner's struct page, and the result is arbitrary.
 */
void *np_chunk_normal_block_at(const struct np_chunk *chunk, const void *p, size_t *size)
{
	unsigned int step, page = np_chunk_page(chunk, p);
	const struct np_page_tag *tag = np_chunk_tag(chunk, np_chunk_address(chunk, page));
	size_t tag_stride = chunk->split ? sizeof(struct page) << (chunk->page_shift - PAGE_SHIFT) :
					   sizeof(*tag);
	const struct np_class *class;

	while (tag->cls == NP_NO_CLASS) {
		step = page % NP_BACK_STRIDE ? 1 : READ_ONCE(tag->back);
		if (!step || step > page)
			return NULL;
		page -= step;
		tag = (const void *)tag - step * tag_stride;
	}
	class = &chunk->pool->classes.class[tag->cls & NP_MAX_CLASSES];
	*size = class->size;
	return class->kind == NP_NORMAL ? np_chunk_address(chunk, page) : NULL;
}

/*
 * At unload, free the metadata of the chunks that still have blocks in use, and leak
 * their memory.
 */
void np_chunks_abandon(void)
{
	struct np_chunk *chunk, *next;

	list_for_each_entry_safe(chunk, next, &chunks, link) {
		unpublish(chunk);
		if (chunk->extent.ops->abandon)
			chunk->extent.ops->abandon(chunk);
		np_chunk_free_descriptor(chunk);
		cond_resched();
	}
}
