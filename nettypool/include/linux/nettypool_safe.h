/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _LINUX_NETTYPOOL_SAFE_H
#define _LINUX_NETTYPOOL_SAFE_H

/**
 * DOC: The safe header
 *
 * This header puts per-CPU caches in front of a module's calls to kmalloc(), kvmalloc() and
 * the kmem_caches that it creates. A free keeps the block, and an allocation takes such a
 * block before it asks the kernel.
 *
 * Every block is the kernel's own, of the size and from the slab cache that the call would
 * have got without the header. So any code may free, resize or measure it, even after the
 * module and nettypool have been unloaded.
 *
 * Force-include the header, or include it in a file. It applies from there on, in later
 * headers too. It cannot be combined with the override header. A kmem_cache that the module
 * creates may be destroyed in any of its files, but not by another module that is not ported.
 */

#ifndef __ASSEMBLY__

#ifdef _LINUX_NETTYPOOL_OVERRIDE_H
#error "Use either <linux/nettypool_safe.h> or <linux/nettypool_override.h>, not both"
#endif

/*
 * If this header comes first, the next ones give pr_fmt() its default before the module can
 * define it. Only an identical definition may follow in silence, so use the usual one.
 */
#ifndef pr_fmt
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt
#endif

#include <linux/err.h>
#include <linux/nettypool_safe_exports.h>
#include <linux/numa.h>
#include <linux/overflow.h>
#include <linux/slab.h>
#include <linux/string.h>

/* Everything below is private. */
#if !__NP_KMALLOC_IS_PARTITIONED

/* Allocation profiling charges a block to the place where alloc_hooks() is expanded. */
#ifdef alloc_hooks
#define __np_untagged(name)	name##_noprof
#define __np_tagged(call)	alloc_hooks(call)
#else
#define __np_untagged(name)	name
#define __np_tagged(call)	call
#endif

static __always_inline bool __np_safe_is_any(int node)
{
	return __builtin_constant_p(node) && node == NUMA_NO_NODE;
}

static __always_inline __alloc_size(1) void *__np_safe_alloc(size_t size, gfp_t gfp, int node,
							     bool may_vmalloc)
{
	void *p;

	if (!__np_safe_is_any(node))
		p = __np_safe_get_node(size, gfp, node);
	else if (__builtin_constant_p(size) && size - 1 < __NP_SAFE_FIXED_MAX)
		p = __np_safe_get_fixed(size, gfp, (size - 1) / __NP_SAFE_STEP);
	else
		p = __np_safe_get(size, gfp);
	if (likely(p))
		return p;
	if (may_vmalloc)
		return __np_untagged(kvmalloc_node)(size, gfp, node);
	return __np_safe_is_any(node) ? __np_untagged(kmalloc)(size, gfp) :
					__np_untagged(kmalloc_node)(size, gfp, node);
}

static __always_inline __alloc_size(1, 2) void *__np_safe_array(size_t n, size_t size, gfp_t gfp,
								int node, bool may_vmalloc)
{
	size_t bytes;

	if (unlikely(check_mul_overflow(n, size, &bytes)))
		return NULL;
	return __np_safe_alloc(bytes, gfp, node, may_vmalloc);
}

static __always_inline void *__np_safe_dup(const void *src, size_t size, gfp_t gfp,
					   bool may_vmalloc)
{
	void *p = __np_safe_alloc(size, gfp, NUMA_NO_NODE, may_vmalloc);

	/* After a test for NULL alone, FORTIFY_SOURCE would not know the size of the result. */
	if (!ZERO_OR_NULL_PTR(p))
		memcpy(p, src, size);
	return p;
}

static __always_inline void *__np_safe_object(struct kmem_cache *s, gfp_t gfp, int node)
{
	void *p = __np_safe_is_any(node) ? __np_safe_get_object(s, gfp) :
					   __np_safe_get_object_node(s, gfp, node);

	if (likely(p))
		return p;
	return __np_safe_is_any(node) ? __np_untagged(kmem_cache_alloc)(s, gfp) :
					__np_untagged(kmem_cache_alloc_node)(s, gfp, node);
}

#undef kmalloc
#undef kzalloc
#undef kmalloc_node
#undef kzalloc_node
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
#undef kmemdup
#undef kmem_cache_alloc
#undef kmem_cache_zalloc
#undef kmem_cache_alloc_node

#define kmalloc_node(...)		__np_tagged(__np_safe_alloc(__VA_ARGS__, false))
#define kmalloc(...)			kmalloc_node(__VA_ARGS__, NUMA_NO_NODE)
#define kzalloc_node(size, gfp, node)	kmalloc_node(size, (gfp) | __GFP_ZERO, node)
#define kzalloc(size, gfp)		kmalloc(size, (gfp) | __GFP_ZERO)
#define kmalloc_array_node(...)		__np_tagged(__np_safe_array(__VA_ARGS__, false))
#define kmalloc_array(...)		kmalloc_array_node(__VA_ARGS__, NUMA_NO_NODE)
#define kcalloc_node(n, size, gfp, node) kmalloc_array_node(n, size, (gfp) | __GFP_ZERO, node)
#define kcalloc(n, size, gfp)		kmalloc_array(n, size, (gfp) | __GFP_ZERO)
#define kmemdup(...)			__np_tagged(__np_safe_dup(__VA_ARGS__, false))

