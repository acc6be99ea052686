// SPDX-License-Identifier: GPL-2.0-only
/* Taking the machine's free memory away for a while. */

#include <linux/oom.h>

#include "harness.h"

static LIST_HEAD(hogged);
/* The task that holds every page, if one does */
static struct task_struct *hog;

/*
 * The rest of the kernel goes on allocating, if only to start a worker. Tell such
 * a task to retry, so that it waits for the pages and the OOM killer does not run.
 */
static int hold_off_oom(struct notifier_block *block, unsigned long unused, void *freed)
{
	if (current == READ_ONCE(hog))
		return NOTIFY_DONE;
	msleep(20);
	*(unsigned long *)freed += 1;
	return NOTIFY_STOP;
}

static struct notifier_block oom_notifier = { .notifier_call = hold_off_oom, .priority = INT_MAX };

void hog_pages(unsigned int order)
{
	struct page *page;
	unsigned int i;

	if (!order && !hog) {
		WRITE_ONCE(hog, current);
		register_oom_notifier(&oom_notifier);
	}
	while ((page = alloc_pages(__GFP_NOWARN | __GFP_NOMEMALLOC, order))) {
		split_page(page, order);
		list_add(&page->lru, &hogged);
		for (i = 1; i < BIT(order); i++)
			__free_page(page + i);
		cond_resched();
	}
}

static unsigned int page_block_order(void)
{
	return min(get_order(PMD_SIZE), get_order(KMALLOC_MAX_SIZE));
}

static struct zone *next_zone_here(struct zone *zone)
{
	struct zone *zones = NODE_DATA(numa_mem_id())->node_zones;

	return !zone ? zones : zone < zones + ZONE_NORMAL ? zone + 1 : NULL;
}

/* Take this node's free pieces that are smaller than a page block, and that a chunk could use. */
void hog_small_pieces(void)
{
	const gfp_t gfp = __GFP_NOWARN | __GFP_NOMEMALLOC | __GFP_COMP;
	struct zone *zone = NULL;
	unsigned long count;
	unsigned int order;
	struct page *page;

	while ((zone = next_zone_here(zone))) {
		for (order = PAGE_ALLOC_COSTLY_ORDER; order < page_block_order(); order++) {
			struct free_area *area = &zone->free_area[order];

			for (count = area->nr_free; count; count--) {
				if (list_empty(&area->free_list[MIGRATE_UNMOVABLE]))
					break;
				page = alloc_pages(gfp, order);
				if (page)
					list_add(&page->lru, &hogged);
			}
		}
	}
}

/* Leave about @bytes free in pieces of @order, by keeping the buddy of each. */
void hog_around_pieces(unsigned int order, size_t bytes)
{
	unsigned long count = 2 * bytes / (PAGE_SIZE << order);
	struct page *page, *next;
	LIST_HEAD(pieces);

	while (count-- && (page = alloc_pages(GFP_KERNEL | __GFP_NOWARN | __GFP_COMP, order)))
		list_add(&page->lru, page_to_pfn(page) & BIT(order) ? &hogged : &pieces);
	list_for_each_entry_safe(page, next, &pieces, lru)
		put_page(page);
}

/* The page blocks of this node that are wholly free. */
unsigned long free_page_blocks(void)
{
	unsigned int order, first = page_block_order();
	struct zone *zone = NULL;
	unsigned long count = 0;

	while ((zone = next_zone_here(zone)))
		for (order = first; order <= get_order(KMALLOC_MAX_SIZE); order++)
			count += READ_ONCE(zone->free_area[order].nr_free) << (order - first);
	return count;
}

void release_pages_hogged(void)
{
	struct page *page, *next;

	list_for_each_entry_safe(page, next, &hogged, lru) {
		list_del(&page->lru);
		put_page(page);
		cond_resched();
	}
	if (hog) {
		unregister_oom_notifier(&oom_notifier);
		WRITE_ONCE(hog, NULL);
	}
}
