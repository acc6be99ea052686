/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _LINUX_NETTYPOOL_H
#define _LINUX_NETTYPOOL_H

#include <linux/bits.h>
#include <linux/gfp.h>
#include <linux/jump_label.h>
#include <linux/log2.h>
#include <linux/mempool.h>
#include <linux/numa.h>
#include <linux/overflow.h>
#include <linux/rcupdate.h>
#include <linux/slab.h>
#include <linux/types.h>

/**
 * DOC: The kmalloc family
 *
 * A pool takes large chunks from the page allocator and cuts them into blocks
 * of fixed size classes. Freed blocks wait in a per-CPU cache, so most calls
 * take no lock. Two pools exist from load: ``direct``, which is physically
 * contiguous and fit for DMA mapping, and ``heap``, which is virtually
 * contiguous.
 *
 * Each call keeps the contract of the kernel function it is named after: gfp
 * flags, %ZERO_SIZE_PTR, overflow checks, calling contexts, and alignment to
 * the largest power of two that divides the size.
 *
 * A pool honours %__GFP_ZERO, and the flags that say how hard to try. Any other
 * flag has the request passed on to the kernel's allocator: %__GFP_ACCOUNT,
 * %__GFP_DMA, %__GFP_DMA32, %__GFP_THISNODE, %__GFP_RECLAIMABLE, %__GFP_COMP and
 * so on, and on a machine with several nodes the %__GFP_HARDWALL of %GFP_USER.
 * A pool with %NP_POOL_ACCOUNT serves %__GFP_ACCOUNT itself. A heap pool, and one
 * with a limit or a reserve, passes on only the first four, and ignores the others.
 *
 * On a kernel that has gfpflags_allow_spinning(), flags without a reclaim bit
 * forbid waiting for a lock. Such a request is served only if a block can be had
 * without waiting. Otherwise it is passed on, or fails if the pool has a limit; so
 * a pool with a limit needs a reserve to serve such requests. This is not
 * kmalloc_nolock(): kmalloc() itself may still wait for a lock, and so may a free,
 * any call on a pool with a reserve, and any call while ``debug=1``.
 *
 * Every call that takes a block accepts a block of any pool, %NULL, %ZERO_SIZE_PTR,
 * or memory from kmalloc(), kvmalloc() or vmalloc(). The reverse does not
 * hold: a pool's block must never reach kfree().
 */

/*
 * Private flags, which the pool removes before the kernel sees them. With the first, the caller
 * uses only the bytes that it asks for. With the second, it needs what kmalloc() gives without
 * promising it: a block of up to a page lies within one, and a larger block starts on one.
 */
#define __NP_GFP_EXACT		((__force gfp_t)BIT(30))
#define __NP_GFP_PAGE_FIT	((__force gfp_t)BIT(29))

/*
 * The size of a block that is placed like that: by its natural alignment, or for 96 and 192
 * because those classes never cross a page. 0 if @size is 0, or too large to round up.
 */
static __always_inline size_t __np_page_fit(size_t size)
{
	static const u8 small[] = { 16, 32, 64, 64, 96, 96, 128, 128, 192, 192, 192, 192 };
	size_t last = size - 1;

	if (last < 16 * sizeof(small))
		return small[last / 16];
	/* Set the bits of @last below its highest one, but only those of an offset in a page. */
	return (last | (((2UL << ilog2(last | 1)) - 1) & ~PAGE_MASK)) + 1;
}

/**
 * DOC: Hardening
 *
 * Build with ``-DNP_HARDENED`` to keep the checks that the kernel makes on kmalloc's
 * blocks. FORTIFY_SOURCE then knows each block's size, copies to and from user space stop
 * at a block's end, and KFENCE guards the first byte beyond the size that was asked for.
 * The caller may use only the bytes that it asked for, as with kmalloc(). To use a whole
 * size class, ask for np_kmalloc_size_roundup() bytes.
 */
struct np_pool;

#ifdef NP_HARDENED
#define __NP_GFP_HARDENED	__NP_GFP_EXACT

