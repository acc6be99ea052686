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

kfence_was=$(cat $KFENCE 2>/dev/null) panic_was=$(cat $PANIC)
set_kfence 0
named "loads" load
check_cases bounds run_hardening_case
echo "$panic_was" >$PANIC
set_kfence "$kfence_was"
