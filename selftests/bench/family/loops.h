/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The loops of the kmalloc family, which are compiled once for each side. The file that
 * includes this one defines:
 *
 *   SIDE     the side's name
 *   TABLE    the name of its table
 *   K(name)  its form of a kernel function
 *   NATIVE   if that is the np_ form
 */

#include <linux/delay.h>
#include <linux/string.h>
#include <linux/uio.h>

#include "../calls.h"

#define GFP	GFP_KERNEL

/* The kernel's kvrealloc() took the old size before Linux 6.12. */
#if defined(NATIVE) || defined(HAVE_VREALLOC)
#define KVREALLOC(p, old, size, gfp)	((void)(old), K(kvrealloc)(p, size, gfp))
#else
#define KVREALLOC(...)			kvrealloc(__VA_ARGS__)
#endif

/* Before Linux 6.3 this was kvfree_rcu() with one argument. */
#ifndef kfree_rcu_mightsleep
#define kfree_rcu_mightsleep	kvfree_rcu_arg_1
#endif

struct object {
	struct rcu_head rcu;
	u8 bytes[184];
};

static __always_inline bool release(void *p)
{
	if (!p)
		return false;
	K(kfree)(p);
	return true;
}

static __always_inline bool release_kv(void *p)
{
	if (!p)
		return false;
	K(kvfree)(p);
	return true;
}

CALL_LOOP(plain)
{
	return release(K(kmalloc)(job->size, GFP));
}

CALL_LOOP(nothing)
{
	return release(K(kmalloc)(job->n - 1, GFP));
}

CALL_LOOP(null)
{
	K(kfree)(job->state);
	return true;
}

CALL_LOOP(zeroed)
{
	return release(K(kzalloc)(job->size, GFP));
}

CALL_LOOP(on_node)
{
	return release(K(kmalloc_node)(job->size, GFP, numa_node_id()));
}

CALL_LOOP(array)
{
	return release(K(kmalloc_array)(job->n, job->size / job->n, GFP));
}

CALL_LOOP(zeroed_array)
{
	return release(K(kcalloc)(job->n, job->size / job->n, GFP));
}

/* kzalloc_obj() is just this, and older kernels lack it. */
CALL_LOOP(typed)
{
#ifdef NATIVE
	return release(np_kzalloc_obj(struct object));
#else
	return release(kzalloc(sizeof(struct object), GFP));
#endif
}

CALL_LOOP(batch)
{
	unsigned long i;
	bool ok = true;

	for (i = 0; i < job->n; i++)
		job->blocks[i] = K(kmalloc)(job->size, GFP);
	for (i = 0; i < job->n; i++)
		ok &= release(job->blocks[i]);
	return ok;
}

CALL_LOOP(kv)
{
	return release_kv(K(kvmalloc)(job->size, GFP));
}

CALL_LOOP(kv_zeroed)
{
	return release_kv(K(kvzalloc)(job->size, GFP));
}

CALL_LOOP(kv_on_node)
{
	return release_kv(K(kvmalloc_node)(job->size, GFP, numa_node_id()));
}

CALL_LOOP(kv_accounted)
{
	return release_kv(K(kvmalloc)(job->size, GFP_KERNEL_ACCOUNT));
}

CALL_LOOP(memory_copy)
{
	return release(K(kmemdup)(job->source, job->size, GFP));
}

CALL_LOOP(string_copy)
{
	return release(K(kstrdup)(job->source, GFP));
}

CALL_LOOP(accounted)
{
	return release(K(kmalloc)(job->size, GFP_KERNEL_ACCOUNT));
}

CALL_LOOP(reclaimable)
{
	return release(K(kmalloc)(job->size, GFP | __GFP_RECLAIMABLE));
}

CALL_LOOP(for_user)
{
	return release(K(kmalloc)(job->size, GFP_USER));
}

CALL_LOOP(this_node)
{
	return release(K(kmalloc_node)(job->size, GFP | __GFP_THISNODE, numa_node_id()));
}

CALL_LOOP(foreign)
{
	return release(call_kmalloc(job->size));
}

static __always_inline bool release_sensitive(void *p)
{
	K(kfree_sensitive)(p);
	return p;
}

CALL_LOOP(sensitive)
{
	return release_sensitive(K(kmalloc)(job->size, GFP));
}

CALL_LOOP(foreign_sensitive)
{
	return release_sensitive(call_kmalloc(job->size));
}

