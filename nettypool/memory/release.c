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
#include "memory/release.h"

bool np_hibernating __read_mostly;

/* Release one queued chunk; return its bytes. */
static size_t release_chunk(struct np_ledger *ledger)
{
	struct llist_node *node;
	struct np_chunk *chunk;
	unsigned long flags;
	size_t bytes;

	if (llist_empty(&ledger->leaving_chunks))
		return 0;
	spin_lock_irqsave(&ledger->leaving_lock, flags);
	node = llist_del_first(&ledger->leaving_chunks);
	ledger->releases_begun += !!node;
	spin_unlock_irqrestore(&ledger->leaving_lock, flags);
	if (!node)
		return 0;

	chunk = llist_entry(node, struct np_chunk, doomed);
	bytes = chunk->held;
	np_chunk_release(chunk);
	atomic_long_inc_return_release(&ledger->releases_ended);
	return bytes;
}

/*
 * Release a batch of queued pages; return its bytes. Any free can make the kernel drain a
 * per-CPU list, which is too long to do under the lock. The pages are uncharged under it
 * all the same, since a caller at the limit may be unable to wait for them.
 */
static size_t release_batch(struct np_ledger *ledger, size_t bytes)
{
	struct np_departure batch = {};
	unsigned long flags;

	spin_lock_irqsave(&ledger->leaving_lock, flags);
	bytes = np_departure_take(&batch, ledger, bytes);
	np_ledger_uncharge(ledger, bytes);
	ledger->releases_begun += !!bytes;
	spin_unlock_irqrestore(&ledger->leaving_lock, flags);
	if (!bytes)
		return 0;

	np_misuse_report_kfrees(ledger, np_departure_free(&batch));
	atomic_long_inc_return_release(&ledger->releases_ended);
	return bytes;
}

static void release_queued(struct np_ledger *ledger, size_t bytes, bool may_sleep)
{
	while (bytes) {
		size_t released = release_chunk(ledger) ?: release_batch(ledger, bytes);

		if (!released)
			break;
		bytes -= min(bytes, released);
		if (may_sleep)
			cond_resched();
	}
}

/*
 * Release @bytes of what is queued, and leave the rest to the worker. Waits for no task.
 * An empty queue is no reason to skip leaving_lock: its holder may have pages to uncharge.
 */
void np_release(const struct np_chunk_type *type, size_t bytes, bool may_sleep)
{
	if (may_sleep || !type->memory->sleeps)
		release_queued(type->ledger, bytes, may_sleep);
	if (!llist_empty(&type->ledger->leaving) || !llist_empty(&type->ledger->leaving_chunks))
		np_work_queue(&type->ledger->leaving_work, 0);
}

/*
 * Wait until what other tasks have taken off the queue is with the kernel, and return
 * whether that took any sleep. This goes by counts, so that it ends however busy the
 * pool is: a release that begins later can stand in for a slower one.
 */
bool np_release_wait(struct np_ledger *ledger)
{
	unsigned long begun;
	bool slept = false;

	spin_lock_irq(&ledger->leaving_lock);
	begun = ledger->releases_begun;
	spin_unlock_irq(&ledger->leaving_lock);
	/* By polling, since a release may be in a free, which must wake nobody. */
	while ((long)(begun - atomic_long_read_acquire(&ledger->releases_ended)) > 0) {
		usleep_range(100, 200);
		slept = true;
	}
	return slept;
}

/* Return once all that the pool has let go of so far is with the kernel. May sleep. */
void np_release_all(struct np_ledger *ledger)
{
	release_queued(ledger, SIZE_MAX, true);
	np_release_wait(ledger);
}

static void release_work_fn(struct work_struct *work)
{
	release_queued(np_work_container(work, struct np_ledger, leaving_work), SIZE_MAX, true);
}

/* Before the ledger goes, stop its work and call np_release_all(). */
void np_release_init(struct np_ledger *ledger)
{
	spin_lock_init(&ledger->leaving_lock);
	np_work_init(&ledger->leaving_work, release_work_fn);
}
