// SPDX-License-Identifier: GPL-2.0-only
/*
 * np_buf_send() and np_buf_recv() over the loopback. The sender can queue far
 * more than the receiver's window, so data stays in flight until it is read.
 */

#include <linux/in.h>
#include <linux/net.h>
#include <linux/netdevice.h>
#include <linux/nsproxy.h>
#include <linux/rtnetlink.h>
#include <linux/tcp.h>
#include <linux/workqueue.h>
#include <net/sock.h>

#include "../../../nettypool/tests/random.h"
#include "stream.h"

#ifdef CONFIG_INET

#define GFP	GFP_KERNEL
#define LARGE	SZ_512K
#define PATIENCE_MS 60000

static struct socket *sender, *receiver;

/* The sender is in the caller's network namespace, and the receiver in the first. */
static bool connect_pair(int type, u32 receivers_address, int window)
{
	struct sockaddr_in address = { AF_INET, 0, { htonl(receivers_address) } };
	struct socket *bound;
	bool ok;

	if (!CHECK(!sock_create_kern(&init_net, AF_INET, type, 0, &bound)))
		return false;
	sock_set_rcvbuf(bound->sk, window);
	bound->sk->sk_rcvtimeo = msecs_to_jiffies(PATIENCE_MS);
	ok = CHECK(!kernel_bind(bound, (void *)&address, sizeof(address))) &&
	     CHECK(kernel_getsockname(bound, (void *)&address) > 0) &&
	     CHECK(type != SOCK_STREAM || !kernel_listen(bound, 1)) &&
	     CHECK(!sock_create_kern(current->nsproxy->net_ns, AF_INET, type, 0, &sender)) &&
	     CHECK(!kernel_connect(sender, (void *)&address, sizeof(address), 0));
	if (type != SOCK_STREAM) {
		receiver = bound;
		return ok;
	}
	ok = ok && CHECK(!kernel_accept(bound, &receiver, 0));
	sock_release(bound);
	if (ok) {
		tcp_sock_set_nodelay(sender->sk);
		sender->sk->sk_userlocks |= SOCK_SNDBUF_LOCK;
		sender->sk->sk_sndbuf = SZ_8M;
		sender->sk->sk_sndtimeo = msecs_to_jiffies(PATIENCE_MS);
	}
	return ok;
}

/* Close the socket with a reset. */
static void hang_up(struct socket **socket)
{
	if (!*socket)
		return;
	sock_no_linger((*socket)->sk);
	sock_release(*socket);
	*socket = NULL;
}

static void run_connected(int type, void (*test)(struct np_pool *pool), struct np_pool *pool)
{
	if (connect_pair(type, INADDR_LOOPBACK, SZ_64K))
		test(pool);
	hang_up(&sender);
	hang_up(&receiver);
}

static void on_each_memory(int type, void (*test)(struct np_pool *pool))
{
	unsigned int memory;

	for (memory = 0; memory <= NP_MEMORY_HEAP; memory++) {
		struct np_pool *pool = POOL(.memory = memory);

		run_connected(type, test, pool);
		CHECK(wait_for(!stats_of(pool).in_use, PATIENCE_MS));
	}
}

static bool arrives(size_t at, size_t len)
{
	struct np_buf *buf = stream_buf(NULL, 0);
	bool ok = CHECK_EQ(np_buf_recv(buf, receiver, len, MSG_WAITALL, GFP), len) &&
		  read_stream(buf, at, len);

	np_buf_put(buf);
	return ok;
}

static bool send_and_put(struct np_buf *buf, int flags)
{
	size_t len = np_buf_len(buf);
	bool ok = CHECK_EQ(np_buf_send(buf, sender, flags | MSG_NOSIGNAL, GFP), len) &&
		  CHECK_EQ(np_buf_len(buf), 0);

	np_buf_put(buf);
	return ok;
}

