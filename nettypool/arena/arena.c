// SPDX-License-Identifier: GPL-2.0-only
/*
 * Arenas: blocks out of chunks and back, under one lock.
 *
 * An arena never asks the kernel for memory; its pool adds chunks to it. It
 * does give chunks up, and destroys them once its lock is dropped.
 */

#include <linux/jiffies.h>
#include <linux/slab.h>

#include "arena/arena.h"
#include "debug/misuse.h"
#include "debug/sanitizer.h"
#include "debug/trace.h"
#include "memory/page_map.h"

/* Chunks that may turn out not to fit before interrupts get a turn. */
#define MAX_MISFITS	16

size_t np_arena_size(const struct np_classes *classes)
{
	struct np_arena *arena;

	return L1_CACHE_ALIGN(struct_size(arena, class, classes->count + 1));
}

/* Free with kfree(), once it has no chunks. */
struct np_arena *np_arena_create(const struct np_chunk_type *type, unsigned int index, int node)
{
	struct np_arena *arena = kzalloc_node(np_arena_size(type->classes), GFP_KERNEL, node);
	unsigned int cls;

	if (!arena)
		return NULL;
	arena->type = type;
	arena->index = index;
	arena->node = node;
	spin_lock_init(&arena->lock);
	np_for_each_class(cls, type->classes)
		INIT_LIST_HEAD(&arena->class[cls].with_room);
	return arena;
}

/*
 * Drop the lock and destroy the chunks given up under it; return their bytes.
 * If they were the last of a destroyed pool, @arena is gone on return.
 */
static size_t unlock_arena(struct np_arena *arena, unsigned long flags)
	__releases(&arena->lock)
{
	struct llist_node *doomed = arena->doomed;
	struct np_chunk *chunk, *next;
	size_t bytes = 0;

	arena->doomed = NULL;
	spin_unlock_irqrestore(&arena->lock, flags);

	llist_for_each_entry_safe(chunk, next, doomed, doomed) {
		bytes += chunk->extent.size;
		np_chunk_destroy(chunk);
	}
	return bytes;
}

static void set_spare(struct np_arena *arena, struct np_chunk *chunk)
	__must_hold(&arena->lock)
{
	arena->spare = chunk;
	WRITE_ONCE(arena->spare_bytes, chunk ? chunk->extent.size : 0);
}

static void give_up_chunk(struct np_arena *arena, struct np_chunk *chunk)
	__must_hold(&arena->lock)
{
	struct np_ledger *ledger = arena->type->ledger;

	lockdep_assert_held(&arena->lock);
	if (chunk == arena->spare)
		set_spare(arena, NULL);
	np_chunk_lists_remove(&arena->lists, chunk);
	np_ledger_uncharge(ledger, chunk->extent.size);
	trace_nettypool_chunk_release(ledger->name, chunk->extent.base, chunk->extent.size,
				      arena->index, arena->node);
	chunk->doomed.next = arena->doomed;
	arena->doomed = &chunk->doomed;
}

/* Of two empty chunks, the larger is kept as the spare. */
static noinline void chunk_emptied(struct np_arena *arena, struct np_chunk *chunk)
	__must_hold(&arena->lock)
{
	if (chunk->reserved && !arena->closing)
		return;
	if (arena->closing || chunk->extent.size <= arena->spare_bytes) {
		give_up_chunk(arena, chunk);
		return;
	}
	if (arena->spare)
		give_up_chunk(arena, arena->spare);
	set_spare(arena, chunk);
}

static void free_run(struct np_arena *arena, struct np_chunk *chunk, unsigned int first,
		     unsigned int pages)
	__must_hold(&arena->lock)
{
	arena->type->layout->free(chunk->space, first, pages);
	np_chunk_lists_update(&arena->lists, chunk, -pages);
	if (unlikely(chunk->list == NP_QEMPTY))
		chunk_emptied(arena, chunk);
}

/* Under KASAN every other slot stays unused, as a red zone. */
static u32 slot_stride(u32 size, u32 run_bytes)
{
	return NP_KASAN && size <= run_bytes / 2 ? 2 * size : size;
}

