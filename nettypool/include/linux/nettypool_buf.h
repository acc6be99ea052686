/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _LINUX_NETTYPOOL_BUF_H
#define _LINUX_NETTYPOOL_BUF_H

#include <linux/kernel.h>
#include <linux/nettypool.h>
#include <linux/types.h>

struct bio;
struct bio_vec;
struct iov_iter;
struct kvec;
struct scatterlist;
struct socket;

/**
 * DOC: Buffers
 *
 * A buffer is a block from a pool with two indexes::
 *
 *   0         read index      write index     capacity      maximum
 *   |  read   |   unread      |     room      |  can grow   |
 *
 * It grows to the next power of two (at least 64) up to 4 MiB, then in steps of
 * 4 MiB, and never past its maximum. Above 4 MiB its block may be up to twice the
 * capacity, so that most steps copy nothing. Bytes that have been read keep their
 * place until np_buf_discard().
 *
 * A *slice* is a read-only view of some of a buffer's bytes, and a *composite*
 * is a chain of slices. Their bytes stay valid whatever becomes of the buffers
 * they came from. They share those buffers' memory, except that a small slice is
 * a copy where sharing would pin far more memory than it uses, and likewise a part
 * of a composite. Every reading call works on all three kinds; writing to a slice
 * or a composite fails with -EROFS.
 *
 * If the kernel cannot allocate a descriptor without direct reclaim, it comes from the
 * buffer's pool. So a pool's reserve guarantees buffers and slices as it does blocks.
 *
 * Lengths may come straight from the network. A call that fails leaves the
 * buffer's bytes and indexes as they were.
 *
 * References may be taken and dropped concurrently, from any context that may call
 * np_kfree(). Otherwise a buffer has one user at a time; a slice counts as a buffer
 * of its own.
 */
struct np_buf;

/**
 * np_buf_alloc() - allocate an empty buffer with one reference
 * @pool: where its bytes come from; %NULL for ``direct``, which holds up to
 *	%KMALLOC_MAX_SIZE. Once @pool is destroyed, the buffer may be read, sent and
 *	put, but not written or discarded.
 * @capacity: its first capacity
 * @max_capacity: what it may grow to
 * @gfp: as for kmalloc()
 *
 * Return: the buffer; %NULL without memory, or if @capacity > @max_capacity.
 */
struct np_buf *np_buf_alloc(struct np_pool *pool, size_t capacity, size_t max_capacity, gfp_t gfp);

/**
 * np_buf_get() - take a reference
 * @buf: the buffer
 *
 * Return: @buf.
 */
struct np_buf *np_buf_get(struct np_buf *buf);

/**
 * np_buf_put() - drop a reference, and free the buffer with the last
 * @buf: the buffer, or %NULL
 */
void np_buf_put(struct np_buf *buf);

/**
 * np_buf_len() - tell how much has been written and not yet read
 * @buf: the buffer
 *
 * Return: the unread bytes.
 */
size_t np_buf_len(const struct np_buf *buf);

/**
 * np_buf_capacity() - tell how far the write index can go without growth
 * @buf: the buffer
 *
 * A write within the capacity must still allocate if it reaches the end of a block
 * that slices or sends share: see np_buf_discard().
 *
 * Return: the capacity; for a slice or a composite, the bytes it was given.
 */
size_t np_buf_capacity(const struct np_buf *buf);

/**
 * np_buf_write() - append bytes, growing if need be
 * @buf: the buffer
 * @src: the bytes, which must not lie in @buf
 * @len: how many
 * @gfp: for growth
 *
 * Return: 0, -EMSGSIZE past the maximum, -ENOMEM or -EROFS.
 */
int np_buf_write(struct np_buf *buf, const void *src, size_t len, gfp_t gfp);

/**
 * np_buf_set() - overwrite unread bytes
 * @buf: the buffer
 * @offset: unread bytes to pass over first
 * @src: the new bytes
 * @len: how many
 *
 * Return: 0, -ENODATA if there are fewer, or -EROFS.
 */
int np_buf_set(struct np_buf *buf, size_t offset, const void *src, size_t len);

/**
 * np_buf_prepend() - put bytes in front of the unread ones
 * @buf: the buffer
 * @src: the bytes, which must not lie in @buf
 * @len: how many
 * @gfp: without enough headroom, the unread bytes move, and the buffer may grow
 *
 * Return: 0, or one of np_buf_write()'s errors.
 */
int np_buf_prepend(struct np_buf *buf, const void *src, size_t len, gfp_t gfp);