/* These are declared again below, with their descriptions. */
void *np_kmalloc(size_t size, gfp_t gfp) __alloc_size(1);
void *np_kmalloc_node(size_t size, gfp_t gfp, int node) __alloc_size(1);
void *__np_kmalloc_fixed(size_t size, gfp_t gfp, unsigned long index) __alloc_size(1);
void *np_kvmalloc(size_t size, gfp_t gfp) __alloc_size(1);
void *np_kvmalloc_node(size_t size, gfp_t gfp, int node) __alloc_size(1);
void *np_kmemdup(const void *src, size_t len, gfp_t gfp) __realloc_size(2);
void *np_krealloc(const void *p, size_t size, gfp_t gfp) __realloc_size(2);
void *np_kvrealloc(const void *p, size_t size, gfp_t gfp) __realloc_size(2);
void *np_krealloc_node_align(const void *p, size_t size, unsigned long align, gfp_t gfp,
			     int node) __realloc_size(2);
void *np_pool_alloc(struct np_pool *pool, size_t size, gfp_t gfp) __alloc_size(2);
void *np_pool_alloc_node(struct np_pool *pool, size_t size, gfp_t gfp, int node) __alloc_size(2);
void *np_pool_alloc_caller(struct np_pool *pool, size_t size, gfp_t gfp,
			   unsigned long caller) __alloc_size(2);
void *__np_pool_alloc_fixed(struct np_pool *pool, size_t size, gfp_t gfp,
			    unsigned long index) __alloc_size(2);
#else
#define __NP_GFP_HARDENED	((__force gfp_t)0)
#endif

/**
 * np_kmalloc() - allocate physically contiguous memory
 * @size: bytes wanted
 * @gfp: as for kmalloc()
 *
 * Return: the block, or %NULL where kmalloc() would fail too.
 */
void *np_kmalloc(size_t size, gfp_t gfp);

/**
 * np_kmalloc_node() - np_kmalloc(), preferring a NUMA node
 * @size: bytes wanted
 * @gfp: as for kmalloc()
 * @node: the node, or %NUMA_NO_NODE for the caller's
 *
 * Return: the block, or %NULL.
 */
void *np_kmalloc_node(size_t size, gfp_t gfp, int node);

/**
 * np_kvmalloc() - allocate memory that need not be physically contiguous
 * @size: bytes wanted
 * @gfp: as for kvmalloc()
 *
 * Uses the ``direct`` pool while that is cheap, else ``heap``. As with kvmalloc(),
 * a block of up to %PAGE_SIZE is always physically contiguous. A request of
 * %PMD_SIZE or more that ``direct`` does not serve is passed on to kvmalloc(),
 * which can map it with huge pages.
 *
 * Return: the block, or %NULL where kvmalloc() would fail too.
 */
void *np_kvmalloc(size_t size, gfp_t gfp);

/**
 * np_kvmalloc_node() - np_kvmalloc(), preferring a NUMA node
 * @size: bytes wanted
 * @gfp: as for kvmalloc()
 * @node: the node, or %NUMA_NO_NODE for the caller's
 *
 * Return: the block, or %NULL.
 */
void *np_kvmalloc_node(size_t size, gfp_t gfp, int node);

/*
 * Private to the macros below. If a size is a compile-time constant, the compiler also
 * works out its @index in the size table, (size - 1) / __NP_FIXED_STEP, so that the call
 * does not have to.
 */
void *__np_kmalloc_fixed(size_t size, gfp_t gfp, unsigned long index);
void *__np_pool_alloc_fixed(struct np_pool *pool, size_t size, gfp_t gfp, unsigned long index);

#define __NP_FIXED_STEP		16
#define __NP_FIXED_MAX		32768

static __always_inline bool __np_is_fixed(size_t size)
{
	return __builtin_constant_p(size) && size && size <= __NP_FIXED_MAX;
}

static __always_inline void *__np_kmalloc_any(size_t size, gfp_t gfp, int node)
{
	gfp |= __NP_GFP_HARDENED;
	if (!__builtin_constant_p(node) || node != NUMA_NO_NODE)
		return np_kmalloc_node(size, gfp, node);
	if (__np_is_fixed(size))
		return __np_kmalloc_fixed(size, gfp, (size - 1) / __NP_FIXED_STEP);
	return np_kmalloc(size, gfp);
}

