# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# Helpers for the suites. Each test is a command, run with "set -e" in a subshell;
# it also fails if the kernel logs anything that the test did not announce.

D=/sys/kernel/debug/nettypool
P=/sys/module/nettypool/parameters
CASES=/sys/kernel/debug/np_selftest
SKIPPED=77
export D P
tests=0 failures=0

# module NAME [PARAMETER...]: from $NP_MODULES if it is there, else as installed.
module() {
	local name="$1"
	shift
	if [ -f "$NP_MODULES/$name.ko" ]; then
		insmod "$NP_MODULES/$name.ko" "$@"
	else
		modprobe "$name" "$@"
	fi
}

set_other_cpus() {
	local online
	for online in /sys/devices/system/cpu/cpu[1-9]*/online; do
		[ ! -e "$online" ] || echo "$1" >"$online"
	done
}

# The scheduler refuses to give up its only isolated CPU, which runs nothing anyway.
leave_one_cpu() { grep -q '[0-9]' /sys/devices/system/cpu/isolated || set_other_cpus 0; }

# on_one_cpu COMMAND...: for switching debug mode, which patches kfree(). QEMU 7.2
# can miss the patching of code that another CPU is running.
on_one_cpu() {
	local status=0
	leave_one_cpu
	"$@" || status=$?
	set_other_cpus 1
	return $status
}

write() { echo "$2" >"$1"; }

unload() {
	local name debug
	for name in np_selftest np_stress np_override np_example np_echo np_snippets \
		np_stubborn np_stock np_sizes np_trial squashfs_pooled squashfs_plain; do
		if [ -d "/sys/module/$name" ]; then
			rmmod "$name"
		fi
	done
	[ -d $P ] || return 0
	read -r debug <$P/debug
	if [ "$debug" = Y ]; then on_one_cpu rmmod nettypool; else rmmod nettypool; fi
}

# load [PARAMETER...]: a fresh nettypool, and the module that holds the cases.
load() {
	unload
	case " $*" in
	*" debug"*) on_one_cpu module nettypool "$@" ;;
	*) module nettypool "$@" ;;
	esac
	module np_selftest
}

allow_log() { echo "selftest: allow $1" >/dev/kmsg; }
expect_log() { echo "selftest: expect $1" >/dev/kmsg; }
test_log() { dmesg | sed -n "/$MARK\$/,\$p"; }

fail() {
	echo "$*"
	exit 1
}

skip() {
	echo "$*"
	exit $SKIPPED
}

# assert EXPRESSION...: as for test(1).
assert() { test "$@" || fail "not true: $*"; }

# assert_match REGEX FILE
assert_match() { grep -qE "$1" "$2" || fail "no line matches '$1' in: $(cat "$2")"; }

refuse() { if "$@" 2>/dev/null; then fail "should have failed: $*"; fi; }

# value FILE KEY
value() { awk -v key="$2" '$1 == key { print $2 }' "$1"; }
pool_stat() { value "$D/$1/stats" "$2"; }
safe_stat() { value "$D/safe.stats" "$1"; }
meminfo() { value /proc/meminfo "$1:"; }

page_kib() { awk -v show=page -f "$HERE/free-kib.awk"; }

# A pool's page, in bytes, if none is set.
default_page() { echo $(($(page_kib) > 8 ? $(page_kib) * 1024 : 8192)); }

# dma_aligned BYTES: rounded up to the direct pool's smallest block, which is larger on arm64.
dma_aligned() {
	awk -v n="$1" 'NR == 2 { print int((n + $1 - 1) / $1) * $1 }' "$D/direct/size_classes"
}

# For a variant of a test that would take minutes under kmemleak, and find nothing new.
skip_under_kmemleak() { [ ! -e /sys/kernel/debug/kmemleak ] || skip "too slow under kmemleak"; }

# run_case SUITE.NAME: a case of np_selftest.ko
run_case() {
	echo "$1" >$CASES/run
	case $(cat $CASES/result) in
	passed) ;;
	skipped:*) skip "$(cut -d' ' -f2- $CASES/result)" ;;
	*) fail "$1 failed" ;;
	esac
}

# In a subshell, since run_case exits if the case fails or is skipped.
run_case_apart() { (run_case "$1"); }
run_case_on_one_cpu() { on_one_cpu run_case_apart "$1"; }