static void random_traffic(struct np_pool *pool)
{
	struct np_buf *source = stream_buf(pool, 0), *parts = empty_composite();
	struct np_buf *in = stream_buf(pool, 0), *out;
	size_t written = 0, sent = 0, received = 0, len;
	struct rnd_state rnd;
	unsigned int step;
	ssize_t done;

	/* Small, so that sends stop half way. */
	sender->sk->sk_sndbuf = SZ_64K;
	prandom_seed_state(&rnd, 1);
	for (step = 0; step < 1500 || received < written; step++) {
		cond_resched();
		len = np_random_size(&rnd, 17);
		switch (np_random_below(&rnd, step < 1500 ? 8 : 4)) {
		case 0 ... 1:
			out = np_buf_len(parts) ? parts : source;
			len = np_buf_len(out);
			done = np_buf_send(out, sender, MSG_DONTWAIT, GFP);
			if (!CHECK(done >= 0 || done == -EAGAIN))
				goto out;
			sent += max_t(ssize_t, done, 0);
			CHECK_EQ(np_buf_len(out), len - max_t(ssize_t, done, 0));
			break;
		case 2 ... 3:
			done = np_buf_recv(in, receiver, len,
					   received < sent ? 0 : MSG_DONTWAIT, GFP);
			if (received == sent && CHECK_EQ(done, -EAGAIN))
				break;
			if (!CHECK(done > 0 && done <= len && read_stream(in, received, done)))
				goto out;
			received += done;
			CHECK(!np_buf_len(in) && !np_buf_discard(in, GFP));
			break;
		case 4:
			if (write_stream(source, written, len))
				written += len;
			break;
		case 5:
			/* Prepending moves the rest of the source, so that pieces do not merge. */
			for (done = 0; done < 20 && len / 20 <= np_buf_len(source); done++) {
				np_buf_append(parts, source, len / 20, GFP);
				if (len % 2 && !np_buf_prepend_u8(source, 0, GFP))
					np_buf_skip(source, 1);
			}
			break;
		case 6:
			CHECK(!np_buf_discard(source, GFP));
			break;
		default:
			CHECK(!np_buf_shrink(source, len, GFP));
		}
	}
	CHECK_EQ(sent, written);
out:
	np_buf_put(source);
	np_buf_put(parts);
	np_buf_put(in);
}

static void random_sends_and_receives_agree_with_the_stream(void)
{
	on_each_memory(SOCK_STREAM, random_traffic);
}

static void receive_at_the_edges(struct np_pool *pool)
{
	struct np_buf *buf = np_buf_alloc(pool, 0, 100, GFP | __GFP_NOFAIL);
	struct np_buf *parts = empty_composite(), *unbounded = stream_buf(pool, 0);

	send_and_put(stream_buf(pool, 0), 0);
	CHECK_EQ(np_buf_recv(unbounded, receiver, SIZE_MAX, MSG_DONTWAIT, GFP), -EAGAIN);
	CHECK_EQ(np_buf_capacity(unbounded), SZ_64K);
	send_and_put(stream_buf(pool, 150), 0);
	CHECK_EQ(np_buf_recv(parts, receiver, 1, 0, GFP), -EROFS);
	CHECK_EQ(np_buf_recv(buf, receiver, 10, MSG_TRUNC, GFP), 10);
	CHECK_EQ(np_buf_recv(buf, receiver, 10, MSG_PEEK, GFP), 10);
	CHECK_EQ(np_buf_recv(buf, receiver, SIZE_MAX, 0, GFP), 90);
	CHECK_EQ(np_buf_recv(buf, receiver, 1, 0, GFP), -EMSGSIZE);
	CHECK(read_stream(buf, 10, 10) && read_stream(buf, 10, 90) && arrives(100, 50));
	kernel_sock_shutdown(sender, SHUT_WR);
	CHECK_EQ(np_buf_recv(unbounded, receiver, 1, 0, GFP), 0);
	np_buf_put(unbounded);
	np_buf_put(parts);
	np_buf_put(buf);
}

static void receiving_keeps_to_its_flags_and_the_maximum(void)
{
	on_each_memory(SOCK_STREAM, receive_at_the_edges);
}

static void datagrams(struct np_pool *pool)
{
	struct np_buf *buf = np_buf_alloc(pool, 0, SZ_32K, GFP | __GFP_NOFAIL);
	struct np_buf *parts = empty_composite();
	size_t at;

	for (at = 0; at < 20000; at += 500) {
		write_stream(buf, at, 501);
		np_buf_append(parts, buf, 500, GFP);
		np_buf_skip(buf, 1);
	}
	np_buf_discard(buf, GFP);
	send_and_put(parts, 0);
	send_and_put(stream_buf(pool, 100), 0);
	CHECK_EQ(np_buf_recv(buf, receiver, SZ_64K, 0, GFP), -EMSGSIZE);
	CHECK_EQ(np_buf_recv(buf, receiver, SZ_32K, 0, GFP), 20000);
	CHECK_EQ(np_buf_recv(buf, receiver, 10, MSG_TRUNC, GFP), 100);
	CHECK(read_stream(buf, 0, 20000) && read_stream(buf, 0, 10) && !np_buf_len(buf));
	np_buf_put(buf);
}