#define np_kmalloc(...)		__np_kmalloc_any(__VA_ARGS__, NUMA_NO_NODE)
#define np_kmalloc_node(...)	__np_kmalloc_any(__VA_ARGS__)

#ifdef NP_HARDENED
#define np_kvmalloc(size, gfp)		  np_kvmalloc(size, (gfp) | __NP_GFP_EXACT)
#define np_kvmalloc_node(size, gfp, node) np_kvmalloc_node(size, (gfp) | __NP_GFP_EXACT, node)
#endif

/**
 * DOC: Zeroing and array forms
 *
 * np_kzalloc(), np_kzalloc_node() and np_kvzalloc() add %__GFP_ZERO.
 * np_kmalloc_array() and np_kvmalloc_array() allocate ``n * size`` bytes, or
 * return %NULL if that overflows. np_kcalloc() and np_kvcalloc() do both.
 */

static __always_inline void *np_kzalloc(size_t size, gfp_t gfp)
{
	return np_kmalloc(size, gfp | __GFP_ZERO);
}

static __always_inline void *np_kzalloc_node(size_t size, gfp_t gfp, int node)
{
	return np_kmalloc_node(size, gfp | __GFP_ZERO, node);
}

static __always_inline void *np_kvzalloc(size_t size, gfp_t gfp)
{
	return np_kvmalloc(size, gfp | __GFP_ZERO);
}

static __always_inline void *np_kmalloc_array(size_t n, size_t size, gfp_t gfp)
{
	size_t bytes;

	return check_mul_overflow(n, size, &bytes) ? NULL : np_kmalloc(bytes, gfp);
}

static __always_inline void *np_kvmalloc_array(size_t n, size_t size, gfp_t gfp)
{
	size_t bytes;

	return check_mul_overflow(n, size, &bytes) ? NULL : np_kvmalloc(bytes, gfp);
}

static __always_inline void *np_kcalloc(size_t n, size_t size, gfp_t gfp)
{
	return np_kmalloc_array(n, size, gfp | __GFP_ZERO);
}

static __always_inline void *np_kvcalloc(size_t n, size_t size, gfp_t gfp)
{
	return np_kvmalloc_array(n, size, gfp | __GFP_ZERO);
}

/**
 * DOC: Typed forms
 *
 * These are the kmalloc_obj() family of newer kernels, on every kernel. The first
 * argument is a type or a variable, and the result is a pointer to that type. The
 * flags may be left out, and are then %GFP_KERNEL::
 *
 *   p = np_kmalloc_obj(*p);                  one object
 *   p = np_kmalloc_objs(*p, count);          an array
 *   p = np_kmalloc_flex(*p, member, count);  a struct that ends in a flexible array
 *   p = np_kzalloc_obj(struct item, GFP_ATOMIC);
 *
 * All three exist for ``np_kmalloc``, ``np_kzalloc``, ``np_kvmalloc`` and
 * ``np_kvzalloc``. A size that overflows gives %NULL. The ``_flex`` forms set the
 * array's ``__counted_by()`` member only where the kernel's own would, which takes a
 * new kernel and a new compiler. So set it yourself.
 */
#define __np_second(first, second, ...)	((void)(first), (second))
#define __np_gfp_or_default(...)	__np_second(0, ##__VA_ARGS__, GFP_KERNEL)

#ifdef __set_flex_counter
#define __np_set_count			__set_flex_counter
#else
#define __np_set_count(...)		do {} while (0)
#endif

/* A block is aligned only as its size is, and a flexible array can make that anything. */
static __always_inline size_t __np_aligned_size(size_t size, size_t align)
{
	return align <= __NP_FIXED_STEP ? size : size_add(size, align - 1) & ~(align - 1);
}

#define __np_objs(alloc, object, count, ...) \
	((typeof(object) *)alloc(size_mul(sizeof(object), count), __np_gfp_or_default(__VA_ARGS__)))

