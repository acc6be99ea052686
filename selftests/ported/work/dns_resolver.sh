# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# The key core frees a key's payload, with kfree_sensitive().

work() { measure "add, drop 2,000 keys" timed dns_keys 2000; }
