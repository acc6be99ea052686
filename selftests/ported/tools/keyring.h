/* SPDX-License-Identifier: GPL-2.0-only */
/* The key calls that dns_keys and pkcs8_keys share. */

#include <err.h>
#include <linux/keyctl.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

#define keyctl(...)	syscall(SYS_keyctl, __VA_ARGS__)

static inline long add_key(const char *type, int number, const void *payload, size_t size,
			   long keyring)
{
	char name[32];

	snprintf(name, sizeof(name), "key-%d.test", number);
	return syscall(SYS_add_key, type, name, payload, size, keyring);
}

static inline long new_keyring(int number)
{
	long keyring = add_key("keyring", number, NULL, 0, KEY_SPEC_PROCESS_KEYRING);

	if (keyring < 0)
		err(1, "a new keyring");
	return keyring;
}

/* Root's keys, with those that wait for the garbage collector. Root's line is the first. */
static inline int count_keys(void)
{
	FILE *file = fopen("/proc/key-users", "r");
	int keys;

	if (!file || fscanf(file, " 0: %*d %d", &keys) != 1)
		errx(1, "/proc/key-users has no line for root");
	fclose(file);
	return keys;
}

/* Empty a keyring of @count keys, and wait until the key core has freed them. */
static inline void drop_keys(long keyring, int count)
{
	int left = count_keys() - count;

	if (keyctl(KEYCTL_CLEAR, keyring))
		err(1, "clearing a keyring");
	for (int tries = 0; count_keys() > left; tries++) {
		if (tries == 600)
			errx(1, "the keys were not freed");
		usleep(100000);
	}
}
