// SPDX-License-Identifier: GPL-2.0-only
/*
 * Giving back the free pages of a chunk that is still in use.
 *
 * A page cannot be asked for again, so this changes a chunk for good. A holed
 * chunk holds just the kernel pages that some block that is out touches. It
 * has no free run, and gives up each page as its last block comes back. Free
 * slots that lie wholly in its pages are used again, as slab's are. A slot
 * that has lost a page is lost, and stays marked as taken.
 */

#include <linux/bitmap.h>

#include "arena/holes.h"
#include "memory/shelf.h"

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

static bool is_lost(const struct np_chunk *chunk, const struct np_subpage *subpage,
		    unsigned long slot)
{
	return !all_set(chunk->present,
			pages_of(chunk, subpage->base + slot * subpage->stride, subpage->stride));
}

/* The slots that touch a page, and are not lost. Only the outer two can be. */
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

static void drop_page(struct np_arena *arena, struct np_chunk *chunk, unsigned long index)
	__must_hold(&arena->lock)
{
	if (unlikely(rcu_access_pointer(chunk->poison.map)))
		np_poison_check(&chunk->poison, chunk->extent.base + index * PAGE_SIZE, PAGE_SIZE);
	__clear_bit(index, chunk->present);
	np_departure_add(&arena->departure, np_chunk_kernel_page(chunk, index));
	chunk->held -= PAGE_SIZE;
	arena->held -= PAGE_SIZE;
	arena->holed -= PAGE_SIZE;
	arena->released += PAGE_SIZE;
}

static void drop_pages(struct np_arena *arena, struct np_chunk *chunk, struct span pages)
	__must_hold(&arena->lock)
{
	for (; pages.first < pages.end; pages.first++)
		drop_page(arena, chunk, pages.first);
}

/* Drop those of @pages that no taken slot touches. @tag is that of any page of @subpage. */
static void thin_subpage(struct np_arena *arena, struct np_chunk *chunk, struct np_subpage *subpage,
			 struct np_page_tag tag, struct span pages)
	__must_hold(&arena->lock)
{
	struct span run = pages_of(chunk, subpage->base, tag.length << chunk->page_shift);
	struct np_arena_class *ac = &arena->class[tag.cls];
	bool listed = subpage->nr_free;

	for (; pages.first < pages.end; pages.first++) {
		struct span slots = slots_in(chunk, subpage, pages.first);

		if (slots.first < slots.end) {
			if (!all_set(subpage->free_map, slots))
				continue;
			bitmap_clear(subpage->free_map, slots.first, slots.end - slots.first);
			subpage->nr_free -= slots.end - slots.first;
		}
		drop_page(arena, chunk, pages.first);
	}

	if (listed && !subpage->nr_free)
		list_del(&subpage->link);
	if (find_next_bit(chunk->present, run.end, run.first) < run.end)
		return;
	if (ac->empty == subpage)
		ac->empty = NULL;
	ac->subpages--;
	chunk->needed -= np_shelved_size(subpage);
}

/* Packing is worth it once it saves a third, so that each time pays for itself. */
static void settle(struct np_arena *arena, struct np_chunk *chunk)
	__must_hold(&arena->lock)
{
	u32 saving = chunk->stored - chunk->needed;

	if (saving <= chunk->needed / 2 + L1_CACHE_BYTES)
		saving = 0;
	np_arena_add_idle(arena, chunk, (long)saving - chunk->idle);
	if (!chunk->held)
		np_arena_give_up(arena, chunk);
}

static void set_subpage(struct np_chunk *chunk, struct span pages, struct np_subpage *subpage)
{
	for (; pages.first < pages.end; pages.first++)
		np_page(np_chunk_kernel_page(chunk, pages.first))->subpage = subpage;
}

/* Deal with the run, or the free pool page, that starts at @page; return its length. */
static unsigned int punch_run(struct np_arena *arena, struct np_chunk *chunk, unsigned int page)
	__must_hold(&arena->lock)
{
	void *start = np_chunk_address(chunk, page);
	struct np_page_tag tag = *np_chunk_tag(chunk, start);
	const struct np_class *class = &arena->type->classes->class[tag.cls];
	struct np_subpage *subpage = &chunk->subpages[page];
	struct span pages;

	if (tag.cls == NP_NO_CLASS) {
		drop_pages(arena, chunk, pages_of(chunk, start, BIT(chunk->page_shift)));
		return 1;
	}
	if (class->kind == NP_NORMAL) {
		set_subpage(chunk, pages_of(chunk, start, class->size), NULL);
		return class->pages;
	}
	pages = pages_of(chunk, start, tag.length << chunk->page_shift);
	set_subpage(chunk, pages, subpage);
	chunk->needed += np_shelved_size(subpage);
	thin_subpage(arena, chunk, subpage, tag, pages);
	return tag.length;
}

/* Make holes of all the free pages of a split chunk that has none yet. */
void np_holes_punch(struct np_arena *arena, struct np_chunk *chunk)
	__must_hold(&arena->lock)
{
	unsigned int page, pages = chunk->space->pages;

	lockdep_assert_held(&arena->lock);
	np_chunk_lists_retire(&arena->lists, chunk);
	arena->holed += chunk->held;
	chunk->holed = true;
	chunk->stored = chunk->metadata;
	chunk->needed = 0;
	for (page = 0; page < pages;)
		page += punch_run(arena, chunk, page);
	settle(arena, chunk);
}

void np_holes_pack(struct np_arena *arena, struct np_chunk *chunk)
	__must_hold(&arena->lock)
{
	np_chunk_pack(chunk);
	settle(arena, chunk);
}

/* Take back a block of a holed chunk. False, with nothing changed, unless one starts at @p. */
bool np_holes_give(struct np_arena *arena, struct np_chunk *chunk, void *p)
	__must_hold(&arena->lock)
{
	struct np_page *page = np_page(np_chunk_kernel_page(chunk, pages_of(chunk, p, 0).first));
	struct np_subpage *subpage = page->subpage;
	struct np_page_tag tag = page->tag;

	if (!subpage) {
		if (p != np_chunk_address(chunk, np_chunk_page(chunk, p)))
			return false;
		drop_pages(arena, chunk, pages_of(chunk, p, arena->type->classes->class[tag.cls].size));
	} else {
		int slot = np_subpage_slot(subpage, p);

		if (slot < 0 || is_lost(chunk, subpage, slot) || !np_subpage_give(subpage, p))
			return false;
		if (subpage->nr_free == 1)
			list_add(&subpage->link, &arena->class[tag.cls].with_room);
		thin_subpage(arena, chunk, subpage, tag, pages_of(chunk, p, subpage->stride));
	}
	settle(arena, chunk);
	return true;
}
