# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

named "loads" load
check_cases numa

a_full_node_is_not_reclaimed_while_others_have_room() {
	[ "$(cat /sys/devices/system/node/has_normal_memory)" != 0 ] || skip "one NUMA node"
	load
	stop_watermark_boost
	trace_on vmscan/mm_vmscan_direct_reclaim_begin vmscan/mm_vmscan_kswapd_wake
	run_case steps.outgrow_node
	restore_watermark_boost
	assert "$(traced direct_reclaim)" = 0
	# Slab does wake kswapd now and then, for a request of its own that names the node.
	assert "$(traced kswapd_wake)" -le 5
	trace_off
}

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
check a_full_node_is_not_reclaimed_while_others_have_room
