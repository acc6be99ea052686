/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_SLAB_H
#define _NP_SLAB_H

/*
 * The kernel's own blocks, as the memory of the safe header's pool: which class one is of, and
 * whether it may be kept. There is a class for each kmalloc cache, for each order of kmalloc's
 * large blocks, and for each fronted kmem_cache.
 *
 * A class can change its kmem_cache, so a reader looks it up and uses it in one RCU read-side
 * section, or with preemption disabled. A lookup may fail for a moment while the tables change.
 * That is harmless, since the call then goes to the kernel.
 */

#include <linux/mm.h>
#include <linux/slab.h>

#include "base/compat.h"
#include "layout/size_class.h"
#include "memory/page_tag.h"

#define NP_SLAB_STEP		__NP_SAFE_STEP	/* kmalloc's smallest cache */
#define NP_SLAB_FINE_MAX	__NP_SAFE_FIXED_MAX	/* sizes up to this are looked up directly */

/*
 * With this many bits, one multiplier in seven gives all %NP_MAX_CLASSES caches an entry of their
 * own. With one bit less, it is one in fifty.
 */
#define NP_SLAB_HASH_BITS	12

/**
 * struct np_slab_head - the fields that have long stood together in the private struct kmem_cache
 * @flags: its SLAB_ flags, with those that slab_debug has added
 * @min_partial: not used here
 * @size: bytes from one object to the next
 * @object_size: usable bytes. That grows if a larger cache is merged into this one.
 */
struct np_slab_head {
	slab_flags_t flags;
	unsigned long min_partial;
	unsigned int size;
	unsigned int object_size;
};

/**
 * struct np_slab_classes - the tables that turn a size or a block into a class
 * @kmalloc: by class, a copy of @cache if that is one of kmalloc's, which never change
 * @plain: by class, a copy of @cache unless it @keeps_contents
 * @cache: by class, its kmem_cache; NULL for large blocks, and for a class that is not in use
 * @multiplier: of the hash in @by_cache; chosen so that no two caches collide
 * @head_offset: where a struct kmem_cache has its &struct np_slab_head
 * @canary_key: as np_canary_key. The pools release memory with their canaries still in it.
 * @keeps_contents: by class, whether a free object must not be written to: its cache has a
 *	constructor, or is %SLAB_TYPESAFE_BY_RCU
 * @has_ctor: by class, whether its cache has a constructor
 * @by_size: by size in steps, the class of the sizes up to %NP_SLAB_FINE_MAX
 * @by_shift: by the highest bit of a size minus one, the class of the larger sizes
 * @by_cache: by the hash of a kmem_cache, its class, if @cache confirms that
 *
 * Written at load, and under fronts_mutex. All zero, the tables pass every call on. The fast
 * path indexes them by pointer arithmetic, which keeps UBSAN's calls off it.
 */
struct np_slab_classes {
	struct kmem_cache *kmalloc[NP_MAX_CLASSES + 1];
	struct kmem_cache *plain[NP_MAX_CLASSES + 1];
	struct kmem_cache *cache[NP_MAX_CLASSES + 1];
	unsigned long multiplier;
	unsigned long head_offset;
	u64 canary_key;
	u8 keeps_contents[NP_MAX_CLASSES + 1];
	u8 has_ctor[NP_MAX_CLASSES + 1];
	u8 by_size[NP_SLAB_FINE_MAX / NP_SLAB_STEP];
	u8 by_shift[BITS_PER_LONG];
	u8 by_cache[BIT(NP_SLAB_HASH_BITS)];
};

extern struct np_slab_classes np_slab;

bool np_slab_probe(void);
bool np_slab_may_front(struct kmem_cache *s);
void np_slab_map_kmalloc(unsigned int cls, size_t above, size_t size);
void np_slab_map_cache(unsigned int cls, struct kmem_cache *s);
unsigned int np_slab_alloc(unsigned int cls, int node, gfp_t gfp, void **blocks, unsigned int n);
void np_slab_free(unsigned int cls, void **blocks, unsigned int n);

static __always_inline const struct np_slab_head *np_slab_head(const struct kmem_cache *s)
{
	return (const void *)s + np_slab.head_offset;
}

static __always_inline u64 np_slab_canary_for(const void *p)
{
	return np_slab.canary_key ^ (unsigned long)p;
}

static __always_inline bool np_is_slab_head(struct page *head)
{
	return folio_test_slab((struct folio *)head);
}

/* struct slab is private too. np_slab_probe() has proved that this word is its cache. */
static __always_inline struct kmem_cache *np_slab_cache_of(const struct page *page)
{
	return ((struct kmem_cache * const *)page)[NP_SLAB_CACHE_WORD];
}

