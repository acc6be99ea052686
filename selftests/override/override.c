// SPDX-License-Identifier: GPL-2.0-only
/* Built with the override header. Loading fails unless each call went where it should. */

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/bitmap.h>
#include <linux/cleanup.h>
#include <linux/delay.h>
#include <linux/fs.h>
#include <linux/module.h>
#include <linux/netdevice.h>
#include <linux/skbuff.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>
#ifdef CONFIG_X86_LOCAL_APIC
#include <asm/nmi.h>
#endif

#include "check.h"
#include "helper.h"

#define BEYOND_KMALLOC	(KMALLOC_MAX_SIZE + 1)

static int failures;

void check(bool ok, const char *what)
{
	if (!ok) {
		pr_err("selftest: FAILED %s\n", what);
		failures++;
	}
}

void check_and_free(void *p, bool pooled, const char *what)
{
	check(p && np_owns(p) == pooled, what);
	kfree(p);
}

static void allocations(void)
{
	size_t huge = SIZE_MAX - 1;
	char *s;

	OPTIMIZER_HIDE_VAR(huge);
	POOLED(kmalloc(10, GFP));
	POOLED(kzalloc(10, GFP));
	POOLED(kmalloc_node(10, GFP, 0));
	POOLED(kzalloc_node(10, GFP, 0));
	POOLED(kmalloc_track_caller(10, GFP));
	POOLED(kmalloc_node_track_caller(10, GFP, 0));
	POOLED(kmalloc_array(3, 10, GFP));
	POOLED(kcalloc(3, 10, GFP));
	POOLED(kmalloc_array_node(3, 10, GFP, 0));
	POOLED(kcalloc_node(3, 10, GFP, 0));
	POOLED(kvmalloc(SZ_1M, GFP));
	REAL(kvmalloc(BEYOND_KMALLOC, GFP));
	POOLED(kvzalloc(10, GFP));
	POOLED(kvmalloc_node(10, GFP, 0));
	POOLED(kvzalloc_node(10, GFP, 0));
	POOLED(kvmalloc_array(3, 10, GFP));
	POOLED(kvcalloc(3, 10, GFP));
	POOLED(kvmalloc_array_node(3, 10, GFP, 0));
	POOLED(kvcalloc_node(3, 10, GFP, 0));
	POOLED(krealloc(NULL, 10, GFP));
	POOLED(krealloc_array(kmalloc(10, GFP), 30, 10, GFP));
	POOLED(kvrealloc(kmalloc(10, GFP), SZ_1M, GFP));
	REAL(kvrealloc(kmalloc(10, GFP), BEYOND_KMALLOC, GFP));
	POOLED(kvrealloc(NULL, 0, 10, GFP));
	POOLED(kmemdup("abc", 3, GFP));
	POOLED(kmemdup_array("abcd", 2, 2, GFP));
	POOLED(kvmemdup("abc", 3, GFP));
	POOLED(kmemdup_nul("abc", 2, GFP));
	POOLED(kstrdup("abc", GFP));
#ifdef kmalloc_obj
	POOLED(kmalloc_obj(struct rcu_head));
	POOLED(kvzalloc_objs(struct rcu_head, 3));
#endif
	CHECK(!kcalloc(SIZE_MAX / 2, 4, GFP));
	CHECK(!kmalloc(huge, GFP) && !kvmalloc(huge, GFP) && kmalloc_size_roundup(huge) == huge);
	CHECK(kmalloc_size_roundup(1025) == 2048);
	CHECK(kmalloc_size_roundup(2 * PAGE_SIZE + 1) == 3 * PAGE_SIZE);

	s = kstrndup("abc", 2, GFP);
	CHECK(!krealloc_array(s, SIZE_MAX / 2, 4, GFP) && !kvcalloc(huge, 4, GFP));
	CHECK(s && !strcmp(s, "ab") && ksize(s) == kmalloc_size_roundup(16));
	POOLED(s);
}

