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

echo_ends_with_nothing_in_use() {
	local _
	for _ in $(seq 100); do
		grep -qE '^echo +[0-9]+ +4096 +8 +0 ' "$D/recycler.stats" && break
		sleep 0.1
	done
	assert_match '^echo +[0-9]+ +4096 +8 +0 +[1-9]' "$D/recycler.stats"
	assert_match '^np_buf +[0-9]+ +512 +1 +0 ' "$D/recycler.stats"
	assert "$(pool_stat echo allocs)" -gt 20
	assert "$(pool_stat echo in_use)" = 0
}

echo_unloads_under_an_open_connection() {
	sleep 2 | nc 127.0.0.1 7007 &
	sleep 1
	assert "$(pool_stat echo in_use)" -gt 0
	rmmod np_echo
	wait
}

check the_manuals_code_runs
check start_echo
check_cases echo
check echo_ends_with_nothing_in_use
check echo_unloads_under_an_open_connection