/**
 * np_buf_reserve_headroom() - make sure that bytes can be prepended in place
 * @buf: the buffer; best while it has no unread bytes, or they may have to move
 * @len: bytes of headroom wanted
 * @gfp: for growth
 *
 * Headroom counts as bytes that have been read, so it lasts until the next
 * discard, slice or send.
 *
 * Return: 0, or one of np_buf_write()'s errors.
 */
int np_buf_reserve_headroom(struct np_buf *buf, size_t len, gfp_t gfp);

/**
 * np_buf_headroom() - tell how much can be prepended in place
 * @buf: the buffer
 *
 * Return: the bytes before the read index that no slice or send is using.
 */
size_t np_buf_headroom(const struct np_buf *buf);

/**
 * np_buf_reserve() - make room for a socket or a device to fill in place
 * @buf: the buffer
 * @len: bytes of room wanted
 * @gfp: for growth
 *
 * Return: the room, valid until @buf is next written, committed or discarded;
 * or an ERR_PTR() of one of np_buf_write()'s errors.
 */
void *np_buf_reserve(struct np_buf *buf, size_t len, gfp_t gfp);

/**
 * np_buf_commit() - count bytes of the reserved room as written
 * @buf: the buffer
 * @len: how many were filled in
 *
 * Return: 0, -EINVAL if that is more than is reserved, or -EROFS.
 */
int np_buf_commit(struct np_buf *buf, size_t len);

/**
 * np_buf_discard() - turn the bytes that have been read back into room
 * @buf: the buffer
 * @gfp: for a smaller block, if the buffer shrinks; a failure to get one is not an error
 *
 * The unread bytes move to the front of the block if they are at most 4 KiB, or
 * no more than the room that this gains; so a discard after each frame is cheap.
 * Otherwise, and while slices or sends share the block, they stay where they
 * are, and writing continues in the rest of the block. The write that reaches its end
 * moves them, to a new block if the old one is still shared.
 *
 * A buffer that has needed at most an eighth of its capacity for 16 discards in a
 * row shrinks, once its block is not shared, but not below its first capacity.
 *
 * Return: 0 or -EROFS.
 */
int np_buf_discard(struct np_buf *buf, gfp_t gfp);

/**
 * np_buf_shrink() - discard, and lower the capacity now
 * @buf: the buffer
 * @capacity: the new capacity; raised to the number of unread bytes if that is larger
 * @gfp: for the smaller block
 *
 * Even if the capacity stays, the unread bytes move to the front of a block that
 * is not shared, and such a block is cut to the capacity if it is larger than @capacity.
 *
 * Return: 0, -ENOMEM or -EROFS.
 */
int np_buf_shrink(struct np_buf *buf, size_t capacity, gfp_t gfp);

/**
 * np_buf_peek() - copy unread bytes, and leave them unread
 * @buf: the buffer
 * @offset: unread bytes to pass over first
 * @dst: where to
 * @len: how many
 *
 * Return: 0, or -ENODATA if there are fewer.
 */
int np_buf_peek(const struct np_buf *buf, size_t offset, void *dst, size_t len);

/**
 * np_buf_skip() - count bytes as read
 * @buf: the buffer
 * @len: how many
 *
 * Return: 0, or -ENODATA if there are fewer.
 */
int np_buf_skip(struct np_buf *buf, size_t len);

/**
 * np_buf_read() - np_buf_peek(), then np_buf_skip()
 * @buf: the buffer
 * @dst: where to
 * @len: how many bytes
 *
 * Return: 0, or -ENODATA if there are fewer.
 */
int np_buf_read(struct np_buf *buf, void *dst, size_t len);

/**
 * np_buf_find() - look for a delimiter among the unread bytes
 * @buf: the buffer
 * @offset: unread bytes to pass over first
 * @delimiter: the bytes to look for, which may span a composite's parts
 * @len: how many
 *
 * The time is linear in the bytes searched and in @len, whatever they contain. An empty
 * delimiter matches at once: the result is @offset, unless there are fewer unread bytes.
 *
 * Return: the unread bytes before the first match, @offset included; or -ENODATA.
 */
ssize_t np_buf_find(const struct np_buf *buf, size_t offset, const void *delimiter, size_t len);

/**
 * np_buf_find_byte() - np_buf_find() for one byte
 * @buf: the buffer
 * @offset: unread bytes to pass over first
 * @byte: the byte to look for
 *
 * Return: as np_buf_find().
 */
static inline ssize_t np_buf_find_byte(const struct np_buf *buf, size_t offset, u8 byte)
{
	return np_buf_find(buf, offset, &byte, 1);
}

