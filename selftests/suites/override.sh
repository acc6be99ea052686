# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

every_call_goes_where_it_should() {
	load
	module np_override
}

need_ported() {
	[ -f "$NP_MODULES/squashfs_pooled.ko" ] || skip "the kernel's own code is built for 6.12 guests only"
}

test_meminit_passes() {
	need_ported
	dmesg | grep -q 'mem auto-init:.*heap \(alloc\|free\):on' || skip "the kernel does not clear memory"
	load
	module test_meminit_pooled
	test_log | grep -E 'test_meminit_pooled: all [0-9]+ tests passed'
	assert "$(pool_stat direct allocs)" -gt 0
	assert "$(pool_stat direct in_use)" = 0
}

# read_image MODULE: mounts the image with that squashfs, and checks every byte.
read_image() {
	local dependency
	for dependency in "$NP_MODULES"/dependencies/*.ko; do
		[ ! -f "$dependency" ] || insmod "$dependency" 2>/dev/null || true
	done
	module "$1"
	mount -t squashfs -o loop,ro "$NP_MODULES/squashfs/image" /mnt
	(cd /mnt && sha256sum -c -s "$NP_MODULES/squashfs/sums")
	assert "$(find /mnt -type f | wc -l)" = "$(wc -l <"$NP_MODULES/squashfs/sums")"
}

squashfs_reads_an_image_back() {
	need_ported
	load leak_detection=paranoid
	read_image squashfs_pooled
	assert "$(pool_stat direct allocs)" -gt 100
	assert_match ' squashfs_pooled ' "$D/leaks"
	umount /mnt
	rmmod squashfs_pooled
	assert "$(pool_stat direct in_use)" = 0
	assert "$(pool_stat direct bad_frees)" = 0
}

check every_call_goes_where_it_should
check test_meminit_passes
check squashfs_reads_an_image_back
