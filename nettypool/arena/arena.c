// SPDX-License-Identifier: GPL-2.0-only
/*
 * Allocating blocks from an arena's chunks; free.c frees them.
 *
 * An arena never asks the kernel for memory: sizing/growth.c adds chunks to it. It does
 * purge memory, which it collects under its lock and hands to the pool's deferred frees
 * in np_arena_unlock().
 */

#include <linux/mm.h>
#include <linux/random.h>
#include <linux/slab.h>

#include "arena/purge.h"
#include "base/random.h"
#include "debug/misuse.h"
#include "debug/trace.h"
#include "memory/chunk.h"
#include "memory/metadata.h"
#include "memory/page_map.h"

/*
 * A search gives up after this many chunks that turn out not to fit, which bounds the time
 * with interrupts disabled. With fewer, an arena would grow while it still has room.
 */
#define MAX_MISFITS		32

/*
 * The node's count of reclaimable memory may lag by this many pages. Updating it at each
 * change would put a shared counter into every refill.
 */
#define REPORT_STEP		256

/*
 * If no chunk has room for a run, the next try is two thirds as long. Smaller steps need
 * more searches, and larger ones skip lengths that would have wasted less.
 */
#define SHORTER_RUN(pages)	((pages) * 2 / 3)

size_t np_arena_size(const struct np_classes *classes)
{
	struct np_arena *arena;

	return L1_CACHE_ALIGN(struct_size(arena, class, np_classes_entries(classes)));
}

struct np_arena *np_arena_create(struct np_depot *depot, unsigned int index, int node)
{
	struct np_pool *pool = depot->pool;
	struct np_arena *arena = kzalloc_node(np_arena_size(&pool->classes), GFP_KERNEL, node);
	unsigned int cls;

	if (!arena)
		return NULL;
	arena->pool = pool;
	arena->depot = depot;
	arena->index = index;
	arena->node = node;
	arena->sibling = arena;
	arena->random = get_random_u32();
	spin_lock_init(&arena->lock);
	np_for_each_class(cls, &pool->classes)
		INIT_LIST_HEAD(&arena->class[cls].partial);
	return arena;
}

/* Its chunks have been released, or abandoned at unload. */
void np_arena_destroy(struct np_arena *arena)
{
	kfree(arena);
}

/*
 * Keep KReclaimable, and so MemAvailable, close to what a purge is sure to release. Free
 * slots are left out, since each of their pages may also hold a block that is in use.
 */
static void report_reclaimable(struct np_arena *arena)
	__must_hold(&arena->lock)
{
	unsigned long free = arena->pool->memory->split ? arena->lists.free_pages[false] :
						  arena->lists.list[NP_QEMPTY].pages;
	long pages = arena->closing ? 0 : PFN_DOWN(free << arena->pool->classes.page_shift);
	long change = pages - arena->reported;

	if (likely(abs(change) < REPORT_STEP && (pages || !change)))
		return;
	arena->reported = pages;
	mod_node_page_state(NODE_DATA(arena->node), NR_KERNEL_MISC_RECLAIMABLE, change);
}

/*
 * Drop the lock, and defer the release of what was purged under it; return its bytes. If
 * that was the last memory of a destroyed pool, @arena may have been freed on return.
 */
