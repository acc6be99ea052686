/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_BUF_H
#define _NP_BUF_H

/*
 * The words of this layer:
 *
 *   plain buffer  owns one block from a pool; the only kind that can be written
 *   slice         a read-only view of contiguous bytes, in another buffer's block or in a copy
 *   composite     a sequence of slices, which are called its parts
 *   share         the reference counts of a block that slices or zero-copy sends also use
 *   piece         the bytes of a range that lie in one plain buffer, slice or part
 *   segment       as much of a piece as is also contiguous in physical memory
 *   descriptor    the memory of a struct np_buf or a struct np_buf_share
 *
 * There are no locks. The API allows a buffer one user at a time, and whatever the users of
 * different buffers have in common is an atomic counter or a hint.
 */

#include <linux/mmdebug.h>
#include <linux/nettypool_buf.h>
#include <linux/rbtree.h>
#include <linux/refcount.h>
#include <linux/sizes.h>

struct dentry;

enum np_buf_kind { NP_BUF_PLAIN, NP_BUF_SLICE, NP_BUF_COMPOSITE, NP_BUF_COMPOSITE_SLICE };

/*
 * A range uses a block sparsely if it is at most 1/NP_BUF_SPARSE_RATIO of it. Only sparse
 * use makes a buffer shrink, or makes a slice or a send a copy. With a higher ratio, a few
 * bytes can pin more memory. With a lower one, larger ranges are copied, and buffers shrink
 * that will soon have to grow again.
 */
#define NP_BUF_SPARSE_RATIO	8
/*
 * A buffer shrinks after this many consecutive discards that find it sparsely used. With
 * fewer, it is reallocated between bursts. With more, it keeps a large block longer after
 * one large message. Must fit in np_buf.sparse_discards.
 */
#define NP_BUF_SHRINK_DISCARDS	16
/*
 * Small slices are not copied until a buffer's waste and its current block together exceed
 * this. With a lower threshold, small buffers pay for copies that save little memory. With
 * a higher one, each buffer can pin that much more.
 */
#define NP_BUF_COPY_THRESHOLD	SZ_64K
/*
 * Each byte in a slice may pin this many bytes of detached blocks before they count as
 * waste. Likewise, a block counts as mostly sent once more than 1/NP_SHARE_OVERHEAD_RATIO of
 * it was. With a lower ratio, slices are copied although their blocks are well used. With a
 * higher one, they pin more memory before copying starts.
 */
#define NP_SHARE_OVERHEAD_RATIO	2

/* The flags that say where a block must lie and who pays for it. A copy inherits them. */
#define NP_BUF_PLACEMENT	(__GFP_ACCOUNT | __GFP_DMA | __GFP_DMA32)

/**
 * struct np_buf_share - the reference counts of a block that several buffers or sends use
 * @users: the buffers and slices that use the block
 * @refs: one for all @users together, and one for each part of a zero-copy send. The two
 *	counts work like mm_users and mm_count.
 * @from_pool: this descriptor came from a pool, not from the recycler
 * @block: the block; freed when @refs reaches zero
 * @owner: the plain buffer that allocated the block, or NULL if the block is a slice's copy
 * @detached_size: the block's size once @owner has detached from it, and 0 before. @owner
 *	writes it before it drops its reference, and whoever drops the last one reads it.
 * @zc_sock: the socket that zc_send_admit() last allowed to pin the block, and which may
 *	therefore send any more of it without a copy. A hint with no lock; never dereferenced.
 * @zc_bytes: bytes of the block that sockets have accepted in zero-copy sends
 *
 * @from_pool, @block and @owner are fixed at creation.
 */
struct np_buf_share {
	refcount_t users;
	refcount_t refs;
	bool from_pool;
	void *block;
	struct np_buf *owner;
	size_t detached_size;
	const void *zc_sock;
	atomic_long_t zc_bytes;
};

