// SPDX-License-Identifier: GPL-2.0-only
/*
 * np_buf_send() and np_buf_recv() over the loopback. The sender can queue far
 * more than the receiver's window, so data stays in flight until it is read.
 */

#include <linux/in.h>
#include <linux/net.h>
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

static bool connect_pair(int type)
{
	struct sockaddr_in address = { AF_INET, 0, { htonl(INADDR_LOOPBACK) } };
	struct socket *bound;
	bool ok;

	if (!CHECK(!sock_create_kern(&init_net, AF_INET, type, 0, &bound)))
		return false;
	sock_set_rcvbuf(bound->sk, SZ_64K);
	bound->sk->sk_rcvtimeo = msecs_to_jiffies(PATIENCE_MS);
	ok = CHECK(!kernel_bind(bound, (void *)&address, sizeof(address))) &&
	     CHECK(kernel_getsockname(bound, (void *)&address) > 0) &&
	     CHECK(type != SOCK_STREAM || !kernel_listen(bound, 1)) &&
	     CHECK(!sock_create_kern(&init_net, AF_INET, type, 0, &sender)) &&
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

/* With a reset */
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
	if (connect_pair(type))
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

static void send_and_put(struct np_buf *buf, int flags)
{
	size_t len = np_buf_len(buf);

	CHECK_EQ(np_buf_send(buf, sender, flags | MSG_NOSIGNAL, GFP), len);
	CHECK_EQ(np_buf_len(buf), 0);
	np_buf_put(buf);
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
			done = np_buf_recv(in, receiver, len, received < sent ? 0 : MSG_DONTWAIT, GFP);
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
	struct np_buf *buf = np_buf_alloc(pool, 0, 100, GFP | __GFP_NOFAIL), *parts = empty_composite();
	struct np_buf *unbounded = stream_buf(pool, 0);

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
	struct np_buf *buf = np_buf_alloc(pool, 0, SZ_32K, GFP | __GFP_NOFAIL), *parts = empty_composite();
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

#endif /* CONFIG_INET */

const struct test_case sockets_cases[] = {
#ifdef CONFIG_INET
	CASE(random_sends_and_receives_agree_with_the_stream),
	CASE(receiving_keeps_to_its_flags_and_the_maximum),
	CASE(a_composite_is_one_datagram),
#endif
	{}
};