size_t np_arena_unlock(struct np_arena *arena, unsigned long flags)
	__releases(&arena->lock)
{
	struct np_pool *pool = arena->pool;
	size_t bytes = arena->deferred_bytes;
	struct np_chunk *chunk, *next;
	struct llist_head old_metadata = arena->old_metadata;
	LLIST_HEAD(descriptors);

	lockdep_assert_held(&arena->lock);
	report_reclaimable(arena);
	if (likely(!bytes && !old_metadata.first)) {
		spin_unlock_irqrestore(&arena->lock, flags);
		return 0;
	}
	/* Do this before we can be preempted, since a caller at the limit may need the memory. */
	refcount_inc(&pool->refs);
	np_page_batch_defer(&arena->deferred_pages, pool);
	llist_for_each_entry_safe(chunk, next, arena->deferred_chunks, deferred)
		if (np_chunk_defer_release(chunk))
			__llist_add(&chunk->deferred, &descriptors);
	arena->deferred_chunks = NULL;
	init_llist_head(&arena->old_metadata);
	arena->deferred_bytes = 0;
	spin_unlock_irqrestore(&arena->lock, flags);

	/* Outside the lock, because any page free can make the kernel drain a per-CPU list. */
	llist_for_each_entry_safe(chunk, next, descriptors.first, deferred)
		np_chunk_free_descriptor(chunk);
	np_metadata_free(&old_metadata);
	np_release(pool, READ_ONCE(np_hibernating) ? bytes : 0, false);
	np_pool_put(pool);
	return bytes;
}

/* Take @chunk, which has no allocated block, out of the arena. np_arena_unlock() does the rest. */
void np_arena_remove_chunk(struct np_arena *arena, struct np_chunk *chunk)
	__must_hold(&arena->lock)
{
	struct np_pool *pool = arena->pool;

	lockdep_assert_held(&arena->lock);
	VM_WARN_ON_ONCE(chunk->purged ? chunk->held : !np_chunk_is_empty(chunk));
	np_arena_mod_free(arena, chunk, -(long)chunk->free_bytes);
	arena->held -= chunk->held;
	arena->deferred_bytes += chunk->held;
	np_chunk_lists_remove(&arena->lists, chunk);
	trace_nettypool_chunk_release(pool->name, chunk->extent.base, chunk->extent.size,
				      arena->index, arena->node);
	chunk->deferred.next = arena->deferred_chunks;
	arena->deferred_chunks = &chunk->deferred;
}

static void account_alloc(struct np_arena *arena, struct np_chunk *chunk, u32 bytes)
	__must_hold(&arena->lock)
{
	if (unlikely(chunk->purged))
		return;
	chunk->peak_free = max(chunk->peak_free, chunk->free_bytes);
	np_arena_mod_free(arena, chunk, -(long)bytes);
	chunk->demand = max(chunk->demand, chunk->peak_free - chunk->free_bytes);
}

/* The cache shuffles a batch. A random start also keeps one batch from following the last. */
static unsigned int take_slots(struct np_arena *arena, struct np_subpage *subpage, void **blocks,
			       unsigned int n)
	__must_hold(&arena->lock)
{
	if (NP_RANDOM_ORDER && n < subpage->nr_free) {
		arena->random = np_random_next(arena->random);
		subpage->next = reciprocal_scale(arena->random, subpage->slots);
	}
	return np_subpage_alloc(subpage, blocks, n);
}

/* Turn a run into a subpage, and allocate up to @n of its slots. */
static unsigned int make_subpage(struct np_arena *arena, struct np_chunk *chunk,
				 unsigned int cls, unsigned int first, unsigned int pages,
				 u32 stride, void **blocks, unsigned int n)
	__must_hold(&arena->lock)
{
	struct np_arena_class *ac = &arena->class[cls];
	size_t first_bit = ((size_t)first << chunk->page_shift) / NP_QUANTUM;
	struct np_subpage *subpage = &chunk->subpages[first];

	np_subpage_init(subpage, np_chunk_address(chunk, first), pages << chunk->page_shift, stride,
			chunk->slot_maps + BIT_WORD(first_bit));
	np_chunk_tag_subpage(chunk, first, pages, cls);
	ac->subpages++;

	n = take_slots(arena, subpage, blocks, n);
	if (subpage->nr_free)
		list_add(&subpage->link, &ac->partial);
	return n;
}