static void real_allocations(void)
{
	REAL(np_real_kmalloc(10, GFP));
	REAL(np_real_kzalloc(10, GFP));
	REAL(np_real_kcalloc(3, 10, GFP));
	REAL(np_real_kvzalloc(SZ_8M, GFP));
	REAL(np_real_kstrdup("abc", GFP));
	REAL(krealloc(np_real_kmemdup("abc", 3, GFP), 1000, GFP));
	REAL(kvrealloc(np_real_kmalloc(10, GFP), 1000, GFP));
	REAL(kasprintf(GFP, "%d", 1));
	REAL(allocated_in_a_header());
	REAL(grown_in_a_header(NULL));
	POOLED(grown_in_a_header(kmalloc(10, GFP)));
}

static void *filled(void *p, size_t size)
{
	return p ? memset(p, 5, size) : NULL;
}

/* Frees @p, which must have begun as 40 filled bytes. */
static void check_resized(void *p, unsigned long align, bool pooled, const char *what)
{
	check(p && IS_ALIGNED((unsigned long)p, align) && !memchr_inv(p, 5, 40), what);
	check_and_free(p, pooled, what);
}

#define OURS			filled(np_kmalloc(40, GFP), 40)
#define THEIRS			filled(np_real_kmalloc(40, GFP), 40)
#define MAPPED			filled(vmalloc(40), 40)
#define RESIZED(call, align, pooled)	check_resized(call, align, pooled, #call)

#define WAYS		12
#define TEXT_SIZE	(5 * PAGE_SIZE)

static void *allocate_in_way(unsigned int way, size_t size, const char *text, struct np_pool *heap)
{
	switch (way) {
	case 0:
		return kmalloc(size, GFP);
	case 1:
		return kvzalloc(size, GFP);
	case 2:
		return kmemdup(text, size, GFP);
	case 3:
		return kstrdup(text + TEXT_SIZE - size, GFP);
	case 4:
		return krealloc(kmalloc(8, GFP), size, GFP);
	case 5:
		return krealloc(np_kmalloc(size, GFP), size, GFP);
	case 6:
		return kmalloc_node(size, GFP, numa_mem_id());
	case 7:
		return size == 5000 ? kmalloc(5000, GFP) : kcalloc(size, 1, GFP);
	case 8:
		return krealloc(np_pool_alloc(heap, size, GFP), size, GFP);
#ifdef krealloc_node_align
	case 9:
		return krealloc_node(np_kmalloc(size, GFP), size, GFP, numa_mem_id());
	case 10:
		return kvrealloc_node(np_kmalloc(size, GFP), size, GFP, numa_mem_id());
#endif
	default:
		return kvrealloc(np_kmalloc(size, GFP), size, GFP);
	}
}

static void blocks_cross_a_page_only_if_they_start_on_one(void)
{
	static const size_t sizes[] = {
		40, 72, 90, 136, 200, 700, 1100, 2100, 3000, 5000, 9600, PAGE_SIZE + 1,
		TEXT_SIZE - 100,
	};
	const struct np_pool_config config = { .name = "override", .memory = NP_MEMORY_HEAP };
	char *text = filled(kzalloc(TEXT_SIZE, GFP), TEXT_SIZE - 1);
	struct np_pool *heap = np_pool_create(&config);
	void **blocks = kcalloc(200, sizeof(*blocks), GFP);
	unsigned int i, s, way, misplaced = 0;

	for (s = 0; s < ARRAY_SIZE(sizes); s++) {
		for (way = 0; way < WAYS; way++) {
			for (i = 0; i < clamp_t(size_t, 3 * PAGE_SIZE / sizes[s], 24, 200); i++) {
				size_t offset;

				blocks[i] = allocate_in_way(way, sizes[s], text, heap);
				offset = offset_in_page(blocks[i]);
				misplaced += !np_owns(blocks[i]) ||
					     (offset && offset + sizes[s] > PAGE_SIZE);
			}
			kfree_bulk(i, blocks);
		}
	}
	CHECK(!misplaced);
	np_pool_destroy(heap);
	kfree(blocks);
	kfree(text);
}

