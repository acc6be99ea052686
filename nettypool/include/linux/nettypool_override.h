/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _LINUX_NETTYPOOL_OVERRIDE_H
#define _LINUX_NETTYPOOL_OVERRIDE_H

/**
 * DOC: The override header
 *
 * Force-included, this header sends a module's kmalloc family to the pool.
 *
 * Every free and resize is redirected, wherever it is written, since those
 * calls take kernel memory too. An allocation is redirected only where it
 * stands in the ``.c`` file being compiled. One in any header stays with the
 * real kmalloc, because the core kernel frees what many inline helpers return.
 *
 * ``-DNP_OVERRIDE_HEADERS`` adds the module's own headers: every file whose
 * path has no ``include/`` in it. For those that have,
 * ``-DNP_OVERRIDE_INCLUDE='"include/mine/"'`` adds the paths with that text.
 *
 * As with kmalloc(), a block of up to a page lies within one page, and a larger block
 * starts on a page. For that, sizes are rounded up to kmalloc's (a power of two, 96 or 192),
 * or above a page to whole pages.
 * ``-DNP_OVERRIDE_PACKED`` gives both up for the pool's finer size classes.
 *
 * A call site asks for kernel memory with np_real_kmalloc(), np_real_kzalloc(),
 * np_real_kmalloc_array(), np_real_kcalloc(), np_real_kmalloc_node(),
 * np_real_kvmalloc(), np_real_kvzalloc(), np_real_kvmalloc_node(),
 * np_real_kmemdup(), np_real_kstrdup() or np_real_krealloc(). krealloc() leaves
 * such memory with the kernel, and np_real_krealloc() moves a pool's block there.
 */

#ifndef __ASSEMBLY__

#ifdef _LINUX_NETTYPOOL_SAFE_H
#error "Use either <linux/nettypool_safe.h> or <linux/nettypool_override.h>, not both"
#endif

#include <linux/err.h>
#include <linux/kernel.h>
#include <linux/log2.h>
#include <linux/nettypool.h>
#include <linux/nettypool_usercopy.h>
#include <linux/rcupdate.h>
#include <linux/slab.h>
#include <linux/string.h>

/*
 * Those headers have given pr_fmt() its default, before the module could define
 * it. Only an identical definition may follow in silence, so use the usual one.
 */
#undef pr_fmt
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

static __always_inline void *np_real_kmalloc(size_t size, gfp_t gfp)
{
	return kmalloc(size, gfp);
}

static __always_inline void *np_real_kmalloc_node(size_t size, gfp_t gfp, int node)
{
	return kmalloc_node(size, gfp, node);
}

static __always_inline void *np_real_kvmalloc_node(size_t size, gfp_t gfp, int node)
{
	return kvmalloc_node(size, gfp, node);
}

static __always_inline void *np_real_kmalloc_array(size_t n, size_t size, gfp_t gfp)
{
	return kmalloc_array(n, size, gfp);
}

static __always_inline void __np_copy_usable(void *to, const void *from, size_t len)
{
	/* FORTIFY_SOURCE may know a size for @from that is less than its usable one. */
	OPTIMIZER_HIDE_VAR(from);
	memcpy(to, from, len);
}

static __always_inline void *np_real_krealloc(const void *p, size_t size, gfp_t gfp)
{
	size_t old;
	void *moved;

	if (!np_owns(p))
		return krealloc(p, size, gfp);
	old = np_ksize(p);
	moved = old ? kmalloc(size, gfp) : NULL;
	if (!ZERO_OR_NULL_PTR(moved))
		__np_copy_usable(moved, p, min(old, size));
	if (moved)
		np_kfree(p);
	return moved;
}

static __always_inline void *np_real_kmemdup(const void *src, size_t len, gfp_t gfp)
{
	return kmemdup(src, len, gfp);
}

static __always_inline char *np_real_kstrdup(const char *s, gfp_t gfp)
{
	return kstrdup(s, gfp);
}