static void a_composite_is_one_datagram(void)
{
	on_each_memory(SOCK_DGRAM, datagrams);
}

/* Whether the peer sees a change that is made behind the buffer's back after the send. */
static bool is_sent_in_place(struct np_buf *buf, int flags)
{
	size_t len = np_buf_len(buf);
	u8 *last = first_unread(buf) + len - 1, byte = 0;
	struct np_buf *got = stream_buf(NULL, 0);

	CHECK_EQ(np_buf_send(buf, sender, flags, GFP), len);
	*last = ~*last;
	CHECK(arrives(0, len - 1));
	CHECK(np_buf_recv(got, receiver, 1, 0, GFP) == 1 && !np_buf_read_u8(got, &byte));
	np_buf_put(got);
	np_buf_put(buf);
	return byte != stream_byte(len - 1);
}

static void large_and_small(struct np_pool *pool)
{
	struct np_buf *parts = empty_composite(), *buf = stream_buf(pool, 3 * LARGE);
	u8 *mtu_probing = &init_net.ipv4.sysctl_tcp_mtu_probing, before = *mtu_probing;

	np_buf_append(parts, buf, 3 * LARGE, GFP);
	CHECK_EQ(is_sent_in_place(parts, 0), ZERO_COPY && !before);
	/* Not earlier: a composite that is copied drops its share of the block at once. */
	np_buf_put(buf);
	CHECK_EQ(is_sent_in_place(stream_buf(pool, LARGE), MSG_ZEROCOPY), ZERO_COPY && !before);
	CHECK(!is_sent_in_place(stream_buf(pool, 1000), MSG_ZEROCOPY));
#ifdef MSG_SPLICE_PAGES
	CHECK(!is_sent_in_place(stream_buf(pool, 1000), MSG_SPLICE_PAGES));
#endif
	WRITE_ONCE(*mtu_probing, 1);
	CHECK(!is_sent_in_place(stream_buf(pool, LARGE), 0));
	WRITE_ONCE(*mtu_probing, before);
}

static void large_sends_copy_nothing(void)
{
	on_each_memory(SOCK_STREAM, large_and_small);
}

static void mixed_memory(struct np_pool *unpooled)
{
	struct np_buf *parts = empty_composite();
	size_t at = 0, len;

	for (len = 100; len < LARGE; at += len, len *= 3) {
		struct np_buf *buf = stream_buf(at % 3 ? unpooled : NULL, 0);

		write_stream(buf, at, len);
		np_buf_append(parts, buf, len, GFP);
		np_buf_put(buf);
	}
	send_and_put(parts, 0);
	CHECK(arrives(0, at));
}

static void memory_that_was_passed_on_to_the_kernel_is_sent_too(void)
{
	run_connected(SOCK_STREAM, mixed_memory, POOL(.layout = NP_LAYOUT_UNPOOLED));
}

static void reuse_at_once(struct np_pool *pool)
{
	struct np_buf *buf = stream_buf(pool, LARGE);

	CHECK_EQ(np_buf_send(buf, sender, 0, GFP), LARGE);
	CHECK(!np_buf_prepend_be64(buf, 0, GFP) && !np_buf_skip(buf, 8));
	CHECK(!np_buf_discard(buf, GFP) && write_stream(buf, LARGE, LARGE));
	CHECK_EQ(np_buf_send(buf, sender, 0, GFP), LARGE);
	CHECK(!np_buf_discard(buf, GFP) && write_stream(buf, 2 * LARGE, LARGE));
	CHECK_EQ(np_buf_send(buf, sender, 0, GFP), LARGE);
	CHECK(!np_buf_shrink(buf, 0, GFP) && write_stream(buf, 3 * LARGE, LARGE));
	send_and_put(buf, 0);
	np_pool_trim(pool);
	CHECK(arrives(0, 4 * LARGE));
	CHECK(wait_for(!stats_of(pool).in_use, PATIENCE_MS));
}