/**
 * np_buf_peek_to_iter() - copy unread bytes to an iterator, and leave them unread
 * @buf: the buffer
 * @offset: unread bytes to pass over first
 * @iter: where to; it is advanced
 * @len: the most to copy
 *
 * Context: may sleep if @iter is user memory.
 * Return: the bytes copied, which are fewer than @len if @buf or @iter ends or
 * faults first. -EFAULT if the first byte faults, -ENODATA if @offset is past
 * the end, and -EINVAL if @iter is a source.
 */
ssize_t np_buf_peek_to_iter(const struct np_buf *buf, size_t offset, struct iov_iter *iter,
			    size_t len);

/**
 * np_buf_read_to_iter() - np_buf_peek_to_iter(), and count what was copied as read
 * @buf: the buffer
 * @iter: where to
 * @len: the most to copy
 *
 * Return: as np_buf_peek_to_iter().
 */
ssize_t np_buf_read_to_iter(struct np_buf *buf, struct iov_iter *iter, size_t len);

/**
 * np_buf_write_from_iter() - append bytes from an iterator, growing if need be
 * @buf: the buffer
 * @iter: where from; it is advanced by what is appended
 * @len: the most to copy
 * @gfp: for growth
 *
 * Context: may sleep if @iter is user memory.
 * Return: the bytes appended, which are fewer than @len if @iter ends or faults
 * first. -EFAULT if the first byte faults, -EINVAL if @iter is a destination, or
 * one of np_buf_write()'s errors.
 */
ssize_t np_buf_write_from_iter(struct np_buf *buf, struct iov_iter *iter, size_t len, gfp_t gfp);

/**
 * np_buf_read_slice() - read bytes as a slice
 * @buf: the buffer
 * @len: how many
 * @gfp: for the slice's descriptor, or its copy
 *
 * Return: the slice, with one reference; %NULL if there are fewer bytes, or no memory.
 */
struct np_buf *np_buf_read_slice(struct np_buf *buf, size_t len, gfp_t gfp);

/**
 * np_buf_alloc_composite() - allocate an empty composite with one reference
 * @max_len: the most unread bytes it may hold
 * @gfp: for its descriptor
 *
 * Return: the composite, or %NULL.
 */
struct np_buf *np_buf_alloc_composite(size_t max_len, gfp_t gfp);

/**
 * np_buf_alloc_composite_from() - np_buf_alloc_composite(), backed by a pool's reserve
 * @pool: where its descriptor comes from if need be; its parts use their own pools
 * @max_len: the most unread bytes it may hold
 * @gfp: for its descriptor
 *
 * Return: the composite, or %NULL.
 */
struct np_buf *np_buf_alloc_composite_from(struct np_pool *pool, size_t max_len, gfp_t gfp);

/**
 * np_buf_append() - read bytes from a buffer onto the end of a composite
 * @composite: from np_buf_alloc_composite()
 * @src: any other buffer; the caller keeps its reference
 * @len: how many bytes
 * @gfp: for descriptors and copies
 *
 * Bytes that follow the composite's last part in memory are merged into that part.
 * Others are copied if sharing them would make the composite keep more than 1.25 times
 * what kmalloc()ed copies would, plus 512 KiB; and so is a long series of short pieces.
 *
 * Return: 0, -ENODATA, -EMSGSIZE, -ENOMEM; -EROFS if @composite is a slice, and
 * -EINVAL if it is a plain buffer or @src itself.
 */
int np_buf_append(struct np_buf *composite, struct np_buf *src, size_t len, gfp_t gfp);

/**
 * np_buf_to_kvec() - describe the unread bytes, and leave them unread
 * @buf: the buffer
 * @vec: where to; %NULL only counts. Valid until @buf next changes.
 * @max: entries in @vec
 *
 * Return: the entries used, or -ENOSPC with @vec untouched.
 */
int np_buf_to_kvec(const struct np_buf *buf, struct kvec *vec, unsigned int max);

/**
 * np_buf_to_iter() - np_buf_to_kvec(), then set up an iterator to read from
 * @buf: the buffer
 * @iter: the iterator
 * @vec: storage that must last as long as @iter
 * @max: entries in @vec
 *
 * Return: 0 or -ENOSPC.
 */
int np_buf_to_iter(const struct np_buf *buf, struct iov_iter *iter, struct kvec *vec,
		   unsigned int max);

/**
 * np_buf_to_sg() - describe the unread bytes as a scatterlist
 * @buf: the buffer. Heap memory takes an entry for each page.
 * @sgl: an initialised table, whose last entry used is marked as the end;
 *	%NULL only counts. Valid until @buf next changes.
 * @max: entries in @sgl, which must really have that many
 *
 * A table can be reused without sg_init_table(): old end marks are cleared as needed.
 *
 * Return: the entries used, or -ENOSPC with @sgl untouched.
 */
