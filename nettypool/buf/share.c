// SPDX-License-Identifier: GPL-2.0-only
/*
 * Sharing a block between buffers, and bounding the memory that sharing pins.
 *
 * A slice pins its whole block, and cannot be moved once its user has it. So a few small
 * slices could pin many large blocks. To bound that, np_buf.waste weighs the blocks that a
 * plain buffer has detached from against the bytes in its slices. While those blocks are
 * mostly waste, new small slices are copies, which pin no further block.
 */

#include "buf/descriptor.h"
#include "debug/hooks.h"

struct np_buf_share *np_share_create(struct np_buf *buf, gfp_t gfp)
{
	struct np_buf_share *share;
	bool from_pool;

	share = np_descriptor_alloc(buf->pool, buf->block, gfp, &from_pool);
	if (!share)
		return NULL;
	*share = (struct np_buf_share) {
		.users = REFCOUNT_INIT(1), .refs = REFCOUNT_INIT(1), .from_pool = from_pool,
		.block = buf->block,
	};
	if (buf->kind == NP_BUF_PLAIN) {
		share->owner = buf;
		share->zc_sock = buf->zc_sock;
		refcount_inc(&buf->descriptor_refs);
	}
	return share;
}

void np_buf_put_descriptor(struct np_buf *buf)
{
	if (!refcount_dec_and_test(&buf->descriptor_refs))
		return;
	/* Every block and every slice that was counted has been subtracted again. */
	VM_WARN_ON_ONCE(atomic_long_read(&buf->waste));
	np_descriptor_free(buf, buf->from_pool);
}

void np_share_drop(struct np_buf_share *share)
{
	if (!refcount_dec_and_test(&share->refs))
		return;
	VM_WARN_ON_ONCE(refcount_read(&share->users));
	if (share->owner) {
		atomic_long_sub(share->detached_size, &share->owner->waste);
		np_buf_put_descriptor(share->owner);
	}
	np_kfree(share->block);
	np_descriptor_free(share, share->from_pool);
}

/* No buffer uses the block any more. If sends still pin it, that is not a leak. */
void np_share_release(struct np_buf_share *share)
{
	if (np_hooks_on() && refcount_read(&share->refs) > 1)
		np_leak_untrack(share->block);
	np_share_drop(share);
}

/*
 * A plain buffer stops using its block. The block is freed, or if slices or sends still pin
 * it, counts in @buf->waste until they release it.
 */
void np_buf_detach_block(struct np_buf *buf)
{
	VM_WARN_ON_ONCE(buf->kind != NP_BUF_PLAIN);
	VM_WARN_ON_ONCE(buf->share && buf->share->owner != buf);
	buf->zc_sock = NULL;
	if (!buf->share) {
		np_kfree(buf->block);
		return;
	}
	if (atomic_long_read(&buf->share->zc_bytes) > buf->size / NP_SHARE_OVERHEAD_RATIO)
		buf->zc_sock = READ_ONCE(buf->share->zc_sock);
	buf->share->detached_size = buf->size;
	atomic_long_add(buf->size, &buf->waste);
	np_share_put(buf->share);
	buf->share = NULL;
}
