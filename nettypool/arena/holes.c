// SPDX-License-Identifier: GPL-2.0-only
/*
 * Purging the free pages of a split chunk that is still in use.
 *
 * The kernel cannot be asked for a particular page again, so the holes are permanent. A
 * purged chunk holds only the kernel pages that an allocated block touches. It has no
 * free run, and it purges each page when that page's last block is freed. Free slots that
 * lie wholly in its pages are reused, as in slab. A slot that overlaps a hole is called
 * lost, and its bit says "allocated" from then on.
 *
 * The work is done in steps, to bound the time with interrupts disabled. The first step
 * purges the free runs, the next ones sweep the subpages for free pages, and the last
 * compacts the metadata. The chunk is usable between any two steps, so the later ones may
 * be left undone.
 */

#include <linux/bitmap.h>

#include "arena/purge.h"
#include "memory/metadata.h"

/*
 * One step sweeps this many kernel pages, at about 200 instructions each, with interrupts
 * disabled.
 */
#define SWEEP_PAGES		128

/*
 * Metadata is compacted once the dead part is this fraction of the live part. Any sooner,
 * the same subpages would be copied again and again; any later, a few surviving blocks
 * would keep more metadata than slab needs for them.
 */
#define COMPACT_DIVISOR		2

/* Kernel pages of a chunk, or slots of a subpage: from first to before end. */
struct span {
	unsigned long first;
	unsigned long end;
};

static struct span pages_of(const struct np_chunk *chunk, const void *p, size_t size)
{
	unsigned long offset = p - chunk->extent.base;

	return (struct span) { PFN_DOWN(offset), PFN_UP(offset + size) };
}

static bool all_set(const unsigned long *map, struct span span)
{
	return find_next_zero_bit(map, span.end, span.first) >= span.end;
}

/* Whether @slot overlaps a hole, or is skipped. The caller knows that one of its pages is present. */
static __always_inline bool is_lost(const struct np_chunk *chunk, const struct np_subpage *subpage,
				    unsigned long slot)
{
	struct span pages =
		pages_of(chunk, subpage->base + slot * subpage->stride, subpage->stride);

	if (pages.end - pages.first == 1)
		return false;
	if (np_subpage_skips(subpage))
		return true;
	for (; pages.first < pages.end; pages.first++)
		if (!test_bit(pages.first, chunk->present))
			return true;
	return false;
}

/* The slots that touch page @index and are not lost. Only the first and the last can be lost. */
static struct span slots_in(const struct np_chunk *chunk, const struct np_subpage *subpage,
			     unsigned long index)
{
	u32 offset = chunk->extent.base + index * PAGE_SIZE - subpage->base;
	struct span slots = {
		.first = offset / subpage->stride,
		.end = min_t(u32, DIV_ROUND_UP(offset + (u32)PAGE_SIZE, subpage->stride),
			     subpage->slots),
	};

	if (slots.first < slots.end && is_lost(chunk, subpage, slots.first))
		slots.first++;
	if (slots.first < slots.end && is_lost(chunk, subpage, slots.end - 1))
		slots.end--;
	return slots;
}

static void purge_pages(struct np_arena *arena, struct np_chunk *chunk, struct span pages)
	__must_hold(&arena->lock)
{
	unsigned long count = pages.end - pages.first;
	size_t bytes = count * PAGE_SIZE;

	if (!count)
		return;
	if (unlikely(rcu_access_pointer(chunk->poison.map)))
		np_poison_check(&chunk->poison, chunk->extent.base + pages.first * PAGE_SIZE,
				bytes);
	bitmap_clear(chunk->present, pages.first, count);
	np_page_batch_add(&arena->deferred_pages, np_chunk_kernel_page(chunk, pages.first), count);
	chunk->held -= bytes;
	arena->held -= bytes;
	arena->held_purged -= bytes;
	arena->deferred_bytes += bytes;
}

