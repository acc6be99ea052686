# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

SLAB=/sys/kernel/debug/failslab
PAGES=/sys/kernel/debug/fail_page_alloc

# inject PERCENT: fail that share of the allocations of tasks that opt in, and log nothing.
inject() {
	local dir
	[ -d $SLAB ] || skip "no fault injection"
	for dir in $SLAB $PAGES; do
		echo N >"$dir/ignore-gfp-wait"
		echo Y >"$dir/task-filter"
		echo -1 >"$dir/times"
		echo 0 >"$dir/verbose"
		echo "$1" >"$dir/probability"
	done
	echo 0 >$PAGES/min-order
	echo N >$SLAB/cache-filter
}

run_fault_case() {
	case $1 in
	*nofail* | *kvmalloc*) inject 50 ;;
	*) inject 0 ;;
	esac
	load leak_detection=paranoid debug=1
	allow_log "vmalloc error|kmemleak: Cannot allocate a scan area"
	run_case "$1"
	inject 0
}

# load_failing N: true if loading made an Nth slab allocation, which then failed.
load_failing() {
	local left
	echo 1000 >$SLAB/times
	sh -c "echo $1 >/proc/self/fail-nth
		exec insmod $NP_MODULES/nettypool.ko leak_detection=simple" 2>/dev/null || true
	unload
	assert ! -e "$D"
	read -r left <$SLAB/times
	[ "$left" != 1000 ]
}

# The module's own allocations are the last of insmod's, so work back from the end.
loading_unwinds() {
	local low=0 high=1024 last=70 nth cache
	inject 0
	unload
	# No order is this high, so only slab allocations fail.
	echo 64 >$PAGES/min-order
	# Spare kmemleak's records, and inodes, whose failure takes the same path as a dentry's.
	for cache in /sys/kernel/slab/kmalloc-* /sys/kernel/slab/dentry; do
		echo 1 >"$cache/failslab"
	done
	echo Y >$SLAB/cache-filter
	allow_log "vmalloc error|kmemleak: Cannot allocate a scan area"
	while [ $((high - low)) -gt 1 ]; do
		nth=$(((low + high) / 2))
		if load_failing $nth; then low=$nth; else high=$nth; fi
	done
	assert $low -gt $last
	assert $high -lt 1024
	for nth in $(seq $((low - last)) $low); do
		load_failing "$nth" || true
	done
}

# A scan is slow, so this one also checks that kmemleak follows a pointer in a pool's block.
nothing_was_lost() {
	inject 0
	load
	run_case steps.point_from_pool_block
	assert_kmemleak_finds_nothing
}

named "loads" load
check_cases faults run_fault_case
check loading_unwinds
check nothing_was_lost
