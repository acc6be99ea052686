// SPDX-License-Identifier: GPL-2.0-only
/* Taking the machine's free memory away for a while. */

#include "harness.h"

static LIST_HEAD(hogged);

void hog_pages(unsigned int order)
{
	struct page *page;
	unsigned int i;

	while ((page = alloc_pages(__GFP_NOWARN | __GFP_NOMEMALLOC, order))) {
		split_page(page, order);
		list_add(&page->lru, &hogged);
		for (i = 1; i < BIT(order); i++)
			__free_page(page + i);
		cond_resched();
	}
}

void release_pages_hogged(void)
{
	struct page *page, *next;

	list_for_each_entry_safe(page, next, &hogged, lru) {
		list_del(&page->lru);
		__free_page(page);
		cond_resched();
	}
}