#define np_real_kzalloc(size, gfp)	np_real_kmalloc(size, (gfp) | __GFP_ZERO)
#define np_real_kcalloc(n, size, gfp)	np_real_kmalloc_array(n, size, (gfp) | __GFP_ZERO)
#define np_real_kvmalloc(size, gfp)	np_real_kvmalloc_node(size, gfp, NUMA_NO_NODE)
#define np_real_kvzalloc(size, gfp)	np_real_kvmalloc(size, (gfp) | __GFP_ZERO)

/*
 * Everything below is private.
 *
 * A function is redirected by an object-like macro that renames it. Each gets a new name of
 * its own, so that a struct member or a variable with the same name is harmlessly renamed
 * too.
 *
 * Each allocator is a pair of functions: __np_NAME() uses the pool, and __np_NAME_real()
 * uses the kernel. A function-like macro, also named __np_NAME, calls the second if the
 * call is in a header, and the first otherwise.
 */
#ifdef NP_OVERRIDE_HEADERS
#define __NP_OWN_HEADER		(!__builtin_strstr(__FILE__, "include/"))
#else
#define __NP_OWN_HEADER		false
#endif

#ifdef NP_OVERRIDE_INCLUDE
#define __NP_OWN_INCLUDE	(!!__builtin_strstr(__FILE__, NP_OVERRIDE_INCLUDE))
#else
#define __NP_OWN_INCLUDE	false
#endif

#define __NP_LEVEL_0		1
#define __NP_IN_SOURCE		__is_defined(CONCATENATE(__NP_LEVEL_, __INCLUDE_LEVEL__))
#define __np_route_1(name)	name
#define __np_route_0(name)	(__NP_OWN_HEADER || __NP_OWN_INCLUDE ? name : name##_real)
#define __np_route(name, ...) \
	__np_call(CONCATENATE(__np_route_, __NP_IN_SOURCE)(name), __VA_ARGS__)

/*
 * The trial run lists the redirected allocations that it never reached. Each has a record, which
 * the compiler drops along with dead code. Outside the trial run, this is one no-op instruction.
 */
#define __np_reach() ({								\
	static struct __np_site __np_here = {					\
		&__np_trial_run, &__np_here, __FILE__, __func__, __LINE__	\
	};									\
										\
	if (static_branch_unlikely(&__np_trial_run))				\
		WRITE_ONCE(__np_here.reached, true);				\
})

#define __np_last_1(last)	(__np_reach(), last)
#if defined(NP_OVERRIDE_HEADERS) || defined(NP_OVERRIDE_INCLUDE)
#define __np_last_0(last)	(__NP_OWN_HEADER || __NP_OWN_INCLUDE ? __np_reach() : (void)0, last)
#else
#define __np_last_0(last)	last
#endif
#define __np_last(last)		CONCATENATE(__np_last_, __NP_IN_SOURCE)(last)

/*
 * Nothing may precede a call's name, which could be a struct member's. So __np_call() adds
 * __np_reach() to the last argument, if there are two to five as for every allocator. With any
 * other number, __np_sixth() yields no __np_pick_N, and __np_or_plain() takes its default.
 */
#define __np_call_2(f, a, last)			f(a, __np_last(last))
#define __np_call_3(f, a, b, last)		f(a, b, __np_last(last))
#define __np_call_4(f, a, b, c, last)		f(a, b, c, __np_last(last))
#define __np_call_5(f, a, b, c, d, last)	f(a, b, c, d, __np_last(last))
#define __np_call_plain(f, ...)			f(__VA_ARGS__)
#define __np_list(...)				__VA_ARGS__
#define __np_pick_2()				__np_list(0, __np_call_2)
#define __np_pick_3()				__np_list(0, __np_call_3)
#define __np_pick_4()				__np_list(0, __np_call_4)
#define __np_pick_5()				__np_list(0, __np_call_5)
#define __np_sixth(a, b, c, d, e, f, ...)	__take_second_arg((a, b, c, d, e), f)
#define __np_or_plain(pick)			__take_second_arg(pick, __np_call_plain)
#define __np_call(f, ...)								\
	__np_or_plain(__np_sixth(__VA_ARGS__, __np_pick_5, __np_pick_4, __np_pick_3,	\
				 __np_pick_2, 0)())(f, __VA_ARGS__)

