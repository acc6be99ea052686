/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_COMPAT_H
#define _NP_COMPAT_H

/*
 * Everything that differs between kernels. Distributions backport, so each test is for a feature
 * where a header shows one. Those that the preprocessor cannot make are in Kbuild.
 */

#include <linux/kasan.h>
#include <linux/kfence.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/nettypool_safe_exports.h>
#include <linux/sched.h>
#include <linux/sched/isolation.h>
#include <linux/shrinker.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/socket.h>
#include <linux/swap.h>
#include <linux/uio.h>
#include <linux/version.h>

#ifdef NP_HAVE_LINUX_UNALIGNED
#include <linux/unaligned.h>
#else
#include <asm/unaligned.h>
#endif

#ifndef NP_HAVE_ACCOUNT_RECLAIMED_PAGES
static inline void mm_account_reclaimed_pages(unsigned long pages)
{
	if (current->reclaim_state)
		current->reclaim_state->reclaimed_slab += pages;
}
#endif

#ifndef NP_HAVE_ALLOW_SPINNING
static inline bool gfpflags_allow_spinning(gfp_t gfp)
{
	return true;
}
#endif

#ifndef NP_HAVE_LIST_LRU_ADD_OBJ
#define list_lru_add_obj list_lru_add
#define list_lru_del_obj list_lru_del
#endif

#ifndef alloc_pages_bulk_node
#define alloc_pages_bulk_node alloc_pages_bulk_array_node
#endif

#ifndef ITER_SOURCE
#define ITER_SOURCE WRITE
#define ITER_DEST READ
#endif

#ifndef MSG_SPLICE_PAGES
#define MSG_SPLICE_PAGES 0
#endif

#ifdef NP_HAVE_UBUF_INFO_OPS
#define np_ubuf_set_complete(ubuf, function) do {				\
	static const struct ubuf_info_ops __ops = { .complete = function };	\
										\
	(ubuf)->ops = &__ops;							\
} while (0)
#else
#define np_ubuf_set_complete(ubuf, function) ((ubuf)->callback = (function))
#endif

/* pageblock_order, which some architectures keep in a variable that is not exported. */
static inline unsigned int np_page_block_order(void)
{
	return min(get_order(PMD_SIZE), get_order(KMALLOC_MAX_SIZE));
}

/* Whether nohz_full= or isolcpus= names @cpu. cpu_is_isolated() needs an unexported symbol. */
static inline bool np_cpu_is_isolated(unsigned int cpu)
{
	return !housekeeping_cpu(cpu, HK_TYPE_TICK) || !housekeeping_cpu(cpu, HK_TYPE_DOMAIN);
}

/* Whether a cgroup, or allocation profiling, keeps an account of this page. */
static inline bool np_page_is_accounted(const struct page *page)
{
#ifdef CONFIG_MEM_ALLOC_PROFILING
	if (mem_alloc_profiling_enabled())
		return true;
#endif
#ifdef CONFIG_MEMCG
	if (page->memcg_data)
		return true;
#endif
	return false;
}

/* Whether @page is in x86's scarce ZONE_DMA. On arm64 that zone can be all of memory. */
static __always_inline bool np_page_is_isa_dma(const struct page *page)
{
#if defined(CONFIG_X86) && defined(CONFIG_ZONE_DMA)
	return page_zonenum(page) == ZONE_DMA;
#else
	return false;
#endif
}

/* Whether the compound @page can be a block of kmalloc()'s. Only newer kernels mark those. */
static __always_inline bool np_page_may_be_kmalloc(struct page *page)
{
#ifdef NP_HAVE_LARGE_KMALLOC_TYPE
	return PageLargeKmalloc(page);
#else
	return true;
#endif
}

#ifdef NP_HAVE_SHEAVES
#define NP_SLAB_HAS_SHEAVES	true
#else
#define NP_SLAB_HAS_SHEAVES	false
#endif

/* Which word of the private struct slab points to its cache. No header shows that. */
#define NP_SLAB_CACHE_WORD	(LINUX_VERSION_MAJOR == 6 && LINUX_VERSION_PATCHLEVEL < 2 ? 3 : 1)

/* Whether the kernel's allocator watches each call or keeps its callers apart. */
static inline bool np_slab_is_watching(void)
{
#ifdef CONFIG_MEM_ALLOC_PROFILING
	if (mem_alloc_profiling_enabled())
		return true;
#endif
	return IS_ENABLED(CONFIG_KASAN) || IS_ENABLED(CONFIG_KMSAN) ||
	       IS_ENABLED(CONFIG_DEBUG_KMEMLEAK) || IS_ENABLED(CONFIG_DEBUG_OBJECTS_FREE) ||
	       IS_ENABLED(CONFIG_FAILSLAB) || __NP_KMALLOC_IS_PARTITIONED ||
	       page_poisoning_enabled() || debug_pagealloc_enabled();
}

/* Whether KFENCE is sampling, which can change at any time. */
static inline bool np_kfence_is_on(void)
{
#ifdef CONFIG_KFENCE
	/* KASAN sees more, and its shadow of a KFENCE object is not ours to paint. */
	return !IS_ENABLED(CONFIG_KASAN) && READ_ONCE(kfence_sample_interval);
#else
	return false;
#endif
}

