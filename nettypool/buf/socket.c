// SPDX-License-Identifier: GPL-2.0-only
/* Sending and receiving. */

#include <linux/export.h>
#include <linux/in.h>
#include <linux/net.h>
#include <linux/sizes.h>
#include <net/sock.h>

#include "base/compat.h"
#include "buf/piece.h"
#include "buf/zc_send.h"

/*
 * Sends of fewer bytes are copied. Below this size a copy costs no more than setting up a
 * zero-copy send, and can share a packet with other sends. A higher value would copy bytes
 * that are cheaper to send in place.
 */
#define ZC_MIN_BYTES		SZ_16K
/* sendmsg() and recvmsg() count in an int. */
#define MAX_IO_BYTES		((size_t)SZ_1G)
/*
 * A receive from a stream grows the buffer by at most this much before the bytes have
 * arrived. With more, a peer that announces a large message and never sends it ties up more
 * memory. With less, a large message takes more calls.
 */
#define MAX_RECV_PREALLOC	((size_t)SZ_64K)
/*
 * The kvecs on the stack for a copying send. More would make the stack frame larger. Fewer
 * would mean more calls for a stream, and a kmalloc() for more messages.
 */
#define STACK_VECS		16

static bool is_byte_stream(const struct socket *sock)
{
	return sock->type == SOCK_STREAM && sock->sk->sk_protocol != IPPROTO_SCTP;
}

/* Send a plain buffer or a slice by copying, in one call. */
static int send_contiguous(struct np_buf *buf, struct socket *sock, int flags)
{
	struct kvec vec = { buf->data + buf->read, np_buf_unread(buf) };
	struct msghdr msg = { .msg_flags = flags };
	int sent;

	iov_iter_kvec(&msg.msg_iter, ITER_SOURCE, &vec, 1, vec.iov_len);
	sent = sock_sendmsg(sock, &msg);
	if (sent > 0)
		buf->read += sent;
	return sent;
}

/* Send all unread bytes in one call, for a socket that preserves message boundaries. */
static noinline int send_message(struct np_buf *buf, struct socket *sock, int flags, gfp_t gfp)
{
	unsigned int count = np_buf_to_kvec(buf, NULL, 0);
	struct kvec stack[STACK_VECS], *vec = stack;
	struct msghdr msg = { .msg_flags = flags };
	int sent;

	if (np_buf_unread(buf) > MAX_IO_BYTES)
		return -EMSGSIZE;
	if (count > STACK_VECS)
		vec = kmalloc_array(count, sizeof(*vec), np_buf_metadata_gfp(gfp) | __GFP_NOWARN);
	if (!vec)
		return -ENOMEM;
	np_buf_to_iter(buf, &msg.msg_iter, vec, count);
	sent = sock_sendmsg(sock, &msg);
	if (sent > 0)
		np_buf_skip(buf, sent);
	if (vec != stack)
		kfree(vec);
	return sent;
}

/*
 * Set @msg up to copy at most @len bytes. If @zerocopy, stop before a later piece that is
 * large enough for a zero-copy send of its own.
 */
static void prepare_copy_send(struct np_buf *buf, size_t len, struct msghdr *msg, struct kvec *vec,
			      bool zerocopy)
{
	unsigned int count = 0;
	struct np_piece piece;

	np_buf_for_each_piece(piece, buf, 0, len) {
		if (count == STACK_VECS || (zerocopy && count && piece.len >= ZC_MIN_BYTES))
			break;
		vec[count++] = (struct kvec) { piece.data, piece.len };
	}
	iov_iter_kvec(&msg->msg_iter, ITER_SOURCE, vec, count, len - piece.remaining);
}

/*
 * A socket reports the error that ended its connection only once. If we return a byte count
 * instead of that error, put it back for the next call, as recvmmsg() does. Otherwise the
 * caller would mistake a reset for the normal end of the stream.
 */
