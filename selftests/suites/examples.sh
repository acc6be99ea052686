# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

the_manuals_code_runs() {
	load
	module np_snippets
	assert "$(pool_stat direct allocs)" = 1
}

start_echo() {
	load
	ip link set lo up
	module np_echo
}

# Wait until no connection is open, and TCP has let go of all that was sent.
echo_goes_quiet() {
	local _ dir=/sys/module/nettypool
	for _ in $(seq 600); do
		if ! grep -qE '^(echo|np_buf) +[0-9]+ +[0-9]+ +[0-9]+ +[1-9]' "$D/recycler.stats" &&
			[ "$(cat $dir/refcnt)" = "$(find $dir/holders -type l | wc -l)" ]; then
			return
		fi
		sleep 0.1
	done
	fail "still in use: $(cat "$D/recycler.stats")"
}

echo_client() { "$NP_MODULES/echo-client" "$@"; }

echo_ends_with_nothing_in_use() {
	echo_goes_quiet
	assert_match '^echo +[0-9]+ +4096 +8 +0 +[1-9]' "$D/recycler.stats"
	assert_match '^np_buf +[0-9]+ +512 +1 +0 ' "$D/recycler.stats"
	assert "$(pool_stat echo allocs)" -gt 20
	assert "$(pool_stat echo in_use)" = 0
}

echo_unloads_under_an_open_connection() {
	echo_client idles_through "rmmod np_echo"
}

# Under debug=1, a block that was freed too early would arrive as poison. No block may be
# reported as a leak.
a_reply_in_flight_outlives_the_server() {
	load
	run_case steps.expect_a_reply_on_loan
	unload
	on_one_cpu module nettypool debug=1 leak_detection=paranoid
	module np_echo
	echo_client reply_waits_for "rmmod np_echo && ! rmmod nettypool 2>/dev/null"
	echo_goes_quiet
	on_one_cpu rmmod nettypool
}

# The medium is slow, so the writes outrun it, reach the pool's limit, and have to wait.
the_disks_writers_wait_for_a_buffer() {
	local writer writers='' sum
	load leak_detection=paranoid
	module np_disk delay_ms=5
	head -c 262144 /dev/urandom >"$SCRATCH/data"
	sum=$(md5sum <"$SCRATCH/data")
	for writer in 0 1 2; do
		dd if="$SCRATCH/data" of=/dev/np_disk bs=256K seek=$writer conv=fsync 2>/dev/null &
		writers="$writers $!"
	done
	for writer in $writers; do
		wait "$writer"
	done
	echo 3 >/proc/sys/vm/drop_caches
	for writer in 0 1 2; do
		assert "$(dd if=/dev/np_disk bs=256K skip=$writer count=1 2>/dev/null | md5sum)" = "$sum"
	done
	assert "$(pool_stat disk failures)" -gt 0
	assert "$(pool_stat disk held)" -le 1048576
	rmmod np_disk
}

check the_manuals_code_runs
check the_disks_writers_wait_for_a_buffer
check start_echo
for frames in split joined empty oversized abandoned; do
	check echo_client $frames
done
check echo_ends_with_nothing_in_use
check echo_unloads_under_an_open_connection
check a_reply_in_flight_outlives_the_server
