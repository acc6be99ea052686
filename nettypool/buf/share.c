// SPDX-License-Identifier: GPL-2.0-only
/*
 * Sharing a block, and bounding the memory that sharing keeps.
 *
 * A slice keeps its whole block, and cannot be moved once its user has it. So a
 * plain buffer counts the blocks that it has had to leave behind against the
 * bytes of its slices. While those blocks are mostly waste, small slices are
 * cut as copies, and keep no further block.
 */

#include "buf/descriptor.h"
#include "debug/hooks.h"

/* Bytes of blocks that each byte of a slice justifies. */
#define JUSTIFIED	2

static struct np_buf_share *new_share(struct np_buf *buf, gfp_t gfp)
{
	struct np_buf_share *share;
	bool pooled;

	share = np_descriptor_alloc(buf->pool, buf->block, gfp, &pooled);
	if (!share)
		return NULL;
	*share = (struct np_buf_share) {
		.users = REFCOUNT_INIT(1), .refs = REFCOUNT_INIT(1), .pooled = pooled,
		.block = buf->block,
	};
	if (buf->kind == NP_BUF_PLAIN) {
		share->origin = buf;
		share->borrower = buf->borrower;
		refcount_inc(&buf->holds);
	}
	return share;
}

static bool share_up_to(struct np_buf *buf, void *end, gfp_t gfp)
{
	if (!buf->share)
		buf->share = new_share(buf, gfp);
	if (buf->share && buf->kind == NP_BUF_PLAIN)
		buf->lent = end;
	return buf->share;
}

/* Keep the bytes of a plain buffer or a slice as they are, up to @end, for a slice. */
struct np_buf_share *np_share_get(struct np_buf *buf, void *end, gfp_t gfp)
{
	if (share_up_to(buf, end, gfp))
		refcount_inc(&buf->share->users);
	return buf->share;
}

/* The same for a send, which ends with np_share_return(). */
struct np_buf_share *np_share_lend(struct np_buf *buf, void *end, gfp_t gfp)
{
	if (share_up_to(buf, end, gfp))
		refcount_inc(&buf->share->refs);
	return buf->share;
}

void np_buf_drop_hold(struct np_buf *buf)
{
	if (refcount_dec_and_test(&buf->holds))
		np_descriptor_free(buf, buf->pooled);
}

void np_share_return(struct np_buf_share *share)
{
	if (!refcount_dec_and_test(&share->refs))
		return;
	if (share->origin) {
		atomic_long_sub(share->left, &share->origin->excess);
		np_buf_drop_hold(share->origin);
	}
	np_kfree(share->block);
	np_descriptor_free(share, share->pooled);
}

void np_share_put(struct np_buf_share *share)
{
	if (!refcount_dec_and_test(&share->users))
		return;
	/* Its owners have done their part: a block that only sends keep is no leak. */
	if (np_hooks_on() && refcount_read(&share->refs) > 1)
		np_leak_untrack(share->block);
	np_share_return(share);
}

bool np_buf_is_shared(const struct np_buf *buf)
{
	if (!buf->share)
		return false;
	if (refcount_read(&buf->share->users) > 1)
		return true;
	/* Pairs with the last slice's np_share_put(): we see its sends, and write after its reads. */
	smp_acquire__after_ctrl_dep();
	if (refcount_read(&buf->share->refs) > 1)
		return true;
	/* Pairs with the last send's np_share_return(), likewise. */
	smp_acquire__after_ctrl_dep();
	return false;
}

/* A plain buffer has done with its block. */
void np_buf_leave_block(struct np_buf *buf)
{
	buf->borrower = NULL;
	if (!buf->share) {
		np_kfree(buf->block);
		return;
	}
	if (atomic_long_read(&buf->share->sent) > buf->size / JUSTIFIED)
		buf->borrower = READ_ONCE(buf->share->borrower);
	buf->share->left = buf->size;
	atomic_long_add(buf->size, &buf->excess);
	np_share_put(buf->share);
	buf->share = NULL;
}

/* Slices of @share have gained @bytes, or lost them if that is negative. */
void np_share_count_slice(struct np_buf_share *share, long bytes)
{
	if (share->origin)
		atomic_long_sub(JUSTIFIED * bytes, &share->origin->excess);
}

/* Whether @len bytes of a plain buffer or a slice had better be copied than shared. */
bool np_share_is_wasteful(const struct np_buf *buf, size_t len)
{
	const struct np_buf *origin = buf->share ? buf->share->origin : NULL;
	long excess;

	if (len > buf->size / NP_BUF_SPARSE)
		return false;
	if (np_buf_waits_to_shrink(buf))
		return true;
	if (buf->kind == NP_BUF_PLAIN)
		origin = buf;
	excess = origin ? atomic_long_read(&origin->excess) : 0;
	return excess > 0 && excess + buf->size > NP_BUF_TOLERATED;
}