static unsigned int alloc_slots(struct np_arena *arena, unsigned int cls, void **blocks,
				unsigned int n)
	__must_hold(&arena->lock)
{
	struct np_arena_class *ac = &arena->class[cls];
	struct np_subpage *subpage = list_first_entry(&ac->partial, struct np_subpage, link);

	VM_WARN_ON_ONCE(!subpage->nr_free);
	n = take_slots(arena, subpage, blocks, n);
	if (!subpage->nr_free)
		list_del(&subpage->link);
	account_alloc(arena, np_chunk_of_block(blocks[0]),
		      n * arena->pool->classes.class[cls].size);
	return n;
}

/*
 * Cut runs of @pages out of @chunk for up to @n blocks; return how many, 0 if none fits. Sets
 * *@touched if any page of those runs has been allocated before.
 */
static unsigned int alloc_runs(struct np_arena *arena, struct np_chunk *chunk, unsigned int cls,
			       unsigned int pages, void **blocks, unsigned int n, bool *touched)
	__must_hold(&arena->lock)
{
	const struct np_class *class = &arena->pool->classes.class[cls];
	u32 bytes = pages << chunk->page_shift, stride = np_slot_stride(class->size, bytes);
	unsigned int runs = DIV_ROUND_UP(n, bytes / stride), done = 0;
	int first = arena->pool->layout->alloc(chunk->space, pages, &runs);

	lockdep_assert_held(&arena->lock);
	VM_WARN_ON_ONCE(chunk->purged);
	np_chunk_lists_update(&arena->lists, chunk, first < 0 ? 0 : runs * pages);
	if (unlikely(first < 0))
		return 0;
	*touched = first < chunk->untouched;
	chunk->untouched = max(chunk->untouched, first + runs * pages);

	for (; runs--; first += pages) {
		if (np_pool_free_is_zero(arena->pool))
			np_canaries_write(np_chunk_address(chunk, first), bytes, class->size, true);
		if (class->kind == NP_NORMAL) {
			blocks[done++] = np_chunk_address(chunk, first);
			np_chunk_tag_normal(chunk, first, pages, cls);
		} else {
			done += make_subpage(arena, chunk, cls, first, pages, stride, blocks + done,
					     n - done);
		}
	}
	account_alloc(arena, chunk, done * class->size);
	return done;
}

/* The length of the run to cut for @cls from an empty @chunk that can hold a block. */
static unsigned int first_run(const struct np_arena *arena, const struct np_chunk *chunk,
			      unsigned int cls)
{
	unsigned int pages = np_arena_run_pages(arena, cls);

	return pages <= chunk->space->pages ? pages :
	       np_class_run_within(&arena->pool->classes, cls, chunk->space->pages);
}

static unsigned int alloc_blocks(struct np_arena *arena, unsigned int cls, void **blocks,
				 unsigned int n, unsigned int *untouched)
	__must_hold(&arena->lock)
{
	const struct np_class *class = &arena->pool->classes.class[cls];
	struct np_arena_class *ac = &arena->class[cls];
	unsigned int done = 0, reused = 0, misfits = 0, pages = np_arena_run_pages(arena, cls);

	lockdep_assert_held(&arena->lock);
	arena->lock_takings++;
	while (done < n) {
		struct np_chunk *chunk;
		unsigned int got;
		bool touched;

		if (!list_empty(&ac->partial)) {
			done += alloc_slots(arena, cls, blocks + done, n - done);
			reused = done;
			continue;
		}

		chunk = np_chunk_lists_find(&arena->lists, pages);
		if (!chunk) {
			/* A short subpage wastes its tail, but less than a new chunk would. */
			if (done || pages == class->min_pages)
				break;
			pages = np_class_run_within(&arena->pool->classes, cls, SHORTER_RUN(pages));
			continue;
		}

		if (unlikely(chunk->list == NP_QSIDELINED)) {
			/*
			 * Only the first block of a batch is worth reinstating a chunk.
			 * It may bring free slots with it, so search again.
			 */
			if (done)
				break;
			np_chunk_reinstate(arena, chunk);
			continue;
		}

		/* An empty chunk may fit a longer run than its page class suggests. */
		if (class->any_length && np_chunk_is_empty(chunk))
			pages = first_run(arena, chunk, cls);
		got = alloc_runs(arena, chunk, cls, pages, blocks + done, n - done, &touched);
		if (got && touched)
			reused = done + got;
		done += got;
		/* A misfit clears a bit in that chunk's @serves, so the next search skips it. */
		if (unlikely(!got && ++misfits == MAX_MISFITS))
			break;
	}
	ac->allocated += done;
	ac->misses += !!done;
	if (untouched)
		*untouched = done - reused;
	return done;
}