static void restore_sock_error(struct sock *sk, int err)
{
	if (READ_ONCE(sk->sk_state) == TCP_CLOSE && err != -EPIPE && err != -EAGAIN &&
	    err != -EINTR && err != -ERESTARTSYS) {
		WRITE_ONCE(sk->sk_err, -err);
		sk_error_report(sk);
	}
}

/*
 * Send in batches of a bounded number of pieces, and stop at the first short send. So the
 * cost of finding the socket full does not depend on the length of the buffer.
 */
static noinline ssize_t send_stream(struct np_buf *buf, struct socket *sock, int flags, gfp_t gfp)
{
	bool zerocopy = np_buf_unread(buf) >= ZC_MIN_BYTES && np_zc_supported(sock);
	struct kvec vec[STACK_VECS];
	size_t total = 0, offered;
	int sent;

	do {
		size_t len = min(np_buf_unread(buf), MAX_IO_BYTES);
		struct msghdr msg = { .msg_flags = flags };

		if (!zerocopy || !np_zc_send_start(buf, len, sock->sk, &msg, gfp))
			prepare_copy_send(buf, len, &msg, vec, zerocopy);
		offered = msg_data_left(&msg);
		if (offered < np_buf_unread(buf))
			msg.msg_flags = (msg.msg_flags & ~(MSG_EOR | MSG_OOB)) | MSG_MORE;
		sent = sock_sendmsg(sock, &msg);
		np_zc_send_end(buf, &msg, sent);
		if (sent < 0 && total)
			restore_sock_error(sock->sk, sent);
		if (sent < 0)
			return total ?: sent;

		np_buf_skip(buf, sent);
		total += sent;
		/* As with sendmsg(), a call that has sent some bytes must not raise SIGPIPE. */
		flags |= MSG_NOSIGNAL;
	} while (sent == offered && np_buf_unread(buf));
	return total;
}

ssize_t np_buf_send(struct np_buf *buf, struct socket *sock, int flags, gfp_t gfp)
{
	/* With either flag, the stack could go on using the bytes without our knowing. */
	flags &= ~(MSG_ZEROCOPY | MSG_SPLICE_PAGES);

	if (!np_buf_has_parts(buf) && np_buf_unread(buf) < ZC_MIN_BYTES)
		return send_contiguous(buf, sock, flags);
	if (is_byte_stream(sock))
		return send_stream(buf, sock, flags, gfp);
	return send_message(buf, sock, flags, gfp);
}
EXPORT_SYMBOL_GPL(np_buf_send);

ssize_t np_buf_recv(struct np_buf *buf, struct socket *sock, size_t len, int flags, gfp_t gfp)
{
	struct msghdr msg = {};
	size_t needed;
	struct kvec vec;
	int received;

	if (buf->kind != NP_BUF_PLAIN)
		return -EROFS;
	len = min(len, MAX_IO_BYTES);
	needed = len;
	/*
	 * A stream socket keeps the bytes that do not fit, so less room than @len will do.
	 * A message would be truncated.
	 */
	if (is_byte_stream(sock) && buf->write < buf->max) {
		needed = min(needed, buf->max - buf->write);
		if (!(flags & (MSG_WAITALL | MSG_PEEK)))
			needed = min(needed, MAX_RECV_PREALLOC);
	}
	vec.iov_base = np_buf_reserve(buf, needed, gfp);
	if (IS_ERR(vec.iov_base))
		return PTR_ERR(vec.iov_base);
	vec.iov_len = min(len, np_buf_tailroom(buf));

	received = kernel_recvmsg(sock, &msg, &vec, 1, vec.iov_len, flags);
	buf->reserved = 0;
	/* With MSG_TRUNC, the result also counts bytes that were thrown away. */
	if (received > 0)
		buf->write += flags & MSG_TRUNC ? vec.iov_len - msg_data_left(&msg) : received;
	return received;
}
EXPORT_SYMBOL_GPL(np_buf_recv);
