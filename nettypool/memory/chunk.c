// SPDX-License-Identifier: GPL-2.0-only
/* A chunk's life: its memory, its bookkeeping and its place in the page map. */

#include <linux/kmemleak.h>
#include <linux/slab.h>

#include "debug/misuse.h"
#include "debug/sanitizer.h"
#include "memory/chunk.h"
#include "memory/page_map.h"
#include "memory/shelf.h"

/* Every chunk and huge block, so that unloading finds those that outlived their pool. */
static LIST_HEAD(chunks);
static DEFINE_SPINLOCK(chunks_lock);

/* Bookkeeping may sit on any node, and never draws on the emergency reserves. */
static gfp_t metadata_gfp(gfp_t gfp)
{
	return (gfp & (NP_GFP_CONTEXT | __GFP_NORETRY | __GFP_RETRY_MAYFAIL | __GFP_ACCOUNT)) |
	       __GFP_NOWARN | __GFP_NOMEMALLOC;
}

static void *alloc_metadata(struct np_pool *pool, size_t size, gfp_t gfp, int node)
{
	/* Whoever takes heap memory may sleep, even if its pages are not worth reclaim. */
	if (pool->memory->sleeps)
		gfp |= __GFP_RECLAIM;
	return pool->memory->kernel_alloc(size, L1_CACHE_BYTES, metadata_gfp(gfp),
					  np_node_hint(node));
}

static void *alloc_table(struct np_chunk *chunk, size_t size, gfp_t gfp)
{
	struct page *page;

	chunk->metadata += kmalloc_size_roundup(size);
	if (!np_table_is_paged(chunk, size))
		return alloc_metadata(chunk->pool, size, gfp, chunk->node);
	page = alloc_pages_node(np_node_hint(chunk->node), metadata_gfp(gfp), get_order(size));
	return page ? page_address(page) : NULL;
}

static void free_metadata(struct np_chunk *chunk)
{
	LLIST_HEAD(stale);

	np_poison_free(&chunk->poison);
	np_chunk_discard_subpages(chunk, &stale);
	np_free_stale(&stale);
	np_page_map_free(chunk->map_entry);
	kvfree(chunk);
}

/* Make a descriptor of @size bytes for @extent. */
static struct np_chunk *describe(struct np_pool *pool, const struct np_extent *extent,
				 size_t size, gfp_t gfp, int node)
{
	struct np_chunk *chunk = alloc_metadata(pool, size, gfp, node);

	if (!chunk)
		return NULL;
	memset(chunk, 0, size);
	chunk->pool = pool;
	chunk->caches = pool->caches;
	chunk->extent = *extent;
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
 * All the bookkeeping that the chunk can ever need comes with it, so that
 * cutting it up allocates nothing, and a reserve works on a machine with no
 * memory left.
 */
static bool furnish(struct np_chunk *chunk, gfp_t gfp)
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
	/* Any memory is aligned to the kernel's page, which may hold several of the pool's. */
	pool->layout->init(chunk->space, pages, pool->memory->aligned || chunk->page_shift < PAGE_SHIFT);
	return true;
}

static bool publish(struct np_chunk *chunk, gfp_t gfp)
{
	struct np_extent *extent = &chunk->extent;
	struct np_pool *pool = chunk->pool;
	unsigned long flags;

	if (chunk->split) {
		bitmap_fill(chunk->present, np_chunk_kernel_pages(chunk));
		np_split_claim(extent, chunk, chunk->caches, chunk->node, gfp);
	} else {
		chunk->map_entry = np_page_map_add(chunk, extent->base, extent->size,
						   metadata_gfp(gfp));
		if (!chunk->map_entry)
			return false;
		/* Have kmemleak scan the blocks for pointers, and never report the chunk. */
		kmemleak_alloc(extent->base, extent->size, 0, gfp & NP_GFP_CONTEXT);
	}
	refcount_inc(&pool->refs);
	atomic_long_add(chunk->metadata, &pool->metadata);
	spin_lock_irqsave(&chunks_lock, flags);
	list_add(&chunk->link, &chunks);
	spin_unlock_irqrestore(&chunks_lock, flags);
	return true;
}

/* Of a split chunk, the caller sees to the pages. */
static void unpublish(struct np_chunk *chunk)
{
	unsigned long flags;

	if (!chunk->split)
		np_page_map_remove(chunk->map_entry);
	spin_lock_irqsave(&chunks_lock, flags);
	list_del(&chunk->link);
	spin_unlock_irqrestore(&chunks_lock, flags);
}

/* The last of an unpublished chunk, and perhaps of its pool. */
void np_chunk_forget(struct np_chunk *chunk)
{
	struct np_pool *pool = chunk->pool;

	atomic_long_sub(chunk->metadata, &pool->metadata);
	free_metadata(chunk);
	np_pool_put(pool);
}

struct np_chunk *np_chunk_create(struct np_pool *pool, size_t size, gfp_t gfp, int node)
{
	unsigned int pages = size >> pool->classes.page_shift;
	struct np_extent extent;
	struct np_chunk *chunk;

