// SPDX-License-Identifier: GPL-2.0-only
/*
 * Split memory: direct memory that is allocated in one piece and then split, so that each
 * page can be released by itself.
 *
 * A call to the page allocator costs hundreds of instructions, so neighbouring pages are
 * released together, as aligned pieces of a higher order. That takes two steps. Under the
 * arena's lock, the pages are detached from their chunk and put on a list. Later, with no
 * lock held, release.c frees them.
 */

#include <linux/kmemleak.h>
#include <linux/slab.h>

#include "base/compat.h"
#include "debug/sanitizer.h"
#include "layout/size_class.h"
#include "memory/chunk.h"
#include "pool/pool.h"

/*
 * One caller takes at most this many pieces off the deferred list at a time. Each is a call
 * to the page allocator, perhaps with interrupts disabled.
 */
#define BATCH_PIECES		32U

/*
 * The largest piece, and the size at which a batch ends. It is smaller if the kernel
 * clears pages as they are freed, since the time then goes by bytes.
 */
#define BATCH_BYTES		(want_init_on_free() ? SZ_32K : SZ_1M)

struct np_split_span np_split_span __read_mostly;

void np_split_start(void)
{
	void *any = page_address(ZERO_PAGE(0));
	unsigned long offset = (unsigned long)kasan_reset_tag(any) - PAGE_OFFSET;

	np_split_span.start = PAGE_OFFSET;
	np_split_span.size = (unsigned long)kasan_reset_tag(high_memory) - PAGE_OFFSET;
	np_split_span.pages = ZERO_PAGE(0) - (offset >> PAGE_SHIFT);
}

/* The pages are ordinary ones until split_attach(). */
static int split_get(struct np_extent *extent, size_t size, size_t align, gfp_t gfp, int node)
{
	struct page *page = alloc_pages_node(node, gfp, get_order(size));

	if (!page)
		return -ENOMEM;
	split_page(page, get_order(size));
	*extent = (struct np_extent) {
		.base = page_address(page),
		.size = size,
		.ops = &np_split_memory,
		.private = page,
	};
	return 0;
}

static void split_put(struct np_extent *extent)
{
	free_pages_exact(extent->base, extent->size);
}

static bool split_attach(struct np_chunk *chunk, gfp_t gfp)
{
	const struct np_extent *extent = &chunk->extent;
	unsigned long end =
		(unsigned long)kasan_reset_tag(extent->base) + extent->size - PAGE_OFFSET;
	const struct np_page_tag tag = { .cls = NP_NO_CLASS, .node = chunk->node };
	struct page *page, *first = extent->private, *last = first + PFN_DOWN(extent->size);
	unsigned long size = READ_ONCE(np_split_span.size);

	bitmap_fill(chunk->present, np_chunk_kernel_pages(chunk));
	while (size < end && !try_cmpxchg(&np_split_span.size, &size, end))
		;
	for (page = first; page < last; page++) {
		np_page(page)->chunk = chunk;
		np_page(page)->caches = chunk->caches;
		np_page(page)->tag = tag;
		/*
		 * np_owns() may be reading this page, and trusts its fields once it has
		 * the bias.
		 */
		smp_wmb();
		np_page_add_bias(page, NP_SPLIT_BIAS);
		/* Have kmemleak scan the blocks for pointers, and never report the page. */
		kmemleak_alloc(page_address(page), PAGE_SIZE, 0, gfp & NP_GFP_CONTEXT);
	}
	return true;
}

static __always_inline void detach_page(struct np_page *page)
{
	VM_WARN_ON_ONCE(!page->chunk);
	WRITE_ONCE(page->chunk, NULL);
	memset(&page->tag, 0, sizeof(page->tag));
}

/* The most pages that a piece which starts at @page may have. */
static unsigned int max_piece_pages(struct page *page)
{
	/*
	 * split_page() gave each page its own memcg charge or allocation-profiling tag,
	 * which only a free of that page returns.
	 */
	if (np_page_is_accounted(page))
		return 1;
	return PFN_UP(BATCH_BYTES);
}

static void push(struct np_page_batch *batch, struct llist_node *piece)
{
	piece->next = batch->first;
	batch->first = piece;
	batch->last = batch->last ?: piece;
}

/* Detach @count pages from their chunk, starting at @page, and add them to @batch. */
void np_page_batch_add(struct np_page_batch *batch, struct page *page, unsigned long count)
{
	struct page *next, *end = page + count;
	unsigned int max_pages = max_piece_pages(page);

	for (next = page; next < end; next++)
		detach_page(np_page(next));
	for (; page < end; page += 1UL << np_page(page)->tag.order) {
		np_page(page)->tag.order =
			min(__ffs(page_to_pfn(page) | max_pages), __fls(end - page));
		push(batch, &np_page(page)->deferred);
	}
}

/*
 * Undo split_page(): in a higher-order page, only the first page has a reference. Returns
 * false, with nothing changed, if someone else holds a reference just now or kfree() has
 * dropped one.
 */