static void bytes_in_flight_outlast_whatever_is_done_to_their_buffer(void)
{
	on_each_memory(SOCK_STREAM, reuse_at_once);
}

#define REPLY	17000
#define REPLIES	64

static bool send_reply(struct np_buf *buf, unsigned int i)
{
	return write_stream(buf, i * REPLY, REPLY) &&
	       CHECK_EQ(np_buf_send(buf, sender, 0, GFP), REPLY);
}

static void sparse_replies(struct np_pool *pool)
{
	struct np_buf *buf;
	unsigned int i;

	for (i = 0; i < REPLIES; i++) {
		buf = np_buf_alloc(pool, LARGE, LARGE, GFP | __GFP_NOFAIL);
		send_reply(buf, i);
		np_buf_put(buf);
	}
	/* Only the replies that found the send queue nearly empty were not copied. */
	CHECK(stats_of(pool).in_use <= 4 * LARGE);
	CHECK(arrives(0, REPLIES * REPLY));
	CHECK(wait_for(!stats_of(pool).in_use, PATIENCE_MS));

	/* Again from one buffer, which needs a whole new block after each reply. */
	buf = np_buf_alloc(pool, LARGE, LARGE, GFP | __GFP_NOFAIL);
	for (i = 0; i < REPLIES && send_reply(buf, i); i++)
		CHECK(!np_buf_discard(buf, GFP) && !IS_ERR(np_buf_reserve(buf, LARGE, GFP)));
	np_buf_put(buf);
	CHECK(stats_of(pool).in_use <= 4 * LARGE);
	CHECK(arrives(0, REPLIES * REPLY));
}

static void sparse_replies_at_once(struct np_pool *pool)
{
	struct np_buf *parts = empty_composite();
	unsigned int i;

	for (i = 0; i < REPLIES; i++) {
		struct np_buf *buf = np_buf_alloc(pool, LARGE, LARGE, GFP | __GFP_NOFAIL);

		write_stream(buf, i * REPLY, REPLY);
		np_buf_append(parts, buf, REPLY, GFP);
		np_buf_put(buf);
	}
	send_and_put(parts, 0);
	CHECK(stats_of(pool).in_use <= 4 * LARGE);
	CHECK(arrives(0, REPLIES * REPLY));
}

static void a_peer_that_does_not_read_keeps_few_blocks(void)
{
	on_each_memory(SOCK_STREAM, sparse_replies);
	on_each_memory(SOCK_STREAM, sparse_replies_at_once);
}

static void abandoned_reply(struct np_pool *pool)
{
	struct np_buf *parts = empty_composite();
	size_t at;
	ssize_t sent;

	for (at = 0; at < 8 * LARGE; at += LARGE) {
		struct np_buf *buf = stream_buf(pool, 0);

		write_stream(buf, at, LARGE);
		np_buf_append(parts, buf, LARGE, GFP);
		np_buf_put(buf);
	}
	sender->sk->sk_sndbuf = SZ_128K;
	sent = np_buf_send(parts, sender, MSG_DONTWAIT, GFP);
	np_buf_put(parts);
	if (!CHECK(sent > 0 && sent < at))
		return;
	CHECK(stats_of(pool).in_use <= round_up(sent, LARGE));
	CHECK(arrives(0, sent));
}

static void a_send_keeps_no_block_that_the_socket_did_not_take(void)
{
	on_each_memory(SOCK_STREAM, abandoned_reply);
}

static void dense_replies(struct np_pool *pool)
{
	struct np_buf *buf = np_buf_alloc(pool, LARGE, LARGE, GFP | __GFP_NOFAIL);
	/*
	 * Those that fit the window may be acknowledged at once, and then take no room.
	 * They are far fewer than a block holds, so the rest still need every block.
	 */
	const unsigned int blocks = 3, replies = blocks * (LARGE / REPLY);
	unsigned int i;

	for (i = 0; i < replies && send_reply(buf, i); i++)
		np_buf_discard(buf, GFP);
	np_buf_put(buf);
	/* A block whose bytes were copied would be free by now. */
	CHECK_EQ(stats_of(pool).in_use, ZERO_COPY ? blocks * LARGE : 0);
	CHECK(arrives(0, replies * REPLY));
}

static void small_sends_that_fill_their_blocks_are_not_copied(void)
{
	on_each_memory(SOCK_STREAM, dense_replies);
}

