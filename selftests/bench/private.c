// SPDX-License-Identifier: GPL-2.0-only
/* The loops of the calls whose twin has another name: pools, bulk calls and the recycler. */

#include <linux/nettypool_recycler.h>

#include "calls.h"

#define GFP	GFP_KERNEL

static bool make_pool(struct call_job *job, enum np_memory memory)
{
	job->state = np_pool_create(&(struct np_pool_config) { .name = "calls", .memory = memory });
	return !IS_ERR(job->state);
}

static bool make_direct_pool(struct call_job *job)
{
	return make_pool(job, NP_MEMORY_DIRECT);
}

static bool make_heap_pool(struct call_job *job)
{
	return make_pool(job, NP_MEMORY_HEAP);
}

static void destroy_pool(struct call_job *job)
{
	np_pool_destroy(job->state);
}

CALL_LOOP(from_pool)
{
	void *p = np_pool_alloc(job->state, job->size, GFP);

	np_kfree(p);
	return p;
}

CALL_LOOP(from_kmalloc)
{
	void *p = kmalloc(job->size, GFP);

	kfree(p);
	return p;
}

/* A pool's whole life, with @job->n blocks that are each used once. */
CALL_LOOP(first_fill)
{
	unsigned long i, n = 0;

	if (!make_direct_pool(job))
		return false;
	while (n < job->n && (job->blocks[n] = np_pool_alloc(job->state, job->size, GFP)))
		n++;
	for (i = 0; i < n; i++)
		np_kfree(job->blocks[i]);
	destroy_pool(job);
	return n == job->n;
}

CALL_LOOP(kmalloc_fill)
{
	unsigned long i, n = 0;

	while (n < job->n && (job->blocks[n] = kmalloc(job->size, GFP)))
		n++;
	for (i = 0; i < n; i++)
		kfree(job->blocks[i]);
	return n == job->n;
}

CALL_LOOP(from_kvmalloc)
{
	void *p = kvmalloc(job->size, GFP);

	kvfree(p);
	return p;
}

static bool make_cache(struct call_job *job)
{
	job->state = kmem_cache_create("calls", job->size, 0, 0, NULL);
	return job->state;
}

static void destroy_cache(struct call_job *job)
{
	kmem_cache_destroy(job->state);
}

CALL_LOOP(from_cache)
{
	void *p = kmem_cache_alloc(job->state, GFP);

	if (p)
		kmem_cache_free(job->state, p);
	return p;
}

CALL_LOOP(pool_bulk)
{
	if (!np_kmalloc_bulk(job->size, GFP, job->n, job->blocks))
		return false;
	np_kfree_bulk(job->n, job->blocks);
	return true;
}

CALL_LOOP(cache_bulk)
{
	if (!kmem_cache_alloc_bulk(job->state, GFP, job->n, job->blocks))
		return false;
	kmem_cache_free_bulk(job->state, job->n, job->blocks);
	return true;
}

static bool make_pooled_mempool(struct call_job *job)
{
	job->state = np_mempool_create(NULL, 4, job->size);
	return job->state;
}

static bool make_kmalloc_mempool(struct call_job *job)
{
	job->state = mempool_create_kmalloc_pool(4, job->size);
	return job->state;
}

static void destroy_mempool(struct call_job *job)
{
	mempool_destroy(job->state);
}

CALL_LOOP(from_mempool)
{
	void *p = mempool_alloc(job->state, GFP_NOIO);

	mempool_free(p, job->state);
	return p;
}

static bool make_recycler(struct call_job *job)
{
	struct np_recycler_config config = { .name = "calls", .size = job->size };

	job->state = np_recycler_create(&config);
	return !IS_ERR(job->state);
}

static void destroy_recycler(struct call_job *job)
{
	np_recycler_destroy(job->state);
}

CALL_LOOP(from_recycler)
{
	void *p = np_recycler_get(job->state, GFP);

	if (p)
		np_recycler_put(job->state, p);
	return p;
}

const struct call private_calls[] = {
	{ "pool_alloc", "native", from_pool, make_direct_pool, destroy_pool },
	{ "pool_alloc", "kernel", from_kmalloc },
	{ "pool_first_fill", "native", first_fill },
	{ "pool_first_fill", "kernel", kmalloc_fill },
	{ "pool_alloc_heap", "native", from_pool, make_heap_pool, destroy_pool },
	{ "pool_alloc_heap", "kernel", from_kvmalloc },
	{ "kmalloc_bulk", "native", pool_bulk },
	{ "kmalloc_bulk", "kernel", cache_bulk, make_cache, destroy_cache },
	{ "mempool_alloc", "native", from_mempool, make_pooled_mempool, destroy_mempool },
	{ "mempool_alloc", "kernel", from_mempool, make_kmalloc_mempool, destroy_mempool },
	{ "recycler_get", "native", from_recycler, make_recycler, destroy_recycler },
	{ "recycler_get", "kernel", from_cache, make_cache, destroy_cache },
	{}
};