#define kvmalloc_node(...)		__np_tagged(__np_safe_alloc(__VA_ARGS__, true))
#define kvmalloc(...)			kvmalloc_node(__VA_ARGS__, NUMA_NO_NODE)
#define kvzalloc_node(size, gfp, node)	kvmalloc_node(size, (gfp) | __GFP_ZERO, node)
#define kvzalloc(size, gfp)		kvmalloc(size, (gfp) | __GFP_ZERO)
#define kvmalloc_array(...)		__np_tagged(__np_safe_array(__VA_ARGS__, NUMA_NO_NODE, true))
#define kvcalloc(n, size, gfp)		kvmalloc_array(n, size, (gfp) | __GFP_ZERO)

#define kmem_cache_alloc_node(...)	__np_tagged(__np_safe_object(__VA_ARGS__))
#define kmem_cache_alloc(...)		kmem_cache_alloc_node(__VA_ARGS__, NUMA_NO_NODE)
#define kmem_cache_zalloc(s, gfp)	kmem_cache_alloc(s, (gfp) | __GFP_ZERO)

/* Every kernel with alloc_hooks() has these. On an older one, a module may define its own. */
#ifdef alloc_hooks
#undef kvcalloc_node
#define kvcalloc_node(n, size, gfp, node) \
	__np_tagged(__np_safe_array(n, size, (gfp) | __GFP_ZERO, node, true))
#define kvmemdup(...)			__np_tagged(__np_safe_dup(__VA_ARGS__, true))
#endif

/*
 * The next few are functions, and are renamed by object-like macros, so that a struct member of
 * the same name goes on working. As with FORTIFY_SOURCE's functions, a call is inlined, but the
 * address is that of the kernel's function. So the module may leave that address with other code.
 */
#define __NP_FRONT(result_t, name, parameters, arguments)			\
result_t __np_safe_##name parameters __asm__(#name);				\
extern __always_inline __gnu_inline result_t __np_safe_##name parameters	\
{										\
	return __np_front_##name arguments;					\
}

__NP_FRONT(char *, kmemdup_nul, (const char *s, size_t len, gfp_t gfp), (s, len, gfp))
__NP_FRONT(char *, kstrdup, (const char *s, gfp_t gfp), (s, gfp))
__NP_FRONT(char *, kstrndup, (const char *s, size_t max, gfp_t gfp), (s, max, gfp))
__NP_FRONT(void, kfree, (const void *p), (p))
__NP_FRONT(void, kvfree, (const void *p), (p))
__NP_FRONT(void, kfree_sensitive, (const void *p), (p))
__NP_FRONT(void, kmem_cache_free, (struct kmem_cache *s, void *p), (s, p))
__NP_FRONT(int, kmem_cache_shrink, (struct kmem_cache *s), (s))

#define kmemdup_nul			__np_safe_kmemdup_nul
#define kstrdup				__np_safe_kstrdup
#define kstrndup			__np_safe_kstrndup
#define kfree				__np_safe_kfree
#define kvfree				__np_safe_kvfree
#define kfree_sensitive			__np_safe_kfree_sensitive
#define kmem_cache_free			__np_safe_kmem_cache_free
#define kmem_cache_shrink		__np_safe_kmem_cache_shrink

/* For __free(). A macro around that expands its argument, and so asks for the longer name. */
#define __NP_CLEANUP(name)							\
static __always_inline void __free___np_safe_##name(void *variable)		\
{										\
	if (!IS_ERR_OR_NULL(*(void **)variable))				\
		name(*(void **)variable);					\
}

__NP_CLEANUP(kfree)
__NP_CLEANUP(kvfree)
__NP_CLEANUP(kfree_sensitive)

#define __free_kfree			__free___np_safe_kfree
#define __free_kvfree			__free___np_safe_kvfree
#define __free_kfree_sensitive		__free___np_safe_kfree_sensitive

/* From Linux 6.12 on, kmem_cache_create() is a macro that chooses one of three functions. */
#ifdef kmem_cache_create
static inline struct kmem_cache *__np_safe_create_args(const char *name, unsigned int size,
						       struct kmem_cache_args *args,
						       slab_flags_t flags)
{
	return __np_safe_created(__kmem_cache_create_args(name, size, args, flags), args->ctor);
}

#define __kmem_cache_create_args	__np_safe_create_args

static inline struct kmem_cache *__np_safe_create_default(const char *name, unsigned int size,
							  struct kmem_cache_args *args,
							  slab_flags_t flags)
{
	return __np_safe_created(__kmem_cache_default_args(name, size, args, flags), false);
}

#define __kmem_cache_default_args	__np_safe_create_default
#endif

static inline struct kmem_cache *__np_safe_create_usercopy(const char *name, unsigned int size,
							   unsigned int align, slab_flags_t flags,
							   unsigned int offset, unsigned int len,
							   void (*ctor)(void *))
{
	return __np_safe_created(kmem_cache_create_usercopy(name, size, align, flags, offset, len,
							    ctor), ctor);
}

static inline struct kmem_cache *__np_safe_create(const char *name, unsigned int size,
						  unsigned int align, slab_flags_t flags,
						  void (*ctor)(void *))
{
	return __np_safe_create_usercopy(name, size, align, flags, 0, 0, ctor);
}

#define kmem_cache_create_usercopy	__np_safe_create_usercopy
#ifdef kmem_cache_create
#define __kmem_cache_create		__np_safe_create
#else
#define kmem_cache_create		__np_safe_create
#endif

/*
 * A kmem_cache must get its objects back before it is destroyed, even by a file that does not
 * include this header. The linker binds the calls in all of the module's files to this definition.
 */
__weak notrace void kmem_cache_destroy(struct kmem_cache *s)
{
	__np_front_kmem_cache_destroy(s);
}

#endif /* !__NP_KMALLOC_IS_PARTITIONED */
#endif /* __ASSEMBLY__ */
#endif /* _LINUX_NETTYPOOL_SAFE_H */
