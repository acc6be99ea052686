# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# Loads and programs that need most of the machine's memory.

hoard() {
	load
	run_case steps.hoard
	assert "$(pool_stat steps in_use)" = 0
	assert $(($(pool_stat steps held) / 1024)) -ge $(($(meminfo MemTotal) * 6 / 10))
}

what_a_pool_can_release_counts_as_reclaimable() {
	local before free
	echo 2 >/proc/sys/vm/drop_caches
	before=$(meminfo KReclaimable)
	hoard
	free=$(($(pool_stat steps held) - $(pool_stat steps cached) - $(pool_stat steps in_use)))
	assert $((free * 4)) -gt $(($(pool_stat steps held) * 3))
	assert $(($(meminfo KReclaimable) - before)) -ge $((free * 9 / 10240))
	assert $(($(meminfo KReclaimable) - before)) -le $(($(pool_stat steps held) / 1024 + 4096))
	unload
	assert $(($(meminfo KReclaimable) - before)) -le 4096
}

an_oom_kill_logs_what_each_pool_holds() {
	load
	run_case steps.hold_blocks
	allow_log 'invoked oom-killer|dd: page allocation failure'
	allow_log 'nettypool: pool (direct|heap): at out of memory'
	expect_log "nettypool: pool direct: at out of memory: held [1-9][0-9]* kB, \
in_use $((2560 * $(dma_aligned 112) / 1024)) kB"
	refuse sh -c "echo 1000 >/proc/self/oom_score_adj
		exec dd if=/dev/zero of=/dev/null bs=$(($(meminfo MemTotal) * 99 / 100))k \
			count=1 iflag=fullblock"
	run_case steps.let_go
}

a_program_gets_the_memory_freed_into_a_pool() {
	hoard
	use_memory $(($(meminfo MemTotal) * 8 / 10))
	assert "$(pool_stat steps held)" -lt $(($(meminfo MemTotal) * 1024 / 5))
}

reclaim_from_inside_a_pool_and_without_io_gets_that_memory_too() {
	hoard
	run_case steps.allocate_without_io
}

a_program_gets_the_memory_between_survivors() {
	load
	run_case steps.leave_survivors
	assert $(($(pool_stat steps held) / 1024)) -ge $(($(meminfo MemTotal) / 2))
	use_memory $(($(meminfo MemTotal) * 7 / 10))
	run_case steps.let_go
}

stop_watermark_boost
check what_a_pool_can_release_counts_as_reclaimable
check an_oom_kill_logs_what_each_pool_holds
check a_program_gets_the_memory_freed_into_a_pool
check reclaim_from_inside_a_pool_and_without_io_gets_that_memory_too
check a_program_gets_the_memory_between_survivors
restore_watermark_boost