#define __np_flex(alloc, object, member, count, ...) ({					\
	size_t __np_count = (count);							\
	typeof(object) *__np_obj = NULL;						\
											\
	__np_obj = alloc(__np_aligned_size(struct_size(__np_obj, member, __np_count),	\
					   __alignof__(*__np_obj)),			\
			 __np_gfp_or_default(__VA_ARGS__));				\
	if (__np_obj)									\
		__np_set_count(__np_obj->member, __np_count);				\
	__np_obj;									\
})

#define np_kmalloc_obj(object, ...)	__np_objs(np_kmalloc, object, 1, ##__VA_ARGS__)
#define np_kzalloc_obj(object, ...)	__np_objs(np_kzalloc, object, 1, ##__VA_ARGS__)
#define np_kvmalloc_obj(object, ...)	__np_objs(np_kvmalloc, object, 1, ##__VA_ARGS__)
#define np_kvzalloc_obj(object, ...)	__np_objs(np_kvzalloc, object, 1, ##__VA_ARGS__)
#define np_kmalloc_objs(...)		__np_objs(np_kmalloc, __VA_ARGS__)
#define np_kzalloc_objs(...)		__np_objs(np_kzalloc, __VA_ARGS__)
#define np_kvmalloc_objs(...)		__np_objs(np_kvmalloc, __VA_ARGS__)
#define np_kvzalloc_objs(...)		__np_objs(np_kvzalloc, __VA_ARGS__)
#define np_kmalloc_flex(...)		__np_flex(np_kmalloc, __VA_ARGS__)
#define np_kzalloc_flex(...)		__np_flex(np_kzalloc, __VA_ARGS__)
#define np_kvmalloc_flex(...)		__np_flex(np_kvmalloc, __VA_ARGS__)
#define np_kvzalloc_flex(...)		__np_flex(np_kvzalloc, __VA_ARGS__)

/**
 * np_krealloc() - resize a block, keeping its contents and its pool
 * @p: the block; %NULL allocates from ``direct``
 * @size: bytes wanted; 0 frees @p and returns %ZERO_SIZE_PTR
 * @gfp: as for krealloc(). %__GFP_ZERO zeroes what is added, provided that
 *       every earlier call for this block had it too.
 *
 * A block that grows by half or less gets room up to the next power of two, as
 * with krealloc(), unless its pool has a limit. Above a chunk's size, a private
 * heap pool adds up to a quarter instead. The result is aligned as a new
 * block of @size would be, so even a block that shrinks may move. A block that
 * moves is passed on wherever a new request with @gfp would be, and then stays the
 * kernel's.
 *
 * Return: the block, which may have moved, or %NULL with @p untouched.
 */
void * __must_check np_krealloc(const void *p, size_t size, gfp_t gfp);

/**
 * np_krealloc_node_align() - np_krealloc(), with an alignment and a NUMA node
 * @p: the block; %NULL allocates from ``direct``
 * @size: bytes wanted
 * @align: a power of two. A heap block that has to move can be aligned to at most
 *         %PAGE_SIZE or its pool's alignment, whichever is larger.
 * @gfp: as for np_krealloc(). With %__GFP_THISNODE, a block on another node moves.
 * @node: where a block that moves should go, or %NUMA_NO_NODE
 *
 * Return: the block, which may have moved, or %NULL with @p untouched.
 */
void * __must_check np_krealloc_node_align(const void *p, size_t size, unsigned long align,
					   gfp_t gfp, int node);

/**
 * np_kvrealloc() - np_krealloc() for memory that need not be physically contiguous
 * @p: the block; %NULL allocates as np_kvmalloc() does
 * @size: bytes wanted; 0 frees @p and returns %ZERO_SIZE_PTR
 * @gfp: as for np_krealloc()
 *
 * This is kvrealloc() as it is from Linux 6.12 on. A block of a built-in pool
 * moves to wherever np_kvmalloc() would put it. A block of a private pool stays in
 * that pool, unless the pool passes the request on, which it then does to kvmalloc().
 * So in a direct pool with a limit, a block cannot grow beyond %KMALLOC_MAX_SIZE. A
 * block that has been passed on is sure to keep its pool's alignment only up to
 * %PAGE_SIZE.
 *
 * Return: the block, which may have moved, or %NULL with @p untouched.
 */
void * __must_check np_kvrealloc(const void *p, size_t size, gfp_t gfp);