static __always_inline unsigned long np_slab_hash(const struct kmem_cache *s)
{
	/* A wrong hash gives a wrong guess, which is then not confirmed. */
	return ((unsigned long)s * data_race(np_slab.multiplier)) >>
	       (BITS_PER_LONG - NP_SLAB_HASH_BITS);
}

/* The only class that can be that of @s. One of the next three functions must confirm it. */
static __always_inline unsigned long np_slab_guess_class(const struct kmem_cache *s)
{
	unsigned long cls = READ_ONCE(np_slab.by_cache[np_slab_hash(s)]);

	/* Otherwise GCC keeps it in two registers. */
	OPTIMIZER_HIDE_VAR(cls);
	return cls;
}

static __always_inline bool np_slab_is_class_of(unsigned long cls, const struct kmem_cache *s)
{
	/* Pairs with np_slab_map_cache(). */
	return smp_load_acquire((np_slab.cache + cls)) == s;
}

/* The same, and its free objects may be written to. This reads nothing else of the class. */
static __always_inline bool np_slab_is_plain_class_of(unsigned long cls, const struct kmem_cache *s)
{
	/* The bins are all that must be ready, and they are empty. */
	return data_race(*(np_slab.plain + cls)) == s;
}

/* The same, and it is a cache of kmalloc's. This answer stays true without RCU. */
static __always_inline bool np_slab_is_kmalloc_class_of(unsigned long cls,
							const struct kmem_cache *s)
{
	return *(np_slab.kmalloc + cls) == s;
}

/* %NP_NO_CLASS if @s is not fronted. */
static __always_inline unsigned long np_slab_class_of_cache(const struct kmem_cache *s)
{
	unsigned long cls = np_slab_guess_class(s);

	return np_slab_is_class_of(cls, s) ? cls : NP_NO_CLASS;
}

/* The class of the sizes in (@steps, @steps + 1] times %NP_SLAB_STEP. */
static __always_inline unsigned long np_slab_fine_class(unsigned long steps)
{
	return *(np_slab.by_size + steps);
}

static __always_inline unsigned long np_slab_class_of_size(size_t size)
{
	size_t last_byte = size - 1;	/* size 0 wraps, and finds NP_NO_CLASS */

	if (likely(last_byte < NP_SLAB_FINE_MAX))
		return np_slab_fine_class(last_byte / NP_SLAB_STEP);
	return np_slab.by_shift[__fls(last_byte) % BITS_PER_LONG];
}

/*
 * Whether slab itself would soon reuse an object that is freed to @page: the slab is full, or a CPU
 * allocates from it. Slab lets any other run empty, and so packs a peak's survivors as they are
 * replaced. Keeping their objects would undo that. With sheaves, slab reuses every object.
 *
 * These two fields are not proved at load. A wrong answer only costs hits or memory.
 */
static __always_inline bool np_slab_is_dense(const struct page *page)
{
	const struct {
		unsigned long others[4];
		void *freelist;
		unsigned int inuse:16, objects:15, frozen:1;
	} *slab = (const void *)page;

	/* Only a hint. */
	return NP_SLAB_HAS_SHEAVES || likely(!data_race(slab->freelist)) || data_race(slab->frozen + 0);
}

/*
 * Whether to keep a freed object of the slab @page. It could not go to any caller if it may be
 * charged to a cgroup, or if the slab is from the emergency reserves, which marks it as active.
 */
static __always_inline bool np_slab_may_keep(struct page *page)
{
	/* Slab changes other flags meanwhile, but not this one. */
	return !np_page_is_accounted(page) && !(data_race(np_page(page)->__flags) & BIT(PG_active)) &&
	       np_slab_is_dense(page);
}

/*
 * The class of the large block that starts at @p in @page, or %NP_NO_CLASS if it must not be
 * kept. On older kernels others can hold a reference to its pages, as a socket does.
 */
static __always_inline unsigned long np_slab_class_of_pages(const void *p, struct page *page)
{
	if (!PAGE_ALIGNED(p) || !PageHead(page) || !np_page_may_be_kmalloc(page) ||
	    (unsigned int)page_ref_count(page) > 1 || np_page_is_accounted(page) ||
	    page_is_pfmemalloc(page) || np_page_is_isa_dma(page))
		return NP_NO_CLASS;
	return np_slab.by_shift[(compound_order(page) + PAGE_SHIFT - 1) % BITS_PER_LONG];
}

/* Also true of a class that has just lost its kmem_cache. */
static __always_inline bool np_slab_is_large(unsigned long cls)
{
	return !READ_ONCE(np_slab.cache[cls]);
}

/*
 * Whether np_slab_alloc() can be called now. Older kernels' bulk calls enable interrupts. And a
 * constructor may count on its caller's context, while a refill cannot sleep.
 */
static __always_inline bool np_slab_has_batches(unsigned long cls)
{
	return !np_slab.has_ctor[cls] && !irqs_disabled();
}

#endif /* _NP_SLAB_H */