/*
 * Define such a pair. Both return the expression @result, in which "pooled" is a
 * compile-time constant: true in the first and false in the second. The helpers below take
 * it as an argument.
 */
#define __NP_ALLOCATOR(result_t, name, parameters, result)		\
static __always_inline result_t __np_##name parameters			\
{									\
	const bool pooled = true;					\
									\
	return result;							\
}									\
static __always_inline result_t __np_##name##_real parameters		\
{									\
	const bool pooled = false;					\
									\
	return result;							\
}

#ifdef NP_OVERRIDE_PACKED
#define __NP_PACKED		true
#define __NP_GFP_PORTED		__NP_GFP_EXACT
#else
#define __NP_PACKED		false
#define __NP_GFP_PORTED		(__NP_GFP_EXACT | __NP_GFP_PAGE_FIT)
#endif

/*
 * Code that passes a buffer on as a page and an offset relies on how kmalloc() places its
 * blocks, often unknowingly. This is the size of a block that is placed likewise.
 */
static __always_inline size_t __np_rounded(size_t size)
{
	return __NP_PACKED ? size : __np_page_fit(size);
}

static __always_inline void *__np_alloc(bool pooled, size_t size, gfp_t gfp, int node)
{
	bool anywhere = __builtin_constant_p(node) && node == NUMA_NO_NODE;

	if (!pooled)
		return anywhere ? kmalloc(size, gfp) : kmalloc_node(size, gfp, node);
	gfp |= __NP_GFP_PORTED;
	if (!anywhere)
		return __np_kmalloc_rounded_node(size, gfp, __np_rounded(size), node);
	if (__np_is_fixed(size) && __np_rounded(size) <= __NP_FIXED_MAX)
		return __np_sized_kmalloc_fixed(size, gfp,
						(__np_rounded(size) - 1) / __NP_FIXED_STEP);
	return __np_kmalloc_rounded(size, gfp, __np_rounded(size));
}

static __always_inline void *__np_kvalloc(bool pooled, size_t size, gfp_t gfp, int node)
{
	if (!pooled)
		return kvmalloc_node(size, gfp, node);
	/* kvmalloc() never uses vmalloc() for a size that fits in a page. */
	if (size <= PAGE_SIZE)
		return __np_alloc(true, size, gfp, node);
	return __np_kvmalloc_rounded(size, gfp | __NP_GFP_PORTED, __np_rounded(size), node);
}

/*
 * size_mul() returns SIZE_MAX on overflow, which the kernel would warn about. The pool refuses it
 * quietly, and testing for it first would hide the block's size from FORTIFY_SOURCE.
 */
static __always_inline bool __np_refuse(bool pooled, size_t bytes)
{
	return !pooled && bytes == SIZE_MAX;
}

static __always_inline void *__np_array(bool pooled, size_t bytes, gfp_t gfp, int node)
{
	return __np_refuse(pooled, bytes) ? NULL : __np_alloc(pooled, bytes, gfp, node);
}

static __always_inline void *__np_kvarray(bool pooled, size_t bytes, gfp_t gfp, int node)
{
	return __np_refuse(pooled, bytes) ? NULL : __np_kvalloc(pooled, bytes, gfp, node);
}

/* Whether the compiler can see that a resize asks for neither an alignment nor a node. */
static __always_inline bool __np_is_plain(unsigned long align, int node)
{
	return __builtin_constant_p(align) && __builtin_constant_p(node) && align == 1 &&
	       node == NUMA_NO_NODE;
}

static __always_inline void *__np_resize(bool pooled, const void *p, size_t size,
					 unsigned long align, gfp_t gfp, int node)
{
	if (!pooled && ZERO_OR_NULL_PTR(p))
		return kmalloc_node(max(size, ALIGN(size, align)), gfp, node);
	if (__np_is_plain(align, node))
		return __NP_PACKED ? __np_sized_krealloc(p, size, gfp) :
				     __np_krealloc_page_fit(p, size, gfp);
	return __NP_PACKED ? __np_sized_krealloc_node_align(p, size, align, gfp, node) :
			     __np_krealloc_aligned(p, size, align, gfp | __NP_GFP_PORTED, node);
}