/*
 * Private to the override header. @rounded is __np_page_fit(@size) if @gfp has
 * %__NP_GFP_PAGE_FIT, and else @size. The last two accept that flag too, and the @align of the
 * last is at most %PAGE_SIZE.
 */
void *__np_kmalloc_rounded(size_t size, gfp_t gfp, size_t rounded) __alloc_size(1);
void *__np_kmalloc_rounded_node(size_t size, gfp_t gfp, size_t rounded, int node) __alloc_size(1);
void *__np_kvmalloc_rounded(size_t size, gfp_t gfp, size_t rounded, int node) __alloc_size(1);
void *__np_krealloc_page_fit(const void *p, size_t size, gfp_t gfp) __realloc_size(2);
void *__np_kvrealloc_page_fit(const void *p, size_t size, gfp_t gfp) __realloc_size(2);
void *__np_krealloc_aligned(const void *p, size_t size, unsigned long align, gfp_t gfp,
			    int node) __realloc_size(2);
void *__np_kvrealloc_aligned(const void *p, size_t size, unsigned long align, gfp_t gfp,
			     int node) __realloc_size(2);

/*
 * Likewise private: second names for four exports, which tell FORTIFY_SOURCE a block's size. The
 * first names must not, since a ported module that also calls those may use all of np_ksize().
 */
void *__np_sized_kmalloc_fixed(size_t size, gfp_t gfp, unsigned long index) __alloc_size(1);
void *__np_sized_krealloc(const void *p, size_t size, gfp_t gfp) __realloc_size(2);
void *__np_sized_kvrealloc(const void *p, size_t size, gfp_t gfp) __realloc_size(2);
void *__np_sized_krealloc_node_align(const void *p, size_t size, unsigned long align, gfp_t gfp,
				     int node) __realloc_size(2);

/*
 * Likewise private: the record of one redirected allocation, in the ported module's data.
 * debug/trial.c finds it by @key, which points to __np_trial_run, and by @self.
 */
struct __np_site {
	const struct static_key_false *key;
	const struct __np_site *self;
	const char *file;
	const char *function;
	unsigned int line;
	bool reached;
};

DECLARE_STATIC_KEY_FALSE(__np_trial_run);

/**
 * np_kmemdup() - copy memory into a new block
 * @src: what to copy
 * @len: its length
 * @gfp: as for kmalloc()
 *
 * Return: the copy, or %NULL.
 */
void *np_kmemdup(const void *src, size_t len, gfp_t gfp);

/**
 * np_kstrdup() - copy a string into a new block
 * @s: the string, or %NULL
 * @gfp: as for kmalloc()
 *
 * Return: the copy; %NULL on failure, or if @s is %NULL.
 */
char *np_kstrdup(const char *s, gfp_t gfp);

/**
 * np_kmalloc_bulk() - allocate several blocks of one size
 * @size: bytes wanted in each
 * @gfp: as for kmalloc()
 * @n: how many
 * @blocks: where to store them
 *
 * Return: @n, or 0 with nothing allocated.
 */
size_t np_kmalloc_bulk(size_t size, gfp_t gfp, size_t n, void **blocks);

#ifdef NP_HARDENED
#define np_kmalloc_bulk(size, gfp, ...)	np_kmalloc_bulk(size, (gfp) | __NP_GFP_EXACT, __VA_ARGS__)
#endif

/**
 * np_kfree() - free a block
 * @p: the block
 *
 * np_kvfree() is the same call.
 *
 * Context: wherever kfree() is allowed, whatever kind of memory @p is.
 */
void np_kfree(const void *p);

static __always_inline void np_kvfree(const void *p)
{
	np_kfree(p);
}

/**
 * np_kfree_sensitive() - clear a block, all of it, and free it
 * @p: the block
 */
void np_kfree_sensitive(const void *p);

/**
 * np_kfree_bulk() - free several blocks, of any sizes and pools
 * @n: how many
 * @blocks: the blocks
 */
void np_kfree_bulk(size_t n, void **blocks);

/*
 * Private to the macros. Both return false if @p is the kernel's memory, which the caller
 * must then pass to the kernel's own RCU free. __np_kfree_rcu_nolock() uses only one word
 * at @head.
 */
