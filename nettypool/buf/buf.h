/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_BUF_H
#define _NP_BUF_H

#include <linux/nettypool_buf.h>
#include <linux/rbtree.h>
#include <linux/refcount.h>
#include <linux/sizes.h>

struct dentry;

enum np_buf_kind { NP_BUF_PLAIN, NP_BUF_SLICE, NP_BUF_COMPOSITE, NP_BUF_COMPOSITE_SLICE };

/* Up to one part in this many is little use of a block. */
#define NP_BUF_SPARSE_RATIO		8
/* A buffer is due to shrink after so many discards in a row with little use. */
#define NP_BUF_SHRINK_DISCARDS	16
/* Waste and the present block may come to this much before anything is copied. */
#define NP_BUF_COPY_THRESHOLD	SZ_64K

/**
 * struct np_buf_share - a block that more than its buffer may be looking at
 * @users: the buffer and the slices that use the block
 * @refs: one for all @users, and one for each part of a send
 * @from_pool: this descriptor is from a pool, not from the recycler
 * @block: the block, freed with the last reference
 * @owner: the plain buffer that it belongs or belonged to, if any
 * @detached_size: the block's size once @owner has moved on, else 0
 * @zc_sock: a socket that may borrow the block for however few bytes. Only a
 *	hint, which is compared and never followed.
 * @zc_bytes: bytes that sockets have taken on loan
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
 * struct np_buf - a buffer, a slice or a composite
 * @refs: references to it
 * @kind: which of them it is
 * @from_pool: this descriptor is from a pool, not from the recycler
 * @read: the read index
 * @write: the write index
 * @max: the greatest @size; of a composite, the most unread bytes
 * @block: the memory of a plain buffer or a slice
 * @size: bytes at @block
 * @data: what the indexes count from, within @block
 * @pool: where @block is from. It may have been destroyed.
 * @caller: who allocated the buffer that the bytes began in, for leak detection
 * @share: owns @block once anyone else has seen it; until then NULL
 * @parts: a composite's slices by @start, none of them empty or seen by anyone else
 * @last_found: the one of @parts that was looked up last, or NULL
 * @node: in a composite's @parts
 * @start: that composite's index of the byte at @data
 * @reserved: bytes after @write that np_buf_commit() may count as written
 * @shared_end: slices and sends see nothing of @block from here on; NULL if there never were any
 * @zc_sock: that of its next share, if its last block was mostly sent
 * @min_size: a discard does not shrink it below this
 * @peak: the most that was needed of @size during the @sparse_discards discards
 * @waste: bytes of the blocks that it has left behind, less what its slices justify
 * @descriptor_refs: keep the descriptor for @waste: one for @refs, and one for each share
 * @sparse_discards: discards in a row that found little use of @size
 * @for_device: the reserved room is filled through its pages, not through @data
 *
 * Other users reach only the counts that are atomic. The fields from @reserved
 * on are a plain buffer's.
 */
struct np_buf {
	refcount_t refs;
	enum np_buf_kind kind:8;
	bool from_pool;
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
			struct np_buf *last_found;
		};
		struct {
			struct rb_node node;
			size_t start;
		};
		struct {
			size_t reserved;
			void *shared_end;
			const void *zc_sock;
			size_t min_size;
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

/* What a plain buffer can take without moving. */
static inline size_t np_buf_tailroom(const struct np_buf *buf)
{
	return buf->block + buf->size - (buf->data + buf->write);
}

/* It cannot shrink until its block is free of slices and sends, so those had better be copies. */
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

/* Bookkeeping passes from user to user, so it belongs to no zone or cgroup. */
static inline gfp_t np_buf_metadata_gfp(gfp_t gfp)
{
	return gfp & ~(__GFP_ACCOUNT | __GFP_DMA | __GFP_DMA32);
}

/* For an allocation that we can do without. */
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
struct np_buf_share *np_share_get(struct np_buf *buf, void *end, gfp_t gfp);
void np_share_put(struct np_buf_share *share);
struct np_buf_share *np_share_grab(struct np_buf *buf, void *end, gfp_t gfp);
void np_share_drop(struct np_buf_share *share);
bool np_buf_is_shared(const struct np_buf *buf);
void np_buf_detach_block(struct np_buf *buf);
void np_buf_put_descriptor(struct np_buf *buf);
void np_share_account_slice(struct np_buf_share *share, long bytes);
bool np_share_is_wasteful(const struct np_buf *buf, size_t len);

/* parts.c */
struct np_buf *np_parts_find(const struct np_buf *composite, size_t index);
void np_parts_add(struct np_buf *composite, struct np_buf *slice);
void np_parts_remove(struct np_buf *composite, struct np_buf *part);
void np_parts_skip(struct np_buf *composite, size_t len);
void np_parts_put(struct np_buf *composite);

static inline struct np_buf *np_part_of(struct rb_node *node)
{
	return rb_entry_safe(node, struct np_buf, node);
}

/* recycler.c */
int np_recyclers_start(struct dentry *debugfs);
void np_recyclers_stop(void);

#endif /* _NP_BUF_H */
