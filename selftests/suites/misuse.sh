# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

# Debug mode is switched on at run time, as an operator would.
run_misuse_case() {
	load
	case $1 in *.debug_* | *.trial_*) on_one_cpu write "$P/debug" 1 ;; esac
	case $1 in *.trial_*) echo simple >"$P/leak_detection" ;; esac
	case $1 in
	*.debug_goes_off_*) run_case_on_one_cpu "$1" ;;
	*) run_case "$1" ;;
	esac
}

named "loads" load
check_cases misuse run_misuse_case

PROBES=/sys/kernel/debug/kprobes/list

load_alone_with_probes() {
	[ -e $PROBES ] || skip "no kprobes"
	unload
	leave_one_cpu
	trap 'set_other_cpus 1' EXIT
	module nettypool
}

# Misuse is still caught while a tracer probes kfree(),
# and the kernel has no trouble removing the probes.
debug_shares_kfree_with_a_tracer() {
	load_alone_with_probes
	trace_on
	echo 'p:np_selftest/kfree kfree' >>/sys/kernel/tracing/kprobe_events
	echo 1 >"$TRACE/events/np_selftest/kfree/enable"
	echo 1 >"$P/debug"
	module np_selftest
	run_case misuse.debug_lets_no_common_mistake_hide_a_rare_one
	trace_off
	echo '-:np_selftest/kfree' >>/sys/kernel/tracing/kprobe_events
	echo 0 >"$P/debug"
	rmmod np_selftest nettypool
	refuse grep -q ' kfree+' $PROBES
}

a_probe_that_stays_keeps_the_module_loaded() {
	load_alone_with_probes
	expect_log 'nettypool: the kernel cannot remove the probe on kfree'
	module np_stubborn
	echo 1 >"$P/debug"
	echo 0 >"$P/debug"
	refuse rmmod nettypool
	rmmod np_stubborn
	echo 0 >"$P/debug"
	rmmod nettypool
}

unloading_waits_for_a_probe_that_stays() {
	load_alone_with_probes
	expect_log 'nettypool: the kernel cannot remove the probe on kfree'
	module np_stubborn
	echo 1 >"$P/debug"
	rmmod nettypool &
	until [ "$(test_log | grep -c 'cannot remove the probe on kfree()')" -ge 2 ]; do
		assert -d /sys/module/nettypool
		sleep 0.2
	done
	rmmod np_stubborn
	wait $!
	refuse grep -q ' kfree+' $PROBES
}

check debug_shares_kfree_with_a_tracer
check a_probe_that_stays_keeps_the_module_loaded
check unloading_waits_for_a_probe_that_stays