/**
 * struct np_buf - a plain buffer, a slice or a composite
 * @refs: references from np_buf_get(), and the initial one
 * @kind: which kind of buffer this is; fixed at creation
 * @from_pool: this descriptor came from a pool, not from the recycler; fixed at creation
 * @is_copy: this part's block was allocated by its composite, which may fill the rest of it
 * @placement: the %NP_BUF_PLACEMENT flags that @block was allocated with
 * @read: the read index
 * @write: the write index
 * @max: the maximum @capacity of a plain buffer, or the maximum unread bytes of a composite
 * @block: the block that holds the bytes of a plain buffer or a slice
 * @size: the size of @block
 * @data: the address of index 0, somewhere in @block
 * @pool: the pool of @block. It may have been destroyed.
 * @caller: who allocated the plain buffer that first held the bytes, for leak detection
 * @share: NULL until a slice or a zero-copy send uses @block; from then on it owns @block
 * @parts: a composite's slices, sorted by @start. None is empty, and only the composite
 *	has a reference to them.
 * @first: the first of @parts, or NULL if there are none
 * @last: the last of @parts, likewise
 * @last_found: the part that was last looked up or read, or NULL; a hint
 * @waste_left: how much of %MAX_WASTE the composite has left; see slice.c
 * @short_parts: consecutive short pieces that were appended last, up to %MAX_SHORT_PARTS
 * @node: links a part into its composite's @parts
 * @start: the index, in that composite, of the part's byte at @data
 * @capacity: the bytes at the start of @block that the buffer uses. It is less than @size only
 *	if the block has grown ahead of it.
 * @reserved: bytes after @write that np_buf_commit() may count as written
 * @shared_end: slices and sends use no byte of @block at or after this address. NULL if
 *	the buffer has never shared a block.
 * @zc_sock: the first &np_buf_share.zc_sock of the buffer's next share. It is set if most
 *	of the previous block was sent without a copy.
 * @min_capacity: np_buf_discard() does not shrink the buffer below this
 * @peak: the highest write index, reserved room included, during @sparse_discards
 * @waste: bytes of the detached blocks that slices or sends still pin, minus
 *	%NP_SHARE_OVERHEAD_RATIO times the bytes in slices of the buffer's blocks; may be negative
 * @descriptor_refs: one while @refs is not zero, and one for each share that the buffer is
 *	the owner of. A share updates @waste, so the descriptor must outlive it.
 * @sparse_discards: consecutive discards that found @peak to be a small part of @capacity
 * @for_device: the reserved room is filled through its pages, not through @data
 *
 * The fields from @capacity on exist only in a plain buffer. Any context may change @refs,
 * @waste and @descriptor_refs, which are atomic. All other fields belong to the buffer's one
 * current user, and have no lock.
 */
struct np_buf {
	refcount_t refs;
	enum np_buf_kind kind:8;
	bool from_pool;
	bool is_copy;
	gfp_t placement;
	size_t read;
	size_t write;
	size_t max;
	void *block;
	size_t size;
	void *data;
	struct np_pool *pool;
	unsigned long caller;
	struct np_buf_share *share;
	union {
		struct {
			struct rb_root parts;
			struct np_buf *first;
			struct np_buf *last;
			struct np_buf *last_found;
			size_t waste_left;
			unsigned int short_parts;
		};
		struct {
			struct rb_node node;
			size_t start;
		};
		struct {
			size_t capacity;
			size_t reserved;
			void *shared_end;
			const void *zc_sock;
			size_t min_capacity;
			size_t peak;
			atomic_long_t waste;
			refcount_t descriptor_refs;
			u8 sparse_discards;
			bool for_device;
		};
	};
};

static inline bool np_buf_has_parts(const struct np_buf *buf)
{
	return buf->kind == NP_BUF_COMPOSITE || buf->kind == NP_BUF_COMPOSITE_SLICE;
}

static inline size_t np_buf_unread(const struct np_buf *buf)
{
	return buf->write - buf->read;
}

static inline bool np_buf_has_range(const struct np_buf *buf, size_t offset, size_t len)
{
	return offset <= np_buf_unread(buf) && len <= np_buf_unread(buf) - offset;
}

/* The bytes that can be appended to a plain buffer without relocating its contents. */
static inline size_t np_buf_tailroom(const struct np_buf *buf)
{
	VM_WARN_ON_ONCE(buf->kind != NP_BUF_PLAIN);
	VM_WARN_ON_ONCE(buf->data + buf->write > buf->block + buf->capacity);
	return buf->block + buf->capacity - (buf->data + buf->write);
}

/*
 * Whether a large buffer is due to shrink. It cannot while slices or sends share its block,
 * so callers copy small ranges instead of sharing them until it has shrunk.
 */
static inline bool np_buf_shrink_pending(const struct np_buf *buf)
{
	return buf->kind == NP_BUF_PLAIN && buf->sparse_discards == NP_BUF_SHRINK_DISCARDS &&
	       buf->size > NP_BUF_COPY_THRESHOLD;
}

