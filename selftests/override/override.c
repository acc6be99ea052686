// SPDX-License-Identifier: GPL-2.0-only
/* Built with the override header. Loading fails unless each call went where it should. */

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/bitmap.h>
#include <linux/cleanup.h>
#include <linux/fs.h>
#include <linux/module.h>
#include <linux/netdevice.h>
#include <linux/skbuff.h>
#include <linux/slab.h>

#include "helper.h"

#define GFP	GFP_KERNEL

static int failures;

static void check(bool ok, const char *what)
{
	if (!ok) {
		pr_err("selftest: FAILED %s\n", what);
		failures++;
	}
}

static void check_and_free(void *p, bool pooled, const char *what)
{
	check(p && np_owns(p) == pooled, what);
	kfree(p);
}

#define CHECK(condition)	check(condition, #condition)
#define POOLED(call)		check_and_free(call, true, #call)
#define REAL(call)		check_and_free(call, false, #call)

static void allocations(void)
{
	char *s;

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
	POOLED(kvmalloc(SZ_8M, GFP));
	POOLED(kvzalloc(10, GFP));
	POOLED(kvmalloc_node(10, GFP, 0));
	POOLED(kvzalloc_node(10, GFP, 0));
	POOLED(kvmalloc_array(3, 10, GFP));
	POOLED(kvcalloc(3, 10, GFP));
	POOLED(kvmalloc_array_node(3, 10, GFP, 0));
	POOLED(kvcalloc_node(3, 10, GFP, 0));
	POOLED(krealloc(NULL, 10, GFP));
	POOLED(krealloc_array(kmalloc(10, GFP), 30, 10, GFP));
	POOLED(kvrealloc(kmalloc(10, GFP), SZ_8M, GFP));
	POOLED(kvrealloc(NULL, 0, 10, GFP));
	POOLED(kmemdup("abc", 3, GFP));
	POOLED(kmemdup_array("abcd", 2, 2, GFP));
	POOLED(kvmemdup("abc", 3, GFP));
	POOLED(kmemdup_nul("abc", 2, GFP));
	POOLED(kstrdup("abc", GFP));
	CHECK(!kcalloc(SIZE_MAX / 2, 4, GFP));
	CHECK(kmalloc_size_roundup(1025) == 1280);

	s = kstrndup("abc", 2, GFP);
	CHECK(s && !strcmp(s, "ab") && ksize(s) == 16);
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

static void free_by_scope(void)
{
	void *a __free(kfree) = kmalloc(10, GFP);
	void *b __free(kvfree) = kvmalloc(10, GFP);
	void *c __free(kfree_sensitive) = kmalloc(10, GFP);
	void *d __free(kfree) = ERR_PTR(-EIO);

	CHECK(np_owns(a) && np_owns(b) && np_owns(c) && !np_owns(d));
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
	kfree_sensitive(kmalloc(10, GFP));
	kvfree_sensitive(kvmalloc(10, GFP), 10);
	kfree_const(kstrdup("abc", GFP));
	kfree_const(kstrdup_const("abc", GFP));
	kfree_bulk(ARRAY_SIZE(blocks), blocks);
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
	rcu_barrier();
}

static int __init override_init(void)
{
	struct np_stats stats;

	allocations();
	real_allocations();
	frees();
	np_pool_stats(NULL, &stats);
	CHECK(stats.allocs && !stats.in_use && !stats.bad_frees);
	return failures ? -EINVAL : 0;
}

static void __exit override_exit(void)
{
}

module_init(override_init);
module_exit(override_exit);
MODULE_DESCRIPTION("Tests nettypool's override header");
MODULE_LICENSE("GPL");
