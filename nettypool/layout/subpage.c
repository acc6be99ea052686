// SPDX-License-Identifier: GPL-2.0-only
/* A run that is cut into slots. This is a plain data structure, and never touches the slots. */

#include <linux/bitmap.h>
#include <linux/minmax.h>

#include "layout/subpage.h"

static void skip_crossing_slots(struct np_subpage *subpage)
{
	u32 boundary = PAGE_SIZE - offset_in_page(subpage->base);

	for (; boundary < subpage->slots * subpage->stride; boundary += PAGE_SIZE) {
		if (boundary % subpage->stride) {
			__clear_bit(boundary / subpage->stride, subpage->free_map);
			subpage->nr_free--;
		}
	}
}

void np_subpage_init(struct np_subpage *subpage, void *base, u32 bytes, u32 stride,
		     unsigned long *free_map)
{
	u32 slots = bytes / stride;
	u32 last = (slots - 1) / BITS_PER_LONG;

	subpage->base = base;
	subpage->free_map = free_map;
	subpage->stride = stride;
	subpage->slots = slots;
	subpage->nr_free = slots;
	subpage->next = 0;

	/* Not bitmap_fill(): np_subpage_alloc() needs the bits past the end clear. */
	free_map[last] = BITMAP_LAST_WORD_MASK(slots);
	while (last--)
		free_map[last] = ~0UL;
	if (np_subpage_skips(subpage))
		skip_crossing_slots(subpage);
}

/*
 * Allocate up to @n slots, from @subpage->next onward and wrapping around; return how
 * many. Cache refills spend their time here, so it works on a word of the bitmap at a
 * time.
 */
unsigned int np_subpage_alloc(struct np_subpage *subpage, void **blocks, unsigned int n)
{
	unsigned long mask = BITMAP_FIRST_WORD_MASK(subpage->next);
	unsigned long word = BIT_WORD(subpage->next);
	unsigned long stride = subpage->stride;
	void **end;

	n = min(n, subpage->nr_free);
	subpage->nr_free -= n;
	end = blocks + n;

	for (;;) {
		void *base = subpage->base + word * BITS_PER_LONG * stride;
		unsigned long bits = subpage->free_map[word] & mask;
		unsigned long left = bits;

		for (; left && blocks < end; left &= left - 1)
			*blocks++ = base + __ffs(left) * stride;
		subpage->free_map[word] ^= bits ^ left;
		if (blocks == end)
			break;
		mask = ~0UL;
		if (++word * BITS_PER_LONG >= subpage->slots)
			word = 0;
	}
	subpage->next = word * BITS_PER_LONG;
	return n;
}