/* Even an empty buffer has a block, so that leak detection sees it. */
static inline void *np_buf_alloc_block(const struct np_buf *buf, size_t size, gfp_t gfp)
{
	return np_pool_alloc_caller(buf->pool, size ?: 1, gfp, buf->caller);
}

/*
 * The flags for descriptors and other metadata. A descriptor is recycled from one user to
 * another, so it must not be charged to this caller's cgroup or use up a DMA zone.
 */
static inline gfp_t np_buf_metadata_gfp(gfp_t gfp)
{
	return gfp & ~NP_BUF_PLACEMENT;
}

/* The flags for an allocation whose failure has a fallback. */
static inline gfp_t np_buf_optional_gfp(gfp_t gfp)
{
	return (gfp & ~__GFP_NOFAIL) | __GFP_NOWARN | __GFP_NOMEMALLOC;
}

/* buf.c */
int np_bufs_start(void);
void np_bufs_stop(void);

/* room.c */
size_t np_buf_next_capacity(size_t needed, size_t max);
void *np_buf_reserve_for_device(struct np_buf *buf, size_t len, gfp_t gfp);

/* share.c */
struct np_buf_share *np_share_create(struct np_buf *buf, gfp_t gfp);
void np_share_release(struct np_buf_share *share);
void np_share_drop(struct np_buf_share *share);
void np_buf_detach_block(struct np_buf *buf);
void np_buf_put_descriptor(struct np_buf *buf);

/* Give @buf a share if it has none, and record that the bytes up to @end must not change. */
static inline bool np_share_prepare(struct np_buf *buf, void *end, gfp_t gfp)
{
	VM_WARN_ON_ONCE(np_buf_has_parts(buf));
	VM_WARN_ON_ONCE(end < buf->data || end > buf->data + buf->write);
	if (unlikely(!buf->share))
		buf->share = np_share_create(buf, gfp);
	if (buf->share && buf->kind == NP_BUF_PLAIN)
		buf->shared_end = end;
	return buf->share;
}

/*
 * Take a user reference to the block of @buf, a plain buffer or a slice, for a new slice
 * that ends at @end. Returns NULL without memory. Release it with np_share_put().
 */
static inline struct np_buf_share *np_share_get(struct np_buf *buf, void *end, gfp_t gfp)
{
	if (np_share_prepare(buf, end, gfp))
		refcount_inc(&buf->share->users);
	return buf->share;
}

/* As np_share_get(), but for a zero-copy send. Release it with np_share_drop(). */
static inline struct np_buf_share *np_share_grab(struct np_buf *buf, void *end, gfp_t gfp)
{
	if (np_share_prepare(buf, end, gfp))
		refcount_inc(&buf->share->refs);
	return buf->share;
}

static inline bool np_buf_is_shared(const struct np_buf *buf)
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

/* Account for @bytes more in the slices of @share, or fewer if @bytes is negative. */
static inline void np_share_account_slice(struct np_buf_share *share, long bytes)
{
	if (share->owner)
		atomic_long_sub(NP_SHARE_OVERHEAD_RATIO * bytes, &share->owner->waste);
}

/* Whether a slice of @len bytes of @buf, a plain buffer or a slice, should be a copy. */
static __always_inline bool np_share_is_wasteful(const struct np_buf *buf, size_t len)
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

static inline void np_share_put(struct np_buf_share *share)
{
	if (refcount_dec_and_test(&share->users))
		np_share_release(share);
}

/* parts.c */
struct np_buf *np_parts_find(const struct np_buf *composite, size_t index);
void np_parts_add(struct np_buf *composite, struct np_buf *slice);
void np_parts_remove(struct np_buf *composite, struct np_buf *part);
void np_parts_read(struct np_buf *composite, void *dst, size_t len);
void np_parts_put(struct np_buf *composite);

/* Count @len of the unread bytes as read. */
static inline void np_buf_advance(struct np_buf *buf, size_t len)
{
	if (np_buf_has_parts(buf))
		np_parts_read(buf, NULL, len);
	else
		buf->read += len;
}

static inline struct np_buf *np_part_of(struct rb_node *node)
{
	return rb_entry_safe(node, struct np_buf, node);
}

/* recycler.c */
int np_recyclers_start(struct dentry *debugfs);
void np_recyclers_stop(void);

#endif /* _NP_BUF_H */
