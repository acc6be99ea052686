# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# Lockdep switches itself off at its first report, at an oops and at a report of KASAN's. So run
# this last, and after no suite that causes one of those.

freeing_a_held_lock_is_reported() {
	[ -e /proc/lockdep ] || skip "no lockdep"
	load
	# There is only one report to be had. The kernel with KASAN has the safe header's caches off.
	if [ "$(safe_stat enabled)" = 1 ]; then
		run_case safe_steps.free_a_held_lock
	else
		run_case steps.free_a_held_lock
	fi
}

check freeing_a_held_lock_is_reported
