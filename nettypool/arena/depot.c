// SPDX-License-Identifier: GPL-2.0-only
/*
 * A node's depot has a stack of free blocks for each class. A cache that overflows puts a
 * batch there, and a cache that runs empty looks there first.
 *
 * When one CPU frees what another allocates, or a load swings by more than a cache holds,
 * this saves freeing each block to its subpage and allocating it again. Unlike a cache, a
 * depot can be reached from any context on any CPU. To their arenas its blocks are still
 * allocated, so reclaim must drain it before their memory can be used otherwise.
 */

#include <linux/sched.h>
#include <linux/slab.h>

#include "arena/arena.h"

/*
 * The most blocks of one class. More would need a stack larger than the page allocator
 * readily provides.
 */
#define MAX_BLOCKS		4096U

/* The first stack has room for this many blocks, and each later one for twice as many. */
#define MIN_CAPACITY		32U

/*
 * This many blocks are drained for each taking of an arena's lock. They pass through an
 * array on the kernel stack.
 */
#define DRAIN_BATCH		64U

static size_t depot_size(struct np_pool *pool)
{
	struct np_depot *depot;

	return kmalloc_size_roundup(struct_size(depot, class, np_classes_entries(&pool->classes)));
}

struct np_depot *np_depot_create(struct np_pool *pool, size_t class_bytes, int node)
{
	struct np_depot *depot = kzalloc_node(depot_size(pool), GFP_KERNEL, node);
	unsigned int cls;

	if (!depot)
		return NULL;
	depot->pool = pool;
	depot->class_bytes = class_bytes;
	for (cls = NP_NO_CLASS; cls < np_classes_entries(&pool->classes); cls++) {
		np_depot_end_bypass(depot, cls);
		spin_lock_init(&depot->class[cls].lock);
		depot->class[cls].cpu = -1;
		depot->class[cls].max_blocks = MAX_BLOCKS;
	}
	atomic_long_add(depot_size(pool), &pool->metadata);
	return depot;
}

/* It must have been drained. */
void np_depot_destroy(struct np_depot *depot)
{
	if (!depot)
		return;
	WARN_ON_ONCE(!np_depot_is_unused(depot));
	atomic_long_sub(depot_size(depot->pool), &depot->pool->metadata);
	kfree(depot);
}

/*
 * Move the blocks to a new stack of @capacity entries, or to none if that is 0. The
 * caller frees *@old after it has enabled interrupts, since kfree() can take long.
 */
static bool resize(struct np_depot *depot, struct np_depot_class *dc, unsigned int capacity,
		   void **old)
	__must_hold(&dc->lock)
{
	void **blocks = capacity ? kmalloc_array(capacity, sizeof(*blocks), NP_GFP_QUIET) : NULL;

	lockdep_assert_held(&dc->lock);
	VM_WARN_ON_ONCE(capacity < dc->count);
	if (capacity && !blocks)
		return false;
	if (dc->count)
		memcpy(blocks, dc->blocks, dc->count * sizeof(*blocks));
	*old = dc->blocks;
	atomic_long_add(((long)capacity - dc->capacity) * sizeof(*blocks), &depot->pool->metadata);
	dc->blocks = blocks;
	WRITE_ONCE(dc->capacity, capacity);
	return true;
}

static bool has_stack(const struct np_depot *depot, unsigned int cls)
{
	return READ_ONCE(depot->class[cls].capacity);
}

/* Let the depot hold at most @blocks of @cls, of which it has none now. */
void np_depot_limit(struct np_depot *depot, unsigned int cls, unsigned int blocks)
{
	depot->class[cls].max_blocks = min(blocks, MAX_BLOCKS);
}

static bool has_room(const struct np_depot *depot, const struct np_depot_class *dc,
		     unsigned int count, size_t size)
{
	return count <= dc->max_blocks && (u64)count * size <= depot->class_bytes;
}

/* Store @n blocks of this node; false if there is no room for them. Any context. */
bool np_depot_put(struct np_depot *depot, unsigned int cls, void **blocks, unsigned int n)
{
	size_t size = depot->pool->classes.class[cls].size;
	struct np_depot_class *dc = &depot->class[cls];
	unsigned int i, count;
	unsigned long flags;
	void *old = NULL;
	bool fits;

	/* The first refusal takes the lock, to set @full. */
	count = np_depot_blocks(depot, cls);
	if (!has_room(depot, dc, count + n, size) && (!count || np_depot_is_full(depot, cls)))
		return false;
	spin_lock_irqsave(&dc->lock, flags);
	count = dc->count;
	fits = has_room(depot, dc, count + n, size) &&
	       (count + n <= dc->capacity ||
		resize(depot, dc, roundup_pow_of_two(max(count + n, MIN_CAPACITY)), &old));
	if (fits) {
		void **top = dc->blocks + count;

		for (i = 0; i < n; i++)
			top[i] = blocks[i];
		WRITE_ONCE(dc->count, count + n);
		WRITE_ONCE(dc->last_put, blocks[n - 1]);
		WRITE_ONCE(dc->cpu, raw_smp_processor_id());
		atomic_long_add(n * size, &depot->bytes);
	} else if (count) {
		WRITE_ONCE(dc->full, true);
	}
	spin_unlock_irqrestore(&dc->lock, flags);
	if (unlikely(old))
		kfree(old);
	if (fits && !count) {
		np_depot_end_bypass(depot, cls);
		np_pool_request_scan(depot->pool);
	}
	return fits;
}

