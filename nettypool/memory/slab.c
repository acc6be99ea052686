// SPDX-License-Identifier: GPL-2.0-only
/* Proving what slab.h assumes of slab, keeping its tables, and moving blocks to and from slab. */

#include <linux/random.h>

#include "debug/misuse.h"
#include "memory/slab.h"

/* How far into a struct kmem_cache its struct np_slab_head may begin. */
#define MAX_HEAD_OFFSET		(8 * sizeof(long))

/*
 * Tries at a multiplier without collisions. If all fail, a cache that collides is passed on. With
 * all classes in use, that happens less than once in 10,000 times.
 */
#define HASH_TRIES		64

/* A cache with one of these flags needs to see each call, or has memory of a special kind. */
#define NEVER_FRONTED	(SLAB_CONSISTENCY_CHECKS | SLAB_RED_ZONE | SLAB_POISON | SLAB_STORE_USER | \
			 SLAB_TRACE | SLAB_FAILSLAB | SLAB_ACCOUNT | SLAB_CACHE_DMA | \
			 SLAB_CACHE_DMA32)

struct np_slab_classes np_slab __read_mostly;

/* The kmalloc cache that serves @size, or NULL unless a block's page names one of that size. */
static struct kmem_cache *find_kmalloc_cache(size_t size)
{
	void *p = kmalloc(size, GFP_KERNEL);
	struct kmem_cache *s = p ? np_slab_cache_of(virt_to_head_page(p)) : NULL;
	unsigned int i;

	kfree(p);
	for (i = 0; s && i <= KMALLOC_SHIFT_HIGH; i++)
		if (s == kmalloc_caches[KMALLOC_NORMAL][i])
			return kmem_cache_size(s) == kmalloc_size_roundup(size) ? s : NULL;
	return NULL;
}

static bool head_fits_kmalloc_caches(void)
{
	size_t size;

	for (size = 1; size <= KMALLOC_MAX_CACHE_SIZE; size++) {
		struct kmem_cache *s = find_kmalloc_cache(size);

		size = kmalloc_size_roundup(size);
		if (!s || np_slab_head(s)->size != size || np_slab_head(s)->object_size != size ||
		    !(np_slab_head(s)->flags & SLAB_KMALLOC) || !np_slab_may_front(s))
			return false;
	}
	return true;
}

/* Whether slab's structures are as slab.h assumes, and nothing watches the kmalloc caches. */
bool np_slab_probe(void)
{
	if (!IS_ENABLED(CONFIG_SLUB) || np_slab_is_watching())
		return false;
	np_slab.canary_key = get_random_u64();
	for (; np_slab.head_offset <= MAX_HEAD_OFFSET; np_slab.head_offset += sizeof(long))
		if (head_fits_kmalloc_caches())
			return true;
	return false;
}

bool np_slab_may_front(struct kmem_cache *s)
{
	return !(np_slab_head(s)->flags & NEVER_FRONTED);
}

/* Make kmalloc's blocks of @size, and the requests in (@above, @size], find class @cls. */
void np_slab_map_kmalloc(unsigned int cls, size_t above, size_t size)
{
	if (size <= KMALLOC_MAX_CACHE_SIZE) {
		np_slab.kmalloc[cls] = find_kmalloc_cache(size);
		np_slab_map_cache(cls, np_slab.kmalloc[cls]);
	}
	for (; above < size && above < NP_SLAB_FINE_MAX; above += NP_SLAB_STEP)
		np_slab.by_size[above / NP_SLAB_STEP] = cls;
	if (size > NP_SLAB_FINE_MAX)
		np_slab.by_shift[__fls(size - 1)] = cls;
}

/* Fill the hash table anew. False if two caches collide, or one has the entry of a NULL cache. */
static bool hash_caches(void)
{
	bool unique = true;
	unsigned int cls;

	/* A reader that finds no entry meanwhile goes to the kernel. */
	data_race(memset(np_slab.by_cache, NP_NO_CLASS, sizeof(np_slab.by_cache)));
	for (cls = 1; cls <= NP_MAX_CLASSES; cls++) {
		unsigned long hash = np_slab_hash(np_slab.cache[cls]);

		if (hash && !np_slab.by_cache[hash])
			WRITE_ONCE(np_slab.by_cache[hash], cls);
		else if (np_slab.cache[cls])
			unique = false;
	}
	return unique;
}

/* Make @s find class @cls, which must be ready for use. With NULL, no cache finds it. */
void np_slab_map_cache(unsigned int cls, struct kmem_cache *s)
{
	unsigned int tries = 0;

	/* Pairs with np_slab_is_class_of(). */
	smp_store_release(&np_slab.cache[cls], s);
	WRITE_ONCE(np_slab.plain[cls], np_slab.keeps_contents[cls] ? NULL : s);
	while (!hash_caches() && ++tries < HASH_TRIES)
		WRITE_ONCE(np_slab.multiplier, get_random_long() | 1);
}

/*
 * Allocate @n objects of @cls without reclaim, and return how many are left without KFENCE's and
 * those of other nodes than @node. Needs np_slab_has_batches().
 */
unsigned int np_slab_alloc(unsigned int cls, int node, gfp_t gfp, void **blocks, unsigned int n)
{
	struct kmem_cache *s = READ_ONCE(np_slab.cache[cls]);
	unsigned int i;

	if (!s || !kmem_cache_alloc_bulk(s, (gfp & __GFP_KSWAPD_RECLAIM) | NP_GFP_QUIET, n, blocks))
		return 0;
	if (nr_node_ids == 1 && !np_kfence_has_pool())
		return n;
	for (i = n; i--; ) {
		struct page *page = np_direct_page(blocks[i]);

		if (unlikely(!page || page_to_nid(page) != node || np_is_kfence_address(blocks[i]))) {
			kfree(blocks[i]);
			blocks[i] = blocks[--n];
		}
	}
	return n;
}

/* Give @n free blocks of @cls back to the kernel. Any context. */
void np_slab_free(unsigned int cls, void **blocks, unsigned int n)
{
	unsigned int i;

	for (i = 0; i < n; i++) {
		/* Or a later owner's free could be taken for a double free. */
		if (!np_slab.keeps_contents[cls])
			np_canary_clear(blocks[i]);
		kfree(blocks[i]);
	}
}