int np_buf_to_sg(const struct np_buf *buf, struct scatterlist *sgl, unsigned int max);

/**
 * np_buf_to_bvec() - describe the unread bytes as bio_vecs
 * @buf: the buffer. Heap memory takes an entry for each page.
 * @vec: where to; %NULL only counts. Valid until @buf next changes.
 * @max: entries in @vec
 *
 * Return: the entries used, or -ENOSPC with @vec untouched.
 */
int np_buf_to_bvec(const struct np_buf *buf, struct bio_vec *vec, unsigned int max);

/**
 * np_buf_reserve_bvec() - np_buf_reserve(), and describe the room as bio_vecs
 * @buf: the buffer; call np_buf_commit() once the room has been filled
 * @len: bytes of room wanted
 * @vec: where to; %NULL only reserves and counts
 * @max: entries in @vec
 * @gfp: for growth
 *
 * The room is aligned to a sector if the write index and the capacity are.
 *
 * Return: the entries used, -ENOSPC, or one of np_buf_write()'s errors.
 */
int np_buf_reserve_bvec(struct np_buf *buf, size_t len, struct bio_vec *vec, unsigned int max,
			gfp_t gfp);

/**
 * np_buf_add_to_bio() - add unread bytes to a bio that writes, and leave them unread
 * @buf: the buffer, which must not change until the bio ends. To go on using
 *	a buffer meanwhile, add a slice of it.
 * @offset: unread bytes to pass over first
 * @len: how many
 * @bio: the bio; np_buf_to_bvec() counts the entries that it needs
 *
 * Return: 0; or, with @bio untouched, -ENODATA, -ENOSPC if it cannot take them
 * all, or -EINVAL if it is a clone or they are not aligned for its device.
 */
int np_buf_add_to_bio(const struct np_buf *buf, size_t offset, size_t len, struct bio *bio);

/**
 * np_buf_reserve_bio() - np_buf_reserve(), and add the room to a bio that reads
 * @buf: the buffer, which must not change until the bio ends. Then call
 *	np_buf_commit().
 * @len: bytes of room wanted
 * @bio: the bio; np_buf_reserve_bvec() counts the entries that it needs
 * @gfp: for growth
 *
 * Return: 0, or one of the errors of np_buf_add_to_bio() and np_buf_write().
 */
int np_buf_reserve_bio(struct np_buf *buf, size_t len, struct bio *bio, gfp_t gfp);

/**
 * np_buf_send() - send unread bytes, and count them as read
 * @buf: the buffer, which may be written, discarded or put at once
 * @sock: a connected socket. One that keeps boundaries gets a single message.
 * @flags: as for sendmsg(); %MSG_ZEROCOPY and %MSG_SPLICE_PAGES are ignored
 * @gfp: for metadata; if that cannot be allocated, a stream send copies the bytes
 *
 * From 16 KiB on, TCP usually sends straight from the buffer's memory; the manual
 * lists the cases in which it gets a copy. That memory stays
 * unchanged, and counts as in use, until the network stack has released it. Meanwhile
 * the pool may be destroyed and the caller may unload, but nettypool cannot. On a busy
 * socket, bytes that would pin a block of over eight times their size are copied.
 *
 * Context: may sleep.
 * Return: the bytes sent, or the socket's error. A reset that comes after some
 * were sent is left for the next call on @sock.
 */
ssize_t np_buf_send(struct np_buf *buf, struct socket *sock, int flags, gfp_t gfp);

/**
 * np_buf_recv() - append bytes from a socket, growing if need be
 * @buf: the buffer
 * @sock: the socket
 * @len: the most to receive
 * @flags: as for recvmsg()
 * @gfp: for growth
 *
 * From a stream it takes no more than fits below the buffer's maximum, and makes
 * room for at most 64 KiB ahead unless @flags has %MSG_WAITALL or %MSG_PEEK. For
 * a message it needs room for all of @len.
 *
 * Context: may sleep.
 * Return: the bytes received, 0 at the end of the stream, the socket's error, or
 * one of np_buf_write()'s errors with nothing taken from the socket.
 */
ssize_t np_buf_recv(struct np_buf *buf, struct socket *sock, size_t len, int flags, gfp_t gfp);

/**
 * DOC: Integers
 *
 * For each of ``u8``, ``be16``, ``be32``, ``be64``, ``le16``, ``le32`` and
 * ``le64`` there are five calls, with values in the CPU's byte order and the
 * errors of the calls they are named after. For ``be32`` they are
 * ``np_buf_write_be32(buf, value, gfp)``, ``np_buf_prepend_be32(buf, value, gfp)``,
 * ``np_buf_set_be32(buf, offset, value)``, ``np_buf_read_be32(buf, &value)``
 * and ``np_buf_peek_be32(buf, offset, &value)``.
 */

