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
 * A call site asks for kernel memory with np_real_kmalloc(), np_real_kzalloc(),
 * np_real_kmalloc_array(), np_real_kcalloc(), np_real_kmalloc_node(),
 * np_real_kvmalloc(), np_real_kvzalloc(), np_real_kvmalloc_node(),
 * np_real_kmemdup(), np_real_kstrdup() or np_real_krealloc(). krealloc() leaves
 * such memory with the kernel.
 */

#ifndef __ASSEMBLY__

#include <linux/err.h>
#include <linux/kernel.h>
#include <linux/nettypool.h>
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

static __always_inline void *np_real_krealloc(const void *p, size_t size, gfp_t gfp)
{
	return krealloc(p, size, gfp);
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

/* From here on, all is private. In each helper, @pooled is a constant. */
#define __NP_POOLED	(__INCLUDE_LEVEL__ == 0)

static __always_inline void *__np_alloc(bool pooled, size_t size, gfp_t gfp, int node)
{
	if (__builtin_constant_p(node) && node == NUMA_NO_NODE)
		return pooled ? np_kmalloc(size, gfp) : kmalloc(size, gfp);
	return pooled ? np_kmalloc_node(size, gfp, node) : kmalloc_node(size, gfp, node);
}

static __always_inline void *__np_kvalloc(bool pooled, size_t size, gfp_t gfp, int node)
{
	return pooled ? np_kvmalloc_node(size, gfp, node) : kvmalloc_node(size, gfp, node);
}

/* For arrays. size_mul() saturates, and the kernel's own calls would warn of that. */
#define __np_array(helper, n, size, ...) ({					\
	size_t __np_bytes = size_mul(n, size);					\
										\
	__np_bytes == SIZE_MAX ? NULL : helper(__np_bytes, __VA_ARGS__);	\
})

static __always_inline void *__np_realloc(bool pooled, const void *p, size_t size, gfp_t gfp)
{
	return pooled || !ZERO_OR_NULL_PTR(p) ? np_krealloc(p, size, gfp) : krealloc(p, size, gfp);
}

static __always_inline void *__np_kvrealloc(bool pooled, const void *p, size_t size, gfp_t gfp)
{
	size_t old = np_ksize(p);
	void *moved;

	/* All that is usable is copied, which is more than FORTIFY_SOURCE knows of. */
	OPTIMIZER_HIDE_VAR(p);
	if (size <= old)
		return np_krealloc(p, size, gfp);
	moved = __np_kvalloc(old ? np_owns(p) : pooled, size, gfp, NUMA_NO_NODE);
	if (moved && !ZERO_OR_NULL_PTR(p)) {
		memcpy(moved, p, old);
		np_kfree(p);
	}
	return moved;
}

static __always_inline void *__np_fill(void *copy, const void *src, size_t len)
{
	return ZERO_OR_NULL_PTR(copy) ? copy : memcpy(copy, src, len);
}

static __always_inline void *__np_kvmemdup(bool pooled, const void *src, size_t len, gfp_t gfp)
{
	return __np_fill(__np_kvalloc(pooled, len, gfp, NUMA_NO_NODE), src, len);
}

static __always_inline char *__np_memdup_nul(bool pooled, const char *s, size_t len, gfp_t gfp)
{
	char *copy = s ? __np_alloc(pooled, size_add(len, 1), gfp, NUMA_NO_NODE) : NULL;

	if (copy)
		copy[len] = '\0';
	return __np_fill(copy, s, len);
}