# report STATUS NAME: the verdict of a test that has run.
report() {
	tests=$((tests + 1))
	if [ "$1" = 0 ]; then
		echo "ok $tests $SUITE: $2"
	else
		echo "not ok $tests $SUITE: $2"
		failures=$((failures + 1))
	fi
}

# check_log_from MARK: call it in a subshell, since check-log ends with an exec.
check_log_from() {
	# shellcheck source=/dev/null
	. "$HERE/check-log"
}

# named NAME COMMAND...: run COMMAND as a test called NAME.
# This starts few programs, since under KASAN each takes a third of a second.
named() {
	local name="$1" status began ended
	shift
	MARK="selftest: begin $$.$((tests + 1))"
	echo "$MARK" >/dev/kmsg
	read -r began _ </proc/uptime
	(set -e; "$@") >"$SCRATCH/output" 2>&1
	status=$?
	read -r ended _ </proc/uptime
	echo "selftest: end" >/dev/kmsg
	dmesg | check_log_from "$MARK" >"$SCRATCH/log" || status=1

	if [ $status = $SKIPPED ]; then
		report 0 "$name # SKIP $(tail -n 1 "$SCRATCH/output")"
		return
	fi
	[ ! -s "$SCRATCH/output" ] || sed 's/^/# /' "$SCRATCH/output"
	[ ! -s "$SCRATCH/log" ] || cat "$SCRATCH/log"
	ended=$((${ended%.*} - ${began%.*}))
	[ $ended -lt 5 ] || echo "# $name took $ended s"
	report $status "$name"
}

# check FUNCTION [ARGUMENT...]: run a test that is named after its command.
check() { named "$*" "$@"; }

# check_cases SUITE [RUNNER]: each of a suite's cases in np_selftest.ko
check_cases() {
	local name names
	names=$(grep "^$1\\." $CASES/list) || named "$1 has cases" false
	for name in $names; do
		named "${name#*.}" "${2:-run_case}" "$name"
	done
}

# trace_on SYSTEM/EVENT[:FILTER]...: trace those events into a buffer of our own.
trace_on() {
	local event recording option=/sys/kernel/tracing/options/record-cmd
	TRACE=/sys/kernel/tracing/instances/np_selftest
	grep -q ' /sys/kernel/tracing ' /proc/mounts ||
		mount -t tracefs trace /sys/kernel/tracing || skip "no tracefs"
	[ ! -d $TRACE ] || trace_off
	# Recording tasks' names would patch the scheduler, which every CPU runs: see on_one_cpu.
	# A new buffer inherits this option, and has no file for it.
	recording=$(cat $option)
	echo 0 >$option
	mkdir $TRACE
	echo "$recording" >$option
	for event; do
		case $event in *:*) echo "${event#*:}" >"$TRACE/events/${event%%:*}/filter" ;; esac
		echo 1 >"$TRACE/events/${event%%:*}/enable"
	done
}

# traced REGEX: the number of such events so far.
traced() { grep -cE "$1" "$TRACE/trace" || true; }
trace_off() { rmdir "$TRACE"; }

# Allocating much memory can boost the watermarks and wake kswapd, which then shrinks the pools
# although plenty is free. With 16 KiB pages, every chunk is small enough to cause a boost.
stop_watermark_boost() {
	watermark_boost=$(cat /proc/sys/vm/watermark_boost_factor)
	echo 0 >/proc/sys/vm/watermark_boost_factor
}

restore_watermark_boost() { echo "$watermark_boost" >/proc/sys/vm/watermark_boost_factor; }

# use_memory KIB: run a program that needs that much memory at once.
use_memory() { dd if=/dev/zero of=/dev/null bs="$1"k count=1 iflag=fullblock 2>/dev/null; }

# Frees what only waits for RCU or sits in caches, then counts free pages, per-CPU lists too.
free_kib() {
	sleep 1
	echo 3 >/proc/sys/vm/drop_caches
	awk -v show=1 -f "$HERE/free-kib.awk"
}

assert_kmemleak_finds_nothing() {
	local file=/sys/kernel/debug/kmemleak
	# It reports only what is five seconds old, and unchanged between two scans.
	sleep 5
	echo scan >$file
	echo scan >$file
	[ -z "$(head -n 1 $file)" ] || fail "$(head -n 40 $file)"
}