static void resizes_with_alignment(void)
{
	void *p, *held[8];
	unsigned long align;
	int i, node;

	/* Held, since a block may be aligned by chance. */
	for (align = 1; align <= SZ_64K; align *= 4) {
		for (i = 0; i < ARRAY_SIZE(held); i++)
			held[i] = np_krealloc_node_align(OURS, 40 + i / 4 * 30, align, GFP, -1);
		for (i = 0; i < ARRAY_SIZE(held); i++)
			RESIZED(held[i], align, true);
		for (i = 0; i < ARRAY_SIZE(held); i++)
			held[i] = np_krealloc_node_align(THEIRS, 40 + i / 4 * 30, align, GFP, -1);
		for (i = 0; i < ARRAY_SIZE(held); i++)
			RESIZED(held[i], align, false);
		RESIZED(np_krealloc_node_align(MAPPED, 5000, align, GFP, INT_MAX), align, false);
	}
	for_each_node_state(node, N_MEMORY) {
		p = np_krealloc_node_align(OURS, 40, 1, GFP | __GFP_THISNODE, node);
		CHECK(p && page_to_nid(virt_to_page(p)) == node && !memchr_inv(p, 5, 40));
		kfree(p);
	}

	p = OURS;
	pr_info("selftest: expect alignment of 24, which is no power of two\n");
	CHECK(!np_krealloc_node_align(p, 100, 24, GFP, NUMA_NO_NODE));
	CHECK(!np_krealloc_node_align(p, SIZE_MAX, 64, GFP, NUMA_NO_NODE));
	RESIZED(p, 1, true);
}

static void resizes_with_the_old_size(void)
{
	u8 *p = filled(kvmalloc(128, GFP), 128);

	CHECK(kvrealloc(p, 100, 0, GFP) == p);
	p = kvrealloc(p, 100, 120, GFP | __GFP_ZERO);
	CHECK(p && !memchr_inv(p, 5, 100) && !memchr_inv(p + 100, 0, 20));
	p = kvrealloc(p, 120, 1000, GFP | __GFP_ZERO);
	CHECK(p && !memchr_inv(p, 5, 100) && !memchr_inv(p + 100, 0, 900));
	kvfree(p);
}

static void resizes_into_kernel_memory(void)
{
	RESIZED(np_real_krealloc(OURS, 40, GFP), 1, false);
	RESIZED(np_real_krealloc(OURS, 5000, GFP), 1, false);
	RESIZED(np_real_krealloc(THEIRS, 5000, GFP), 1, false);
	CHECK(np_real_krealloc(OURS, 0, GFP) == ZERO_SIZE_PTR);
}

static void resizes_of_newer_kernels(void)
{
#ifdef alloc_hooks
	RESIZED(krealloc_noprof(OURS, 100, GFP), 1, true);
	RESIZED(krealloc_array_noprof(OURS, 10, 10, GFP), 1, true);
	RESIZED(kvrealloc_noprof(OURS, SZ_1M, GFP), 1, true);
#endif
#ifdef krealloc_node_align
	RESIZED(krealloc_node(OURS, 100, GFP, 0), 1, true);
	RESIZED(kvrealloc_node(OURS, SZ_1M, GFP, 0), 1, true);
	RESIZED(kvrealloc_node(OURS, BEYOND_KMALLOC, GFP, 0), 1, false);
	RESIZED(krealloc_node(THEIRS, 100, GFP, 0), 1, false);
	RESIZED(krealloc_node_align(OURS, 100, 1024, GFP, 0), 1024, true);
	RESIZED(kvrealloc_node_align(OURS, 40, 1024, GFP, 0), 1024, true);
	RESIZED(kvrealloc_node_align(OURS, SZ_8M, SZ_64K, GFP, 0), SZ_64K, false);
	RESIZED(kvrealloc_node_align(MAPPED, 40, SZ_64K, GFP, 0), SZ_64K, false);
	RESIZED(filled(kvmalloc_node_align(40, 1024, GFP, 0), 40), 1024, true);
	RESIZED(krealloc_node_align_noprof(OURS, 100, 1024, GFP, 0), 1024, true);
	RESIZED(kvrealloc_node_align_noprof(OURS, 100, 1024, GFP, 0), 1024, true);
#endif
#ifdef DECL_TOKEN_PARAMS
	/* As the kernel's macros call it with partitioned caches. */
	RESIZED(krealloc_node_align_noprof(OURS, 100, (kmalloc_token_t){}, 1024, GFP, 0), 1024, true);
#endif
}

