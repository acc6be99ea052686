// SPDX-License-Identifier: GPL-2.0-only
/*
 * Giving the kernel the memory that a pool has let go of.
 *
 * That is slow, and for heap memory it sleeps, so an arena only queues pages and
 * chunks. Anyone may then release them: whoever needs the room, or else a worker.
 * Nobody holds more than one chunk, or one batch of pages, outside the queue. So a task
 * that is starved keeps nobody else from giving memory back.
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
 * Release a batch of queued pages; return its bytes. Any free can make the kernel drain a
 * per-CPU list, which is too long to do under the lock. The pages are uncharged under it
 * all the same, since a caller at the limit may be unable to wait for them.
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
 * Release @bytes of what is queued, and leave the rest to the worker. Waits for no task.
 * An empty queue is no reason to skip deferred_lock: its holder may have pages to uncharge.
 */
void np_release(struct np_pool *pool, size_t bytes, bool may_sleep)
{
	if (may_sleep || !pool->memory->sleeps)
		release_queued(pool, bytes, may_sleep);
	if (!llist_empty(&pool->deferred_pages) || !llist_empty(&pool->deferred_chunks))
		np_work_queue(&pool->release_work, 0);
}

/*
 * Wait until what other tasks have taken off the queue is with the kernel, and return
 * whether that took any sleep. This goes by counts, so that it ends however busy the
 * pool is: a release that begins later can stand in for a slower one.
 */
bool np_release_wait(struct np_pool *pool)
{
	unsigned long begun;
	bool slept = false;

	spin_lock_irq(&pool->deferred_lock);
	begun = pool->releases_begun;
	spin_unlock_irq(&pool->deferred_lock);
	/* By polling, since a release may be in a free, which must wake nobody. */
	while ((long)(begun - atomic_long_read_acquire(&pool->releases_ended)) > 0) {
		usleep_range(100, 200);
		slept = true;
	}
	return slept;
}

/* Return once all that the pool has let go of so far is with the kernel. May sleep. */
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
