// SPDX-License-Identifier: GPL-2.0-only
/* The safe header's frees. A block that is not kept reaches the kernel by a tail call. */

#include <linux/export.h>
#include <linux/string.h>

#include "cache/cpu_cache.h"
#include "debug/misuse.h"
#include "safe/safe.h"

/* A larger block is cleared in the slow path, where preemption is enabled. */
#define MAX_ATOMIC_CLEAR	SZ_8K

/**
 * enum call - the function that the module called
 * @KFREE: kfree(), or kvfree() of a block in the direct map
 * @KFREE_SENSITIVE: kfree_sensitive()
 * @KMEM_CACHE_FREE: kmem_cache_free()
 */
enum call { KFREE, KFREE_SENSITIVE, KMEM_CACHE_FREE };

static __always_inline void free_to_kernel(const void *p, struct kmem_cache *s, enum call call)
{
	if (call == KMEM_CACHE_FREE)
		kmem_cache_free(s, (void *)p);
	else if (call == KFREE_SENSITIVE)
		kfree_sensitive(p);
	else
		kfree(p);
}

/*
 * The class of @p, which is in @page, or %NP_NO_CLASS if the caches have none for it. An object
 * that is not of @s goes to the kernel, which may want to report that.
 */
static unsigned long find_class(const void *p, struct kmem_cache *s, enum call call,
				struct page *page)
{
	struct page *head = compound_head(page);

	if (!np_is_slab_head(head))
		return call == KMEM_CACHE_FREE ? NP_NO_CLASS : np_slab_class_of_pages(p, page);
	if (np_is_kfence_address(p) || (call == KMEM_CACHE_FREE && np_slab_cache_of(head) != s))
		return NP_NO_CLASS;
	return np_slab_class_of_cache(np_slab_cache_of(head));
}

static size_t usable_size(struct np_pool *pool, struct page *page, unsigned long cls)
{
	if (!np_is_slab_head(page))
		return pool->classes.class[cls].size;
	return np_slab_head(np_slab_cache_of(page))->object_size;
}

/*
 * Whether the kernel should have a block of @cls at once. Moving it through full caches would cost
 * more, and with init_on_free it would be cleared twice.
 */
static __always_inline bool is_overflowing(const struct np_cache *cache, unsigned long cls)
{
	return np_bin_is_full(&cache->bins[cls]) && np_depot_is_full(cache->depot, cls);
}

/*
 * Whether large blocks of @cls may be reused. If other code allocates them all, or their requests
 * are passed on, they would only pile up.
 */
static bool is_wanted(const struct np_pool *pool, unsigned long cls)
{
	return jiffies - READ_ONCE(np_safe_wanted[cls]) <= pool->work_interval;
}

/* False if the kernel must have the block. */
static bool keep(struct np_pool *pool, void *p, struct page *page, unsigned long cls,
		 bool sensitive)
{
	const struct np_cache *cache = raw_cpu_ptr(pool->caches);
	bool writable = !np_slab.keeps_contents[cls];
	int node = page_to_nid(page);

	if (writable && *(u64 *)p == np_slab_canary_for(p)) {
		np_misuse_report(pool, "free of a block that is already free (double free)");
		return true;
	}
	if (!(np_is_slab_head(page) ? np_slab_may_keep(page) : is_wanted(pool, cls)) ||
	    node != cache->node)
		return false;
	/* A hint, since we are outside the gate. */
	if (data_race(is_overflowing(cache, cls)))
		return false;
	if (sensitive || (writable && pool->clear_on_free))
		memzero_explicit(p, usable_size(pool, page, cls));
	if (writable)
		*(u64 *)p = np_slab_canary_for(p);
	if (np_cache_push(pool->caches, cls, node, p) || np_cache_put(pool, cls, node, p))
		return true;
	if (writable)
		np_canary_clear(p);
	return false;
}

static noinline void free_slowly(const void *p, struct kmem_cache *s, enum call call)
{
	struct page *page = np_direct_page(p);
	unsigned long cls;
	bool kept;

	rcu_read_lock();
	cls = page ? find_class(p, s, call, page) : NP_NO_CLASS;
	kept = cls != NP_NO_CLASS &&
	       keep(np_safe_pool, (void *)p, compound_head(page), cls, call == KFREE_SENSITIVE);
	rcu_read_unlock();
	if (!kept)
		free_to_kernel(p, s, call);
}

/* Have lockdep report a held lock in a block that the kernel may not get to see. */
static __always_inline void check_no_locks(const void *p, struct page *page)
{
	if (IS_ENABLED(CONFIG_LOCKDEP) && page && np_safe_is_on() &&
	    (PageSlab(compound_head(page)) || np_slab_class_of_pages(p, page)))
		debug_check_no_locks_freed(p, ksize(p));
}

/* The end of the fast path under init_on_free. Leaves the gate, and enables preemption. */
static noinline void clear_and_push(void *p, size_t size, struct np_cache *cache,
				    struct np_bin *bin)
{
	np_bin_push(bin, p);
	memzero_explicit(p, size);
	*(u64 *)p = np_slab_canary_for(p);
	np_gate_leave(&cache->gate);
	preempt_enable();
}