	if (pool->split ? np_split_get(&extent, size, gfp, node) :
			  pool->memory->get(&extent, size, pool->align, gfp, node))
		return NULL;

	chunk = describe(pool, &extent, pool->split ? np_split_chunk_size(size >> PAGE_SHIFT) :
						      size_with_tags(pages), gfp, node);
	if (chunk) {
		chunk->node = node;
		chunk->page_shift = pool->classes.page_shift;
		chunk->split = pool->split;
		if (furnish(chunk, gfp) && publish(chunk, gfp)) {
			np_kasan_paint(extent.base, size, NP_KASAN_REDZONE);
			return chunk;
		}
		free_metadata(chunk);
	}
	if (pool->split)
		free_pages_exact(extent.base, size);
	else
		extent.ops->put(&extent);
	return NULL;
}

/* A huge block is a chunk of one page that no class claims. The caller has charged it. */
struct np_chunk *np_chunk_create_huge(struct np_pool *pool, size_t size, gfp_t gfp,
				      int node)
{
	struct np_extent extent;
	struct np_chunk *chunk;

	if (pool->memory->get(&extent, size, pool->align, gfp, node))
		return NULL;

	chunk = describe(pool, &extent, size_with_tags(1), gfp, node);
	if (chunk) {
		chunk->held = size;
		chunk->node = NUMA_NO_NODE;
		chunk->page_shift = BITS_PER_LONG - 1;
		if (publish(chunk, gfp))
			return chunk;
		free_metadata(chunk);
	}
	extent.ops->put(&extent);
	return NULL;
}

/* Give the kernel an unpublished chunk that is not split. Sleeps if its kind of memory does. */
void np_chunk_release(struct np_chunk *chunk)
{
	np_poison_check(&chunk->poison, chunk->extent.base, chunk->extent.size);
	np_misuse_report_kfrees(chunk->pool, np_chunk_audit(chunk));
	kmemleak_free(chunk->extent.base);
	np_kasan_paint(chunk->extent.base, chunk->extent.size, 0);
	chunk->extent.ops->put(&chunk->extent);
	np_pool_uncharge(chunk->pool, chunk->held);
	np_chunk_forget(chunk);
}

/* Give the kernel a huge block, or a chunk that no arena took. Sleeps if its kind of memory does. */
void np_chunk_discard(struct np_chunk *chunk)
{
	struct np_departure departure = {};

	unpublish(chunk);
	if (!chunk->split) {
		np_chunk_release(chunk);
		return;
	}
	np_departure_add(&departure, chunk->extent.private, np_chunk_kernel_pages(chunk));
	np_departure_free(&departure);
	np_chunk_forget(chunk);
}

/* Undo, and count, the kfree() calls that this chunk has suffered. */
unsigned int np_chunk_audit(struct np_chunk *chunk)
{
	unsigned int kfrees = 0;
	unsigned long i, count;
	struct page *page;

	if (!chunk->split)
		return chunk->extent.ops->audit ? chunk->extent.ops->audit(&chunk->extent) : 0;
	page = chunk->extent.private;
	for (i = 0, count = np_chunk_kernel_pages(chunk); i < count; i++)
		if (unlikely(page_ref_count(page + i) <= -NP_SPLIT_BIAS) && test_bit(i, chunk->present))
			kfrees += np_page_audit(page + i, NP_SPLIT_BIAS);
	return kfrees;
}

/*
 * Queue the chunk's memory for the kernel. Any context, and under an arena's lock.
 * The caller must hold a reference to the pool, and call np_release(). True if
 * the chunk has no more part in that, and is left for np_chunk_forget().
 */
bool np_chunk_depart(struct np_chunk *chunk)
{
	struct np_pool *pool = chunk->pool;
	struct np_departure departure = {};

	unpublish(chunk);
	if (!chunk->split) {
		llist_add(&chunk->doomed, &pool->leaving_chunks);
		return false;
	}
	/* A holed chunk has no page left by now. */
	if (!chunk->holed) {
		np_poison_check(&chunk->poison, chunk->extent.base, chunk->extent.size);
		np_departure_add(&departure, chunk->extent.private, np_chunk_kernel_pages(chunk));
		np_departure_queue(&departure, pool);
	}
	return true;
}

/* At unload, drop the bookkeeping of the chunks that have blocks out, and leave their memory. */
void np_chunks_abandon(void)
{
	struct np_chunk *chunk, *next;
	unsigned long i;

	list_for_each_entry_safe(chunk, next, &chunks, link) {
		unpublish(chunk);
		if (chunk->split) {
			np_for_each_present(i, chunk)
				np_split_abandon(np_chunk_kernel_page(chunk, i));
		} else if (chunk->extent.ops->abandon) {
			chunk->extent.ops->abandon(&chunk->extent);
		}
		np_chunk_forget(chunk);
		cond_resched();
	}
}