static __always_inline void *__np_kvalign(bool pooled, size_t size, unsigned long align,
					  gfp_t gfp, int node)
{
#ifdef kvmalloc_node_align
	/* Heap memory is aligned to a page at most. */
	if (!pooled || align > PAGE_SIZE)
		return kvmalloc_node_align(max(size, ALIGN(size, align)), align, gfp, node);
#endif
	return __np_kvalloc(pooled, max(size, ALIGN(size, align)), gfp, node);
}

static __always_inline void *__np_kvresize(bool pooled, const void *p, size_t size,
					   unsigned long align, gfp_t gfp, int node)
{
	void *moved;
	size_t old;

	if (!size || (size <= PAGE_SIZE && align <= PAGE_SIZE))
		return __np_resize(pooled, p, size, align, gfp, node);
	if (ZERO_OR_NULL_PTR(p))
		return __np_kvalign(pooled, size, align, gfp, node);
	if (__np_is_plain(align, node))
		return __NP_PACKED ? __np_sized_kvrealloc(p, size, gfp) :
				     __np_kvrealloc_page_fit(p, size, gfp);
	if (align <= PAGE_SIZE)
		return __np_kvrealloc_aligned(p, size, align, gfp | __NP_GFP_PORTED, node);

	/*
	 * Only the kernel can align virtual memory to more than a page. A size of 0 means that
	 * @p is not a valid block, which np_ksize() has reported.
	 */
	old = np_ksize(p);
	moved = old ? __np_kvalign(false, size, align, gfp, node) : NULL;
	if (moved) {
		__np_copy_usable(moved, p, min(old, size));
		np_kfree(p);
	}
	return moved;
}

/* Before Linux 6.12, kvrealloc() never shrank a block, and cleared all that it added. */
static __always_inline void *__np_kvresize_from(bool pooled, const void *p, size_t old_size,
						size_t size, gfp_t gfp)
{
	void *resized;

	if (size <= old_size)
		return (void *)p;
	resized = __np_kvresize(pooled, p, size, 1, gfp, NUMA_NO_NODE);
	if (resized && (gfp & __GFP_ZERO))
		memset(resized + old_size, 0, size - old_size);
	return resized;
}

static __always_inline void *__np_fill(void *copy, const void *src, size_t len)
{
	return ZERO_OR_NULL_PTR(copy) ? copy : memcpy(copy, src, len);
}

static __always_inline char *__np_memdup_nul(bool pooled, const char *s, size_t len, gfp_t gfp)
{
	char *copy = s ? __np_alloc(pooled, size_add(len, 1), gfp, NUMA_NO_NODE) : NULL;

	if (copy)
		copy[len] = '\0';
	return __np_fill(copy, s, len);
}

static __always_inline size_t __np_strlen(const char *s)
{
	/* As in kstrdup(), the array's size is unknown, so FORTIFY_SOURCE needs no strnlen(). */
	OPTIMIZER_HIDE_VAR(s);
	return s ? strlen(s) : 0;
}

__NP_ALLOCATOR(void *, kmalloc, (size_t size, gfp_t gfp),
	       __np_alloc(pooled, size, gfp, NUMA_NO_NODE))
__NP_ALLOCATOR(void *, kzalloc, (size_t size, gfp_t gfp),
	       __np_alloc(pooled, size, gfp | __GFP_ZERO, NUMA_NO_NODE))
__NP_ALLOCATOR(void *, kmalloc_node, (size_t size, gfp_t gfp, int node),
	       __np_alloc(pooled, size, gfp, node))
__NP_ALLOCATOR(void *, kzalloc_node, (size_t size, gfp_t gfp, int node),
	       __np_alloc(pooled, size, gfp | __GFP_ZERO, node))
__NP_ALLOCATOR(void *, kmalloc_array, (size_t n, size_t size, gfp_t gfp),
	       __np_array(pooled, size_mul(n, size), gfp, NUMA_NO_NODE))