/* Free @job->n blocks by RCU, with a sleep of @pause_ms after each. The figure includes that. */
static __always_inline bool free_by_rcu(struct call_job *job, gfp_t gfp, bool headless,
					unsigned int pause_ms)
{
	struct object *p = NULL;
	unsigned long i;

	for (i = 0; i < job->n && (p = K(kmalloc)(job->size, gfp)); i++) {
		if (headless)
			K(kfree_rcu_mightsleep)(p);
		else
			K(kfree_rcu)(p, rcu);
		if (pause_ms)
			msleep(pause_ms);
	}
	call_await_rcu_frees();
	return p;
}

CALL_LOOP(by_rcu)
{
	return free_by_rcu(job, GFP, false, 0);
}

CALL_LOOP(accounted_by_rcu)
{
	return free_by_rcu(job, GFP_KERNEL_ACCOUNT, false, 0);
}

CALL_LOOP(by_rcu_headless)
{
	return free_by_rcu(job, GFP, true, 0);
}

CALL_LOOP(rarely_by_rcu)
{
	return free_by_rcu(job, GFP, false, 20);
}

CALL_LOOP(rarely_by_rcu_headless)
{
	return free_by_rcu(job, GFP, true, 20);
}

static bool hold(struct call_job *job)
{
	job->state = K(kmalloc)(job->size, GFP);
	return job->state;
}

static bool hold_foreign(struct call_job *job)
{
	job->state = call_kmalloc(job->size);
	return job->state;
}

static void let_go(struct call_job *job)
{
	K(kfree)(job->state);
}

CALL_LOOP(measure)
{
	return K(ksize)(job->state);
}

/* Copy a block's last @job->n bytes, which hardened usercopy checks. */
CALL_LOOP(copy_out)
{
	struct kvec to = { job->blocks, job->n };
	struct iov_iter iter;

	iov_iter_kvec(&iter, READ, &to, 1, job->n);
	return copy_to_iter(job->state + job->size - job->n, job->n, &iter);
}

CALL_LOOP(resize_in_place)
{
	void *p = K(krealloc)(job->state, job->size, GFP);

	job->state = p ?: job->state;
	return p;
}

/* Grow a new block by half, which for some sizes stays within kmalloc's power of two. */
CALL_LOOP(resize_once)
{
	void *p = K(kmalloc)(job->size, GFP);
	void *larger = p ? K(krealloc)(p, job->size + job->size / 2, GFP) : NULL;

	return release(larger ?: p) && larger;
}

/* Grow one block from nothing to the job's size, in @job->n equal steps. */
static __always_inline bool grow_by_steps(struct call_job *job, gfp_t gfp)
{
	size_t size, step = job->size / job->n;
	void *p = NULL, *larger = NULL;

	for (size = step; size <= job->size && (larger = K(krealloc)(p, size, gfp)); size += step)
		p = larger;
	return release(p) && larger;
}

CALL_LOOP(grow)
{
	return grow_by_steps(job, GFP);
}

CALL_LOOP(grow_accounted)
{
	return grow_by_steps(job, GFP_KERNEL_ACCOUNT);
}

/* The same with kvrealloc(), in @job->n steps of @step bytes that end at the job's size. */
static __always_inline bool kv_grow_by_steps(struct call_job *job, size_t step, gfp_t gfp)
{
	size_t size = job->size - (job->n - 1) * step;
	void *p = NULL, *larger = NULL;

	for (; size <= job->size && (larger = KVREALLOC(p, size - step, size, gfp)); size += step)
		p = larger;
	return release_kv(p) && larger;
}

CALL_LOOP(kv_grow)
{
	return kv_grow_by_steps(job, PAGE_SIZE, GFP);
}

CALL_LOOP(kv_grow_accounted)
{
	return kv_grow_by_steps(job, 64, GFP_KERNEL_ACCOUNT);
}

/* These are for the safe header, and have no np_ form. */
#ifndef NATIVE
CALL_LOOP(constant)
{
	return release(kmalloc(sizeof(struct object), GFP));
}

CALL_LOOP(handed_over)
{
	void *p = kmalloc(job->size, GFP);

	call_kfree(p);
	return p;
}

CALL_LOOP(handed_over_irqs_off)
{
	unsigned long flags;
	void *p;

	local_irq_save(flags);
	p = kmalloc(job->size, GFP_ATOMIC);
	local_irq_restore(flags);
	call_kfree(p);
	return p;
}

