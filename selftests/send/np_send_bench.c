// SPDX-License-Identifier: GPL-2.0-only
/*
 * The measurements of scripts/bench-send, which loading this module runs and logs.
 *
 * It needs one CPU on which a nanosecond is an instruction. It sends from the
 * network namespace of whoever loads it to RECEIVER, in the first namespace.
 */

#define pr_fmt(fmt) "np_send_bench: " fmt

#include <linux/in.h>
#include <linux/module.h>
#include <linux/nettypool_buf.h>
#include <linux/nsproxy.h>
#include <linux/sizes.h>
#include <linux/sort.h>
#include <linux/tcp.h>
#include <linux/tick.h>
#include <net/sock.h>

#define RECEIVER	0xc0000201	/* 192.0.2.1 */
#define MAX_MESSAGES	100U
#define ROUNDS		7
#define SEGMENT		1448

static struct socket *sender, *receiver;

static int connect_pair(void)
{
	struct sockaddr_in address = { AF_INET, htons(7008), { htonl(RECEIVER) } };
	struct socket *listener;
	int err = sock_create_kern(&init_net, AF_INET, SOCK_STREAM, 0, &listener);

	if (err)
		return err;
	sock_set_rcvbuf(listener->sk, SZ_8M);
	err = kernel_bind(listener, (void *)&address, sizeof(address)) ?:
	      kernel_listen(listener, 1) ?:
	      sock_create_kern(current->nsproxy->net_ns, AF_INET, SOCK_STREAM, 0, &sender) ?:
	      kernel_connect(sender, (void *)&address, sizeof(address), 0) ?:
	      kernel_accept(listener, &receiver, 0);
	sock_release(listener);
	if (err)
		return err;
	/* So that no send waits */
	tcp_sock_set_nodelay(sender->sk);
	sender->sk->sk_userlocks |= SOCK_SNDBUF_LOCK;
	sender->sk->sk_sndbuf = SZ_8M;
	return 0;
}

/* Neither way writes the message first, which would cost both the same. */
static int send_kmalloc(struct np_pool *unused, size_t size)
{
	struct kvec vec = { kmalloc(size, GFP_KERNEL), size };
	struct msghdr msg = {};
	int sent = vec.iov_base ? kernel_sendmsg(sender, &msg, &vec, 1, size) : -ENOMEM;

	kfree(vec.iov_base);
	return sent;
}

static int send_buf(struct np_pool *pool, size_t size)
{
	struct np_buf *buf = np_buf_alloc(pool, size, size, GFP_KERNEL);
	int sent = -ENOMEM;

	if (buf && !IS_ERR(np_buf_reserve(buf, size, GFP_KERNEL)) && !np_buf_commit(buf, size))
		sent = np_buf_send(buf, sender, 0, GFP_KERNEL);
	np_buf_put(buf);
	return sent;
}

/* Without copying it, so that the receiver adds as little as it can. */
static int drop_message(size_t size)
{
	struct kvec vec = { NULL, size };
	struct msghdr msg = {};

	return kernel_recvmsg(receiver, &msg, &vec, 1, size, MSG_WAITALL | MSG_TRUNC);
}

static u64 busy_ns(void)
{
	return ktime_get_ns() - get_cpu_idle_time_us(0, NULL) * NSEC_PER_USEC;
}

static int compare(const void *a, const void *b)
{
	return *(const int *)a - *(const int *)b;
}

static int median(int *values, unsigned int count)
{
	sort(values, count, sizeof(*values), compare, NULL);
	return values[count / 2];
}

/* The median of rounds, since the first is cold and any may meet the guest's own chores. */
static int measure(const char *name, int (*send)(struct np_pool *, size_t), struct np_pool *pool,
		   size_t size)
{
	unsigned int round, i, count = clamp_t(unsigned int, SZ_4M / size, 8, MAX_MESSAGES);
	int in_calls[ROUNDS], in_guest[ROUNDS];
	static int calls[MAX_MESSAGES];

	for (round = 0; round < ROUNDS; round++) {
		u64 busy = busy_ns();

		for (i = 0; i < count; i++) {
			u64 start = ktime_get_ns();
			int sent = send(pool, size);

			calls[i] = ktime_get_ns() - start;
			if (sent != size || drop_message(size) != size)
				return -EIO;
		}
		in_guest[round] = div_u64(busy_ns() - busy, count);
		in_calls[round] = median(calls, count);
	}
	pr_info("send %zu %s %d %d\n", size, name, median(in_calls, ROUNDS), median(in_guest, ROUNDS));
	return 0;
}

static int measure_sends(void)
{
	static const size_t sizes[] = { 64, SZ_1K, SZ_4K, SZ_16K, SZ_64K, SZ_1M };
	struct np_pool *heap = np_pool_create(&(struct np_pool_config) {
		.name = "send-bench", .memory = NP_MEMORY_HEAP,
	});
	int i, err = PTR_ERR_OR_ZERO(heap) ?: connect_pair();

	for (i = 0; !err && i < ARRAY_SIZE(sizes); i++)
		err = measure("kmalloc", send_kmalloc, NULL, sizes[i]) ?:
		      measure("direct", send_buf, NULL, sizes[i]) ?:
		      measure("heap", send_buf, heap, sizes[i]);
	if (sender) {
		sock_no_linger(sender->sk);
		sock_release(sender);
	}
	if (receiver)
		sock_release(receiver);
	/* For the card to finish with the last message */
	msleep(100);
	np_pool_destroy(heap);
	return err;
}

/* Look at each segment of a line as it arrives, @step bytes at a time; with 0, by a search. */
static int measure_scan(const char *name, size_t step, unsigned int segments)
{
	struct np_buf *in = np_buf_alloc(NULL, SZ_64K, SZ_64K, GFP_KERNEL);
	struct np_buf *line = np_buf_alloc_composite(SIZE_MAX, GFP_KERNEL);
	static u8 bytes[SEGMENT + 1];
	int i, err = in && line ? 0 : -ENOMEM;
	u64 start = 0;

	/* The second line is measured, after the first has been read. */
	for (i = 0; !err && i < 2 * segments; i++) {
		size_t at = np_buf_len(line);

		if (i == segments) {
			np_buf_skip(line, at);
			at = 0;
			start = ktime_get_ns();
		}
		/* With a byte between them, so that they stay separate parts */
		err = np_buf_write(in, bytes, SEGMENT + 1, GFP_KERNEL) ?:
		      np_buf_append(line, in, SEGMENT, GFP_KERNEL) ?:
		      np_buf_skip(in, 1) ?: np_buf_discard(in, GFP_KERNEL);
		if (!step && np_buf_find(line, at ? at - 1 : 0, "\r\n", 2) != -ENODATA)
			err = -EIO;
		for (; step && !err && at < np_buf_len(line); at += step)
			err = np_buf_peek(line, at, bytes, step);
	}
	if (!err)
		pr_info("scan %s %u %llu\n", name, segments * SEGMENT, ktime_get_ns() - start);
	np_buf_put(line);
	np_buf_put(in);
	return err;
}

static int measure_scans(const char *name, size_t step)
{
	return measure_scan(name, step, 45) ?: measure_scan(name, step, 16 * 45);
}

static int __init start(void)
{
	return measure_scans("bytes", 1) ?: measure_scans("segments", SEGMENT) ?:
	       measure_scans("np_buf_find", 0) ?: measure_sends();
}

module_init(start);
MODULE_DESCRIPTION("What sending and scanning nettypool's buffers cost");
MODULE_LICENSE("GPL");