__NP_ALLOCATOR(void *, kcalloc, (size_t n, size_t size, gfp_t gfp),
	       __np_array(pooled, size_mul(n, size), gfp | __GFP_ZERO, NUMA_NO_NODE))
__NP_ALLOCATOR(void *, kmalloc_array_node, (size_t n, size_t size, gfp_t gfp, int node),
	       __np_array(pooled, size_mul(n, size), gfp, node))
__NP_ALLOCATOR(void *, kcalloc_node, (size_t n, size_t size, gfp_t gfp, int node),
	       __np_array(pooled, size_mul(n, size), gfp | __GFP_ZERO, node))
__NP_ALLOCATOR(void *, kvmalloc, (size_t size, gfp_t gfp),
	       __np_kvalloc(pooled, size, gfp, NUMA_NO_NODE))
__NP_ALLOCATOR(void *, kvzalloc, (size_t size, gfp_t gfp),
	       __np_kvalloc(pooled, size, gfp | __GFP_ZERO, NUMA_NO_NODE))
__NP_ALLOCATOR(void *, kvmalloc_node, (size_t size, gfp_t gfp, int node),
	       __np_kvalloc(pooled, size, gfp, node))
__NP_ALLOCATOR(void *, kvzalloc_node, (size_t size, gfp_t gfp, int node),
	       __np_kvalloc(pooled, size, gfp | __GFP_ZERO, node))
__NP_ALLOCATOR(void *, kvmalloc_array, (size_t n, size_t size, gfp_t gfp),
	       __np_kvarray(pooled, size_mul(n, size), gfp, NUMA_NO_NODE))
__NP_ALLOCATOR(void *, kvcalloc, (size_t n, size_t size, gfp_t gfp),
	       __np_kvarray(pooled, size_mul(n, size), gfp | __GFP_ZERO, NUMA_NO_NODE))
__NP_ALLOCATOR(void *, kvmalloc_array_node, (size_t n, size_t size, gfp_t gfp, int node),
	       __np_kvarray(pooled, size_mul(n, size), gfp, node))
__NP_ALLOCATOR(void *, kvcalloc_node, (size_t n, size_t size, gfp_t gfp, int node),
	       __np_kvarray(pooled, size_mul(n, size), gfp | __GFP_ZERO, node))
__NP_ALLOCATOR(void *, krealloc, (const void *p, size_t size, gfp_t gfp),
	       __np_resize(pooled, p, size, 1, gfp, NUMA_NO_NODE))
__NP_ALLOCATOR(void *, krealloc_array, (const void *p, size_t n, size_t size, gfp_t gfp),
	       __np_refuse(pooled, size_mul(n, size)) ? NULL :
	       __np_resize(pooled, p, size_mul(n, size), 1, gfp, NUMA_NO_NODE))
__NP_ALLOCATOR(void *, kmemdup, (const void *src, size_t size, gfp_t gfp),
	       __np_fill(__np_alloc(pooled, size, gfp, NUMA_NO_NODE), src, size))
__NP_ALLOCATOR(void *, kmemdup_array, (const void *src, size_t n, size_t size, gfp_t gfp),
	       __np_fill(__np_array(pooled, size_mul(n, size), gfp, NUMA_NO_NODE), src, n * size))
__NP_ALLOCATOR(void *, kvmemdup, (const void *src, size_t size, gfp_t gfp),
	       __np_fill(__np_kvalloc(pooled, size, gfp, NUMA_NO_NODE), src, size))
__NP_ALLOCATOR(char *, kmemdup_nul, (const char *s, size_t len, gfp_t gfp),
	       __np_memdup_nul(pooled, s, len, gfp))
__NP_ALLOCATOR(char *, kstrdup, (const char *s, gfp_t gfp),
	       __np_memdup_nul(pooled, s, __np_strlen(s), gfp))
__NP_ALLOCATOR(char *, kstrndup, (const char *s, size_t max, gfp_t gfp),
	       __np_memdup_nul(pooled, s, s ? strnlen(s, max) : 0, gfp))
__NP_ALLOCATOR(size_t, kmalloc_size_roundup, (size_t size),
	       pooled ? np_kmalloc_size_roundup(__np_rounded(size) ?: size) :
			kmalloc_size_roundup(size))