/* Make a subpage of a run, and take up to @n of its slots. */
static unsigned int make_subpage(struct np_arena_class *ac, struct np_chunk *chunk,
				 unsigned int cls, unsigned int first, unsigned int pages,
				 u32 stride, void **blocks, unsigned int n)
{
	size_t first_bit = ((size_t)first << chunk->page_shift) / NP_QUANTUM;
	struct np_subpage *subpage = &chunk->subpages[first];
	unsigned int i;

	np_subpage_init(subpage, np_chunk_address(chunk, first), pages << chunk->page_shift, stride,
			chunk->slot_maps + BIT_WORD(first_bit));
	for (i = 0; i < pages; i++)
		chunk->tags[first + i] = (struct np_page_tag) { .cls = cls, .back = i };
	ac->subpages++;

	n = np_subpage_take(subpage, blocks, n);
	if (subpage->nr_free)
		list_add(&subpage->link, &ac->with_room);
	return n;
}

/* @subpage is empty, and on no list. */
static void free_subpage(struct np_arena *arena, struct np_chunk *chunk,
			 struct np_subpage *subpage)
	__must_hold(&arena->lock)
{
	unsigned int first = np_chunk_page(chunk, subpage->base), pages = 0;
	struct np_arena_class *ac = &arena->class[chunk->tags[first].cls];

	ac->subpages--;
	/* The run ends where the tags stop counting up. */
	do
		chunk->tags[first + pages++] = (struct np_page_tag) { .cls = NP_NO_CLASS };
	while (first + pages < chunk->space->pages && chunk->tags[first + pages].back);
	free_run(arena, chunk, first, pages);
}

static unsigned int take_slots(struct np_arena_class *ac, void **blocks, unsigned int n)
{
	struct np_subpage *subpage = list_first_entry(&ac->with_room, struct np_subpage, link);

	if (subpage == ac->empty)
		ac->empty = NULL;
	n = np_subpage_take(subpage, blocks, n);
	if (!subpage->nr_free)
		list_del(&subpage->link);
	return n;
}

/* Cut runs of @pages out of @chunk for up to @n blocks; return how many, 0 if none fits. */
static unsigned int take_runs(struct np_arena *arena, struct np_chunk *chunk, unsigned int cls,
			      unsigned int pages, void **blocks, unsigned int n)
	__must_hold(&arena->lock)
{
	const struct np_class *class = &arena->type->classes->class[cls];
	u32 bytes = pages << chunk->page_shift, stride = slot_stride(class->size, bytes);
	unsigned int runs = DIV_ROUND_UP(n, bytes / stride), taken = 0;
	int first = arena->type->layout->alloc(chunk->space, pages, &runs);

	np_chunk_lists_update(&arena->lists, chunk, first < 0 ? 0 : runs * pages);
	if (unlikely(first < 0))
		return 0;
	if (unlikely(chunk == arena->spare))
		set_spare(arena, NULL);
	chunk->last_used = jiffies;
	chunk->untouched = max(chunk->untouched, first + runs * pages);

	for (; runs--; first += pages) {
		if (class->kind == NP_NORMAL) {
			chunk->tags[first].cls = cls;
			blocks[taken++] = np_chunk_address(chunk, first);
		} else {
			taken += make_subpage(&arena->class[cls], chunk, cls, first, pages, stride,
					      blocks + taken, n - taken);
		}
	}
	return taken;
}

/*
 * Take up to @n blocks of class @cls from the chunks at hand; return how many.
 * The last *@untouched of them, if that is asked for, are as the kernel gave them.
 */
