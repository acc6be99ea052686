// SPDX-License-Identifier: GPL-2.0-only
/* A chunk's life: its memory, its bookkeeping and its place in the page map. */

#include <linux/kmemleak.h>
#include <linux/mutex.h>
#include <linux/slab.h>

#include "debug/misuse.h"
#include "debug/sanitizer.h"
#include "memory/chunk.h"
#include "memory/page_map.h"

/* Bookkeeping may sit on any node, and never draws on the emergency reserves. */
static gfp_t metadata_gfp(gfp_t gfp)
{
	return (gfp & (NP_GFP_CONTEXT | __GFP_NORETRY | __GFP_RETRY_MAYFAIL)) |
	       __GFP_NOWARN | __GFP_NOMEMALLOC;
}

static void *alloc_metadata(const struct np_chunk_type *type, size_t size, gfp_t gfp, int node)
{
	return type->memory->kernel_alloc(size, L1_CACHE_BYTES, metadata_gfp(gfp), node);
}

static void free_metadata(struct np_chunk *chunk)
{
	np_poison_free(&chunk->poison);
	kvfree(chunk->slot_maps);
	kvfree(chunk);
}

/* Make a descriptor of @total bytes for @extent, and zero the first @zeroed. */
static struct np_chunk *describe(const struct np_chunk_type *type, const struct np_extent *extent,
				 size_t zeroed, size_t total, gfp_t gfp, int node)
{
	struct np_chunk *chunk = alloc_metadata(type, total, gfp, node);

	if (!chunk)
		return NULL;
	memset(chunk, 0, zeroed);
	chunk->type = type;
	chunk->caches = type->caches;
	chunk->extent = *extent;
	chunk->poison = (struct np_poison) {
		.ledger = type->ledger,
		.base = extent->base,
		.size = extent->size,
		.may_vmalloc = extent->ops->sleeps,
	};
	chunk->metadata = kmalloc_size_roundup(total) + extent->overhead;
	return chunk;
}

static bool publish(struct np_chunk *chunk, gfp_t gfp)
{
	struct np_extent *extent = &chunk->extent;
	struct np_ledger *ledger = chunk->type->ledger;

	chunk->map_entry = np_page_map_add(chunk, extent->base, extent->size, metadata_gfp(gfp));
	if (!chunk->map_entry)
		return false;
	refcount_inc(&ledger->refs);
	atomic_long_add(chunk->metadata, &ledger->metadata);
	/* Have kmemleak scan the blocks for pointers, and never report the chunk. */
	kmemleak_alloc(extent->base, extent->size, 0, gfp & NP_GFP_CONTEXT);
	return true;
}

static void unpublish(struct np_chunk *chunk)
{
	struct np_ledger *ledger = chunk->type->ledger;

	np_page_map_remove(chunk->map_entry);
	atomic_long_sub(chunk->metadata, &ledger->metadata);
	np_ledger_put(ledger);
}

/*
 * All the bookkeeping that the chunk can ever need comes with it, so that
 * nothing is allocated under an arena's lock and a reserve works on a machine
 * with no memory left.
 */
struct np_chunk *np_chunk_create(const struct np_chunk_type *type, size_t size, gfp_t gfp, int node)
{
	unsigned int pages = size >> type->classes->page_shift;
	size_t maps_size = size / NP_QUANTUM / BITS_PER_BYTE;
	size_t space_at, subpages_at;
	struct np_extent extent;
	struct np_chunk *chunk;

	if (type->memory->get(&extent, size, type->align, gfp, node))
		return NULL;

	space_at = L1_CACHE_ALIGN(struct_size(chunk, tags, pages));
	subpages_at = L1_CACHE_ALIGN(space_at + type->layout->space_size(pages));
	chunk = describe(type, &extent, subpages_at,
			 subpages_at + pages * sizeof(struct np_subpage), gfp, node);
	if (!chunk)
		goto put_memory;
	chunk->slot_maps = alloc_metadata(type, maps_size, gfp, node);
	chunk->metadata += maps_size;
	chunk->node = node;
	chunk->page_shift = type->classes->page_shift;
	chunk->space = (void *)chunk + space_at;
	chunk->subpages = (void *)chunk + subpages_at;
	type->layout->init(chunk->space, pages, type->memory->aligned);
	if (!chunk->slot_maps || !publish(chunk, gfp))
		goto free_chunk;

