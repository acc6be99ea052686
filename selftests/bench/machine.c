// SPDX-License-Identifier: GPL-2.0-only
/*
 * Steps that put the machine into a state before a load, and that measure what the
 * load has done to it. They are for a guest that does nothing else.
 *
 *   solo             take all CPUs but the first offline
 *   fragment ORDER   allocate all memory, and free a quarter of it in pieces of ORDER
 *   squeeze PERCENT  allocate until free memory is PERCENT of the min watermark
 *   relent           free what those two have allocated
 *   read MIB         read the next MIB of /dev/nullb0 into the page cache
 *   tare             note the available memory
 *   weigh            note how far it has fallen since "tare", and the largest fall so far
 *   pieces           count the huge pages that can be allocated, then the large pieces
 */

#include <linux/cpu.h>
#include <linux/delay.h>
#include <linux/fadvise.h>
#include <linux/fs.h>
#include <linux/mm.h>
#include <linux/oom.h>
#include <linux/sizes.h>

#include "load.h"

#define HUGE_ORDER	get_order(SZ_2M)
#define LARGE_ORDER	get_order(SZ_128K)
#define SPARE_ORDER	PAGE_ALLOC_COSTLY_ORDER
/* The kernel truncates a readahead request to the device's window. */
#define READ_STEP	SZ_128K
#define GFP_HOG		(__GFP_NOWARN | __GFP_NOMEMALLOC)
/* The flags with which hugetlb allocates. */
#define GFP_PIECE	(GFP_HIGHUSER_MOVABLE | __GFP_COMP | __GFP_NOWARN | __GFP_RETRY_MAYFAIL)

static LIST_HEAD(hogged);
static bool hogging;
static struct page *spares[64];
static struct file *disk;
static loff_t disk_position;
static long tare, taken, most_taken;
static unsigned long huge_pages, large_pieces;

#define for_each_machine_zone(zone) \
	for (zone = NODE_DATA(0)->node_zones; zone < NODE_DATA(0)->node_zones + MAX_NR_ZONES; zone++)

/* Pages on the per-CPU lists are free too, though the kernel's count leaves them out. */
static long free_pages_in(struct zone *zone)
{
	long pages = zone_page_state_snapshot(zone, NR_FREE_PAGES);
	unsigned int cpu;

	for_each_online_cpu(cpu)
		pages += per_cpu_ptr(zone->per_cpu_pageset, cpu)->count;
	return pages;
}

static long node_pages(enum node_stat_item item)
{
	long pages = atomic_long_read(&NODE_DATA(0)->vm_stat[item]);
	unsigned int cpu;

	for_each_online_cpu(cpu)
		pages += per_cpu_ptr(NODE_DATA(0)->per_cpu_nodestats, cpu)->vm_node_stat_diff[item];
	return pages;
}

/* The page cache and the slabs that index it can be reclaimed, so they count as available. */
static long available_kib(void)
{
	long pages = node_pages(NR_FILE_PAGES) + node_pages(NR_SLAB_RECLAIMABLE_B);
	struct zone *zone;

	for_each_machine_zone(zone)
		pages += populated_zone(zone) ? free_pages_in(zone) : 0;
	return pages * (long)(PAGE_SIZE / SZ_1K);
}

/*
 * If the kernel starts a thread while memory is hogged, the OOM killer would kill the benchmark.
 * Release a spare instead. Spares are large, since Linux 7.3 allocates a whole sheaf of
 * task_structs at once.
 */
static int release_spare(struct notifier_block *block, unsigned long unused, void *freed)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(spares); i++) {
		struct page *page = xchg(&spares[i], NULL);

		if (page) {
			__free_pages(page, SPARE_ORDER);
			*(unsigned long *)freed += BIT(SPARE_ORDER);
			return NOTIFY_STOP;
		}
	}
	return NOTIFY_DONE;
}

static struct notifier_block oom_notifier = { .notifier_call = release_spare, .priority = INT_MAX };

static void start_hogging(void)
{
	unsigned int i;

	if (hogging)
		return;
	hogging = true;
	for (i = 0; i < ARRAY_SIZE(spares); i++)
		spares[i] = alloc_pages(GFP_KERNEL, SPARE_ORDER);
	register_oom_notifier(&oom_notifier);
}

static bool hog_pages(gfp_t gfp, unsigned int order)
{
	struct page *page = alloc_pages(gfp | __GFP_COMP, order);

	if (page)
		list_add(&page->lru, &hogged);
	cond_resched();
	return page;
}

static int fragment(unsigned int order)
{
	struct page *page, *next;

	if (order >= HUGE_ORDER)
		return -EINVAL;
	start_hogging();
	/* The memory below the watermarks must be fragmented as well. */
	while (hog_pages(__GFP_NOWARN | __GFP_MEMALLOC, 0))
		;
	list_for_each_entry_safe(page, next, &hogged, lru) {
		if ((page_to_pfn(page) >> order) % 4)
			continue;
		list_del(&page->lru);
		__free_page(page);
	}
	/* Reclaim has made larger pieces meanwhile, and other CPUs' lists hold some. */
	msleep(MSEC_PER_SEC);
	while (hog_pages(GFP_KERNEL | GFP_HOG | __GFP_NORETRY, order + 1) ||
	       hog_pages(__GFP_NOWARN | __GFP_MEMALLOC, order + 1))
		;
	return 0;
}

