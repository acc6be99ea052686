// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: pkcs8_keys COUNT KEY [DIGEST SIGNATURE]
 *
 * Adds an RSA key in PKCS#8 form COUNT times, and drops every second copy and then the rest.
 * In between, each remaining copy must turn the SHA-256 DIGEST into SIGNATURE, if they are given.
 */

#include <stdlib.h>
#include <string.h>

#include "keyring.h"

struct blob {
	char bytes[2048];
	size_t size;
};

static void read_blob(struct blob *blob, const char *path)
{
	FILE *file = fopen(path, "r");

	if (!file)
		err(1, "%s", path);
	blob->size = fread(blob->bytes, 1, sizeof(blob->bytes), file);
	fclose(file);
}

static void check_signature(long key, const char *digest_path, const char *signature_path)
{
	struct keyctl_pkey_params params = { .key_id = key };
	struct blob digest, expected, found;

	read_blob(&digest, digest_path);
	read_blob(&expected, signature_path);
	params.in_len = digest.size;
	params.out_len = expected.size;
	if (keyctl(KEYCTL_PKEY_SIGN, &params, "enc=pkcs1 hash=sha256", digest.bytes, found.bytes) < 0)
		err(1, "signing");
	if (memcmp(expected.bytes, found.bytes, expected.size))
		errx(1, "a key gives the wrong signature");
}

int main(int argc, char **argv)
{
	int count = argc == 3 || argc == 5 ? atoi(argv[1]) : 0;
	long kept = new_keyring(0), dropped = new_keyring(1);
	struct blob key;
	long *keys;

	if (count < 2 || count % 2)
		errx(2, "usage: pkcs8_keys EVEN_COUNT KEY [DIGEST SIGNATURE]");
	keys = calloc(count, sizeof(*keys));
	if (!keys)
		err(1, "setting up");
	read_blob(&key, argv[2]);

	for (int i = 0; i < count; i++) {
		keys[i] = add_key("asymmetric", i, key.bytes, key.size, i % 2 ? dropped : kept);
		if (keys[i] < 0)
			err(1, "key %d", i);
	}
	drop_keys(dropped, count / 2);
	for (int i = 0; argc == 5 && i < count; i += 2)
		check_signature(keys[i], argv[3], argv[4]);
	drop_keys(kept, count / 2);
	return 0;
}
