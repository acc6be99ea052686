// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: dns_keys COUNT
 *
 * Adds dns_resolver keys, drops every second one, and fails unless the others are intact.
 * The key core frees and clears the payloads, so a wrong idea of their size wipes neighbours.
 */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "keyring.h"

#define MAX_PAYLOAD	256

/* The module frees a payload itself only if the key is refused, so some are. */
#define REFUSE_EVERY	8

/* Return its length, without the final NUL. */
static int make_payload(char *payload, int number)
{
	int length = 16 + number * 37 % (MAX_PAYLOAD - 16);

	memset(payload, 'a' + number % 26, length);
	memcpy(payload, "0123456789" + number % 7, 4);
	payload[length] = '\0';
	return length;
}

static long add(int number, long keyring)
{
	char payload[MAX_PAYLOAD];

	return add_key("dns_resolver", number, payload, make_payload(payload, number) + 1, keyring);
}

static int is_intact(long key, int number)
{
	char expected[MAX_PAYLOAD], found[MAX_PAYLOAD];
	int length = make_payload(expected, number);

	return keyctl(KEYCTL_READ, key, found, sizeof(found)) == length &&
	       !memcmp(expected, found, length);
}

int main(int argc, char **argv)
{
	int count = argc == 2 ? atoi(argv[1]) : 0, damaged = 0;
	long kept = new_keyring(0), dropped = new_keyring(1), closed = new_keyring(2);
	long *keys;

	if (count < 2 || count % 2)
		errx(2, "usage: dns_keys EVEN_COUNT");
	keys = calloc(count, sizeof(*keys));
	if (!keys || keyctl(KEYCTL_RESTRICT_KEYRING, closed, NULL, NULL))
		err(1, "setting up");

	for (int i = 0; i < count; i++) {
		if (i % REFUSE_EVERY == 1 && (add(i, closed) >= 0 || errno != EPERM))
			errx(1, "the restricted keyring did not refuse key %d", i);
		keys[i] = add(i, i % 2 ? dropped : kept);
		if (keys[i] < 0)
			err(1, "key %d", i);
	}
	drop_keys(dropped, count / 2);
	for (int i = 0; i < count; i += 2)
		damaged += !is_intact(keys[i], i);
	if (damaged)
		errx(1, "%d of %d keys are damaged", damaged, count / 2);
	drop_keys(kept, count / 2);
	return 0;
}