static bool make_cache(struct call_job *job, slab_flags_t flags, void (*ctor)(void *))
{
	job->state = kmem_cache_create("calls", job->size, 0, flags, ctor);
	return job->state;
}

static void construct(void *p)
{
	*(u64 *)p = 1;
}

static bool make_plain_cache(struct call_job *job)
{
	return make_cache(job, 0, NULL);
}

static bool make_constructed_cache(struct call_job *job)
{
	return make_cache(job, 0, construct);
}

static bool make_typesafe_cache(struct call_job *job)
{
	return make_cache(job, SLAB_TYPESAFE_BY_RCU, NULL);
}

static bool make_accounted_cache(struct call_job *job)
{
	return make_cache(job, SLAB_ACCOUNT, NULL);
}

static void destroy_cache(struct call_job *job)
{
	kmem_cache_destroy(job->state);
}

static __always_inline bool release_object(struct call_job *job, void *p)
{
	if (!p)
		return false;
	kmem_cache_free(job->state, p);
	return true;
}

CALL_LOOP(object)
{
	return release_object(job, kmem_cache_alloc(job->state, GFP));
}

CALL_LOOP(zeroed_object)
{
	return release_object(job, kmem_cache_zalloc(job->state, GFP));
}
#endif

const struct call TABLE[] = {
	{ "kmalloc", SIDE, plain },
	{ "kmalloc_nothing", SIDE, nothing },
	{ "kfree_null", SIDE, null },
	{ "kzalloc", SIDE, zeroed },
	{ "kmalloc_node", SIDE, on_node },
	{ "kmalloc_array", SIDE, array },
	{ "kcalloc", SIDE, zeroed_array },
	{ "kzalloc_obj", SIDE, typed },
	{ "kmalloc_batch", SIDE, batch },
	{ "kvmalloc", SIDE, kv },
	{ "kvzalloc", SIDE, kv_zeroed },
	{ "kvmalloc_node", SIDE, kv_on_node },
	{ "kvmalloc_accounted", SIDE, kv_accounted },
	{ "kmemdup", SIDE, memory_copy },
	{ "kstrdup", SIDE, string_copy },
	{ "kmalloc_accounted", SIDE, accounted },
	{ "kmalloc_reclaimable", SIDE, reclaimable },
	{ "kmalloc_user", SIDE, for_user },
	{ "kmalloc_thisnode", SIDE, this_node },
	{ "kfree_foreign", SIDE, foreign },
	{ "kfree_sensitive", SIDE, sensitive },
	{ "kfree_sensitive_foreign", SIDE, foreign_sensitive },
	{ "kfree_rcu", SIDE, by_rcu },
	{ "kfree_rcu_accounted", SIDE, accounted_by_rcu },
	{ "kfree_rcu_mightsleep", SIDE, by_rcu_headless },
	{ "kfree_rcu_rare", SIDE, rarely_by_rcu },
	{ "kfree_rcu_mightsleep_rare", SIDE, rarely_by_rcu_headless },
	{ "ksize", SIDE, measure, hold, let_go },
	{ "ksize_foreign", SIDE, measure, hold_foreign, let_go },
	{ "copy_to_iter", SIDE, copy_out, hold, let_go },
	{ "copy_to_iter_foreign", SIDE, copy_out, hold_foreign, let_go },
	{ "krealloc_fits", SIDE, resize_in_place, hold, let_go },
	{ "krealloc_fits_foreign", SIDE, resize_in_place, hold_foreign, let_go },
	{ "krealloc_once", SIDE, resize_once },
	{ "krealloc", SIDE, grow },
	{ "krealloc_accounted", SIDE, grow_accounted },
	{ "kvrealloc", SIDE, kv_grow },
	{ "kvrealloc_accounted", SIDE, kv_grow_accounted },
#ifndef NATIVE
	{ "kmalloc_constant", SIDE, constant },
	{ "kmalloc_handed_over", SIDE, handed_over },
	{ "kmalloc_irqs_off", SIDE, handed_over_irqs_off },
	{ "kmem_cache_alloc", SIDE, object, make_plain_cache, destroy_cache },
	{ "kmem_cache_zalloc", SIDE, zeroed_object, make_plain_cache, destroy_cache },
	{ "kmem_cache_ctor", SIDE, object, make_constructed_cache, destroy_cache },
	{ "kmem_cache_typesafe", SIDE, object, make_typesafe_cache, destroy_cache },
	{ "kmem_cache_accounted", SIDE, object, make_accounted_cache, destroy_cache },
#endif
	{}
};
