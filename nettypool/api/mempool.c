// SPDX-License-Identifier: GPL-2.0-only
/* Mempools whose elements are a pool's blocks. */

#include <linux/err.h>
#include <linux/export.h>
#include <linux/nettypool.h>

/**
 * struct np_mempool - a mempool, and what its elements are
 * @mempool: the kernel's part. It comes first, so that mempool_destroy() frees the whole.
 * @pool: the pool of the elements
 * @size: the size of each
 * @caller: who created it, for leak detection and tracing
 *
 * All but @mempool are fixed at creation.
 */
struct np_mempool {
	mempool_t mempool;
	struct np_pool *pool;
	size_t size;
	unsigned long caller;
};

static_assert(offsetof(struct np_mempool, mempool) == 0);

static void *alloc_element(gfp_t gfp, void *data)
{
	const struct np_mempool *own = data;

	return np_pool_alloc_caller(own->pool, own->size, gfp | __NP_GFP_EXACT, own->caller);
}

static void free_element(void *element, void *data)
{
	np_kfree(element);
}

/* With no elements to set aside, mempool_alloc() would find this out by waiting for ever. */
static bool can_alloc_element(struct np_mempool *own)
{
	void *element = alloc_element(GFP_KERNEL, own);

	np_kfree(element);
	return element;
}

mempool_t *np_mempool_create(struct np_pool *pool, int min_nr, size_t size)
{
	struct np_mempool *own;

	if (IS_ERR(pool) || min_nr < 0)
		return NULL;
	own = kzalloc(sizeof(*own), GFP_KERNEL);
	if (!own)
		return NULL;
	own->pool = pool;
	own->size = size;
	own->caller = _RET_IP_;
	if ((min_nr || can_alloc_element(own)) &&
	    !mempool_init(&own->mempool, min_nr, alloc_element, free_element, own))
		return &own->mempool;
	kfree(own);
	return NULL;
}
EXPORT_SYMBOL_GPL(np_mempool_create);

void np_mempool_destroy(mempool_t *mempool)
{
	mempool_destroy(mempool);
}
EXPORT_SYMBOL_GPL(np_mempool_destroy);
