# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

SLAB=/sys/kernel/debug/failslab
PAGES=/sys/kernel/debug/fail_page_alloc

# inject PERCENT: into tasks that ask for it, quietly.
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
	echo 1000 >$SLAB/times
	sh -c "echo $1 >/proc/self/fail-nth; exec insmod $NP_MODULES/nettypool.ko leak_detection=simple" \
		2>/dev/null || true
	unload
	assert ! -e "$D"
	[ "$(cat $SLAB/times)" != 1000 ]
}

# The module's own allocations are the last of insmod's, so work back from the end.
loading_unwinds() {
	local low=0 high=8192 nth
	inject 0
	unload
	# No order is this high, so only the slab fails.
	echo 64 >$PAGES/min-order
	allow_log "vmalloc error|kmemleak: Cannot allocate a scan area"
	while [ $((high - low)) -gt 1 ]; do
		nth=$(((low + high) / 2))
		if load_failing $nth; then low=$nth; else high=$nth; fi
	done
	assert $low -gt 200
	for nth in $(seq $((low - 150)) $low); do
		load_failing "$nth" || true
	done
}

nothing_was_lost() {
	inject 0
	unload
	assert_kmemleak_finds_nothing
}

named "loads" load
check_cases faults run_fault_case
check loading_unwinds
check nothing_was_lost
