# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

# The guest's own empty disk, known by its serial number; on any other machine, a loop device.
run_on_a_disk() {
	local serial
	disk='' loop=''
	if [ -d /lib/modules ] && grep -qsx 0x1af4 /sys/bus/pci/devices/*/vendor; then
		modprobe -q virtio_pci || true
		modprobe -q virtio_blk || true
	fi
	for serial in /sys/block/vd*/serial; do
		[ "$(cat "$serial" 2>/dev/null)" != np_scratch ] || disk=/dev/$(basename "${serial%/*}")
	done
	if [ -z "$disk" ]; then
		[ -e /dev/loop-control ] || skip "no driver for a disk"
		truncate -s 8M "$SCRATCH/disk"
		loop=$(losetup -f)
		losetup "$loop" "$SCRATCH/disk"
	fi
	ln -sf "${disk:-$loop}" /dev/np_scratch
	trap 'rm /dev/np_scratch; [ -z "$loop" ] || losetup -d "$loop"' EXIT
	run_case "$1"
}

# Of that case's two blocks, one still has its buffer.
a_block_that_only_sends_keep_is_no_leak() {
	load leak_detection=paranoid
	expect_log "leak at pool destruction: 1 blocks .1048576 bytes"
	run_case sockets.bytes_in_flight_outlast_their_pool
}

named "loads" load
check_cases buffers
check_cases block run_on_a_disk

# A block that is freed too early is then poisoned.
named "loads with debug" load debug=1
ip link set lo up
check_cases sockets
check a_block_that_only_sends_keep_is_no_leak