/* If no allocated slot touches page @index, mark its slots as lost and return true. */
static bool claim_free_page(struct np_chunk *chunk, struct np_subpage *subpage, unsigned long index)
{
	struct span slots = slots_in(chunk, subpage, index);

	if (slots.first < slots.end) {
		if (subpage->nr_free < slots.end - slots.first ||
		    !all_set(subpage->free_map, slots))
			return false;
		bitmap_clear(subpage->free_map, slots.first, slots.end - slots.first);
		subpage->nr_free -= slots.end - slots.first;
	}
	__clear_bit(index, chunk->present);
	return true;
}

/* Purge those of @pages that no allocated slot touches. @tag is that of any page of @subpage. */
static void purge_subpage(struct np_arena *arena, struct np_chunk *chunk,
			  struct np_subpage *subpage, struct np_page_tag tag, struct span pages)
	__must_hold(&arena->lock)
{
	struct span run = pages_of(chunk, subpage->base, tag.length << chunk->page_shift);
	struct np_arena_class *ac = &arena->class[tag.cls];
	bool listed = subpage->nr_free;
	unsigned long index;
	u32 held = chunk->held;

	for (index = pages.first; index < pages.end; index++) {
		if (test_bit(index, chunk->present) && claim_free_page(chunk, subpage, index))
			continue;
		purge_pages(arena, chunk, (struct span) { pages.first, index });
		pages.first = index + 1;
	}
	purge_pages(arena, chunk, pages);
	if (chunk->held == held)
		return;

	if (listed && !subpage->nr_free)
		list_del(&subpage->link);
	if (find_next_bit(chunk->present, run.end, run.first) < run.end)
		return;
	ac->subpages--;
	chunk->live_table_bytes -= np_compact_size(subpage);
}

/*
 * After a change to a purged chunk, estimate what its next step would release, and move
 * it to the matching list. If it has no page left, remove it from the arena.
 */
static void update_chunk(struct np_arena *arena, struct np_chunk *chunk)
	__must_hold(&arena->lock)
{
	u32 saving = chunk->table_bytes - chunk->live_table_bytes;

	if (chunk->held && chunk->swept < np_chunk_kernel_pages(chunk))
		saving = chunk->held;
	else if (saving <= max_t(u32, chunk->live_table_bytes / COMPACT_DIVISOR + L1_CACHE_BYTES,
				 chunk->held / NP_NEGLIGIBLE_DIVISOR))
		saving = 0;
	np_arena_mod_free(arena, chunk, (long)saving - chunk->free_bytes);
	if (!chunk->held)
		np_arena_remove_chunk(arena, chunk);
	else
		np_chunk_lists_move_purged(&arena->lists, chunk,
					   saving ? NP_QPURGED : NP_QPURGE_DONE);
}

static void set_subpage(struct np_chunk *chunk, struct span pages, struct np_subpage *subpage)
{
	for (; pages.first < pages.end; pages.first++)
		np_page(np_chunk_kernel_page(chunk, pages.first))->subpage = subpage;
}

/* Prepare the run that starts at @page for holes; return its length. */
static unsigned int prepare_run(struct np_chunk *chunk, unsigned int page, struct np_page_tag tag)
{
	const struct np_class *class = &chunk->pool->classes.class[tag.cls];
	struct np_subpage *subpage = &chunk->subpages[page];
	void *start = np_chunk_address(chunk, page);

	if (class->kind == NP_NORMAL) {
		set_subpage(chunk, pages_of(chunk, start, class->size), NULL);
		return class->pages;
	}
	set_subpage(chunk, pages_of(chunk, start, tag.length << chunk->page_shift), subpage);
	chunk->live_table_bytes += np_compact_size(subpage);
	return tag.length;
}