int np_buf_write_u8(struct np_buf *buf, u8 value, gfp_t gfp);
int np_buf_write_be16(struct np_buf *buf, u16 value, gfp_t gfp);
int np_buf_write_be32(struct np_buf *buf, u32 value, gfp_t gfp);
int np_buf_write_be64(struct np_buf *buf, u64 value, gfp_t gfp);
int np_buf_write_le16(struct np_buf *buf, u16 value, gfp_t gfp);
int np_buf_write_le32(struct np_buf *buf, u32 value, gfp_t gfp);
int np_buf_write_le64(struct np_buf *buf, u64 value, gfp_t gfp);

int np_buf_prepend_u8(struct np_buf *buf, u8 value, gfp_t gfp);
int np_buf_prepend_be16(struct np_buf *buf, u16 value, gfp_t gfp);
int np_buf_prepend_be32(struct np_buf *buf, u32 value, gfp_t gfp);
int np_buf_prepend_be64(struct np_buf *buf, u64 value, gfp_t gfp);
int np_buf_prepend_le16(struct np_buf *buf, u16 value, gfp_t gfp);
int np_buf_prepend_le32(struct np_buf *buf, u32 value, gfp_t gfp);
int np_buf_prepend_le64(struct np_buf *buf, u64 value, gfp_t gfp);

int np_buf_set_u8(struct np_buf *buf, size_t offset, u8 value);
int np_buf_set_be16(struct np_buf *buf, size_t offset, u16 value);
int np_buf_set_be32(struct np_buf *buf, size_t offset, u32 value);
int np_buf_set_be64(struct np_buf *buf, size_t offset, u64 value);
int np_buf_set_le16(struct np_buf *buf, size_t offset, u16 value);
int np_buf_set_le32(struct np_buf *buf, size_t offset, u32 value);
int np_buf_set_le64(struct np_buf *buf, size_t offset, u64 value);

int np_buf_read_u8(struct np_buf *buf, u8 *value);
int np_buf_read_be16(struct np_buf *buf, u16 *value);
int np_buf_read_be32(struct np_buf *buf, u32 *value);
int np_buf_read_be64(struct np_buf *buf, u64 *value);
int np_buf_read_le16(struct np_buf *buf, u16 *value);
int np_buf_read_le32(struct np_buf *buf, u32 *value);
int np_buf_read_le64(struct np_buf *buf, u64 *value);

int np_buf_peek_u8(const struct np_buf *buf, size_t offset, u8 *value);
int np_buf_peek_be16(const struct np_buf *buf, size_t offset, u16 *value);
int np_buf_peek_be32(const struct np_buf *buf, size_t offset, u32 *value);
int np_buf_peek_be64(const struct np_buf *buf, size_t offset, u64 *value);
int np_buf_peek_le16(const struct np_buf *buf, size_t offset, u16 *value);
int np_buf_peek_le32(const struct np_buf *buf, size_t offset, u32 *value);
int np_buf_peek_le64(const struct np_buf *buf, size_t offset, u64 *value);

/**
 * struct np_predictor - guesses how many bytes the next read will return
 *
 * It walks a table of 16 to 496 in steps of 16, then powers of two from 512. A
 * read that fills the guess moves it four entries up. Every second read that
 * would have fitted the entry below moves it one down.
 *
 * Embed it, and leave its fields alone. It has one user at a time.
 */
struct np_predictor {
	/* private: */
	u32 min, max, guess;
	bool shrink_next;
};

/**
 * np_predictor_init() - set up a predictor
 * @p: the predictor
 * @min: the minimum guess; 0 for 64
 * @initial: the first guess, rounded down to the table; 0 for 2048
 * @max: the maximum guess, at most 1 GiB; 0 for 65536. If given, it overrules @min.
 *
 * Guesses are entries of the table, unless none lies between @min and @max.
 */
void np_predictor_init(struct np_predictor *p, size_t min, size_t initial, size_t max);

/**
 * np_predictor_guess() - tell how much room the next read should get
 * @p: the predictor
 *
 * Return: the guess, in bytes.
 */
size_t np_predictor_guess(const struct np_predictor *p);

/**
 * np_predictor_record() - learn from a read
 * @p: the predictor
 * @bytes_read: the bytes that the read returned
 */
void np_predictor_record(struct np_predictor *p, size_t bytes_read);

#endif /* _LINUX_NETTYPOOL_BUF_H */
