# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

named "loads" load
check_cases numa

the_shrinker_counts_each_node_by_itself() {
	[ "$(cat /sys/devices/system/node/has_normal_memory)" != 0 ] || skip "one NUMA node"
	load
	run_case steps.free_memory_on_two_nodes
	trace_on vmscan/mm_shrink_slab_start
	echo 2 >/proc/sys/vm/drop_caches
	assert "$(traced "nettypool.*nid: 0 .*cache items $((8192 / $(page_kib))) ")" = 1
	assert "$(traced "nettypool.*nid: 1 .*cache items $((16384 / $(page_kib))) ")" = 1
	assert "$(pool_stat steps held)" = 0
	trace_off
}

check the_shrinker_counts_each_node_by_itself