static void purge_free_runs(struct np_arena *arena, struct np_chunk *chunk)
	__must_hold(&arena->lock)
{
	unsigned int shift = chunk->page_shift - PAGE_SHIFT, pages = chunk->space->pages;
	unsigned int page = 0, free_from = 0;

	np_chunk_lists_move_purged(&arena->lists, chunk, NP_QPURGED);
	arena->held_purged += chunk->held;
	chunk->purged = true;
	chunk->table_bytes = chunk->metadata;
	chunk->live_table_bytes = 0;
	chunk->swept = 0;
	while (page < pages) {
		struct np_page_tag tag = np_page(np_chunk_kernel_page(chunk, page << shift))->tag;

		if (tag.cls == NP_NO_CLASS) {
			page++;
			continue;
		}
		purge_pages(arena, chunk, (struct span) { free_from << shift, page << shift });
		page += prepare_run(chunk, page, tag);
		free_from = page;
	}
	purge_pages(arena, chunk, (struct span) { free_from << shift, pages << shift });
}

static void sweep(struct np_arena *arena, struct np_chunk *chunk)
	__must_hold(&arena->lock)
{
	unsigned long index, left = SWEEP_PAGES;

	while (index = np_next_present(chunk, chunk->swept), index < np_chunk_kernel_pages(chunk)) {
		const struct np_page *page = np_page(np_chunk_kernel_page(chunk, index));
		struct span pages = { index, index + 1 };

		if (page->subpage) {
			if (!left)
				return;
			pages = pages_of(chunk, page->subpage->base,
					 page->tag.length << chunk->page_shift);
			left -= min(left, pages.end - pages.first);
			purge_subpage(arena, chunk, page->subpage, page->tag, pages);
		}
		chunk->swept = pages.end;
	}
	chunk->swept = index;
}

/* Do one step of purging a split chunk that is in use. Returns true if there is another. */
bool np_holes_step(struct np_arena *arena, struct np_chunk *chunk)
	__must_hold(&arena->lock)
{
	bool last = chunk->purged && chunk->swept == np_chunk_kernel_pages(chunk);

	lockdep_assert_held(&arena->lock);
	VM_WARN_ON_ONCE(!chunk->split);
	if (last)
		np_chunk_compact(chunk, &arena->old_metadata);
	else if (chunk->purged)
		sweep(arena, chunk);
	else
		purge_free_runs(arena, chunk);
	update_chunk(arena, chunk);
	return !last && chunk->held && chunk->free_bytes;
}

/*
 * Free a block of a purged chunk. False, with nothing changed, if no allocated block
 * starts at @p.
 */
bool np_holes_free(struct np_arena *arena, struct np_chunk *chunk, void *p)
	__must_hold(&arena->lock)
{
	struct np_page *page = np_page(np_chunk_kernel_page(chunk, pages_of(chunk, p, 0).first));
	struct np_subpage *subpage = page->subpage;
	struct np_page_tag tag = page->tag;
	u32 held = chunk->held;

	lockdep_assert_held(&arena->lock);
	VM_WARN_ON_ONCE(!chunk->purged);
	if (!subpage) {
		if (p != np_chunk_address(chunk, np_chunk_page(chunk, p)))
			return false;
		purge_pages(arena, chunk,
			    pages_of(chunk, p, arena->pool->classes.class[tag.cls].size));
	} else {
		int slot = np_subpage_slot(subpage, p);
		struct span pages;

		if (slot < 0 || is_lost(chunk, subpage, slot) || !np_subpage_free(subpage, p))
			return false;
		if (subpage->nr_free == 1)
			list_add(&subpage->link, &arena->class[tag.cls].partial);
		/* Until the sweep is done, the subpage's other pages may be free as well. */
		if (chunk->swept == np_chunk_kernel_pages(chunk))
			pages = pages_of(chunk, p, subpage->stride);
		else
			pages = pages_of(chunk, subpage->base, tag.length << chunk->page_shift);
		purge_subpage(arena, chunk, subpage, tag, pages);
	}
	if (chunk->held != held)
		update_chunk(arena, chunk);
	return true;
}
