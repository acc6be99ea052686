# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# Hibernation, suspend and memory hot-remove, right after a load has freed 60% of memory.

# enter STATE: go as far as suspending the devices. By then hibernation has allocated its image.
enter() {
	local status=0 threshold watchdog=/proc/sys/kernel/watchdog_thresh
	# The kernel's own hibernation code does not yield, for up to 26 s on a busy host.
	if [ -e $watchdog ]; then
		threshold=$(cat $watchdog)
		echo 60 >$watchdog
	fi
	echo 0 >/sys/module/suspend/parameters/pm_test_delay
	echo devices >/sys/power/pm_test
	write /sys/power/state "$1" || status=$?
	echo none >/sys/power/pm_test
	[ ! -e $watchdog ] || echo "$threshold" >$watchdog
	return $status
}

need_state() {
	if ! grep -qsw "$1" /sys/power/state || [ ! -e /sys/power/pm_test ]; then
		skip "this kernel cannot try '$1'"
	fi
}

hibernates_after() {
	need_state disk
	load
	run_case "power.$1"
	enter disk
	run_case power.the_pool_caches_again
}

hibernation_empties_the_safe_headers_caches() {
	need_state disk
	load idle_ms=600000
	run_case safe_steps.fill_the_caches
	enter disk
	assert "$(safe_stat cached)" = 0
}

suspend_leaves_the_pools_as_they_are() {
	local held
	need_state freeze
	load
	run_case power.free_into_a_direct_pool
	held=$(pool_stat steps held)
	enter freeze
	assert "$(pool_stat steps held)" = "$held"
	run_case power.the_pool_caches_again
}

# ZONE_MOVABLE is the only memory that the kernel promises to be able to remove.
movable_memory_goes_offline_whatever_the_pools_hold() {
	local block
	unload
	for block in /sys/devices/system/memory/memory*/state ''; do
		[ -e "$block" ] || skip "no block of memory can be made movable"
		! write "$block" offline 2>/dev/null || break
	done
	echo online_movable >"$block"
	load
	run_case power.free_into_a_direct_pool
	echo offline >"$block"
	echo online_kernel >"$block"
}

check movable_memory_goes_offline_whatever_the_pools_hold
check suspend_leaves_the_pools_as_they_are
check hibernation_empties_the_safe_headers_caches
for step in free_into_a_direct_pool free_into_a_heap_pool free_into_a_recycler \
	free_after_hibernation_has_begun; do
	check hibernates_after $step
done
