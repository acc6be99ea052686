# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# Lockdep switches itself off at its first report, at an oops and at a report of KASAN's. So run
# this last, and after no suite that causes one of those.

freeing_a_held_lock_is_reported() {
	[ -e /proc/lockdep ] || skip "no lockdep"
	load
	run_case steps.free_a_held_lock
}

check freeing_a_held_lock_is_reported