/*
 * Allocate up to @n blocks of class @cls from the arena's chunks; return how many. If
 * @untouched is given, it is set to the number of blocks at the end that have not been
 * used since the kernel provided them. The search is bounded, so a result of 0 is only
 * final if np_arena_may_fit() is false.
 */
unsigned int np_arena_alloc(struct np_arena *arena, unsigned int cls, void **blocks, unsigned int n,
			    unsigned int *untouched)
{
	unsigned long flags;

	spin_lock_irqsave(&arena->lock, flags);
	n = alloc_blocks(arena, cls, blocks, n, untouched);
	if (n)
		np_arena_request_scan(arena);
	np_arena_unlock(arena, flags);
	return n;
}

/* Allocate one block without waiting for the lock, or return NULL. */
void *np_arena_try_alloc(struct np_arena *arena, unsigned int cls)
{
	unsigned long flags;
	void *p = NULL;

	if (!np_may_trylock() || !READ_ONCE(arena->held) ||
	    !spin_trylock_irqsave(&arena->lock, flags))
		return NULL;
	alloc_blocks(arena, cls, &p, 1, NULL);
	np_arena_unlock(arena, flags);
	return p;
}

bool np_arena_may_fit(struct np_arena *arena, unsigned int cls)
{
	unsigned long flags;
	bool found;

	spin_lock_irqsave(&arena->lock, flags);
	found = np_chunk_lists_find(&arena->lists, arena->pool->classes.class[cls].min_pages);
	spin_unlock_irqrestore(&arena->lock, flags);
	return found;
}

/*
 * Add a new chunk, unless that would pass the pool's limit. If @block is given,
 * the chunk must have room for class @cls, and the caller gets its first block
 * before anyone else can.
 */
bool np_arena_add_chunk(struct np_arena *arena, struct np_chunk *chunk, unsigned int cls,
			void **block)
{
	struct np_pool *pool = arena->pool;
	unsigned long flags;
	bool added;

	spin_lock_irqsave(&arena->lock, flags);
	arena->lock_takings++;
	/*
	 * Raise @held before the charge. A caller that finds the limit reached skips the
	 * arenas that hold nothing, and must not skip this one.
	 */
	arena->held += chunk->extent.size;
	added = np_pool_charge(pool, chunk->extent.size);
	if (!added) {
		arena->held -= chunk->extent.size;
	} else {
		chunk->arena = arena;
		chunk->held = chunk->extent.size;
		arena->reserved += chunk->reserved ? chunk->held : 0;
		np_arena_mod_free(arena, chunk, chunk->held);
		np_chunk_lists_add(&arena->lists, chunk);
		np_arena_request_scan(arena);
		atomic_long_inc(&pool->chunks_created);
		trace_nettypool_chunk_create(pool->name, chunk->extent.base, chunk->extent.size,
					     arena->index, arena->node);
	}
	if (added && block) {
		unsigned int pages = first_run(arena, chunk, cls);
		bool touched;

		arena->class[cls].allocated +=
			alloc_runs(arena, chunk, cls, pages, block, 1, &touched);
		arena->class[cls].misses++;
	}
	spin_unlock_irqrestore(&arena->lock, flags);
	return added;
}
