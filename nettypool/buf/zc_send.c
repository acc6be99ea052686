// SPDX-License-Identifier: GPL-2.0-only
/*
 * Zero-copy sends over TCP.
 *
 * A page reference cannot keep a block from being reused, which is why a pool's pages
 * refuse MSG_SPLICE_PAGES. So we send with MSG_ZEROCOPY and a ubuf_info of our own, whose
 * callback tells us when the last skb has released the bytes. Until then the send holds a
 * reference to the share of each block. It needs nothing else from the sender, who may put
 * the buffer and unload its module meanwhile.
 */

#include <linux/module.h>
#include <linux/sizes.h>
#include <linux/skbuff.h>
#include <net/inet_connection_sock.h>
#include <net/sock.h>

#include "base/compat.h"
#include "base/zerocopy.h"
#include "buf/piece.h"
#include "buf/zc_send.h"

/*
 * The maximum segments in one send. With more, more setup is wasted when the socket accepts
 * only a few bytes. With fewer, a large buffer takes more calls to sendmsg().
 */
#define ZC_MAX_SEGMENTS		256
/*
 * Copy the bytes if their segments are on average shorter than this. An skb holds at most
 * MAX_SKB_FRAGS segments, so a lower value makes many small skbs. A higher one copies bytes
 * that would be cheaper to send in place.
 */
#define ZC_MIN_AVG_SEGMENT	512
/*
 * A send queue of fewer bytes than this may hold a small copied header, but no earlier
 * zero-copy send of ZC_MIN_BYTES (socket.c). With a higher value, a stalled socket could
 * pin several sparsely used blocks. With a lower one, a queued header would force its
 * payload to be copied.
 */
#define ZC_SHORT_QUEUE		SZ_16K

/**
 * struct zc_send - the state of one zero-copy sendmsg()
 * @ubuf: has one reference for the sender, and one for each skb that uses the bytes
 * @nr_shares: entries of @shares that hold a reference
 * @shares: the share of each part that is sent, in order. The message's bio_vecs follow
 *	this array, in the same allocation.
 *
 * @nr_shares and @shares have no lock. The sender writes them while it holds its reference
 * to @ubuf, and after that only whoever drops the last reference reads them.
 */
struct zc_send {
	struct ubuf_info ubuf;
	unsigned int nr_shares;
	struct np_buf_share *shares[];
};

static bool zc_kernel_safe __ro_after_init;
static bool zc_ever_used __read_mostly;

bool np_zc_supported(struct socket *sock)
{
	struct sock *sk = sock->sk;

	/* An upper layer protocol, such as TLS, clears SOCK_SUPPORT_ZC. */
	if (!zc_kernel_safe || !sk_is_tcp(sk) || !test_bit(SOCK_SUPPORT_ZC, &sock->flags))
		return false;
	/*
	 * An MTU probe takes over the pages of other skbs but not their ubuf_info, so the
	 * send would complete while the probe still uses the bytes.
	 */
	return !READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_mtu_probing) &&
	       !inet_csk(sk)->icsk_mtup.enabled;
}

static void zc_send_drop_shares(struct zc_send *send, unsigned int keep)
{
	while (send->nr_shares > keep)
		np_share_drop(send->shares[--send->nr_shares]);
}

static void zc_send_free(struct zc_send *send)
{
	zc_send_drop_shares(send, 0);
	kfree(send);
}

/* The ubuf_info callback: drops one reference to the send. May be called in any context. */
static void zc_send_put(struct sk_buff *skb, struct ubuf_info *ubuf, bool zerocopy_success)
{
	if (!refcount_dec_and_test(&ubuf->refcnt))
		return;
	zc_send_free(container_of(ubuf, struct zc_send, ubuf));
	module_put(THIS_MODULE);
}

/*
 * The network stack takes references to the pages that it sends. Slab pages do not allow
 * that, nor do KFENCE's. A pool's pages do, but their refcount bias makes get_page() warn
 * under CONFIG_DEBUG_VM.
 */
static bool zc_can_reference_pages(const struct np_buf *part)
{
	if (np_owns(part->block) && !is_kfence_address(part->block))
		return !IS_ENABLED(CONFIG_DEBUG_VM);
	return is_vmalloc_addr(part->block) || sendpage_ok(virt_to_page(part->block));
}

/*
 * Return how many of the first @len unread bytes can go in one zero-copy send. The parts
 * and segments that those bytes span are added to *@parts and *@segments.
 */
static size_t zc_count_segments(struct np_buf *buf, size_t len, unsigned int *parts,
				unsigned int *segments)
{
	const struct np_buf *part = NULL;
	struct np_piece segment;

	np_buf_for_each_segment(segment, buf, 0, len) {
		if (*segments == ZC_MAX_SEGMENTS ||
		    (segment.part != part && !zc_can_reference_pages(segment.part)))
			break;
		*parts += segment.part != part;
		*segments += 1;
		part = segment.part;
	}
	return len - segment.remaining;
}

/*
 * Decide whether @send pins an acceptable amount of memory.
 *
 * The socket's send buffer limits only the bytes that are sent, but a send pins whole
 * blocks, for as long as the peer delays its acknowledgment. So the blocks that @sk was not
 * allowed to pin before may total at most NP_BUF_SPARSE_RATIO times the unread bytes of the
 * parts. If the send queue is too short to hold another zero-copy send, the largest block
 * is not counted, so that an idle socket can always pin one.
 */