bool __np_kfree_rcu(const void *p, struct rcu_head *head);
bool __np_kfree_rcu_nolock(const void *p, void *head);

/**
 * np_kfree_rcu() - free a block after an RCU grace period
 * @p: the block
 * @rcu_field: its &struct rcu_head member, or &struct kvfree_rcu_head on a
 *	kernel that has it, within the first 4096 bytes
 *
 * The calling module may unload without waiting for the grace period.
 */
#define np_kfree_rcu(p, rcu_field)						\
do {										\
	typeof(p) __np_p = (p);							\
										\
	if (!ZERO_OR_NULL_PTR(__np_p) &&					\
	    !(sizeof(__np_p->rcu_field) < sizeof(struct rcu_head) ?		\
	      __np_kfree_rcu_nolock(__np_p, &__np_p->rcu_field) :		\
	      __np_kfree_rcu(__np_p, (void *)&__np_p->rcu_field)))		\
		kvfree_rcu_arg_2(__np_p, rcu_field);				\
} while (0)

/**
 * np_kfree_rcu_mightsleep() - np_kfree_rcu() for a block that has no &struct rcu_head
 * @p: the block
 *
 * The block is freed in the background, after up to a second. The call waits for the
 * grace period itself if memory is too short to note the block, or if so many blocks are
 * waiting that they could come to more than an eighth of memory. It also waits for a block
 * of a pool with a limit or a reserve, so that its room is free on return.
 *
 * Context: may sleep.
 */
void np_kfree_rcu_mightsleep(const void *p);

/**
 * np_kfree_rcu_barrier() - wait until the pools' blocks that were freed by RCU are free
 *
 * rcu_barrier() waits only for those that have a &struct rcu_head.
 *
 * Context: may sleep.
 */
void np_kfree_rcu_barrier(void);

/**
 * np_ksize() - tell a block's usable size
 * @p: the block
 *
 * All of it may be used, except in a module that is built with ``-DNP_HARDENED``.
 *
 * Return: its size class in bytes; 0 for %NULL and %ZERO_SIZE_PTR. For a block that KFENCE
 * guards, it may be only the size that was asked for.
 */
size_t np_ksize(const void *p);

/* Private to nettypool_usercopy.h. False, after a report, if the bytes leave a pool's block. */
bool __np_check_copy(const void *p, size_t len, bool is_source);

/**
 * np_kmalloc_size_roundup() - tell how much np_kmalloc() would really give
 * @size: bytes wanted
 *
 * As with kmalloc_size_roundup(), allocate the result in order to use it. With
 * ``layout=adaptive``, the answer for one @size changes as classes come and go,
 * and a larger @size may get a smaller answer.
 *
 * Return: the size class, or @size itself if it is 0 or too large to serve.
 */
size_t np_kmalloc_size_roundup(size_t size);

/**
 * np_owns() - tell whether an address lies in memory that a pool holds
 * @p: any address at all
 *
 * Return: true for pooled memory, in use or not; false for anything else,
 * including a request that was passed on to the kernel.
 */
bool np_owns(const void *p);

/**
 * DOC: Pools
 *
 * A private pool has its own name in debugfs, its own settings, and if wanted
 * a limit and a reserve. Where a call takes a pool, %NULL means ``direct``.
 */

/**
 * enum np_memory - what a pool's chunks are made of
 * @NP_MEMORY_DIRECT: physically contiguous pages, fit for DMA mapping
 * @NP_MEMORY_HEAP: single pages mapped together. They are available on a
 *	fragmented machine, but only a caller that may sleep can add a chunk,
 *	and natural alignment stops at %PAGE_SIZE.
 */
enum np_memory { NP_MEMORY_DIRECT, NP_MEMORY_HEAP };

/**
 * enum np_layout - how a pool cuts up its chunks
 * @NP_LAYOUT_RUNS: four size classes to each doubling
 * @NP_LAYOUT_BUDDY: steps of 16 bytes below 512, then powers of two
 * @NP_LAYOUT_UNPOOLED: not at all; every request is passed on to the kernel
 * @NP_LAYOUT_ADAPTIVE: as %NP_LAYOUT_RUNS, and a class of its own for each size
 *	that a fixed class fits badly, for as long as the workload uses that size
 */
