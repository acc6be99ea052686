// SPDX-License-Identifier: GPL-2.0-only
/*
 * An echo server on the loopback address. A frame is a 32-bit big-endian length
 * and that many bytes; each whole frame is sent back.
 *
 * The predictor sizes the reads, and the socket fills the buffer in place. Whole
 * frames move to a composite, from which TCP sends large ones without a copy.
 * Connections come from a recycler.
 */

#include <linux/in.h>
#include <linux/module.h>
#include <linux/net.h>
#include <linux/nettypool_buf.h>
#include <linux/nettypool_recycler.h>
#include <linux/sizes.h>
#include <linux/tcp.h>
#include <linux/workqueue.h>
#include <net/sock.h>

#define HEADER		sizeof(u32)
#define MAX_FRAME	SZ_1M
#define MAX_READ	SZ_64K

static ushort port = 7007;
module_param(port, ushort, 0444);
MODULE_PARM_DESC(port, "TCP port on 127.0.0.1 (default: 7007)");

struct connection {
	struct work_struct work;
	struct list_head link;		/* in connections, while it has a socket */
	struct socket *socket;
	struct np_predictor predictor;
};

static struct np_pool *pool;
static struct np_recycler *recycler;
static struct workqueue_struct *workers;
static struct socket *listener;
static bool stopping;
static LIST_HEAD(connections);
static DEFINE_MUTEX(connections_mutex);

static int receive(struct connection *conn, struct np_buf *in)
{
	ssize_t len = np_buf_recv(in, conn->socket, np_predictor_guess(&conn->predictor), 0,
				  GFP_KERNEL);

	if (len <= 0)
		return len ?: -EPIPE;
	np_predictor_record(&conn->predictor, len);
	return 0;
}

static int take_whole_frames(struct np_buf *out, struct np_buf *in)
{
	int err = 0;
	u32 len;

	while (!err && !np_buf_peek_be32(in, 0, &len)) {
		if (len > MAX_FRAME)
			return -EMSGSIZE;
		if (np_buf_len(in) < HEADER + len)
			break;
		err = np_buf_append(out, in, HEADER + len, GFP_KERNEL);
	}
	return err;
}

/* The frames before a bad one are still answered. */
static int answer(struct connection *conn, struct np_buf *out, struct np_buf *in)
{
	int err = take_whole_frames(out, in);

	while (np_buf_len(out)) {
		ssize_t sent = np_buf_send(out, conn->socket, MSG_NOSIGNAL, GFP_KERNEL);

		if (sent < 0)
			return sent;
	}
	/* A discard spares the bytes that TCP is sending, and shrinks @in after a large frame. */
	return err ?: np_buf_discard(in, GFP_KERNEL);
}

static void serve(struct work_struct *work)
{
	struct connection *conn = container_of(work, struct connection, work);
	struct np_buf *in = np_buf_alloc(pool, 0, HEADER + MAX_FRAME, GFP_KERNEL);
	struct np_buf *out = np_buf_alloc_composite_from(pool, SIZE_MAX, GFP_KERNEL);

	np_predictor_init(&conn->predictor, 0, 0, MAX_READ);
	tcp_sock_set_nodelay(conn->socket->sk);
	while (in && out && !receive(conn, in) && !answer(conn, out, in))
		cond_resched();
	np_buf_put(out);
	np_buf_put(in);

	mutex_lock(&connections_mutex);
	list_del(&conn->link);
	mutex_unlock(&connections_mutex);
	sock_release(conn->socket);
	np_recycler_put(recycler, conn);
}

static int init_connection(void *object, gfp_t gfp)
{
	struct connection *conn = object;

	INIT_WORK(&conn->work, serve);
	return 0;
}

static void accept_connections(struct work_struct *work)
{
	while (!READ_ONCE(stopping)) {
		struct connection *conn;
		struct socket *socket;

		if (kernel_accept(listener, &socket, 0)) {
			schedule_timeout_idle(HZ / 100);
			continue;
		}
		conn = np_recycler_get(recycler, GFP_KERNEL);
		if (!conn) {
			sock_release(socket);
			continue;
		}
		conn->socket = socket;
		mutex_lock(&connections_mutex);
		list_add(&conn->link, &connections);
		mutex_unlock(&connections_mutex);
		queue_work(workers, &conn->work);
	}
}

static DECLARE_WORK(accept_work, accept_connections);

static int start_listening(void)
{
	struct sockaddr_in address = {
		.sin_family = AF_INET,
		.sin_port = htons(port),
		.sin_addr.s_addr = htonl(INADDR_LOOPBACK),
	};
	int err = sock_create_kern(&init_net, AF_INET, SOCK_STREAM, IPPROTO_TCP, &listener);

	if (err)
		return err;
	sock_set_reuseaddr(listener->sk);
	err = kernel_bind(listener, (void *)&address, sizeof(address)) ?:
	      kernel_listen(listener, 64);
	if (err)
		sock_release(listener);
	else
		queue_work(workers, &accept_work);
	return err;
}

static void free_resources(void)
{
	if (workers)
		destroy_workqueue(workers);
	np_recycler_destroy(recycler);
	np_pool_destroy(pool);
}

static int __init echo_init(void)
{
	static const struct np_pool_config pool_config = {
		.name = "echo", .memory = NP_MEMORY_HEAP, .flags = NP_POOL_NO_INIT, .limit = SZ_64M,
	};
	static const struct np_recycler_config recycler_config = {
		.name = "echo", .size = sizeof(struct connection), .init = init_connection,
	};
	int err;

	pool = np_pool_create(&pool_config);
	recycler = np_recycler_create(&recycler_config);
	workers = alloc_workqueue("np_echo", WQ_UNBOUND, 0);
	err = PTR_ERR_OR_ZERO(pool) ?: PTR_ERR_OR_ZERO(recycler);
	if (!err)
		err = workers ? start_listening() : -ENOMEM;
	if (err)
		free_resources();
	return err;
}

static void __exit echo_exit(void)
{
	struct connection *conn;

	WRITE_ONCE(stopping, true);
	kernel_sock_shutdown(listener, SHUT_RDWR);
	flush_work(&accept_work);
	sock_release(listener);

	mutex_lock(&connections_mutex);
	list_for_each_entry(conn, &connections, link)
		kernel_sock_shutdown(conn->socket, SHUT_RDWR);
	mutex_unlock(&connections_mutex);
	free_resources();
}

module_init(echo_init);
module_exit(echo_exit);
MODULE_DESCRIPTION("An echo server on nettypool's buffers, recycler and predictor");
MODULE_LICENSE("GPL");
