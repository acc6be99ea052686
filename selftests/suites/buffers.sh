# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

# Use the guest's empty disk, found by its serial number. On any other machine, use a loop device.
run_on_a_disk() {
	local serial
	disk='' loop=''
	if [ -d /lib/modules ] && grep -qsx 0x1af4 /sys/bus/pci/devices/*/vendor; then
		modprobe -q virtio_pci || true
		modprobe -q virtio_blk || true
	fi
	for serial in /sys/block/vd*/serial; do
		[ "$(cat "$serial" 2>/dev/null)" != np_scratch ] ||
			disk=/dev/$(basename "${serial%/*}")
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

# Run the case in a new network namespace, at the far end of a veth pair.
run_behind_a_veth() {
	! ip link show veth0 >/dev/null 2>&1 || skip "this machine has a veth0 of its own"
	[ ! -d /lib/modules ] || modprobe -q veth || true
	# Its peer takes the first free name.
	ip link add veth1 type veth 2>/dev/null || skip "no veth"
	trap 'ip link delete veth0 2>/dev/null || true' EXIT
	ip address add 192.0.2.1/24 dev veth0
	ip link set veth0 up
	unshare -n sh -ec "
		nsenter -t $$ -n ip link set veth1 netns \$\$
		ip address add 192.0.2.2/24 dev veth1
		ip link set veth1 up
		echo $1 >$CASES/run"
	assert "$(cat "$CASES/result")" = passed
}

# The case leaves two blocks. Only the one that still has its buffer may be reported.
a_block_that_only_sends_keep_is_no_leak() {
	load leak_detection=paranoid
	expect_log "leak at pool destruction: 1 blocks .1048576 bytes"
	run_case sockets.bytes_in_flight_outlast_their_pool
}

named "loads" load
check_cases buffers
check_cases block run_on_a_disk

# With debug=1, a block that is freed too early arrives as poison.
named "loads with debug" load debug=1
ip link set lo up
check_cases sockets
check_cases veth run_behind_a_veth
check a_block_that_only_sends_keep_is_no_leak