static __always_inline char *__np_strndup(bool pooled, const char *s, size_t max, gfp_t gfp)
{
	return __np_memdup_nul(pooled, s, s ? strnlen(s, max) : 0, gfp);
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

static inline void __np_kfree_rcu_mightsleep(const void *p)
{
	if (np_owns(p)) {
		synchronize_rcu();
		np_kfree(p);
	} else {
		kvfree_rcu_arg_1(p);
	}
}

static __always_inline void *__np_kvrealloc_old(bool pooled, const void *p, size_t old_size,
						size_t size, gfp_t gfp)
{
	return __np_kvrealloc(pooled, p, size, gfp);
}

/* By number of arguments: kvrealloc() lost one in 6.12, and kfree_rcu() a form in 6.5. */
#define __np_kvrealloc_3(...)	__np_kvrealloc(__NP_POOLED, __VA_ARGS__)
#define __np_kvrealloc_4(...)	__np_kvrealloc_old(__NP_POOLED, __VA_ARGS__)
#define __np_kfree_rcu_1	__np_kfree_rcu_mightsleep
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

#define kmalloc_node(size, gfp, node)		__np_alloc(__NP_POOLED, size, gfp, node)
#define kzalloc_node(size, gfp, node)		kmalloc_node(size, (gfp) | __GFP_ZERO, node)
#define kmalloc(size, gfp)			kmalloc_node(size, gfp, NUMA_NO_NODE)
#define kzalloc(size, gfp)			kzalloc_node(size, gfp, NUMA_NO_NODE)
#define kmalloc_track_caller(size, gfp)		kmalloc(size, gfp)
#define kmalloc_node_track_caller(size, gfp, node) kmalloc_node(size, gfp, node)
#define kmalloc_array_node(n, size, gfp, node)	__np_array(kmalloc_node, n, size, gfp, node)
#define kcalloc_node(n, size, gfp, node)	__np_array(kzalloc_node, n, size, gfp, node)
#define kmalloc_array(n, size, gfp)		__np_array(kmalloc, n, size, gfp)
#define kcalloc(n, size, gfp)			__np_array(kzalloc, n, size, gfp)

#define kvmalloc_node(size, gfp, node)		__np_kvalloc(__NP_POOLED, size, gfp, node)
#define kvzalloc_node(size, gfp, node)		kvmalloc_node(size, (gfp) | __GFP_ZERO, node)
#define kvmalloc(size, gfp)			kvmalloc_node(size, gfp, NUMA_NO_NODE)
#define kvzalloc(size, gfp)			kvzalloc_node(size, gfp, NUMA_NO_NODE)
#define kvmalloc_array_node(n, size, gfp, node)	__np_array(kvmalloc_node, n, size, gfp, node)
#define kvcalloc_node(n, size, gfp, node)	__np_array(kvzalloc_node, n, size, gfp, node)
#define kvmalloc_array(n, size, gfp)		__np_array(kvmalloc, n, size, gfp)
#define kvcalloc(n, size, gfp)			__np_array(kvzalloc, n, size, gfp)

#define __np_realloc_to(size, p, gfp)		krealloc(p, size, gfp)
#define krealloc(p, size, gfp)			__np_realloc(__NP_POOLED, p, size, gfp)
#define krealloc_array(p, n, size, gfp)		__np_array(__np_realloc_to, n, size, p, gfp)
#define kvrealloc(...)	CONCATENATE(__np_kvrealloc_, COUNT_ARGS(__VA_ARGS__))(__VA_ARGS__)

#define __np_memdup_of(len, src, gfp)		kmemdup(src, len, gfp)
#define kmemdup(src, len, gfp)	((__NP_POOLED ? np_kmemdup : np_real_kmemdup)(src, len, gfp))
#define kstrdup(s, gfp)		((__NP_POOLED ? np_kstrdup : np_real_kstrdup)(s, gfp))
#define kmemdup_array(src, n, size, gfp)	__np_array(__np_memdup_of, n, size, src, gfp)
#define kvmemdup(src, len, gfp)			__np_kvmemdup(__NP_POOLED, src, len, gfp)
#define kmemdup_nul(s, len, gfp)		__np_memdup_nul(__NP_POOLED, s, len, gfp)
#define kstrndup(s, max, gfp)			__np_strndup(__NP_POOLED, s, max, gfp)

#define ksize(p)				np_ksize(p)
#define kmalloc_size_roundup(size) \
	((__NP_POOLED ? np_kmalloc_size_roundup : kmalloc_size_roundup)(size))

/* These take no arguments here, so that they work as function pointers too. */
#define kfree					np_kfree
#define kvfree					np_kfree
#define kfree_sensitive				np_kfree_sensitive
#define kvfree_sensitive			__np_kvfree_sensitive
#define kfree_const				__np_kfree_const
#define kfree_link				__np_kfree_link
#define kfree_bulk				np_kfree_bulk
#define __free_kfree				__np_cleanup
#define __free_kvfree				__np_cleanup
#define __free_kfree_sensitive			__np_cleanup_sensitive

#define kfree_rcu(...)	CONCATENATE(__np_kfree_rcu_, COUNT_ARGS(__VA_ARGS__))(__VA_ARGS__)
#define kvfree_rcu(...)				kfree_rcu(__VA_ARGS__)
#define kfree_rcu_mightsleep(p)			__np_kfree_rcu_mightsleep(p)
#define kvfree_rcu_mightsleep(p)		__np_kfree_rcu_mightsleep(p)

#endif /* __ASSEMBLY__ */
#endif /* _LINUX_NETTYPOOL_OVERRIDE_H */