static void replies_after_a_large_one(struct np_pool *pool)
{
	struct np_buf *buf = stream_buf(pool, 4 * LARGE);
	const unsigned int backlog = 24;
	unsigned int i;

	np_buf_skip(buf, 4 * LARGE);
	np_buf_discard(buf, GFP);
	/* The peer stays more than a window behind, so a reply is in flight at every discard. */
	for (i = 0; i < 4 * backlog && send_reply(buf, i); i++) {
		np_buf_discard(buf, GFP);
		if (i >= backlog && !CHECK(arrives((i - backlog) * REPLY, REPLY)))
			break;
	}
	CHECK_EQ(np_buf_capacity(buf), SZ_64K);
	np_buf_put(buf);
}

static void a_buffer_shrinks_although_it_is_always_sending(void)
{
	on_each_memory(SOCK_STREAM, replies_after_a_large_one);
}

struct job {
	struct work_struct work;
	struct np_buf *frame;
};

static void send_frame(struct work_struct *work)
{
	struct job *job = container_of(work, struct job, work);

	send_and_put(job->frame, 0);
}

static void frames_sent_by_a_worker(struct np_pool *pool)
{
	struct np_buf *buf = np_buf_alloc(pool, SZ_64K, SZ_64K, GFP | __GFP_NOFAIL);
	const unsigned int cpu = cpumask_last(cpu_online_mask), backlog = 24;
	static struct job job;
	unsigned int i;

	INIT_WORK(&job.work, send_frame);
	for (i = 0; i < 16 * backlog && write_stream(buf, i * REPLY, REPLY); i++) {
		flush_work(&job.work);
		job.frame = np_buf_read_slice(buf, REPLY, GFP | __GFP_NOFAIL);
		queue_work_on(cpu, system_long_wq, &job.work);
		if (i >= backlog && !CHECK(arrives((i - backlog) * REPLY, REPLY)))
			break;
		np_buf_discard(buf, GFP);
	}
	np_buf_put(buf);
	flush_work(&job.work);
	CHECK(arrives((i - backlog) * REPLY, backlog * REPLY));
}

static void a_buffer_goes_on_while_another_cpu_sends_its_slices(void)
{
	on_each_memory(SOCK_STREAM, frames_sent_by_a_worker);
}

static void reset_by_peer(struct np_pool *pool)
{
	struct np_buf *buf;

	send_and_put(stream_buf(pool, LARGE), 0);
	CHECK_EQ(stats_of(pool).in_use >= LARGE, ZERO_COPY);
	hang_up(&receiver);
	CHECK(wait_for(!stats_of(pool).in_use, PATIENCE_MS));

	buf = stream_buf(pool, LARGE);
	CHECK_EQ(np_buf_send(buf, sender, MSG_NOSIGNAL, GFP), -ECONNRESET);
	CHECK(read_stream(buf, 0, LARGE));
	np_buf_put(buf);
}

static void a_reset_frees_what_was_in_flight(void)
{
	on_each_memory(SOCK_STREAM, reset_by_peer);
}

static const struct proto_ops *tcp_ops;

static int send_and_be_reset(struct socket *sock, struct msghdr *msg, size_t len)
{
	int sent = tcp_ops->sendmsg(sock, msg, len);

	hang_up(&receiver);
	CHECK(wait_for(READ_ONCE(sock->sk->sk_state) == TCP_CLOSE, PATIENCE_MS));
	return sent;
}

static void reset_half_way(struct np_pool *pool)
{
	struct np_buf *buf = stream_buf(pool, 200), *parts = empty_composite();
	static const struct proto_ops ops = { .family = PF_INET, .sendmsg = send_and_be_reset };
	ssize_t sent;

	/* More parts than one sendmsg() is given */
	while (!np_buf_append(parts, buf, 1, GFP))
		np_buf_skip(buf, 1);
	tcp_ops = xchg(&sender->ops, &ops);
	sent = np_buf_send(parts, sender, MSG_NOSIGNAL, GFP);
	sender->ops = tcp_ops;
	CHECK(sent > 0 && np_buf_len(parts) && sent + np_buf_len(parts) == 100);
	CHECK_EQ(np_buf_recv(buf, sender, 1, 0, GFP), -ECONNRESET);
	np_buf_put(parts);
	np_buf_put(buf);
}

static void a_reset_during_a_send_is_left_for_the_next_call(void)
{
	run_connected(SOCK_STREAM, reset_half_way, POOL());
}

