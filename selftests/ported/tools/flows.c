// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: flows COUNT
 *
 * Sends itself a datagram at each of COUNT loopback addresses from 127.1.0.0 on, in a guest,
 * and fails unless each arrives.
 */

#include <arpa/inet.h>
#include <err.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/time.h>

#define FIRST_ADDRESS	0x7f010000

int main(int argc, char **argv)
{
	struct sockaddr_in self = { .sin_family = AF_INET };
	struct sockaddr *address = (struct sockaddr *)&self;
	struct timeval patience = { .tv_sec = 5 };
	int count = argc == 2 ? atoi(argv[1]) : 0;
	int fd = socket(AF_INET, SOCK_DGRAM, 0);
	socklen_t size = sizeof(self);

	if (count < 1 || count > 65536)
		errx(2, "usage: flows COUNT");
	if (fd < 0 || bind(fd, address, size) || getsockname(fd, address, &size) ||
	    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)))
		err(1, "the socket");

	for (int sent = 0; sent < count; sent++) {
		int received;

		self.sin_addr.s_addr = htonl(FIRST_ADDRESS + sent);
		if (sendto(fd, &sent, sizeof(sent), 0, address, size) < 0 ||
		    recv(fd, &received, sizeof(received), 0) < 0)
			err(1, "datagram %d", sent);
		if (received != sent)
			errx(1, "datagram %d arrived as %d", sent, received);
	}
	return 0;
}
