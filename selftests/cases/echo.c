// SPDX-License-Identifier: GPL-2.0-only
/* A client for the example echo server, over the loopback. */

#include <linux/in.h>
#include <linux/net.h>
#include <linux/prandom.h>
#include <linux/tcp.h>
#include <net/sock.h>

#include "harness.h"

#ifdef CONFIG_INET

#define PORT		7007
#define HEADER		4
#define MAX_FRAME	SZ_1M

static struct socket *dial(void)
{
	struct sockaddr_in address = {
		.sin_family = AF_INET,
		.sin_port = htons(PORT),
		.sin_addr.s_addr = htonl(INADDR_LOOPBACK),
	};
	struct socket *socket;

	if (!CHECK(!sock_create_kern(&init_net, AF_INET, SOCK_STREAM, IPPROTO_TCP, &socket)))
		return NULL;
	if (!CHECK(!kernel_connect(socket, (void *)&address, sizeof(address), 0))) {
		sock_release(socket);
		return NULL;
	}
	tcp_sock_set_nodelay(socket->sk);
	socket->sk->sk_rcvtimeo = 60 * HZ;
	socket->sk->sk_sndtimeo = 60 * HZ;
	return socket;
}

static void send_bytes(struct socket *socket, u8 *bytes, size_t len)
{
	struct msghdr msg = { .msg_flags = MSG_NOSIGNAL };
	struct kvec vec = { bytes, len };

	CHECK_EQ(kernel_sendmsg(socket, &msg, &vec, 1, len), len);
}

static int receive_bytes(struct socket *socket, u8 *bytes, size_t len)
{
	struct kvec vec = { bytes, len };
	struct msghdr msg = {};

	return kernel_recvmsg(socket, &msg, &vec, 1, len, MSG_WAITALL);
}

static size_t make_frame(u8 *at, u32 len)
{
	__be32 header = cpu_to_be32(len);
	struct rnd_state rnd;

	prandom_seed_state(&rnd, len);
	memcpy(at, &header, HEADER);
	prandom_bytes_state(&rnd, at + HEADER, len);
	return HEADER + len;
}

/* Send @len bytes with a pause at @split, and expect them back. */
static void round_trip(struct socket *socket, u8 *out, size_t len, size_t split)
{
	u8 *back = out + len;

	send_bytes(socket, out, split);
	usleep_range(2000, 3000);
	send_bytes(socket, out + split, len - split);
	if (CHECK_EQ(receive_bytes(socket, back, len), len))
		CHECK(!memcmp(out, back, len));
}

static void with_connection(void (*test)(struct socket *socket, u8 *scratch))
{
	u8 *scratch = kvmalloc(2 * (HEADER + MAX_FRAME), GFP_KERNEL);
	struct socket *socket = dial();

	if (CHECK(scratch) && socket)
		test(socket, scratch);
	if (socket)
		sock_release(socket);
	kvfree(scratch);
}

static void single_frames(struct socket *socket, u8 *scratch)
{
	static const u32 lengths[] = { 0, 1, 60, 2044, 2045, 65532, 65537, 300000, MAX_FRAME, 0 };
	unsigned int i, j;

	for (i = 0; i < ARRAY_SIZE(lengths); i++) {
		size_t len = make_frame(scratch, lengths[i]);
		size_t splits[] = { 1, HEADER - 1, HEADER, len / 2, len - 1 };

		for (j = 0; j < ARRAY_SIZE(splits); j++)
			round_trip(socket, scratch, len, splits[j]);
	}
}

static void packed_frames(struct socket *socket, u8 *scratch)
{
	size_t len = 0, split;
	u32 i;

	for (i = 0; i < 100; i++)
		len += make_frame(scratch + len, i * i % 257);
	for (split = 2; split < len; split += 997)
		round_trip(socket, scratch, len, split);
}

static void half_a_frame(struct socket *socket, u8 *scratch)
{
	send_bytes(socket, scratch, make_frame(scratch, 200000) / 2);
}

static void half_a_header(struct socket *socket, u8 *scratch)
{
	send_bytes(socket, scratch, make_frame(scratch, 0) / 2);
}

static void too_long(struct socket *socket, u8 *scratch)
{
	make_frame(scratch, MAX_FRAME + 1);
	send_bytes(socket, scratch, HEADER);
	CHECK_EQ(receive_bytes(socket, scratch, 1), 0);
}

static void far_too_long(struct socket *socket, u8 *scratch)
{
	send_bytes(socket, memset(scratch, 0xff, HEADER), HEADER);
	CHECK_EQ(receive_bytes(socket, scratch, 1), 0);
}

static void frames_come_back_however_they_are_split(void)
{
	with_connection(single_frames);
	with_connection(packed_frames);
}

static void dropped_connections_do_no_harm(void)
{
	unsigned int i;

	for (i = 0; i < 20; i++)
		with_connection(i % 2 ? half_a_frame : half_a_header);
	with_connection(packed_frames);
}

static void a_length_past_the_maximum_closes_the_connection(void)
{
	with_connection(too_long);
	with_connection(far_too_long);
}

#endif /* CONFIG_INET */

const struct test_case echo_cases[] = {
#ifdef CONFIG_INET
	CASE(frames_come_back_however_they_are_split),
	CASE(dropped_connections_do_no_harm),
	CASE(a_length_past_the_maximum_closes_the_connection),
#endif
	{}
};