static bool unsplit(struct page *first, unsigned int order)
{
	struct page *page, *end = first + (1UL << order);
	int ours = 1 - NP_SPLIT_BIAS;

	/* Otherwise sparse warns that the 8-bit branch of arm64's cmpxchg() truncates it. */
	OPTIMIZER_HIDE_VAR(ours);
	for (page = first + 1; page < end; page++)
		if (unlikely(!page_ref_freeze(page, ours)))
			break;
	if (likely(page == end))
		return true;
	while (--page > first)
		page_ref_unfreeze(page, ours);
	return false;
}

static struct page *first_page(struct llist_node *piece)
{
	return (struct page *)container_of(piece, struct np_page, deferred);
}

/* Release a piece; return the number of mistaken kfree() calls on it. */
static unsigned int release_piece(struct llist_node *node)
{
	struct page *page = first_page(node);
	unsigned int i, order = np_page(page)->tag.order, count = 1U << order, kfrees = 0;

	np_page(page)->tag.order = 0;
	node->next = NULL;
	for (i = 0; i < count; i++)
		kmemleak_free(page_address(page + i));
	np_kasan_paint(page_address(page), count * PAGE_SIZE, 0);

	if (!unsplit(page, order))
		order = 0;
	for (i = 0; i < count; i += 1U << order) {
		kfrees += np_page_audit(page + i, NP_SPLIT_BIAS);
		page_ref_add(page + i, NP_SPLIT_BIAS);
		__free_pages(page + i, order);
	}
	return kfrees;
}

/* Release a batch that is not charged; return the number of mistaken kfree() calls on it. */
unsigned int np_page_batch_release(struct np_page_batch *batch)
{
	struct llist_node *node, *next;
	unsigned int kfrees = 0;

	llist_for_each_safe(node, next, batch->first)
		kfrees += release_piece(node);
	return kfrees;
}

/* Move @batch to the pool's deferred frees. The caller must then call np_release(). */
void np_page_batch_defer(struct np_page_batch *batch, struct np_pool *pool)
{
	if (batch->first)
		llist_add_batch(batch->first, batch->last, &pool->deferred_pages);
	*batch = (struct np_page_batch) {};
}

/* Move deferred pages to @batch until they make @bytes, or it is full; return their bytes. */
size_t np_page_batch_dequeue(struct np_page_batch *batch, struct np_pool *pool, size_t bytes)
	__must_hold(&pool->deferred_lock)
{
	unsigned int pieces;
	size_t taken = 0;

	lockdep_assert_held(&pool->deferred_lock);
	bytes = min_t(size_t, bytes, BATCH_BYTES);
	for (pieces = 0;
	     pieces < BATCH_PIECES && taken < bytes && !llist_empty(&pool->deferred_pages);
	     pieces++) {
		struct llist_node *piece = llist_del_first(&pool->deferred_pages);

		taken += PAGE_SIZE << np_page(first_page(piece))->tag.order;
		push(batch, piece);
	}
	return taken;
}

/* Only for a chunk that no arena has accepted: it has all its pages, and no block was used. */
static void split_release(struct np_chunk *chunk)
{
	struct np_page_batch batch = {};

	VM_WARN_ON_ONCE(chunk->arena);
	np_page_batch_add(&batch, chunk->extent.private, np_chunk_kernel_pages(chunk));
	np_page_batch_release(&batch);
}

static bool split_defer_release(struct np_chunk *chunk)
{
	struct np_page_batch batch = {};

	/* A purged chunk has already deferred all of its pages. */
	if (!chunk->purged) {
		np_poison_check(&chunk->poison, chunk->extent.base, chunk->extent.size);
		np_page_batch_add(&batch, chunk->extent.private, np_chunk_kernel_pages(chunk));
		np_page_batch_defer(&batch, chunk->pool);
	}
	return true;
}

/* The pages keep a bias, but no longer the one that makes a free trust their struct page. */
static void split_abandon(struct np_chunk *chunk)
{
	unsigned long i;

	np_for_each_present(i, chunk) {
		struct page *page = np_chunk_kernel_page(chunk, i);

		page_ref_add(page, NP_SPLIT_BIAS - NP_PAGE_BIAS);
		detach_page(np_page(page));
	}
}

static unsigned int split_audit(struct np_chunk *chunk)
{
	struct page *page = chunk->extent.private;
	unsigned int kfrees = 0;
	unsigned long i, count;

	for (i = 0, count = np_chunk_kernel_pages(chunk); i < count; i++)
		if (unlikely(page_ref_count(page + i) <= -NP_SPLIT_BIAS) &&
		    test_bit(i, chunk->present))
			kfrees += np_page_audit(page + i, NP_SPLIT_BIAS);
	return kfrees;
}

const struct np_memory_ops np_split_memory = {
	.aligned	= true,
	.split		= true,
	.max_size	= KMALLOC_MAX_SIZE,
	.huge		= &np_compound_memory,
	.round		= np_direct_round,
	.get		= split_get,
	.put		= split_put,
	.attach		= split_attach,
	.release	= split_release,
	.defer_release	= split_defer_release,
	.abandon	= split_abandon,
	.audit		= split_audit,
	.kernel_alloc	= np_direct_kernel_alloc,
};
