# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

KFENCE=/sys/module/kfence/parameters/sample_interval
PANIC=/proc/sys/kernel/panic_on_oops

# Switching it on for the first time patches the slab allocator.
set_kfence() { [ ! -e $KFENCE ] || on_one_cpu write $KFENCE "$1"; }

# Each case gets a new nettypool, so that no report is lost to the rate limit.
run_hardening_case() {
	load
	case $1 in *.oops_*) echo 0 >$PANIC ;; esac
	run_case "$1"
}

# stack_under HEADING: that part of the report that KFENCE has just made.
stack_under() { test_log | sed -n "/] $1 by task/,/^[^]]*] *\$/p"; }

# KFENCE is switched on while nettypool is loaded, as an operator may do.
run_kfence_case() {
	[ -e $KFENCE ] || skip "no KFENCE"
	load
	case $1 in *.debug_*) on_one_cpu write "$P/debug" 1 ;; esac
	case $1 in *.report_*) expect_log "BUG: KFENCE: " ;; esac
	case $1 in *.a_mistaken_kfree_*) set_kfence 1 ;; *) set_kfence 10 ;; esac
	run_case "$1"
	set_kfence 0
	case $1 in
	*.report_a_write_past_the_end)
		assert "$(test_log | grep -cE 'BUG: KFENCE: (memory corruption|out-of-bounds)')" = 5 ;;
	*.report_a_write_after_free)
		test_log | grep -q 'use-after-free write in report_a_write_after_free'
		stack_under allocated | grep -q get_guarded
		stack_under freed | grep -q put_guarded ;;
	*.a_load_is_sampled_*) test_log | grep -o 'guarded in .*' ;;
	esac
}

kfence_was=$(cat $KFENCE 2>/dev/null) panic_was=$(cat $PANIC)
set_kfence 0
named "loads" load
check_cases order
check_cases bounds run_hardening_case
echo "$panic_was" >$PANIC
check_cases kfence run_kfence_case
set_kfence "$kfence_was"