/*
 * The end of the fast path. Enables preemption. @in_slab: @page is yet to be checked. That comes
 * late, so that a module that only frees pays little for each block that overflows.
 */
static __always_inline void push(const void *p, struct kmem_cache *s, enum call call,
				 struct page *page, unsigned long cls, bool in_slab, bool writable)
{
	struct np_cache *cache;
	struct np_bin *bin;
	u64 canary;

	if (in_slab && np_is_kfence_address(p))
		goto kernel;
	canary = np_slab_canary_for(p);
	if (writable && unlikely(*(const u64 *)p == canary))
		goto slow;
	cache = this_cpu_ptr(np_safe_pool->caches);
	if (unlikely(!np_gate_enter(&cache->gate)))
		goto slow;
	bin = np_cache_bin(cache, cls);
	if (unlikely(np_bin_is_full(bin))) {
		np_gate_leave(&cache->gate);
		if (np_depot_is_full(cache->depot, cls))
			goto kernel;
		goto slow;
	}
	if (unlikely((in_slab && !np_slab_may_keep(page)) || page_to_nid(page) != cache->node)) {
		np_gate_leave(&cache->gate);
		goto kernel;
	}
	if (unlikely(np_bin_ends_with(bin, p))) {
		np_gate_leave(&cache->gate);
		goto slow;
	}
	if (writable && want_init_on_free()) {
		size_t size = call == KFREE ? (np_safe_pool->classes.class + cls)->size :
					      np_slab_head(s)->object_size;

		if (size <= MAX_ATOMIC_CLEAR) {
			clear_and_push((void *)p, size, cache, bin);
			return;
		}
		np_gate_leave(&cache->gate);
		goto slow;
	}
	np_bin_push(bin, (void *)p);
	if (writable)
		*(u64 *)p = canary;
	np_gate_leave(&cache->gate);
	preempt_enable();
	return;
slow:
	preempt_enable();
	free_slowly(p, s, call);
	return;
kernel:
	preempt_enable();
	free_to_kernel(p, s, call);
}

/* The fast path of kfree(), for @p in @page. */
static __always_inline void free_block(const void *p, struct page *page)
{
	struct page *head = compound_head(page);
	unsigned long cls;

	if (likely(np_is_slab_head(head))) {
		cls = np_slab_guess_class(np_slab_cache_of(head));
		if (likely(np_slab_is_kmalloc_class_of(cls, np_slab_cache_of(head)))) {
			preempt_disable();
			push(p, NULL, KFREE, head, cls, true, true);
			return;
		}
		if (unlikely(cls != NP_NO_CLASS)) {
			__np_front_kmem_cache_free(np_slab_cache_of(head), (void *)p);
			return;
		}
	} else {
		cls = np_slab_class_of_pages(p, page);
		if (likely(cls != NP_NO_CLASS)) {
			preempt_disable();
			push(p, NULL, KFREE, page, cls, false, true);
			return;
		}
	}
	kfree(p);
}

notrace void __np_front_kfree(const void *p)
{
	struct page *page = np_direct_page(p);

	check_no_locks(p, page);
	if (likely(page))
		free_block(p, page);
	else if (!ZERO_OR_NULL_PTR(p))
		kfree(p);
}
EXPORT_SYMBOL_GPL(__np_front_kfree);

notrace void __np_front_kvfree(const void *p)
{
	struct page *page = np_direct_page(p);

	check_no_locks(p, page);
	if (likely(page))
		free_block(p, page);
	else
		kvfree(p);
}
EXPORT_SYMBOL_GPL(__np_front_kvfree);

void __np_front_kfree_sensitive(const void *p)
{
	check_no_locks(p, np_direct_page(p));
	free_slowly(p, NULL, KFREE_SENSITIVE);
}
EXPORT_SYMBOL_GPL(__np_front_kfree_sensitive);

notrace noinline void __np_front_kmem_cache_free(struct kmem_cache *s, void *p)
{
	unsigned long cls = np_slab_guess_class(s);
	struct page *page;

	if (unlikely(cls == NP_NO_CLASS))
		goto kernel;
	page = np_direct_page(p);
	if (unlikely(!page))
		goto kernel;
	check_no_locks(p, page);
	page = compound_head(page);
	if (unlikely(!np_is_slab_head(page) || np_slab_cache_of(page) != s))
		goto kernel;

	preempt_disable();
	if (likely(np_slab_is_plain_class_of(cls, s))) {
		push(p, s, KMEM_CACHE_FREE, page, cls, true, true);
		return;
	}
	if (likely(np_slab_is_class_of(cls, s))) {
		push(p, s, KMEM_CACHE_FREE, page, cls, true, false);
		return;
	}
	preempt_enable();
kernel:
	kmem_cache_free(s, p);
}
EXPORT_SYMBOL_GPL(__np_front_kmem_cache_free);
