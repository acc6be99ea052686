// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finding the chunk that an address is in.
 *
 * Each page of a split chunk points to the chunk from its struct page; see page_tag.h.
 * All other chunks, and huge blocks, are in two hash tables that are indexed by address
 * bits. A chunk is linked into the bucket of every region that it touches, and a lookup
 * compares address ranges, so the answer is exact for any address.
 *
 * Chunks of 1 MiB and more go into a table of 4 MiB regions. Smaller ones would crowd
 * those buckets, and go into a table of 32 KiB regions.
 */

#include <linux/log2.h>
#include <linux/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/spinlock.h>

#include "base/compat.h"
#include "memory/chunk.h"
#include "memory/page_map.h"

#define COARSE_MIN_SIZE		SZ_1M
#define FINE_MAX_BUCKETS	SZ_64K

/**
 * struct np_map_entry - all of one chunk's links
 * @rcu: lookups of other addresses may be passing through the links
 * @count: regions that the chunk touches
 * @links: one for each
 */
struct np_map_entry {
	struct rcu_head rcu;
	unsigned long count;
	struct np_map_link links[];
};

struct hlist_head np_map_coarse[NP_MAP_COARSE_BUCKETS] __read_mostly;
struct hlist_head *np_map_fine __read_mostly;
unsigned long np_map_fine_mask __read_mostly;
static DEFINE_SPINLOCK(map_lock);

/* Whether @link is a guarded block that reached kfree() by mistake, and has a new owner now. */
static bool is_stale(const struct np_map_link *link)
{
	const void *start = (void *)link->start;

	return np_is_kfence_address(start) && ksize(start) != link->size;
}

/* The chunk that covers @p and is not split, or NULL. */
struct np_chunk *np_page_map_find_whole(const void *p)
{
	struct np_map_link *link;
	struct np_chunk *chunk;

	rcu_read_lock_sched();
	link = np_page_map_lookup(p);
	chunk = link && !is_stale(link) ? link->chunk : NULL;
	rcu_read_unlock_sched();
	return chunk;
}

/* The chunk that covers @p, or NULL. Safe on any address, in any context. */
struct np_chunk *np_page_map_find(const void *p)
{
	struct np_page *page = virt_addr_valid((void *)p) ? np_page_of(p) : NULL;

	if (!page)
		return np_page_map_find_whole(p);
	/* Pairs with split_attach(). */
	smp_rmb();
	return READ_ONCE(page->chunk);
}

struct np_map_entry *np_page_map_add(struct np_chunk *chunk, void *base, size_t size, gfp_t gfp)
{
	bool coarse = size >= COARSE_MIN_SIZE;
	unsigned int shift = coarse ? NP_MAP_COARSE_SHIFT : NP_MAP_FINE_SHIFT;
	unsigned long start = (unsigned long)base;
	unsigned long count = ((start + size - 1) >> shift) - (start >> shift) + 1;
	struct np_map_entry *entry;
	unsigned long flags, i;

	/* Every free reads a link, so keep it off lines that others write. */
	entry = kmalloc(L1_CACHE_ALIGN(struct_size(entry, links, count)), gfp);
	if (!entry)
		return NULL;
	entry->count = count;

	spin_lock_irqsave(&map_lock, flags);
	for (i = 0; i < count; i++) {
		unsigned long address = start + (i << shift);
		struct np_map_link *link = &entry->links[i];

		link->start = start;
		link->size = size;
		link->chunk = chunk;
		hlist_add_head_rcu(&link->node, coarse ? np_map_coarse_bucket(address) :
							 np_map_fine_bucket(address));
	}
	spin_unlock_irqrestore(&map_lock, flags);
	return entry;
}

void np_page_map_remove(struct np_map_entry *entry)
{
	unsigned long flags, i;

	spin_lock_irqsave(&map_lock, flags);
	for (i = 0; i < entry->count; i++)
		hlist_del_rcu(&entry->links[i].node);
	spin_unlock_irqrestore(&map_lock, flags);
}

/* @entry has been removed, or is NULL. */
void np_page_map_free(struct np_map_entry *entry)
{
	if (entry)
		np_work_kvfree_rcu(&entry->rcu);
}

int np_page_map_start(void)
{
	unsigned long regions = ((u64)totalram_pages() << PAGE_SHIFT) >> NP_MAP_FINE_SHIFT;
	unsigned long buckets =
		rounddown_pow_of_two(min_t(unsigned long, regions, FINE_MAX_BUCKETS));

	np_split_start();
	np_map_fine_mask = buckets - 1;
	np_map_fine = kvcalloc(buckets, sizeof(*np_map_fine), GFP_KERNEL);
	return np_map_fine ? 0 : -ENOMEM;
}

void np_page_map_stop(void)
{
	kvfree(np_map_fine);
}