/* Whether KFENCE has ever been on. */
static __always_inline bool np_kfence_has_pool(void)
{
#ifdef CONFIG_KFENCE
	return __kfence_pool;
#else
	return false;
#endif
}

/* is_kfence_address(), in fewer instructions if KFENCE has never been on. */
static __always_inline bool np_is_kfence_address(const void *p)
{
	if (likely(!np_kfence_has_pool()))
		return false;
	/* Otherwise GCC loads the pool's address into a register before it tests it. */
	barrier();
	return is_kfence_address(p);
}

/* Return the start of @module's writable data, and its size in *@size. */
static inline void *np_module_data(const struct module *module, size_t *size)
{
#ifdef NP_HAVE_MODULE_MEMORY
	*size = module->mem[MOD_DATA].size;
	return module->mem[MOD_DATA].base;
#else
#ifdef CONFIG_ARCH_WANTS_MODULES_DATA_IN_VMALLOC
	const struct module_layout *layout = &module->data_layout;
#else
	const struct module_layout *layout = &module->core_layout;
#endif

	*size = layout->size - layout->ro_after_init_size;
	return layout->base + layout->ro_after_init_size;
#endif
}

/* From this size up, kmalloc() has only power-of-two caches. */
#define NP_KMALLOC_POW2_FROM	SZ_256

/* The functions behind krealloc() and kvrealloc(). */
#if defined(krealloc_node_align)
#define NP_KREALLOC	krealloc_node_align_noprof
#define NP_KVREALLOC	kvrealloc_node_align_noprof
#elif defined(krealloc)
#define NP_KREALLOC	krealloc_noprof
#define NP_KVREALLOC	kvrealloc_noprof
#else
#define NP_KREALLOC	krealloc
#define NP_KVREALLOC	kvrealloc
#endif

/* Whether kvrealloc() needs no old size, and can resize vmalloc() memory in place. */
#ifdef NP_HAVE_VREALLOC
#define NP_HAS_VREALLOC			true
#define np_kernel_kvrealloc		kvrealloc
#else
#define NP_HAS_VREALLOC			false
#define np_kernel_kvrealloc(...)	NULL
#endif

#ifdef kfree_rcu_nolock
#define NP_HAS_KFREE_RCU_NOLOCK	true
#else
#define NP_HAS_KFREE_RCU_NOLOCK	false
#endif

#ifndef DECL_TOKEN_PARAMS
#define DECL_TOKEN_PARAMS(size, ...) size_t size
#endif

/* Exported, but declared only in a header that is private to mm/kasan. */
void kasan_poison(const void *addr, size_t size, u8 value, bool init);

/* The shrinker frees memory that holds no data, which is cheaper to replace than any cache. */
#define NP_SHRINKER_SEEKS	1

typedef unsigned long (*np_shrink_fn)(struct shrinker *shrinker, struct shrink_control *sc);

#ifdef SHRINKER_ALLOCATED

static inline struct shrinker *np_shrinker_start(const char *name, np_shrink_fn count,
						 np_shrink_fn scan, unsigned int flags, void *data)
{
	struct shrinker *shrinker = shrinker_alloc(flags, "nettypool-%s", name);

	if (!shrinker)
		return NULL;
	shrinker->count_objects = count;
	shrinker->scan_objects = scan;
	shrinker->seeks = NP_SHRINKER_SEEKS;
	shrinker->private_data = data;
	shrinker_register(shrinker);
	return shrinker;
}

static inline void *np_shrinker_data(struct shrinker *shrinker)
{
	return shrinker->private_data;
}

static inline void np_shrinker_stop(struct shrinker *shrinker)
{
	shrinker_free(shrinker);
}

#else /* before 6.7, the caller owns the shrinker */

struct np_old_shrinker {
	struct shrinker shrinker;
	void *data;
};

static inline struct shrinker *np_shrinker_start(const char *name, np_shrink_fn count,
						 np_shrink_fn scan, unsigned int flags, void *data)
{
	struct np_old_shrinker *old = kzalloc(sizeof(*old), GFP_KERNEL);

	if (!old)
		return NULL;
	old->shrinker.count_objects = count;
	old->shrinker.scan_objects = scan;
	old->shrinker.seeks = NP_SHRINKER_SEEKS;
	old->shrinker.flags = flags;
	old->data = data;
	if (register_shrinker(&old->shrinker, "nettypool-%s", name)) {
		kfree(old);
		return NULL;
	}
	return &old->shrinker;
}

static inline void *np_shrinker_data(struct shrinker *shrinker)
{
	return container_of(shrinker, struct np_old_shrinker, shrinker)->data;
}

static inline void np_shrinker_stop(struct shrinker *shrinker)
{
	unregister_shrinker(shrinker);
	kfree(container_of(shrinker, struct np_old_shrinker, shrinker));
}

#endif /* SHRINKER_ALLOCATED */

#endif /* _NP_COMPAT_H */
