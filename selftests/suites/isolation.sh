# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# Needs a machine whose last CPU is isolated.

# watch_last_cpu: traces what runs there. Sets $cpu.
watch_last_cpu() {
	cpu=$(sed 's/.*[-,]//' /sys/devices/system/cpu/online)
	[ "$(sed 's/.*[-,]//' /sys/devices/system/cpu/isolated)" = "$cpu" ] ||
		skip "the last CPU is not isolated"
	[ -d /sys/kernel/tracing/events/csd ] || [ -d /sys/kernel/debug/tracing/events/csd ] ||
		skip "this kernel does not trace cross-calls"
	load
	trace_on csd/csd_function_entry workqueue/workqueue_execute_start nettypool/nettypool_trim
}

# there REGEX: the number of such events on that CPU.
there() { traced "\[0*$cpu\].*$1"; }

idleness_leaves_an_isolated_cpu_alone() {
	watch_last_cpu
	run_case steps.use_and_destroy_pool
	run_case steps.leave_blocks_cached_on_last_cpu
	sleep 2
	assert "$(traced reason=idle)" -ge 1
	assert "$(pool_stat steps cached)" -gt 0
	assert "$(there nettypool)" = 0
	trace_off
}

a_trim_sends_it_an_ipi_only_if_it_has_blocks_cached() {
	watch_last_cpu
	run_case steps.leave_blocks_cached_on_last_cpu
	echo >"$D/steps/trim"
	assert "$(pool_stat steps held)" = 0
	assert "$(there func=lock_ipi)" = 1
	echo >"$D/steps/trim"
	echo 2 >/proc/sys/vm/drop_caches
	assert "$(there func=lock_ipi)" = 1
	trace_off
}

check idleness_leaves_an_isolated_cpu_alone
check a_trim_sends_it_an_ipi_only_if_it_has_blocks_cached