enum np_layout { NP_LAYOUT_RUNS, NP_LAYOUT_BUDDY, NP_LAYOUT_UNPOOLED, NP_LAYOUT_ADAPTIVE };

#define NP_POOL_NO_CACHE	BIT(0)
#define NP_POOL_NO_INIT		BIT(1)
#define NP_POOL_WHOLE_CHUNKS	BIT(2)
#define NP_POOL_ACCOUNT		BIT(3)

/**
 * struct np_pool_config - a pool's settings; a zero takes the default
 * @name: required, copied, unique: 1 to 31 of ``A-Z a-z 0-9 _ -``
 * @memory: what chunks are made of
 * @layout: how they are cut up
 * @flags: %NP_POOL_NO_CACHE for no per-CPU caches. %NP_POOL_NO_INIT to skip
 *	init_on_alloc and init_on_free when memory is reused within this pool;
 *	%__GFP_ZERO still zeroes. %NP_POOL_WHOLE_CHUNKS to make each direct chunk
 *	one compound page, which is only given back whole. %NP_POOL_ACCOUNT to
 *	charge all its memory to the cgroup of the task that creates it.
 * @page_size: the unit in which a chunk is divided
 * @chunk_size: how much is taken from the kernel at a time. By default chunks
 *	start small and grow with the load.
 * @align: minimum alignment of every block
 * @arenas: separately locked sets of chunks on each NUMA node
 * @tiny_cache: maximum blocks that a CPU caches in each tiny class (buddy only)
 * @small_cache: the same for small classes
 * @normal_cache: the same for normal classes
 * @max_cached_size: the largest class that is cached
 * @cache_bytes: maximum bytes in one CPU's cache, over all classes
 * @trim_interval: allocations between two trims of a cache; fewer if it is short of space
 * @idle_ms: unused memory is released to the kernel within three times this many milliseconds,
 *	except for the reserve, the caches of isolated CPUs, and the free part of a heap chunk
 *	or a whole chunk that has a block in use
 * @limit: &np_stats.held never exceeds this
 * @reserve: taken at creation; &np_stats.held never falls below it
 */
struct np_pool_config {
	const char *name;
	enum np_memory memory;
	enum np_layout layout;
	unsigned int flags;
	size_t page_size;
	size_t chunk_size;
	size_t align;
	unsigned int arenas;
	unsigned int tiny_cache, small_cache, normal_cache;
	size_t max_cached_size;
	size_t cache_bytes;
	unsigned int trim_interval;
	unsigned int idle_ms;
	size_t limit;
	size_t reserve;
};

/**
 * struct np_stats - a pool's counts, exact while no call on the pool is running
 * @held: bytes taken from the kernel for blocks, and not yet back with it
 * @metadata: bytes of metadata, which are not part of @held
 * @in_use: bytes that callers hold, by size class
 * @cached: bytes of free blocks that are ready for reuse: in per-CPU caches, and in depots
 * @allocs: blocks allocated
 * @frees: blocks freed
 * @failures: requests that the pool answered with %NULL
 * @passed_on: requests passed on to the kernel's allocator
 * @bad_frees: misuses detected
 * @chunks: chunks held now
 * @chunks_created: chunks ever taken
 * @lock_takings: times that an arena's lock was taken to allocate or free blocks
 * @depots: the part of @cached that is in depots, on its way from one cache to another
 * @free_pages: bytes of pages that no block uses, those on their way to the kernel included
 * @fragments: free bytes in pages that other blocks use
 *
 * @held is the sum of @in_use, @cached, @free_pages and @fragments.
 */
struct np_stats {
	u64 held;
	u64 metadata;
	u64 in_use;
	u64 cached;
	u64 allocs, frees, failures, passed_on, bad_frees;
	u64 chunks, chunks_created;
	u64 lock_takings;
	u64 depots, free_pages, fragments;
};

/**
 * np_pool_create() - create a private pool
 * @config: its settings
 *
 * Context: may sleep.
 * Return: the pool, or an ERR_PTR(): -EINVAL (the log names the field and what
 * is allowed), -EEXIST or -ENOMEM.
 */
