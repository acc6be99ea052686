/* SPDX-License-Identifier: GPL-2.0-only */

#define ALLOC(size)	kmalloc(size, GFP)
#define FREE(p)		kvfree(p)

#ifdef krealloc_node_align
#define NEWER_CALLS(size) do {							\
	EACH(kvrealloc(NULL, size, GFP));					\
	EACH(kvmalloc_node_align(size, 1, GFP, NUMA_NO_NODE));			\
} while (0)
#else
#define NEWER_CALLS(...) do {} while (0)
#endif

#define ALLOCATING_CALLS(size) do {						\
	EACH(kmalloc(size, GFP));						\
	EACH(kmalloc_node(size, GFP, numa_mem_id()));				\
	EACH(kzalloc(size, GFP));						\
	EACH(kcalloc(size, 1, GFP));						\
	EACH(kvmalloc(size, GFP));						\
	EACH(kvzalloc(size, GFP));						\
	EACH(kvmalloc_node(size, GFP, numa_mem_id()));				\
	EACH(kvmalloc_array(size, 1, GFP));					\
	EACH(kmemdup(source, size, GFP));					\
	EACH(krealloc(NULL, size, GFP));					\
	EACH(krealloc_array(NULL, size, 1, GFP));				\
	NEWER_CALLS(size);							\
} while (0)
