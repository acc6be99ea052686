# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# The key core frees a public_key and its bytes, with kfree_sensitive().

keys() {
	timed pkcs8_keys 500 "$HERE/tools/key"
	# Apart, since signing costs far more than parsing.
	pkcs8_keys 16 "$HERE/tools/key" "$HERE/tools/digest" "$HERE/tools/signature"
}

work() { measure "add, drop 500 keys" keys; }
