// SPDX-License-Identifier: GPL-2.0-only
/* Taking the machine's free memory away for a while. */

#include <linux/oom.h>

#include "harness.h"

static LIST_HEAD(hogged);
/* The task that holds every page, if one does */
static struct task_struct *hog;

/*
 * The rest of the kernel goes on allocating, if only to start a worker. Such a
 * bystander is told to try again, and so waits for the pages with nobody killed.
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

void release_pages_hogged(void)
{
	struct page *page, *next;

	list_for_each_entry_safe(page, next, &hogged, lru) {
		list_del(&page->lru);
		__free_page(page);
		cond_resched();
	}
	if (hog) {
		unregister_oom_notifier(&oom_notifier);
		WRITE_ONCE(hog, NULL);
	}
}
