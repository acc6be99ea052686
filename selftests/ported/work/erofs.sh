# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# Each compressed cluster has a descriptor from a kmem_cache, which is freed after RCU.

prepare() {
	unpack tree
	quietly mkfs.erofs -zlz4 image tree
}

work() { measure "read $FILES files" read_image erofs image "/files-$FILES.sums"; }
