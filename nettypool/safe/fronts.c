// SPDX-License-Identifier: GPL-2.0-only
/*
 * The safe pool's classes. kmalloc's are fixed at load. Each later one fronts a kmem_cache, from
 * when a ported module creates it until it destroys it.
 */

#include <linux/cpu.h>
#include <linux/export.h>

#include "cache/cpu_cache.h"
#include "safe/safe.h"

/*
 * A free object can keep a whole slab from the kernel. So a bin holds only as many objects as
 * slabs would fit in this fraction of cache_bytes, and a depot holds %DEPOT_BINS times that. With
 * fewer, more of a burst would go to slab; with more, a peak's last objects would pin more memory.
 */
#define PINNED_DIVISOR		8
#define DEPOT_BINS		4

/* About how many objects slab puts in one slab, as long as that is of a cheap order. */
#define SLAB_OBJECTS		32

static DEFINE_MUTEX(fronts_mutex);

/* By class, the creations that gave its cache. Slab merges caches, so there can be several. */
static unsigned int creations[NP_MAX_CLASSES + 1];

static size_t slab_bytes(size_t size)
{
	return clamp_t(size_t, roundup_pow_of_two(size * SLAB_OBJECTS), PAGE_SIZE,
		       max_t(size_t, size, PAGE_SIZE << PAGE_ALLOC_COSTLY_ORDER));
}

/*
 * Give the unused @cls to blocks of @size. @objects: they are slab's, not large blocks. False if
 * the settings let none be cached.
 */
static bool shape_class(struct np_pool *pool, unsigned int cls, size_t size, bool objects)
{
	struct np_class *class = &pool->classes.class[cls];
	struct np_node *node;
	size_t depth;

	class->size = size;
	class->kind = objects ? NP_SMALL : NP_NORMAL;
	depth = np_cache_depth(class, &pool->config);
	if (objects) {
		depth = min(depth, pool->cache_budget / PINNED_DIVISOR / slab_bytes(size) ?: 1);
		np_for_each_node(node, pool)
			np_depot_limit(node->depot, cls, DEPOT_BINS * depth);
	}
	pool->cache_depth[cls] = depth;
	if (depth && cls > pool->classes.count)
		WRITE_ONCE(pool->classes.count, cls);
	return depth;
}

/* Make kmalloc's sizes the fixed classes of @pool, which has been started but is not yet in use. */
void np_fronts_add_kmalloc(struct np_pool *pool)
{
	size_t size, above;

	for (above = 0; above < KMALLOC_MAX_SIZE; above = size) {
		unsigned int cls = pool->classes.count + 1;

		size = kmalloc_size_roundup(above + 1);
		if (!shape_class(pool, cls, size, size <= KMALLOC_MAX_CACHE_SIZE))
			break;
		np_slab_map_kmalloc(cls, above, size);
	}
	pool->classes.fixed = pool->classes.count;
}

/* The first class from @cls on whose cache is @s, or %NP_NO_CLASS. */
static unsigned int find_class(const struct kmem_cache *s, unsigned int cls)
	__must_hold(&fronts_mutex)
{
	lockdep_assert_held(&fronts_mutex);
	for (; cls <= NP_MAX_CLASSES; cls++)
		if (np_slab.cache[cls] == s)
			return cls;
	return NP_NO_CLASS;
}

static unsigned int add_class(struct np_pool *pool, struct kmem_cache *s, bool has_ctor)
	__must_hold(&fronts_mutex)
{
	unsigned int cls = find_class(NULL, pool->classes.fixed + 1);

	if (cls == NP_NO_CLASS || !shape_class(pool, cls, kmem_cache_size(s), true))
		return NP_NO_CLASS;
	np_slab.has_ctor[cls] = has_ctor;
	np_slab.keeps_contents[cls] = has_ctor || (np_slab_head(s)->flags & SLAB_TYPESAFE_BY_RCU);
	np_slab_map_cache(cls, s);
	return cls;
}

struct kmem_cache *__np_safe_created(struct kmem_cache *s, bool has_ctor)
{
	if (IS_ERR_OR_NULL(s) || !np_safe_is_on() || !np_slab_may_front(s) ||
	    kmem_cache_size(s) < sizeof(np_slab.canary_key))
		return s;
	mutex_lock(&fronts_mutex);
	creations[find_class(s, 1) ?: add_class(np_safe_pool, s, has_ctor)]++;
	mutex_unlock(&fronts_mutex);
	return s;
}
EXPORT_SYMBOL_GPL(__np_safe_created);

/* Needs the hotplug lock. Without it, a CPU could be offline and its cache not yet flushed. */
static void flush_class(struct np_pool *pool, unsigned int cls)
	__must_hold(&fronts_mutex)
{
	struct np_node *node;

	np_caches_flush_class(pool, cls, NP_NEED_ALL);
	np_for_each_node(node, pool)
		np_depot_drain_class(node->depot, cls);
}

int __np_front_kmem_cache_shrink(struct kmem_cache *s)
{
	unsigned int cls;

	cpus_read_lock();
	mutex_lock(&fronts_mutex);
	cls = s ? find_class(s, 1) : NP_NO_CLASS;
	if (cls != NP_NO_CLASS)
		flush_class(np_safe_pool, cls);
	mutex_unlock(&fronts_mutex);
	cpus_read_unlock();
	return kmem_cache_shrink(s);
}
EXPORT_SYMBOL_GPL(__np_front_kmem_cache_shrink);

static void remove_class(struct np_pool *pool, unsigned int cls)
	__must_hold(&fronts_mutex)
{
	/* Other users of a merged cache may be at work. Wait for those that have found the class. */
	np_slab_map_cache(cls, NULL);
	synchronize_rcu_expedited();
	flush_class(pool, cls);
	/* Wait for the objects that reclaim took before we could. */
	synchronize_rcu_expedited();
}

void __np_front_kmem_cache_destroy(struct kmem_cache *s)
{
	unsigned int cls;

	if (!s)
		return;
	cpus_read_lock();
	mutex_lock(&fronts_mutex);
	cls = find_class(s, np_safe_pool->classes.fixed + 1);
	if (cls != NP_NO_CLASS && !--creations[cls])
		remove_class(np_safe_pool, cls);
	mutex_unlock(&fronts_mutex);
	cpus_read_unlock();
	kmem_cache_destroy(s);
}
EXPORT_SYMBOL_GPL(__np_front_kmem_cache_destroy);
