/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_TEST_SAFE_H
#define _NP_TEST_SAFE_H

#include "../harness.h"

#define GFP	GFP_KERNEL

struct safe_stats {
	u64 hits, misses, passed_on, cached, bad_frees, enabled;
};

/* unported.c, which is built without the safe header */
struct safe_stats safe_stats(void);
bool safe_is_on(void);
void run_shrinkers(void);
void *kernel_kmalloc(size_t size, gfp_t gfp);
void kernel_kfree(const void *p);
bool is_kernel_kfree(void (*function)(const void *p));
struct kmem_cache *kernel_cache_create(size_t size, slab_flags_t flags);
void *kernel_cache_alloc(struct kmem_cache *s);
void unported_cache_destroy(struct kmem_cache *s);

/* How much @key of safe.stats grows during @statement. */
#define GROWTH(key, statement) ({		\
	u64 __before = safe_stats().key;	\
						\
	statement;				\
	(s64)(safe_stats().key - __before);	\
})

#endif /* _NP_TEST_SAFE_H */
