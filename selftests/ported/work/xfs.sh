# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# Transactions, log items and cursors come from its own kmem_caches.

prepare() {
	make_disk
	quietly mkfs.xfs -K /dev/ram0
}

work() {
	measure "unpack, delete $FILES files" unpack_and_delete -t xfs /dev/ram0
	quietly xfs_repair -n /dev/ram0
}