/* Whether @p is the block that was stored last, and is still there. */
bool np_depot_ends_with(struct np_depot *depot, unsigned int cls, const void *p)
{
	struct np_depot_class *dc = &depot->class[cls];
	unsigned long flags;
	bool found;

	if (likely(READ_ONCE(dc->last_put) != p || !READ_ONCE(dc->count)))
		return false;
	spin_lock_irqsave(&dc->lock, flags);
	found = dc->count && dc->blocks[dc->count - 1] == p;
	spin_unlock_irqrestore(&dc->lock, flags);
	return found;
}

static __always_inline unsigned int get_blocks(struct np_depot *depot, unsigned int cls,
					       void **blocks, unsigned int n, bool draining)
{
	struct np_depot_class *dc = &depot->class[cls];
	unsigned int i, count;
	unsigned long flags;
	void *old = NULL;
	void **top;

	spin_lock_irqsave(&dc->lock, flags);
	n = min_t(unsigned int, n, dc->count);
	count = dc->count - n;
	top = dc->blocks + count;
	for (i = 0; i < n; i++)
		blocks[i] = top[i];
	WRITE_ONCE(dc->count, count);
	WRITE_ONCE(dc->full, false);
	WRITE_ONCE(dc->low, min_t(unsigned int, dc->low, count));
	atomic_long_sub((size_t)n * depot->pool->classes.class[cls].size, &depot->bytes);
	if (draining && !count)
		resize(depot, dc, 0, &old);
	spin_unlock_irqrestore(&dc->lock, flags);
	if (unlikely(old))
		kfree(old);
	return n;
}

/* Get up to @n of the most recently stored blocks; return how many. Any context. */
unsigned int np_depot_get(struct np_depot *depot, unsigned int cls, void **blocks, unsigned int n)
{
	return get_blocks(depot, cls, blocks, n, false);
}

static unsigned int drain_batch(struct np_depot *depot, unsigned int cls, unsigned int max_blocks,
				size_t *purged)
{
	void *blocks[DRAIN_BATCH];
	unsigned int n;

	/* Whoever destroys a kmem_cache waits for its objects that are on their way. */
	rcu_read_lock();
	n = get_blocks(depot, cls, blocks, min(max_blocks, DRAIN_BATCH), true);
	*purged += np_blocks_free(depot->pool, cls, blocks, n);
	rcu_read_unlock();
	return n;
}

/*
 * Drain one batch of the largest class that has blocks, at most *@budget of them, and
 * subtract their number from *@budget. Adds the bytes that this purged to *@purged.
 * Returns the size of the blocks, or 0 if there were none. Any context.
 */
size_t np_depot_drain_batch(struct np_depot *depot, unsigned int *budget, size_t *purged)
{
	const struct np_classes *classes = &depot->pool->classes;
	unsigned int cls, n;

	for (cls = classes->count; *budget && cls != NP_NO_CLASS; cls--) {
		n = np_depot_blocks(depot, cls) ? drain_batch(depot, cls, *budget, purged) : 0;
		*budget -= n;
		if (n)
			return (size_t)n * READ_ONCE(classes->class[cls].size);
	}
	return 0;
}

/* Drain @n blocks, and free the stack if it is then empty; return the bytes purged. */
static size_t drain_class(struct np_depot *depot, unsigned int cls, unsigned int n)
{
	size_t purged = 0;
	unsigned int done;

	do {
		done = drain_batch(depot, cls, n, &purged);
		n -= done;
		cond_resched();
	} while (n && done);
	return purged;
}

/* Drain as many blocks as @cls has now, even if more arrive; return the bytes purged. May sleep. */
size_t np_depot_drain_class(struct np_depot *depot, unsigned int cls)
{
	if (!has_stack(depot, cls))
		return 0;
	return drain_class(depot, cls, np_depot_blocks(depot, cls));
}

/* Drain the blocks that no cache has needed since the last call. May sleep. */
size_t np_depot_drain_unneeded(struct np_depot *depot)
{
	size_t purged = 0;
	unsigned int cls;

	np_for_each_class(cls, &depot->pool->classes) {
		struct np_depot_class *dc = &depot->class[cls];

		if (!has_stack(depot, cls))
			continue;
		purged += drain_class(depot, cls, READ_ONCE(dc->low));
		spin_lock_irq(&dc->lock);
		WRITE_ONCE(dc->low, dc->count);
		spin_unlock_irq(&dc->lock);
	}
	return purged;
}

/* Whether it has no stacks, and so no blocks. A hint, since it takes no lock. */
bool np_depot_is_unused(const struct np_depot *depot)
{
	unsigned int cls;

	np_for_each_class(cls, &depot->pool->classes)
		if (has_stack(depot, cls))
			return false;
	return true;
}
