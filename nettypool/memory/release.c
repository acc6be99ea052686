// SPDX-License-Identifier: GPL-2.0-only
/*
 * Releasing purged memory to the kernel.
 *
 * That is slow, and for heap memory it sleeps, so an arena only puts pages and chunks on
 * the pool's lists of deferred frees. They are released by whichever task needs the room,
 * or else by a work item. A task takes one chunk, or one batch of pages, off the lists at
 * a time. So a task that is starved of CPU time cannot keep others from releasing memory.
 */

#include <linux/delay.h>

#include "debug/misuse.h"
#include "memory/chunk.h"

bool np_hibernating __read_mostly;

/* Release one queued chunk; return its bytes. */
static size_t release_chunk(struct np_pool *pool)
{
	struct llist_node *node;
	struct np_chunk *chunk;
	unsigned long flags;
	size_t bytes;

	if (llist_empty(&pool->deferred_chunks))
		return 0;
	spin_lock_irqsave(&pool->deferred_lock, flags);
	node = llist_del_first(&pool->deferred_chunks);
	pool->releases_begun += !!node;
	spin_unlock_irqrestore(&pool->deferred_lock, flags);
	if (!node)
		return 0;

	chunk = llist_entry(node, struct np_chunk, deferred);
	bytes = chunk->held;
	np_chunk_release(chunk);
	atomic_long_inc_return_release(&pool->releases_ended);
	return bytes;
}

/*
 * Release a batch of deferred pages; return its bytes. Any page free can make the kernel
 * drain a per-CPU list, which takes too long to do under the lock. The pages are still
 * uncharged under the lock, because a caller at the limit may be unable to wait for them.
 */
static size_t release_batch(struct np_pool *pool, size_t bytes)
{
	struct np_page_batch batch = {};
	unsigned long flags;

	spin_lock_irqsave(&pool->deferred_lock, flags);
	bytes = np_page_batch_dequeue(&batch, pool, bytes);
	np_pool_uncharge(pool, bytes);
	pool->releases_begun += !!bytes;
	spin_unlock_irqrestore(&pool->deferred_lock, flags);
	if (!bytes)
		return 0;

	np_misuse_report_kfrees(pool, np_page_batch_release(&batch));
	atomic_long_inc_return_release(&pool->releases_ended);
	return bytes;
}

static void release_queued(struct np_pool *pool, size_t bytes, bool may_sleep)
{
	while (bytes) {
		size_t released = release_chunk(pool) ?: release_batch(pool, bytes);

		if (!released)
			break;
		bytes -= min(bytes, released);
		if (may_sleep)
			cond_resched();
	}
}

/*
 * Release @bytes of the deferred frees, and leave the rest to the work item. Waits for no
 * task. This takes deferred_lock even if the lists are empty, since the lock's holder may
 * be about to uncharge pages that our caller needs.
 */
void np_release(struct np_pool *pool, size_t bytes, bool may_sleep)
{
	if (may_sleep || !pool->memory->sleeps)
		release_queued(pool, bytes, may_sleep);
	if (!llist_empty(&pool->deferred_pages) || !llist_empty(&pool->deferred_chunks))
		np_work_queue(&pool->release_work, 0);
}

/*
 * Wait until the kernel has the memory that other tasks have taken off the lists; return
 * whether that had to sleep. This compares counts, so that it ends however busy the pool
 * is. A release that begins later may therefore be counted in place of a slower one.
 */
bool np_release_wait(struct np_pool *pool)
{
	unsigned long begun;
	bool slept = false;

	spin_lock_irq(&pool->deferred_lock);
	begun = pool->releases_begun;
	spin_unlock_irq(&pool->deferred_lock);
	/* Poll, because a release may happen in a free, which must not wake a task. */
	while ((long)(begun - atomic_long_read_acquire(&pool->releases_ended)) > 0) {
		usleep_range(100, 200);
		slept = true;
	}
	return slept;
}

/* Return once the kernel has all the memory that has been purged so far. May sleep. */
void np_release_all(struct np_pool *pool)
{
	release_queued(pool, SIZE_MAX, true);
	np_release_wait(pool);
}

static void release_work_fn(struct work_struct *work)
{
	release_queued(np_work_container(work, struct np_pool, release_work), SIZE_MAX, true);
}

/* Before the pool goes, stop its work and call np_release_all(). */
void np_release_init(struct np_pool *pool)
{
	spin_lock_init(&pool->deferred_lock);
	np_work_init(&pool->release_work, release_work_fn);
}
