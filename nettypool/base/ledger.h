/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_LEDGER_H
#define _NP_LEDGER_H

#include <linux/atomic.h>
#include <linux/llist.h>
#include <linux/refcount.h>
#include <linux/spinlock.h>

#include "base/work.h"

#define NP_NAME_SIZE	32

/**
 * struct np_ledger - the part of a pool that the layers below it may touch
 * @name: the pool's name
 * @limit: @held never exceeds it; %SIZE_MAX for none
 * @held: bytes of chunks and huge blocks. A chunk is charged under its
 *	arena's lock, so whoever finds the limit reached will also find the
 *	chunks that reached it. Memory is uncharged once the kernel has it back,
 *	and a batch of a split chunk's pages just before.
 * @metadata: bytes of bookkeeping
 * @chunks_created: chunks that ever joined an arena
 * @bad_frees: misuses detected
 * @leaving: pages of split chunks on their way back to the kernel
 * @leaving_chunks: the same for other chunks, and huge heap blocks
 * @leaving_lock: held to take from those lists
 * @leaving_work: frees what no caller could afford to
 * @releases_begun: chunks and batches ever taken off them; under @leaving_lock
 * @releases_ended: those of them that the kernel has back
 * @work: the pool's background work
 * @tick: jiffies between two of its runs, while there is free memory
 * @refs: one until the pool is destroyed, and one for each chunk or huge block
 * @release: frees the pool once @refs is gone
 */
struct np_ledger {
	char name[NP_NAME_SIZE];
	size_t limit;
	atomic_long_t held;
	atomic_long_t metadata;
	atomic_long_t chunks_created;
	atomic_long_t bad_frees;
	struct llist_head leaving;
	struct llist_head leaving_chunks;
	spinlock_t leaving_lock;
	struct np_work leaving_work;
	unsigned long releases_begun;
	atomic_long_t releases_ended;
	struct np_work work;
	unsigned long tick;
	refcount_t refs;
	struct np_work release;
};

static inline size_t np_ledger_held(const struct np_ledger *ledger)
{
	return atomic_long_read(&ledger->held);
}

static inline size_t np_ledger_room(const struct np_ledger *ledger)
{
	return ledger->limit - np_ledger_held(ledger);
}

static inline bool np_ledger_charge(struct np_ledger *ledger, size_t bytes)
{
	long held = atomic_long_read(&ledger->held);

	do {
		if (bytes > ledger->limit - held)
			return false;
	} while (!atomic_long_try_cmpxchg(&ledger->held, &held, held + bytes));
	return true;
}

static inline void np_ledger_uncharge(struct np_ledger *ledger, size_t bytes)
{
	atomic_long_sub(bytes, &ledger->held);
}

/* Call after a tier has got free memory that it had none of. The pool must not go meanwhile. */
static inline void np_ledger_watch(struct np_ledger *ledger)
{
	np_work_queue(&ledger->work, ledger->tick);
}

static inline void np_ledger_put(struct np_ledger *ledger)
{
	if (refcount_dec_and_test(&ledger->refs))
		np_work_queue(&ledger->release, 0);
}

#endif /* _NP_LEDGER_H */
