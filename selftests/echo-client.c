// SPDX-License-Identifier: GPL-2.0-only
/*
 * A user-space client that tests the example echo server over the loopback.
 *
 * Usage: echo-client split|joined|empty|oversized|abandoned
 *        echo-client idles_through|reply_waits_for COMMAND
 */

#include <arpa/inet.h>
#include <err.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PORT		7007
#define HEADER		4
#define MAX_FRAME	(1 << 20)

#define ARRAY_SIZE(a)	(sizeof(a) / sizeof(*(a)))

static unsigned char out[HEADER + MAX_FRAME], back[HEADER + MAX_FRAME];

/* A @window of 0 is the default. */
static int dial(int window)
{
	struct sockaddr_in address = {
		.sin_family = AF_INET,
		.sin_port = htons(PORT),
		.sin_addr.s_addr = htonl(INADDR_LOOPBACK),
	};
	struct timeval patience = { .tv_sec = 120 };
	int fd = socket(AF_INET, SOCK_STREAM, 0), on = 1;

	if (fd < 0 || setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on)) ||
	    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)) ||
	    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience)) ||
	    (window && setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &window, sizeof(window))) ||
	    connect(fd, (struct sockaddr *)&address, sizeof(address)))
		err(1, "connecting");
	return fd;
}

static size_t put_header(size_t at, uint32_t len)
{
	uint32_t header = htonl(len);

	memcpy(out + at, &header, HEADER);
	return at + HEADER;
}

/* Returns where the frame ends. */
static size_t put_frame(size_t at, uint32_t len)
{
	static uint32_t state;

	for (at = put_header(at, len); len; len--) {
		state = state * 1664525 + 1013904223;
		out[at++] = state >> 24;
	}
	return at;
}

static void send_range(int fd, size_t from, size_t to)
{
	if (send(fd, out + from, to - from, MSG_NOSIGNAL) != (ssize_t)(to - from))
		err(1, "sending bytes %zu to %zu", from, to);
}

/* Up to @most bytes or the end of the stream, which must be those that were sent. */
static size_t receive(int fd, size_t most)
{
	ssize_t len = recv(fd, back, most, MSG_WAITALL);

	if (len < 0)
		err(1, "receiving");
	if (memcmp(out, back, len))
		errx(1, "the %zd bytes that came back differ", len);
	return len;
}

static void expect(int fd, size_t most, size_t expected)
{
	size_t len = receive(fd, most);

	if (len != expected)
		errx(1, "%zu bytes came back, not %zu", len, expected);
}

/* The pause lets the server see the first part alone; nothing fails if it does not. */
static void round_trip(int fd, size_t len, size_t split)
{
	send_range(fd, 0, split);
	usleep(2000);
	send_range(fd, split, len);
	expect(fd, len, len);
}

static void split(int fd)
{
	static const uint32_t lengths[] = { 1, 60, 2044, 2045, 65532, 65537, MAX_FRAME, 300000, 1 };

	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
		size_t len = HEADER + lengths[i];
		size_t splits[] = { 1, HEADER - 1, HEADER, len / 2, len - 1 };

		for (size_t j = 0; j < ARRAY_SIZE(splits); j++)
			round_trip(fd, put_frame(0, lengths[i]), splits[j]);
	}
}

static void joined(int fd)
{
	size_t len = 0;

	for (uint32_t i = 0; i < 200; i++)
		len = put_frame(len, i * i % 257);
	for (size_t at = 0; at < len; at += 997)
		round_trip(fd, len, at);
}

static void empty(int fd)
{
	size_t len = 0;

	for (size_t at = 0; at < HEADER; at++)
		round_trip(fd, put_frame(0, 0), at);
	while (len < 1000 * HEADER)
		len = put_frame(len, 0);
	round_trip(fd, len, 0);
}

/* The frame before it is answered, and then the connection is closed. */
static void too_long(int fd, uint32_t len)
{
	size_t good = put_frame(0, 10);

	send_range(fd, 0, put_header(good, len));
	expect(fd, good + 1, good);
}

static void oversized(int fd)
{
	too_long(fd, MAX_FRAME + 1);
	too_long(dial(0), UINT32_MAX);
}

/* In a header, in a frame, and with the reply under way, which is a reset. */
static void abandoned(int fd)
{
	for (int i = 0; i < 12; i++) {
		size_t len = put_frame(0, 200000), sent[] = { HEADER / 2, len / 2, len };
		int other = dial(16384);

		send_range(other, 0, sent[i % 3]);
		if (sent[i % 3] == len)
			expect(other, 1, 1);
		close(other);
	}
	joined(fd);
}

/* @command, which stops the server, runs while that is waiting for our next frame. */
static void idles_through(const char *command)
{
	int fd = dial(0);

	round_trip(fd, put_frame(0, 10), 0);
	if (system(command))
		errx(1, "failed: %s", command);
	expect(fd, 1, 0);
}

/* @command, which stops the server, runs while most of a reply is in its send queue. */
static void reply_waits_for(const char *command)
{
	int fd = dial(16384);

	send_range(fd, 0, put_frame(0, MAX_FRAME));
	if (recv(fd, back, 1, MSG_PEEK) != 1)
		err(1, "waiting for the reply");
	if (system(command))
		errx(1, "failed: %s", command);
	if (receive(fd, sizeof(back)) <= 2 * 16384)
		errx(1, "nothing was in flight");
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*run)(int fd);
	} tests[] = {
		{ "split", split }, { "joined", joined }, { "empty", empty },
		{ "oversized", oversized }, { "abandoned", abandoned },
	};

	if (argc == 3 && !strcmp(argv[1], "idles_through")) {
		idles_through(argv[2]);
		return 0;
	}
	if (argc == 3 && !strcmp(argv[1], "reply_waits_for")) {
		reply_waits_for(argv[2]);
		return 0;
	}
	for (size_t i = 0; argc == 2 && i < ARRAY_SIZE(tests); i++) {
		if (!strcmp(argv[1], tests[i].name)) {
			tests[i].run(dial(0));
			return 0;
		}
	}
	errx(2, "see the top of echo-client.c for the arguments");
}