static __always_inline size_t __np_ksize(const void *p)
{
	return np_ksize(p);
}

static __always_inline void __np_kvfree(const void *p)
{
	np_kfree(p);
}

static __always_inline void __np_kvfree_atomic(const void *p)
{
	np_kfree(p);
}

/* For code that tests is_vmalloc_addr() and calls vfree(), instead of calling kvfree(). */
void vfree(const void *addr);

static inline void __np_vfree(const void *p)
{
	if (np_owns(p))
		np_kfree(p);
	else
		vfree(p);
}

static inline void __np_kmem_cache_free_bulk(struct kmem_cache *cache, size_t n, void **blocks)
{
	if (cache)
		kmem_cache_free_bulk(cache, n, blocks);
	else
		np_kfree_bulk(n, blocks);
}

static inline void __np_kfree_const(const void *p)
{
	if (np_owns(p))
		np_kfree(p);
	else
		kfree_const(p);
}

static inline void __np_kvfree_sensitive(const void *p, size_t len)
{
	np_kfree_sensitive(p);
}

/* For set_delayed_call(), and for __free(kfree) and its kin. */
static inline void __np_kfree_link(void *p)
{
	np_kfree(p);
}

static inline void __np_cleanup(void *variable)
{
	if (!IS_ERR(*(void **)variable))
		np_kfree(*(void **)variable);
}

static inline void __np_cleanup_sensitive(void *variable)
{
	if (!IS_ERR(*(void **)variable))
		np_kfree_sensitive(*(void **)variable);
}

/*
 * Replaces kvfree_call_rcu(), which the kernel's own kfree_rcu() macros expand to. Before
 * Linux 6.3, if @head is not NULL then @ptr is its offset in the block, which is below
 * 4096.
 */
static inline void __np_kvfree_call_rcu(void *head, void *ptr)
{
	void *p = head && (unsigned long)ptr < 4096 ? head - (unsigned long)ptr : ptr;

	if (!head)
		np_kfree_rcu_mightsleep(p);
	else if (!__np_kfree_rcu_nolock(p, head))
		kvfree_call_rcu(head, ptr);
}

#ifdef kfree_rcu_nolock
static inline void __np_kfree_call_rcu_nolock(struct kvfree_rcu_head *head, void *p)
{
	if (!__np_kfree_rcu_nolock(p, head))
		kfree_call_rcu_nolock(head, p);
}

#define kfree_call_rcu_nolock		__np_kfree_call_rcu_nolock
#endif

/*
 * These are chosen by the number of arguments: kvrealloc() lost its old size in Linux 6.12,
 * and kfree_rcu() lost its one-argument form in 6.5.
 */
__NP_ALLOCATOR(void *, kvrealloc_3, (const void *p, size_t size, gfp_t gfp),
	       __np_kvresize(pooled, p, size, 1, gfp, NUMA_NO_NODE))
__NP_ALLOCATOR(void *, kvrealloc_4, (const void *p, size_t old_size, size_t size, gfp_t gfp),
	       __np_kvresize_from(pooled, p, old_size, size, gfp))
#define __np_kfree_rcu_1	np_kfree_rcu_mightsleep
#define __np_kfree_rcu_2	np_kfree_rcu

#undef kmalloc
#undef kzalloc
#undef kmalloc_node
#undef kzalloc_node
#undef kmalloc_track_caller
#undef kmalloc_node_track_caller
#undef kmalloc_array
#undef kcalloc
#undef kmalloc_array_node
#undef kcalloc_node
#undef kvmalloc
#undef kvzalloc
#undef kvmalloc_node
#undef kvzalloc_node
#undef kvmalloc_array
#undef kvcalloc
#undef kvmalloc_array_node
#undef kvcalloc_node
#undef krealloc
#undef krealloc_array
#undef kvrealloc
#undef kmemdup
#undef kfree_rcu
#undef kvfree_rcu
#undef kfree_rcu_mightsleep
#undef kvfree_rcu_mightsleep