static bool has_more_than(unsigned int percent)
{
	struct zone *zone;

	for_each_machine_zone(zone)
		if (zone_page_state(zone, NR_FREE_PAGES) >
		    min_wmark_pages(zone) * percent / 100 + zone->lowmem_reserve[ZONE_NORMAL])
			return true;
	return false;
}

static int squeeze(unsigned int percent)
{
	start_hogging();
	while (has_more_than(percent) && hog_pages(GFP_HOG, 0))
		;
	return 0;
}

static int read_disk(unsigned int mib)
{
	loff_t end = disk_position + (loff_t)mib * SZ_1M;
	int err = 0;

	if (IS_ERR_OR_NULL(disk))
		disk = filp_open("/dev/nullb0", O_RDONLY | O_LARGEFILE, 0);
	if (IS_ERR(disk))
		return PTR_ERR(disk);
	for (; !err && disk_position < end; disk_position += READ_STEP) {
		err = vfs_fadvise(disk, disk_position, READ_STEP, POSIX_FADV_WILLNEED);
		cond_resched();
	}
	return err;
}

/* The pieces stay on @list. */
static unsigned long alloc_pieces(gfp_t gfp, unsigned int order, struct list_head *list)
{
	unsigned long count = 0;
	struct page *page;

	while ((page = alloc_pages(gfp, order))) {
		list_add(&page->lru, list);
		count++;
	}
	return count;
}

static void free_all(struct list_head *list)
{
	struct page *page, *next;

	list_for_each_entry_safe(page, next, list, lru) {
		list_del(&page->lru);
		put_page(page);
		cond_resched();
	}
}

/*
 * Count the pieces below the watermarks too, since their number varies. Free them at once:
 * with so little memory free, the next direct reclaim could be throttled for ever.
 */
static unsigned long count_reserves(unsigned int order)
{
	gfp_t gfp = (GFP_PIECE & ~(__GFP_RECLAIM | __GFP_RETRY_MAYFAIL)) | __GFP_MEMALLOC;
	LIST_HEAD(list);
	unsigned long count = alloc_pieces(gfp, order, &list);

	free_all(&list);
	return count;
}

/* Counting briefly takes nearly all memory. Make other allocations retry instead of killing. */
static int await_count(struct notifier_block *block, unsigned long unused, void *freed)
{
	msleep(20);
	*(unsigned long *)freed += 1;
	return NOTIFY_STOP;
}

static int count_pieces(void)
{
	struct notifier_block notifier = { .notifier_call = await_count, .priority = INT_MAX };
	LIST_HEAD(pieces);

	/* Drop the page cache, or the count would stop at the first failure of reclaim. */
	if (!IS_ERR_OR_NULL(disk)) {
		vfs_fadvise(disk, 0, 0, POSIX_FADV_DONTNEED);
		rcu_barrier();
	}
	register_oom_notifier(&notifier);
	huge_pages = alloc_pieces(GFP_PIECE, HUGE_ORDER, &pieces);
	large_pieces = huge_pages << (HUGE_ORDER - LARGE_ORDER);
	huge_pages += count_reserves(HUGE_ORDER);
	large_pieces += alloc_pieces(GFP_PIECE, LARGE_ORDER, &pieces);
	large_pieces += count_reserves(LARGE_ORDER);
	free_all(&pieces);
	unregister_oom_notifier(&notifier);
	return 0;
}

static int go_solo(void)
{
	unsigned int cpu;
	int err = 0;

	for_each_online_cpu(cpu)
		if (cpu && !err)
			err = remove_cpu(cpu);
	return err;
}

/* Returns -ENOENT if @verb is not one of the machine's. */
int machine_step(const char *verb, u32 number)
{
	if (!strcmp(verb, "solo"))
		return go_solo();
	if (!strcmp(verb, "fragment"))
		return fragment(number);
	if (!strcmp(verb, "squeeze"))
		return squeeze(number);
	if (!strcmp(verb, "relent")) {
		machine_release();
		return 0;
	}
	if (!strcmp(verb, "read"))
		return read_disk(number);
	if (!strcmp(verb, "pieces"))
		return count_pieces();
	if (!strcmp(verb, "tare")) {
		tare = available_kib();
		most_taken = 0;
	} else if (strcmp(verb, "weigh")) {
		return -ENOENT;
	}
	taken = tare - available_kib();
	most_taken = max(most_taken, taken);
	return 0;
}

size_t machine_show(char *text, size_t size)
{
	return scnprintf(text, size, "taken_kib %ld most_taken_kib %ld huge_pages %lu large_pieces %lu ",
			 taken, most_taken, huge_pages, large_pieces);
}

/* Free what the steps have allocated. */
void machine_release(void)
{
	unsigned long freed = 0;

	if (hogging)
		unregister_oom_notifier(&oom_notifier);
	hogging = false;
	while (release_spare(NULL, 0, &freed) == NOTIFY_STOP)
		;
	free_all(&hogged);
	if (!IS_ERR_OR_NULL(disk))
		filp_close(disk, NULL);
	disk = NULL;
}
