# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# Set NP_SECONDS (for each case) and NP_SEED to choose the run.

# while_running COMMAND...: again and again, in the background.
while_running() {
	(while [ -e "$SCRATCH/running" ]; do "$@" || true; done) &
}

read_debugfs() {
	cat "$D"/*/stats "$D"/*/chunk* "$D"/*/size_classes "$D"/*/caches "$D/leaks" \
		"$D/recycler.stats" >/dev/null 2>&1
}

reclaim() {
	echo 2 >/proc/sys/vm/drop_caches
	sleep 0.5
}

# The settings flip a static key in the fast path, so they change while one CPU is
# up: QEMU 7.2 can miss the patching of code that another CPU is running, and trap.
# They are mostly off, since any of them turns the fast path off.
replug_and_change_settings() {
	local setting
	for setting in disabled:0 simple:1 disabled:0 disabled:0 paranoid:0 disabled:0 disabled:0 \
		advanced:1; do
		set_other_cpus 0
		echo "${setting%:*}" >"$P/leak_detection"
		echo "${setting#*:}" >"$P/debug"
		set_other_cpus 1
		sleep 2
		[ -e "$SCRATCH/running" ] || break
	done
}

everything_at_once() {
	local status=0
	load idle_ms=300 "$@"
	allow_log "pool stress-[0-9]+: destroyed with|leak at pool destruction|leaks from"
	touch "$SCRATCH/running"
	while_running read_debugfs
	while_running reclaim
	while_running replug_and_change_settings
	module np_stress seed="${NP_SEED:-1}" seconds="${NP_SECONDS:-8}" || status=1
	rm "$SCRATCH/running"
	wait
	test_log | grep -o 'np_stress: seed .*'
	assert $status = 0
	[ $# = 0 ] || test_log | grep -q '; [1-9][0-9]* learned blocks'
	assert "$(pool_stat heap in_use)" = 0
}

check everything_at_once
check everything_at_once layout=adaptive