unsigned int np_arena_take(struct np_arena *arena, unsigned int cls, void **blocks, unsigned int n,
			   unsigned int *untouched)
{
	const struct np_class *class = &arena->type->classes->class[cls];
	struct np_arena_class *ac = &arena->class[cls];
	unsigned int taken = 0, reused = 0, misfits = 0, pages = class->pages;
	unsigned long flags;

	spin_lock_irqsave(&arena->lock, flags);
	arena->lock_takings++;
	while (taken < n) {
		struct np_chunk *chunk;
		unsigned int got, frontier;

		if (!list_empty(&ac->with_room)) {
			taken += take_slots(ac, blocks + taken, n - taken);
			reused = taken;
			continue;
		}

		chunk = np_chunk_lists_find(&arena->lists, pages);
		if (!chunk) {
			/* A short subpage wastes its tail, but less than a new chunk would. */
			if (taken || pages == class->min_pages)
				break;
			pages = class->min_pages;
			continue;
		}

		frontier = chunk->untouched;
		got = take_runs(arena, chunk, cls, pages, blocks + taken, n - taken);
		if (got && np_chunk_page(chunk, blocks[taken]) < frontier)
			reused = taken + got;
		taken += got;
		/* A misfit corrects that chunk's entry, so the search does advance. */
		if (unlikely(!got && ++misfits % MAX_MISFITS == 0)) {
			spin_unlock_irqrestore(&arena->lock, flags);
			spin_lock_irqsave(&arena->lock, flags);
		}
	}
	ac->out += taken;
	spin_unlock_irqrestore(&arena->lock, flags);
	if (untouched)
		*untouched = taken - reused;
	return taken;
}

/*
 * Add a new chunk, unless that would pass the pool's limit. If @block is given,
 * the chunk must have room for class @cls, and the caller gets its first block
 * before anyone else can.
 */
bool np_arena_add(struct np_arena *arena, struct np_chunk *chunk, unsigned int cls, void **block)
{
	const struct np_class *class = &arena->type->classes->class[cls];
	struct np_ledger *ledger = arena->type->ledger;
	unsigned long flags;
	bool added;

	spin_lock_irqsave(&arena->lock, flags);
	arena->lock_takings++;
	added = np_ledger_charge(ledger, chunk->extent.size);
	if (added) {
		chunk->arena = arena;
		np_chunk_lists_add(&arena->lists, chunk);
		atomic_long_inc(&ledger->chunks_created);
		trace_nettypool_chunk_create(ledger->name, chunk->extent.base, chunk->extent.size,
					     arena->index, arena->node);
	}
	if (added && block) {
		unsigned int pages = class->pages <= chunk->space->pages ? class->pages :
									    class->min_pages;

		arena->class[cls].out += take_runs(arena, chunk, cls, pages, block, 1);
	}
	spin_unlock_irqrestore(&arena->lock, flags);
	return added;
}

/* An empty subpage goes back to its chunk, unless it would be the only one listed. */
static __always_inline void slot_freed(struct np_arena *arena, struct np_arena_class *ac,
				       struct np_chunk *chunk, struct np_subpage *subpage)
	__must_hold(&arena->lock)
{
	bool listed = subpage->nr_free > 1;

	if (np_subpage_is_empty(subpage)) {
		bool alone = listed ? list_is_singular(&ac->with_room) : list_empty(&ac->with_room);

		if (!alone || arena->closing) {
			if (listed)
				list_del(&subpage->link);
			free_subpage(arena, chunk, subpage);
			return;
		}
		ac->empty = subpage;
	}
	if (!listed)
		list_add(&subpage->link, &ac->with_room);
}

/* False, with nothing changed, unless a block that is out starts at @p. */
static __always_inline bool give_block(struct np_arena *arena, struct np_chunk *chunk, void *p)
	__must_hold(&arena->lock)
{
	unsigned int page = np_chunk_page(chunk, p);
	unsigned int cls = chunk->tags[page].cls;
	const struct np_class *class = &arena->type->classes->class[cls];
	struct np_arena_class *ac = &arena->class[cls];

	if (unlikely(cls == NP_NO_CLASS))
		return false;

	if (class->kind == NP_NORMAL) {
		if (unlikely(p != np_chunk_address(chunk, page)))
			return false;
		chunk->tags[page].cls = NP_NO_CLASS;
		free_run(arena, chunk, page, class->pages);
	} else {
		struct np_subpage *subpage = np_chunk_subpage(chunk, page);

		if (unlikely(!np_subpage_give(subpage, p)))
			return false;
		slot_freed(arena, ac, chunk, subpage);
	}
	ac->out--;
	return true;
}