static void free_by_scope(void)
{
	void *a __free(kfree) = kmalloc(10, GFP);
	void *b __free(kvfree) = kvmalloc(10, GFP);
	void *c __free(kfree_sensitive) = kmalloc(10, GFP);
	void *d __free(kfree) = ERR_PTR(-EIO);
	void *e __free(kvfree_atomic) = kvmalloc(10, GFP);

	CHECK(np_owns(a) && np_owns(b) && np_owns(c) && !np_owns(d) && np_owns(e));
}

/* That these reached the pool shows in its counts. */
static void frees(void)
{
	struct { int value; struct rcu_head rcu; } *item;
	void *blocks[] = { kmalloc(10, GFP), np_real_kmalloc(10, GFP) };
	void (*pointer)(const void *p) = kfree;
	DEFINE_DELAYED_CALL(done);

	OPTIMIZER_HIDE_VAR(pointer);
	pointer(kmalloc(10, GFP));
	kvfree(kmalloc(10, GFP));
	kvfree_atomic(kvmalloc(SZ_1M, GFP));
	kvfree_atomic(kvmalloc(SZ_8M, GFP));
	vfree(kvmalloc(SZ_1M, GFP));
	vfree(kvmalloc(SZ_8M, GFP));
	vfree(vmalloc(10));
	kfree_sensitive(kmalloc(10, GFP));
	kvfree_sensitive(kvmalloc(10, GFP), 10);
	kfree_const(kstrdup("abc", GFP));
	kfree_const(kstrdup_const("abc", GFP));
	kfree_bulk(ARRAY_SIZE(blocks), blocks);
	blocks[0] = kmalloc(10, GFP);
	kmem_cache_free_bulk(NULL, 1, blocks);
	set_delayed_call(&done, kfree_link, kmalloc(10, GFP));
	do_delayed_call(&done);
	freed_in_a_header(kmalloc(10, GFP));
	free_by_scope();
	item = kmalloc(sizeof(*item), GFP);
	kfree_rcu(item, rcu);
	item = np_real_kmalloc(sizeof(*item), GFP);
	kvfree_rcu(item, rcu);
	kfree_rcu_mightsleep(kmalloc(10, GFP));
	kvfree_rcu_mightsleep(np_real_kmalloc(10, GFP));
	np_kfree_rcu_barrier();
}

static void frees_by_one_word(void)
{
	struct { int value; struct rcu_head rcu; } *item;
	void **block = kmalloc(SZ_64K, GFP);

	/* The pool's block must outlast a reader, and its head be the only word touched. */
	rcu_read_lock();
	CHECK(__np_kfree_rcu_nolock(filled(block, 40), &block[5]));
	mdelay(20);
	CHECK(!memchr_inv(block, 5, 5 * sizeof(*block)));
	rcu_read_unlock();

	item = kmalloc(sizeof(*item), GFP);
	kvfree_rcu_arg_2(item, rcu);
	item = np_real_kmalloc(sizeof(*item), GFP);
	kvfree_rcu_arg_2(item, rcu);
	kvfree_rcu_arg_1(kmalloc(10, GFP));
#ifdef kfree_rcu_nolock
	for (int i = 0; i < 4; i++) {
		struct { struct kvfree_rcu_head rcu; u64 after; } *small;

		small = i % 2 ? kmalloc(sizeof(*small), GFP) : np_real_kmalloc(sizeof(*small), GFP);
		small->after = 5;
		rcu_read_lock();
		if (i / 2)
			kfree_rcu_nolock(small, rcu);
		else
			kfree_rcu(small, rcu);
		CHECK(small->after == 5);
		rcu_read_unlock();
	}
#endif
	np_kfree_rcu_barrier();
}

#ifdef CONFIG_X86_LOCAL_APIC
static void *for_nmi;

