// SPDX-License-Identifier: GPL-2.0-only
/* Freeing after a grace period. */

#include <linux/export.h>

#include "api/slow_path.h"
#include "debug/leak.h"
#include "memory/page_map.h"

/* The head is in the block's first 4096 bytes, and so in a page that is tagged. */
static void free_after_grace_period(struct rcu_head *head)
{
	struct np_chunk *chunk = np_page_map_find(head);
	size_t size;

	/* If the block was freed meanwhile, np_kfree() reports it. */
	np_kfree((chunk ? np_chunk_block_at(chunk, head, &size) : NULL) ?: head);
}

bool __np_kfree_rcu(const void *p, struct rcu_head *head)
{
	struct np_chunk *chunk = np_page_map_find(p);

	if (!chunk)
		return !np_block_check_foreign(p, "RCU free");
	if (np_block_check(chunk, p, "RCU free")) {
		/* Its module may unload before the grace period ends; that is no leak. */
		np_leak_untrack(p);
		call_rcu(head, free_after_grace_period);
	}
	return true;
}
EXPORT_SYMBOL_GPL(__np_kfree_rcu);
