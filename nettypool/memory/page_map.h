/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_PAGE_MAP_H
#define _NP_PAGE_MAP_H

#include <linux/rculist.h>
#include <linux/types.h>

#include "memory/page_tag.h"

#define NP_MAP_FINE_SHIFT	15
#define NP_MAP_COARSE_SHIFT	22
#define NP_MAP_COARSE_BUCKETS	4096

struct np_map_entry;

/**
 * struct np_map_link - a chunk's presence in one bucket
 * @node: written under map_lock, read under RCU
 * @start: the chunk's first address
 * @size: its length
 * @chunk: the chunk. RCU protects only the link. The reader must hold a block of the chunk to
 *	keep the chunk itself alive.
 */
struct np_map_link {
	struct hlist_node node;
	unsigned long start;
	size_t size;
	struct np_chunk *chunk;
};

extern struct hlist_head np_map_coarse[NP_MAP_COARSE_BUCKETS];
extern struct hlist_head *np_map_fine;
extern unsigned long np_map_fine_mask;

int np_page_map_start(void);
void np_page_map_stop(void);
struct np_map_entry *np_page_map_add(struct np_chunk *chunk, void *base, size_t size, gfp_t gfp);
void np_page_map_remove(struct np_map_entry *entry);
void np_page_map_free(struct np_map_entry *entry);
struct np_chunk *np_page_map_find_whole(const void *p);
struct np_chunk *np_page_map_find(const void *p);

static __always_inline bool np_map_link_covers(const struct np_map_link *link, const void *p)
{
	return (unsigned long)p - link->start < link->size;
}

static __always_inline struct np_map_link *np_map_search(struct hlist_head *bucket, const void *p)
{
	struct np_map_link *link;

	hlist_for_each_entry_rcu_notrace(link, bucket, node)
		if (likely(np_map_link_covers(link, p)))
			return link;
	return NULL;
}

static __always_inline struct hlist_head *np_map_coarse_bucket(unsigned long address)
{
	return &np_map_coarse[(address >> NP_MAP_COARSE_SHIFT) % NP_MAP_COARSE_BUCKETS];
}

static __always_inline struct hlist_head *np_map_fine_bucket(unsigned long address)
{
	return &np_map_fine[(address >> NP_MAP_FINE_SHIFT) & np_map_fine_mask];
}

/* Look up a chunk that is not split, without a function call. Preemption must be disabled. */
static __always_inline struct np_map_link *np_page_map_lookup(const void *p)
{
	return np_map_search(np_map_fine_bucket((unsigned long)p), p) ?:
	       np_map_search(np_map_coarse_bucket((unsigned long)p), p);
}

/* A faster np_page_map_find(), for a pointer that some allocator has returned. */
static __always_inline struct np_chunk *np_chunk_of_block(const void *p)
{
	struct np_page *page = np_page_of(p);

	return likely(page) ? page->chunk : np_page_map_find_whole(p);
}

#endif /* _NP_PAGE_MAP_H */