/*
 * Give back those of the @n blocks that belong to @chunk's arena, and move the
 * others to the front; return how many are left.
 */
static unsigned int give_to_arena(struct np_chunk *chunk, void **blocks, unsigned int n,
				  size_t *released)
{
	struct np_arena *arena = chunk->arena;
	struct np_ledger *ledger = arena->type->ledger;
	void **left = blocks, **next;
	unsigned int refused = 0;
	unsigned long flags;

	spin_lock_irqsave(&arena->lock, flags);
	arena->lock_takings++;
	for (next = blocks; next < blocks + n; next++) {
		void *p = *next;

		/* Neighbours in a batch mostly share a chunk. */
		if (unlikely((size_t)(p - chunk->extent.base) >= chunk->extent.size)) {
			struct np_chunk *other = np_page_map_find(p);

			if (!other || other->arena != arena) {
				*left++ = p;
				continue;
			}
			chunk = other;
		}
		if (unlikely(!give_block(arena, chunk, p)))
			refused++;
	}
	if (unlikely(refused))
		refcount_inc(&ledger->refs);
	*released += unlock_arena(arena, flags);

	if (unlikely(refused)) {
		while (refused--)
			np_misuse_report(ledger, "an earlier free was of a block that was not in use");
		np_ledger_put(ledger);
	}
	return left - blocks;
}

/*
 * Give each block back to its own arena, taking each arena's lock once, and
 * return the bytes of chunks that this released. @blocks is clobbered.
 */
size_t np_arena_give(void **blocks, unsigned int n)
{
	size_t released = 0;

	while (n) {
		struct np_chunk *chunk = np_page_map_find(blocks[0]);

		/* Only a bad free that got as far as a cache can outlive its chunk. */
		if (unlikely(!chunk || !chunk->arena))
			blocks[0] = blocks[--n];
		else
			n = give_to_arena(chunk, blocks, n, &released);
	}
	return released;
}

/*
 * Free the empty subpages, and the spare chunk unless a run was taken from it
 * in the last @min_age jiffies; return the bytes released.
 */
size_t np_arena_trim(struct np_arena *arena, unsigned long min_age)
{
	unsigned long flags;
	unsigned int cls;

	spin_lock_irqsave(&arena->lock, flags);
	np_for_each_class(cls, arena->type->classes) {
		struct np_subpage *subpage = arena->class[cls].empty;

		if (subpage) {
			arena->class[cls].empty = NULL;
			list_del(&subpage->link);
			free_subpage(arena, np_page_map_find(subpage->base), subpage);
		}
	}
	if (arena->spare && jiffies - arena->spare->last_used >= min_age)
		give_up_chunk(arena, arena->spare);
	return unlock_arena(arena, flags);
}

/*
 * Call @visit, under the lock, on the chunk that follows @cursor, and advance
 * @cursor; false at the end. Start with a cursor of 0.
 */
bool np_arena_visit(struct np_arena *arena, u64 *cursor,
		    void (*visit)(struct np_chunk *chunk, void *arg), void *arg)
{
	struct np_chunk *chunk;
	unsigned long flags;

	spin_lock_irqsave(&arena->lock, flags);
	chunk = np_chunk_lists_next(&arena->lists, *cursor);
	if (chunk) {
		*cursor = chunk->serial;
		visit(chunk, arg);
	}
	unlock_arena(arena, flags);
	return chunk;
}

static void give_up_if_empty(struct np_chunk *chunk, void *arg)
{
	if (chunk->list == NP_QEMPTY)
		give_up_chunk(chunk->arena, chunk);
}

/* Release all that is empty, the reserve too, and from now on whatever becomes so. */
void np_arena_close(struct np_arena *arena)
{
	u64 cursor = 0;

	spin_lock_irq(&arena->lock);
	arena->closing = true;
	spin_unlock_irq(&arena->lock);

	np_arena_trim(arena, 0);
	while (np_arena_visit(arena, &cursor, give_up_if_empty, NULL))
		cond_resched();
}
