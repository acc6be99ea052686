/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _LINUX_NETTYPOOL_SAFE_EXPORTS_H
#define _LINUX_NETTYPOOL_SAFE_EXPORTS_H

/* What nettypool_safe.h calls. All of this is private. */

#include <linux/slab.h>

/* On such a kernel a call site chooses its kmalloc cache, so callers must not share blocks. */
#if defined(CONFIG_RANDOM_KMALLOC_CACHES) || defined(CONFIG_KMALLOC_PARTITION_CACHES)
#define __NP_KMALLOC_IS_PARTITIONED	1
#else
#define __NP_KMALLOC_IS_PARTITIONED	0
#endif

/* For a constant size up to the second, @steps is the size minus one, divided by the first. */
#define __NP_SAFE_STEP			8
#define __NP_SAFE_FIXED_MAX		8192

/* These return a block from the caches, or NULL if the caller is to ask the kernel. */
void *__np_safe_get(size_t size, gfp_t gfp) __assume_kmalloc_alignment __alloc_size(1);
void *__np_safe_get_fixed(size_t size, gfp_t gfp, unsigned long steps)
	__assume_kmalloc_alignment __alloc_size(1);
void *__np_safe_get_node(size_t size, gfp_t gfp, int node)
	__assume_kmalloc_alignment __alloc_size(1);
void *__np_safe_get_object(struct kmem_cache *s, gfp_t gfp)
	__assume_slab_alignment __malloc;
void *__np_safe_get_object_node(struct kmem_cache *s, gfp_t gfp, int node)
	__assume_slab_alignment __malloc;

/* Each of these does all that the kernel's function of that name does. */
char *__np_front_kmemdup_nul(const char *s, size_t len, gfp_t gfp);
char *__np_front_kstrdup(const char *s, gfp_t gfp);
char *__np_front_kstrndup(const char *s, size_t max, gfp_t gfp);
void __np_front_kfree(const void *p);
void __np_front_kvfree(const void *p);
void __np_front_kfree_sensitive(const void *p);
void __np_front_kmem_cache_free(struct kmem_cache *s, void *p);
int __np_front_kmem_cache_shrink(struct kmem_cache *s);
void __np_front_kmem_cache_destroy(struct kmem_cache *s);

/* Front @s, which the caller has just created, if that is safe. Returns @s. */
struct kmem_cache *__np_safe_created(struct kmem_cache *s, bool has_ctor);

#endif /* _LINUX_NETTYPOOL_SAFE_EXPORTS_H */