static int free_in_nmi(unsigned int type, struct pt_regs *regs)
{
	void *p = xchg(&for_nmi, NULL);

	return p && __np_kfree_rcu_nolock(p, p) ? NMI_HANDLED : NMI_DONE;
}

static void frees_in_nmi(void)
{
#ifdef X86_FEATURE_FRED
	/* That takes the instruction below for no NMI. */
	if (cpu_feature_enabled(X86_FEATURE_FRED))
		return;
#endif
	CHECK(!register_nmi_handler(NMI_LOCAL, free_in_nmi, 0, KBUILD_MODNAME));
	for_nmi = kmalloc(10, GFP);
	asm volatile("int $2" : : : "memory");
	CHECK(!for_nmi);
	unregister_nmi_handler(NMI_LOCAL, KBUILD_MODNAME);
	np_kfree_rcu_barrier();
}
#else
static void frees_in_nmi(void)
{
}
#endif

static int add(int a, int b)
{
	return a + b;
}

static int none(void)
{
	return 1;
}

static int many(int a, int b, int c, int d, int e, const void *f)
{
	return a + b + c + d + e + !f;
}

/* The trial run's mark must not depend on what a call's arguments look like. */
static void odd_arguments(void)
{
	const struct { typeof(none) *kmalloc; typeof(many) *kzalloc; } ops = { none, many };
	gfp_t gfp[] = { GFP, GFP }, *next = gfp;
	size_t size;

	CHECK(ops.kmalloc() + ops.kzalloc(1, 1, 1, 1, 1, NULL) == 7);
	POOLED(kmalloc(size = 10, *next++));
	CHECK(size == 10 && next == gfp + 1);
	POOLED(kmemdup((u8 []){ 1, 2 }, 2, GFP));
	POOLED(kmemdup((u8 []){ 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16 }, 16, GFP));
}

static void members(void)
{
	const struct named_alike *ops = &(struct named_alike) {
		.ksize = add, .kfree = add, .kvfree = add, .kmalloc = add, .kzalloc = add,
		.krealloc = add, .kmemdup = add, .kstrdup = add, .kstrndup = add,
		.kmalloc_size_roundup = add, .kfree_sensitive = 1, .kcalloc = 2,
	};
	size_t (*measure)(const void *p) = ksize;
	void *p = kmalloc(128, GFP);

	CHECK(ops->ksize(1, 2) + ops->kfree(1, 2) + ops->kvfree(1, 2) == 9);
	CHECK(ops->kmalloc(1, 2) + ops->kzalloc(1, 2) + ops->krealloc(1, 2) == 9);
	CHECK(ops->kmemdup(1, 2) + ops->kstrdup(1, 2) + ops->kstrndup(1, 2) == 9);
	CHECK(ops->kmalloc_size_roundup(ops->kfree_sensitive, ops->kcalloc) == 3);
	CHECK(members_in_a_header(ops) == 9);
	CHECK(measure(p) == 128);
	kfree(p);
}

static int __init override_init(void)
{
	struct np_stats stats;

	allocations();
	real_allocations();
	resizes_with_alignment();
	resizes_with_the_old_size();
	resizes_into_kernel_memory();
	resizes_of_newer_kernels();
	blocks_cross_a_page_only_if_they_start_on_one();
	frees();
	frees_by_one_word();
	frees_in_nmi();
	members();
	odd_arguments();
	with_options();
	np_pool_stats(NULL, &stats);
	CHECK(stats.allocs && !stats.in_use && !stats.bad_frees);
	return failures ? -EINVAL : 0;
}

static void __exit override_exit(void)
{
	/* Still waiting when the module goes, and no leak for all that. */
	struct { struct rcu_head rcu; } *item = kmalloc(sizeof(*item), GFP);
	void *p = kmalloc(10, GFP);

	kfree_rcu(item, rcu);
	CHECK(__np_kfree_rcu_nolock(p, p));
}

module_init(override_init);
module_exit(override_exit);
MODULE_DESCRIPTION("Tests nettypool's override header");
MODULE_LICENSE("GPL");