#define kmalloc				__np_kmalloc
#define __np_kmalloc(...)		__np_route(__np_kmalloc, __VA_ARGS__)
#define kzalloc				__np_kzalloc
#define __np_kzalloc(...)		__np_route(__np_kzalloc, __VA_ARGS__)
#define kmalloc_node			__np_kmalloc_node
#define __np_kmalloc_node(...)		__np_route(__np_kmalloc_node, __VA_ARGS__)
#define kzalloc_node			__np_kzalloc_node
#define __np_kzalloc_node(...)		__np_route(__np_kzalloc_node, __VA_ARGS__)
#define kmalloc_array			__np_kmalloc_array
#define __np_kmalloc_array(...)		__np_route(__np_kmalloc_array, __VA_ARGS__)
#define kcalloc				__np_kcalloc
#define __np_kcalloc(...)		__np_route(__np_kcalloc, __VA_ARGS__)
#define kmalloc_array_node		__np_kmalloc_array_node
#define __np_kmalloc_array_node(...)	__np_route(__np_kmalloc_array_node, __VA_ARGS__)
#define kcalloc_node			__np_kcalloc_node
#define __np_kcalloc_node(...)		__np_route(__np_kcalloc_node, __VA_ARGS__)
#define kvmalloc			__np_kvmalloc
#define __np_kvmalloc(...)		__np_route(__np_kvmalloc, __VA_ARGS__)
#define kvzalloc			__np_kvzalloc
#define __np_kvzalloc(...)		__np_route(__np_kvzalloc, __VA_ARGS__)
#define kvmalloc_node			__np_kvmalloc_node
#define __np_kvmalloc_node(...)		__np_route(__np_kvmalloc_node, __VA_ARGS__)
#define kvzalloc_node			__np_kvzalloc_node
#define __np_kvzalloc_node(...)		__np_route(__np_kvzalloc_node, __VA_ARGS__)
#define kvmalloc_array			__np_kvmalloc_array
#define __np_kvmalloc_array(...)	__np_route(__np_kvmalloc_array, __VA_ARGS__)
#define kvcalloc			__np_kvcalloc
#define __np_kvcalloc(...)		__np_route(__np_kvcalloc, __VA_ARGS__)
#define kvmalloc_array_node		__np_kvmalloc_array_node
#define __np_kvmalloc_array_node(...)	__np_route(__np_kvmalloc_array_node, __VA_ARGS__)
#define kvcalloc_node			__np_kvcalloc_node
#define __np_kvcalloc_node(...)		__np_route(__np_kvcalloc_node, __VA_ARGS__)
#define krealloc			__np_krealloc
#define __np_krealloc(...)		__np_route(__np_krealloc, __VA_ARGS__)
#define krealloc_array			__np_krealloc_array
#define __np_krealloc_array(...)	__np_route(__np_krealloc_array, __VA_ARGS__)
#define kmemdup				__np_kmemdup
#define __np_kmemdup(...)		__np_route(__np_kmemdup, __VA_ARGS__)
#define kmemdup_array			__np_kmemdup_array
#define __np_kmemdup_array(...)		__np_route(__np_kmemdup_array, __VA_ARGS__)
#define kvmemdup			__np_kvmemdup
#define __np_kvmemdup(...)		__np_route(__np_kvmemdup, __VA_ARGS__)
#define kmemdup_nul			__np_kmemdup_nul
#define __np_kmemdup_nul(...)		__np_route(__np_kmemdup_nul, __VA_ARGS__)
#define kstrdup				__np_kstrdup
#define __np_kstrdup(...)		__np_route(__np_kstrdup, __VA_ARGS__)
#define kstrndup			__np_kstrndup
#define __np_kstrndup(...)		__np_route(__np_kstrndup, __VA_ARGS__)
#define kmalloc_size_roundup		__np_kmalloc_size_roundup
#define __np_kmalloc_size_roundup(...)	__np_route(__np_kmalloc_size_roundup, __VA_ARGS__)

#define kmalloc_track_caller(...)	kmalloc(__VA_ARGS__)
#define kmalloc_node_track_caller(...)	kmalloc_node(__VA_ARGS__)
#define kvrealloc(...) \
	__np_route(CONCATENATE(__np_kvrealloc_, COUNT_ARGS(__VA_ARGS__)), __VA_ARGS__)