static void destroy_the_pool(struct np_pool *pool)
{
	struct np_buf *kept = stream_buf(pool, 2 * LARGE);

	send_and_put(stream_buf(pool, LARGE), 0);
	send_and_put(np_buf_read_slice(kept, LARGE, GFP | __GFP_NOFAIL), 0);
	POOL();
	send_and_put(kept, 0);
	CHECK(arrives(0, LARGE) && arrives(0, 2 * LARGE));
}

static void bytes_in_flight_outlast_their_pool(void)
{
	expect_log(ZERO_COPY ? "pool selftest: destroyed with 2 blocks" :
			   "pool selftest: destroyed with 1 ");
	run_connected(SOCK_STREAM, destroy_the_pool, POOL());
	run_connected(SOCK_STREAM, destroy_the_pool, POOL(.memory = NP_MEMORY_HEAP));
}

/* As "ethtool -K DEVICE tso off gro on" and "ip link set DEVICE gso_max_segs 1" do. */
static bool let_gro_merge_single_packets(struct net *net, const char *name)
{
	struct net_device *device;

	rtnl_lock();
	device = __dev_get_by_name(net, name);
	if (device) {
		device->wanted_features &= ~NETIF_F_ALL_TSO;
		device->wanted_features |= NETIF_F_GRO;
		netdev_update_features(device);
		WRITE_ONCE(device->gso_max_segs, 1);
	}
	rtnl_unlock();
	return CHECK(device);
}

/*
 * Each read opens the window for a burst of packets, which GRO merges. They are then
 * acknowledged and wait for the next read, while their blocks are freed and poisoned.
 */
static void lag_behind_mixed_sends(void)
{
	size_t sent = 0, received, len;
	struct rnd_state rnd;

	/* Room for the MiB queued before a read; a zero-copy packet counts as a page or two. */
	sender->sk->sk_sndbuf = 2048 * PAGE_SIZE;
	prandom_seed_state(&rnd, 1);
	for (received = 0; received < SZ_4M; received += SZ_128K) {
		for (; sent < received + SZ_1M; sent += len) {
			struct np_buf *buf = stream_buf(NULL, 0);

			len = np_random_below(&rnd, 2) ? SZ_16K : 1;
			len += np_random_below(&rnd, SZ_8K);
			write_stream(buf, sent, len);
			if (!send_and_put(buf, 0))
				return;
		}
		msleep(20);
		if (!CHECK(arrives(received, SZ_128K)))
			return;
	}
}

/* The suite provides the two ends, and runs this in the namespace of veth1. */
static void bytes_that_gro_merges_arrive_unchanged(void)
{
	if (let_gro_merge_single_packets(&init_net, "veth0") &&
	    let_gro_merge_single_packets(current->nsproxy->net_ns, "veth1") &&
	    connect_pair(SOCK_STREAM, 0xc0000201 /* 192.0.2.1 */, SZ_128K))
		lag_behind_mixed_sends();
	hang_up(&sender);
	hang_up(&receiver);
}

#endif /* CONFIG_INET */

const struct test_case veth_cases[] = {
#ifdef CONFIG_INET
	CASE(bytes_that_gro_merges_arrive_unchanged),
#endif
	{}
};

const struct test_case sockets_cases[] = {
#ifdef CONFIG_INET
	CASE(memory_that_was_passed_on_to_the_kernel_is_sent_too),
	CASE(bytes_in_flight_outlast_their_pool),
	CASE(large_sends_copy_nothing),
	CASE(bytes_in_flight_outlast_whatever_is_done_to_their_buffer),
	CASE(a_peer_that_does_not_read_keeps_few_blocks),
	CASE(a_send_keeps_no_block_that_the_socket_did_not_take),
	CASE(small_sends_that_fill_their_blocks_are_not_copied),
	CASE(a_buffer_shrinks_although_it_is_always_sending),
	CASE(a_buffer_goes_on_while_another_cpu_sends_its_slices),
	CASE(a_reset_frees_what_was_in_flight),
	CASE(a_reset_during_a_send_is_left_for_the_next_call),
	CASE(random_sends_and_receives_agree_with_the_stream),
	CASE(receiving_keeps_to_its_flags_and_the_maximum),
	CASE(a_composite_is_one_datagram),
#endif
	{}
};
