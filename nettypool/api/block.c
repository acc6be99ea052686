// SPDX-License-Identifier: GPL-2.0-only
/* Checking a caller's pointer, and reporting what is wrong with it. */

#include <linux/lockdep.h>

#include "api/api.h"
#include "api/block.h"

/* np_block_check() for a huge block, while the hooks are on, and for a bad pointer. */
size_t np_block_check_slowly(struct np_chunk *chunk, const void *p, const char *action)
{
	struct np_pool *pool = chunk->pool;
	size_t size;
	void *start = np_chunk_block_at(chunk, p, &size);
	bool freed;

	if (unlikely(start && start != p)) {
		np_misuse_report(pool,
				 "%s of a pointer %td bytes into the middle of a %zu-byte block",
				 action, p - start, size);
		return 0;
	}

	/* A huge block gets no canary, but its pages may still hold one from an earlier chunk. */
	if (np_chunk_is_huge(chunk))
		return size;

	np_kasan_pause();
	freed = IS_ALIGNED((unsigned long)p, NP_QUANTUM) && np_canary_is_set(p);
	np_kasan_resume();
	if (unlikely(freed || np_poison_covers(&chunk->poison, p))) {
		np_misuse_report(pool, "%s of a block that is already free (double free)", action);
		return 0;
	}
	if (unlikely(!start)) {
		np_misuse_report(pool,
				 "%s of a pointer into the middle of a block, or into free memory (double free?)",
				 action);
		return 0;
	}
	return size;
}

bool np_block_check_foreign(const void *p, const char *action)
{
	if (likely(np_foreign_is_block(p)))
		return true;
	np_misuse_report(np_direct_pool,
			 "%s of memory that neither a pool nor the kernel has handed out (double free?)",
			 action);
	return false;
}

/* Have lockdep report a held lock in the block at @p. The kernel does that for its own memory. */
void np_block_check_no_locks(const void *p)
{
	struct np_chunk *chunk = np_chunk_of_block(p);
	size_t size;

	if (chunk && np_chunk_block_at(chunk, p, &size) == p)
		debug_check_no_locks_freed(p, size);
}
