/* SPDX-License-Identifier: GPL-2.0-only */

#define ALLOC(size)	np_kmalloc(size, GFP)
#define FREE(p)		np_kfree(p)

#define ALLOCATING_CALLS(size) do {						\
	EACH(np_kmalloc(size, GFP));						\
	EACH(np_kmalloc_node(size, GFP, numa_mem_id()));			\
	EACH(np_kzalloc(size, GFP));						\
	EACH(np_kcalloc(size, 1, GFP));						\
	EACH(np_kvmalloc(size, GFP));						\
	EACH(np_kvzalloc(size, GFP));						\
	EACH(np_kvmalloc_node(size, GFP, numa_mem_id()));			\
	EACH(np_kmalloc_objs(char, size));					\
	EACH(np_kmemdup(source, size, GFP));					\
	EACH(np_krealloc(NULL, size, GFP));					\
	EACH(np_kvrealloc(NULL, size, GFP));					\
	EACH(np_krealloc_node_align(NULL, size, 1, GFP, NUMA_NO_NODE));		\
	EACH(np_pool_alloc(NULL, size, GFP));					\
	EACH(np_pool_alloc_node(NULL, size, GFP, NUMA_NO_NODE));		\
	EACH(np_pool_alloc_caller(NULL, size, GFP, _THIS_IP_));			\
} while (0)