	np_kasan_paint(extent.base, size, NP_KASAN_REDZONE);
	return chunk;

free_chunk:
	free_metadata(chunk);
put_memory:
	extent.ops->put(&extent);
	return NULL;
}

/* A huge block is a chunk of one page that no class claims. */
struct np_chunk *np_chunk_create_huge(const struct np_chunk_type *type, size_t size, gfp_t gfp,
				      int node)
{
	struct np_extent extent;
	struct np_chunk *chunk;
	size_t total = struct_size(chunk, tags, 1);

	if (type->memory->get(&extent, size, type->align, gfp, node))
		return NULL;

	chunk = describe(type, &extent, total, total, gfp, node);
	if (chunk) {
		chunk->node = NUMA_NO_NODE;
		chunk->page_shift = BITS_PER_LONG - 1;
		if (publish(chunk, gfp))
			return chunk;
		free_metadata(chunk);
	}
	extent.ops->put(&extent);
	return NULL;
}

static void release(struct np_chunk *chunk)
{
	kmemleak_free(chunk->extent.base);
	np_kasan_paint(chunk->extent.base, chunk->extent.size, 0);
	chunk->extent.ops->put(&chunk->extent);
	free_metadata(chunk);
}

/* Destroyed chunks whose release sleeps. They no longer refer to their pool. */
static LLIST_HEAD(unreleased);
/* Makes a flush wait for one in progress. Taken in reclaim: never allocate under it. */
static DEFINE_MUTEX(flush_mutex);

/* Return once the memory of every chunk destroyed so far is with the kernel. */
void np_chunk_flush(void)
{
	struct np_chunk *chunk, *next;

	mutex_lock(&flush_mutex);
	llist_for_each_entry_safe(chunk, next, llist_del_all(&unreleased), doomed)
		release(chunk);
	mutex_unlock(&flush_mutex);
}

static void flush_work_fn(struct work_struct *work)
{
	np_chunk_flush();
}

static DECLARE_WORK(release_work, flush_work_fn);

/* kfree() does not tell us, so the stack in this report is the finder's. */
void np_chunk_report_kfrees(struct np_ledger *ledger, unsigned int count)
{
	if (likely(!count))
		return;
	atomic_long_add(count - 1, &ledger->bad_frees);
	np_misuse_report(ledger, "kfree() was called on %u of its blocks; use np_kfree()", count);
}

/* Any context. The pool may be gone on return, unless the caller has other hold of it. */
void np_chunk_destroy(struct np_chunk *chunk)
{
	np_chunk_report_kfrees(chunk->type->ledger, np_chunk_audit(chunk));
	np_poison_check(&chunk->poison, chunk->extent.base, chunk->extent.size);
	unpublish(chunk);

	if (!chunk->extent.ops->sleeps)
		release(chunk);
	else if (llist_add(&chunk->doomed, &unreleased))
		queue_work(np_workqueue, &release_work);
}

/* At unload, drop the bookkeeping of a chunk that has blocks out, and leave its memory. */
void np_chunk_abandon(struct np_chunk *chunk)
{
	unpublish(chunk);
	if (chunk->extent.ops->abandon)
		chunk->extent.ops->abandon(&chunk->extent);
	free_metadata(chunk);
}

/*
 * The start of the block that covers @p, with its size in @size. NULL if @p is
 * in no run, or past the first page of a normal block. Whether the block is in
 * use is not checked.
 */
void *np_chunk_block_at(const struct np_chunk *chunk, const void *p, size_t *size)
{
	unsigned int page = np_chunk_page(chunk, p);
	unsigned int cls = chunk->tags[page].cls;
	const struct np_class *class = &chunk->type->classes->class[cls];
	const struct np_subpage *subpage;
	u32 slot, stride;

	if (np_chunk_is_huge(chunk)) {
		*size = chunk->extent.size;
		return chunk->extent.base;
	}
	if (cls == NP_NO_CLASS)
		return NULL;

	*size = class->size;
	if (class->kind == NP_NORMAL)
		return np_chunk_address(chunk, page);

	/* A stale pointer can meet a subpage that is only now being set up. */
	subpage = np_chunk_subpage(chunk, page);
	stride = READ_ONCE(subpage->stride);
	if (!stride)
		return NULL;
	slot = (u32)(p - subpage->base) / stride;
	return slot < subpage->slots ? subpage->base + slot * stride : NULL;
}
