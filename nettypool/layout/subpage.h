/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_SUBPAGE_H
#define _NP_SUBPAGE_H

#include <linux/bitops.h>
#include <linux/list.h>
#include <linux/mm.h>
#include <linux/types.h>

/**
 * struct np_subpage - a run of pages cut into equal slots
 * @link: in &np_arena_class.partial while a slot is free
 * @base: the first slot
 * @free_map: one bit a slot, set while the slot is free
 * @stride: bytes from one slot to the next
 * @slots: slots in all, the skipped ones included
 * @nr_free: bits set in @free_map
 * @next: where the search starts: the slot freed last, since its cache lines
 *	are likely still warm. The arena may choose another.
 *
 * Protected by the arena's lock. @base, @stride and @slots do not change while a slot is
 * allocated.
 */
struct np_subpage {
	struct list_head link;
	void *base;
	unsigned long *free_map;
	u32 stride;
	u32 slots;
	u32 nr_free;
	u32 next;
};

void np_subpage_init(struct np_subpage *subpage, void *base, u32 bytes, u32 stride,
		     unsigned long *free_map);
unsigned int np_subpage_alloc(struct np_subpage *subpage, void **blocks, unsigned int n);

/*
 * The override header rounds to 96 and 192 bytes, as kmalloc() does, and promises that such a
 * block lies within one kernel page. So in those two classes, a slot that crosses into the next
 * page is skipped: its bit always says "allocated". Under KASAN a slot is twice its block.
 */
static inline bool np_subpage_skips(const struct np_subpage *subpage)
{
	const u32 scale = IS_ENABLED(CONFIG_KASAN_GENERIC) ? 2 : 1;

	return subpage->stride == 96 * scale || subpage->stride == 192 * scale;
}

static inline bool np_subpage_is_skipped(const struct np_subpage *subpage, unsigned long slot)
{
	return np_subpage_skips(subpage) &&
	       offset_in_page(subpage->base + slot * subpage->stride) + subpage->stride > PAGE_SIZE;
}

/*
 * A stride that skips is three times a power of two. So if the slots are counted from a page's
 * start, two of every three page boundaries fall within one. This counts those up to @offset.
 */
static inline u32 np_boundaries_within_slots(u32 offset)
{
	return offset / PAGE_SIZE - offset / (3 * PAGE_SIZE);
}

/* Computed, since one more field would double the metadata table of some chunk sizes. */
static inline u32 np_subpage_count_skipped(const struct np_subpage *subpage)
{
	u32 start = offset_in_page(subpage->base);

	if (likely(!np_subpage_skips(subpage)))
		return 0;
	/* If a pool page is less than the kernel's, go back to a page that a slot would start. */
	while (unlikely(start) && start % 3)
		start += PAGE_SIZE;
	return np_boundaries_within_slots(start + subpage->slots * subpage->stride - 1) -
	       np_boundaries_within_slots(start);
}

static inline bool np_subpage_is_empty(const struct np_subpage *subpage)
{
	return subpage->nr_free + np_subpage_count_skipped(subpage) == subpage->slots;
}

/* The slot that starts at @p, or -1. */
static inline int np_subpage_slot(const struct np_subpage *subpage, const void *p)
{
	u32 offset = p - subpage->base;
	u32 slot = offset / subpage->stride;

	return offset % subpage->stride || slot >= subpage->slots ? -1 : slot;
}

/*
 * Free the slots that @blocks point to, and return how many. Stops at @end, or at the
 * first pointer that is not an allocated slot of this subpage.
 */
static inline unsigned int np_subpage_free_many(struct np_subpage *subpage, void **blocks,
						void **end)
{
	const u32 stride = subpage->stride, bytes = subpage->slots * stride;
	unsigned long *free_map = subpage->free_map;
	const void *base = subpage->base;
	void **next = blocks;

	do {
		unsigned long offset = *next - base;

		if (offset >= bytes || (u32)offset % stride ||
		    __test_and_set_bit((u32)offset / stride, free_map))
			break;
		subpage->next = (u32)offset / stride;
	} while (++next < end);
	subpage->nr_free += next - blocks;
	return next - blocks;
}

static inline bool np_subpage_free(struct np_subpage *subpage, void *p)
{
	return np_subpage_free_many(subpage, &p, &p + 1);
}

#endif /* _NP_SUBPAGE_H */