static bool zc_send_admit(struct zc_send *send, struct np_buf *buf, size_t len, struct sock *sk)
{
	size_t pinned = 0, largest = 0, used = 0;
	struct np_piece piece;
	unsigned int i;
	bool admitted;

	np_buf_for_each_piece(piece, buf, 0, len) {
		const void *zc_sock = READ_ONCE(piece.part->share->zc_sock);

		used += np_buf_unread(piece.part);
		if (zc_sock == sk || zc_sock == send)
			continue;
		/* Tag the share with @send, so that a block with several parts counts once. */
		WRITE_ONCE(piece.part->share->zc_sock, send);
		pinned += piece.part->size;
		largest = max(largest, piece.part->size);
	}
	if (READ_ONCE(sk->sk_wmem_queued) < ZC_SHORT_QUEUE)
		pinned -= largest;
	admitted = pinned / NP_BUF_SPARSE_RATIO <= used;
	for (i = 0; i < send->nr_shares; i++)
		if (READ_ONCE(send->shares[i]->zc_sock) == send)
			WRITE_ONCE(send->shares[i]->zc_sock, admitted ? sk : NULL);
	return admitted;
}

static bool zc_send_grab_shares(struct zc_send *send, struct np_buf *buf, size_t len, gfp_t gfp)
{
	struct np_piece piece;

	np_buf_for_each_piece(piece, buf, 0, len) {
		struct np_buf_share *share = np_share_grab(piece.part, piece.data + piece.len, gfp);

		if (!share)
			return false;
		send->shares[send->nr_shares++] = share;
	}
	return true;
}

/*
 * Set @msg up for a zero-copy send of up to @len bytes of @buf, which stay unread. Returns
 * false, with @msg untouched, if the caller should copy the bytes instead.
 */
bool np_zc_send_start(struct np_buf *buf, size_t len, struct sock *sk, struct msghdr *msg,
		      gfp_t gfp)
{
	unsigned int parts = 0, segments = 0, i = 0;
	struct np_piece piece;
	struct bio_vec *vec;
	struct zc_send *send;

	if (np_buf_shrink_pending(buf) && len <= buf->size / NP_BUF_SPARSE_RATIO)
		return false;
	len = zc_count_segments(buf, len, &parts, &segments);
	if (!len || len < segments * ZC_MIN_AVG_SEGMENT)
		return false;
	gfp = np_buf_optional_gfp(np_buf_metadata_gfp(gfp));
	send = kmalloc(struct_size(send, shares, parts) + segments * sizeof(*vec), gfp);
	if (!send)
		return false;

	*send = (struct zc_send) {
		.ubuf.refcnt = REFCOUNT_INIT(1),
		.ubuf.flags = SKBFL_ZEROCOPY_FRAG | SKBFL_DONT_ORPHAN,
	};
	np_ubuf_set_complete(&send->ubuf, zc_send_put);
	if (!zc_send_grab_shares(send, buf, len, gfp) || !zc_send_admit(send, buf, len, sk)) {
		zc_send_free(send);
		return false;
	}
	vec = (struct bio_vec *)(send->shares + parts);
	np_buf_for_each_segment(piece, buf, 0, len)
		vec[i++] = np_segment_bvec(&piece);
	VM_WARN_ON_ONCE(send->nr_shares != parts || i != segments);

	__module_get(THIS_MODULE);
	if (!READ_ONCE(zc_ever_used))
		WRITE_ONCE(zc_ever_used, true);
	iov_iter_bvec(&msg->msg_iter, ITER_SOURCE, vec, segments, len);
	msg->msg_ubuf = &send->ubuf;
	msg->msg_flags |= MSG_ZEROCOPY;
	return true;
}

/*
 * Drop the sender's reference. Call it after sendmsg(), whatever that returned, and before
 * the read index moves past the @sent bytes. Does nothing if @msg was not a zero-copy send.
 */
void np_zc_send_end(struct np_buf *buf, struct msghdr *msg, int sent)
{
	unsigned int nr_sent = 0;
	struct np_piece piece;
	struct zc_send *send;

	if (!msg->msg_ubuf)
		return;
	send = container_of(msg->msg_ubuf, struct zc_send, ubuf);
	np_buf_for_each_piece(piece, buf, 0, max(sent, 0))
		atomic_long_add(piece.len, &send->shares[nr_sent++]->zc_bytes);
	/*
	 * No skb uses the parts that were not sent, so release their blocks now. This
	 * cannot race with zc_send_free(), since the sender still holds its reference.
	 */
	zc_send_drop_shares(send, nr_sent);
	zc_send_put(NULL, &send->ubuf, true);
}

void np_zc_start(void)
{
	zc_kernel_safe = np_kernel_has_safe_zerocopy();
}

/*
 * zc_send_put() drops a reference to this module from within this module's code. Wait until
 * whoever dropped the last one has returned from it.
 */
void np_zc_stop(void)
{
	if (zc_ever_used)
		synchronize_rcu_tasks();
}