#define ksize				__np_ksize
#define kfree				np_kfree
#define kvfree				__np_kvfree
#define kvfree_atomic			__np_kvfree_atomic
#define vfree				__np_vfree
#define kfree_sensitive			np_kfree_sensitive
#define kvfree_sensitive		__np_kvfree_sensitive
#define kfree_const			__np_kfree_const
#define kfree_link			__np_kfree_link
#define kfree_bulk			np_kfree_bulk
#define kmem_cache_free_bulk		__np_kmem_cache_free_bulk
#define __free_kfree			__np_cleanup
#define __free_kvfree			__np_cleanup
#define __free_kvfree_atomic		__np_cleanup
#define __free_kfree_sensitive		__np_cleanup_sensitive
#define kvfree_call_rcu			__np_kvfree_call_rcu

#define kfree_rcu(...) \
	CONCATENATE(__np_kfree_rcu_, COUNT_ARGS(__VA_ARGS__))(__VA_ARGS__)
#define kvfree_rcu(...)			kfree_rcu(__VA_ARGS__)
#define kfree_rcu_mightsleep(p)		np_kfree_rcu_mightsleep(p)
#define kvfree_rcu_mightsleep(p)	np_kfree_rcu_mightsleep(p)

/* The _noprof forms, which wrappers call when they do their own allocation profiling. */
#ifdef alloc_hooks
#undef krealloc_noprof
#undef krealloc_array_noprof
#define krealloc_noprof(...)		krealloc(__VA_ARGS__)
#define krealloc_array_noprof(...)	krealloc_array(__VA_ARGS__)
#define kvrealloc_noprof(...)		kvrealloc(__VA_ARGS__)
#endif

/* Define these only if the kernel has them. On older kernels, a module may define its own. */
#ifdef krealloc_node_align
#undef krealloc_node_align
#undef kvrealloc_node_align
#undef kvmalloc_node_align

__NP_ALLOCATOR(void *, krealloc_node_align,
	       (const void *p, size_t size, unsigned long align, gfp_t gfp, int node),
	       __np_resize(pooled, p, size, align, gfp, node))
__NP_ALLOCATOR(void *, kvrealloc_node_align,
	       (const void *p, size_t size, unsigned long align, gfp_t gfp, int node),
	       __np_kvresize(pooled, p, size, align, gfp, node))
__NP_ALLOCATOR(void *, kvmalloc_node_align, (size_t size, unsigned long align, gfp_t gfp, int node),
	       __np_kvalign(pooled, size, align, gfp, node))

#define krealloc_node_align(...)	__np_route(__np_krealloc_node_align, __VA_ARGS__)
#define kvrealloc_node_align(...)	__np_route(__np_kvrealloc_node_align, __VA_ARGS__)
#define kvmalloc_node_align(...)	__np_route(__np_kvmalloc_node_align, __VA_ARGS__)

#undef krealloc_node
#undef kvrealloc_node
#define krealloc_node(p, size, ...)	krealloc_node_align(p, size, 1, __VA_ARGS__)
#define kvrealloc_node(p, size, ...)	kvrealloc_node_align(p, size, 1, __VA_ARGS__)

/* With partitioned kmalloc caches, the _noprof forms take a token after the size. Drop it. */
#define __np_untoken_5(call, p, size, ...)		call(p, size, __VA_ARGS__)
#define __np_untoken_6(call, p, size, token, ...)	call(p, ((void)(token), size), __VA_ARGS__)
#define __np_untoken(call, ...) \
	CONCATENATE(__np_untoken_, COUNT_ARGS(__VA_ARGS__))(call, __VA_ARGS__)
#define krealloc_node_align_noprof(...)	__np_untoken(krealloc_node_align, __VA_ARGS__)
#define kvrealloc_node_align_noprof(...) __np_untoken(kvrealloc_node_align, __VA_ARGS__)
#endif

#endif /* __ASSEMBLY__ */
#endif /* _LINUX_NETTYPOOL_OVERRIDE_H */