struct np_pool *np_pool_create(const struct np_pool_config *config);

/**
 * np_pool_destroy() - destroy a private pool
 * @pool: the pool; %NULL or an ERR_PTR() does nothing
 *
 * Its name can be reused at once. Blocks still in use are reported, and stay valid
 * until they are freed.
 *
 * Context: may sleep.
 */
void np_pool_destroy(struct np_pool *pool);

/**
 * np_pool_alloc() - allocate from a pool; free with np_kfree()
 * @pool: the pool
 * @size: bytes wanted
 * @gfp: as for kmalloc()
 *
 * Return: the block, or %NULL.
 */
void *np_pool_alloc(struct np_pool *pool, size_t size, gfp_t gfp);

static __always_inline void *__np_pool_alloc(struct np_pool *pool, size_t size, gfp_t gfp)
{
	gfp |= __NP_GFP_HARDENED;
	if (__np_is_fixed(size))
		return __np_pool_alloc_fixed(pool, size, gfp, (size - 1) / __NP_FIXED_STEP);
	return np_pool_alloc(pool, size, gfp);
}

#define np_pool_alloc(...)	__np_pool_alloc(__VA_ARGS__)

/**
 * np_pool_alloc_node() - np_pool_alloc(), preferring a NUMA node
 * @pool: the pool
 * @size: bytes wanted
 * @gfp: as for kmalloc()
 * @node: the node, or %NUMA_NO_NODE for the caller's
 *
 * Return: the block, or %NULL.
 */
void *np_pool_alloc_node(struct np_pool *pool, size_t size, gfp_t gfp, int node);

/**
 * np_pool_alloc_caller() - np_pool_alloc() on behalf of another function
 * @pool: the pool
 * @size: bytes wanted
 * @gfp: as for kmalloc()
 * @caller: what leak detection and tracing should name; usually _RET_IP_
 *
 * Return: the block, or %NULL.
 */
void *np_pool_alloc_caller(struct np_pool *pool, size_t size, gfp_t gfp,
			   unsigned long caller);

#ifdef NP_HARDENED
#define np_pool_alloc_node(pool, size, gfp, node) \
	np_pool_alloc_node(pool, size, (gfp) | __NP_GFP_EXACT, node)
#define np_pool_alloc_caller(pool, size, gfp, caller) \
	np_pool_alloc_caller(pool, size, (gfp) | __NP_GFP_EXACT, caller)
#endif

/**
 * np_pool_trim() - flush every cache, and release as many free pages as possible
 * @pool: the pool
 *
 * Context: may sleep.
 * Return: the bytes released to the kernel.
 */
size_t np_pool_trim(struct np_pool *pool);

/**
 * np_pool_stats() - read a pool's counts
 * @pool: the pool
 * @stats: where to store them
 *
 * Context: any; takes no lock.
 */
void np_pool_stats(struct np_pool *pool, struct np_stats *stats);

/**
 * np_mempool_create() - create a mempool whose elements are a pool's blocks
 * @pool: the pool, which must not be destroyed before the mempool is
 * @min_nr: the elements to set aside now
 * @size: bytes in each element
 *
 * Use it with mempool_alloc() and mempool_free(). A pool's own reserve never makes a
 * caller wait, so it fails once it is used up. mempool_alloc() with %GFP_NOIO waits for
 * an element to be freed instead, as writeback must. The elements that are set aside count
 * as in use, and towards the pool's limit. Each try that the limit refuses counts in
 * &np_stats.failures, even if mempool_alloc() then succeeds.
 *
 * Context: may sleep.
 * Return: the mempool; %NULL without memory, or if the pool cannot serve @size.
 */
mempool_t *np_mempool_create(struct np_pool *pool, int min_nr, size_t size);

/**
 * np_mempool_destroy() - destroy a mempool from np_mempool_create()
 * @mempool: the mempool, with all its elements returned; %NULL does nothing
 */
void np_mempool_destroy(mempool_t *mempool);

#ifdef NP_HARDENED
#include <linux/nettypool_usercopy.h>
#endif

#endif /* _LINUX_NETTYPOOL_H */
