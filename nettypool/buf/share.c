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

/*
 * Each byte in a slice may pin this many bytes of detached blocks before they count as
 * waste. Likewise, a block counts as mostly sent once more than 1/SHARE_OVERHEAD_RATIO of
 * it was. With a lower ratio, slices are copied although their blocks are well used. With a
 * higher one, they pin more memory before copying starts.
 */
#define SHARE_OVERHEAD_RATIO	2

static struct np_buf_share *share_create(struct np_buf *buf, gfp_t gfp)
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

/* Give @buf a share if it has none, and record that the bytes up to @end must not change. */
static bool share_prepare(struct np_buf *buf, void *end, gfp_t gfp)
{
	VM_WARN_ON_ONCE(np_buf_has_parts(buf));
	VM_WARN_ON_ONCE(end < buf->data || end > buf->data + buf->write);
	if (!buf->share)
		buf->share = share_create(buf, gfp);
	if (buf->share && buf->kind == NP_BUF_PLAIN)
		buf->shared_end = end;
	return buf->share;
}

/*
 * Take a user reference to the block of @buf, a plain buffer or a slice, for a new slice
 * that ends at @end. Returns NULL without memory. Release it with np_share_put().
 */
struct np_buf_share *np_share_get(struct np_buf *buf, void *end, gfp_t gfp)
{
	if (share_prepare(buf, end, gfp))
		refcount_inc(&buf->share->users);
	return buf->share;
}

/* As np_share_get(), but for a zero-copy send. Release it with np_share_drop(). */
struct np_buf_share *np_share_grab(struct np_buf *buf, void *end, gfp_t gfp)
{
	if (share_prepare(buf, end, gfp))
		refcount_inc(&buf->share->refs);
	return buf->share;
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

void np_share_put(struct np_buf_share *share)
{
	if (!refcount_dec_and_test(&share->users))
		return;
	/* No buffer uses the block any more. If sends still pin it, that is not a leak. */
	if (np_hooks_on() && refcount_read(&share->refs) > 1)
		np_leak_untrack(share->block);
	np_share_drop(share);
}

bool np_buf_is_shared(const struct np_buf *buf)
{
	if (!buf->share)
		return false;
	if (refcount_read(&buf->share->users) > 1)
		return true;
	/*
	 * Pairs with the release in the last slice's np_share_put(). We must see the
	 * reference of any send that the slice started, and must not write to the block
	 * before the slice's reads.
	 */
	smp_acquire__after_ctrl_dep();
	if (refcount_read(&buf->share->refs) > 1)
		return true;
	/* Pairs with the last send's np_share_drop(): our writes come after the send's reads. */
	smp_acquire__after_ctrl_dep();
	return false;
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
	if (atomic_long_read(&buf->share->zc_bytes) > buf->size / SHARE_OVERHEAD_RATIO)
		buf->zc_sock = READ_ONCE(buf->share->zc_sock);
	buf->share->detached_size = buf->size;
	atomic_long_add(buf->size, &buf->waste);
	np_share_put(buf->share);
	buf->share = NULL;
}

/* Account for @bytes more in the slices of @share, or fewer if @bytes is negative. */
void np_share_account_slice(struct np_buf_share *share, long bytes)
{
	if (share->owner)
		atomic_long_sub(SHARE_OVERHEAD_RATIO * bytes, &share->owner->waste);
}

/* Whether a slice of @len bytes of @buf, a plain buffer or a slice, should be a copy. */
bool np_share_is_wasteful(const struct np_buf *buf, size_t len)
{
	const struct np_buf *owner = buf->share ? buf->share->owner : NULL;
	long waste;

	if (len > (buf->kind == NP_BUF_PLAIN ? buf->capacity : buf->size) / NP_BUF_SPARSE_RATIO)
		return false;
	if (np_buf_shrink_pending(buf))
		return true;
	if (buf->kind == NP_BUF_PLAIN)
		owner = buf;
	waste = owner ? atomic_long_read(&owner->waste) : 0;
	return waste > 0 && waste + buf->size > NP_BUF_COPY_THRESHOLD;
}
