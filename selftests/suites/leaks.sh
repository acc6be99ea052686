# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

# leaked FUNCTION: how many blocks the leaks file attributes to FUNCTION.
leaked() { awk -v f="$1" '$1 ~ "^" f { n += $4 } END { print n + 0 }' "$D/leaks"; }

# tracks LEVEL MIN MAX STACK_REGEX: LEVEL tracks between MIN and MAX of 2560 blocks.
tracks() {
	load
	echo "$1" >"$P/leak_detection"
	run_case steps.hold_blocks
	assert "$(leaked chain_fill)" -ge "$2"
	assert "$(leaked chain_fill)" -le "$3"
	[ "$3" = 0 ] || assert_match "^chain_fill +np_selftest +direct( +[0-9]+){3} $4" "$D/leaks"
	refuse grep -E '[0-9a-f]{16}' "$D/leaks"
	run_case steps.let_go
	assert "$(wc -l <"$D/leaks")" = 1
}

a_row_has_count_bytes_and_age_and_names_a_buffers_owner() {
	load leak_detection=paranoid
	run_case steps.hold_blocks
	run_case steps.hold_buffer
	# Sleep for twice the age that is checked, since jiffies lag on a busy host.
	sleep 2
	assert_match "^chain_fill .* 2560 +$((2560 * $(dma_aligned 112))) +[1-9][0-9]{3,5} " \
		"$D/leaks"
	assert_match '^hold_buffer +np_selftest +direct +1 +1024 ' "$D/leaks"
	echo disabled >"$P/leak_detection"
	assert "$(wc -l <"$D/leaks")" = 1
	run_case steps.let_go
}

destroying_a_pool_reports_its_blocks() {
	load leak_detection=paranoid
	expect_log "pool selftest: destroyed with 3 blocks"
	expect_log "leak at pool destruction: 3 blocks .$((3 * $(dma_aligned 112))) bytes. \
of pool selftest.* chain_fill .np_selftest."
	run_case steps.destroy_with_blocks_in_use
	run_case steps.let_go
}

unloading_reports_blocks_and_keeps_their_pages() {
	local before
	load leak_detection=paranoid
	# Far more than the few MiB that unloading and the rest of the machine give back.
	run_case steps.hold_20_mib
	expect_log "leak at module unload: 2560 blocks .* chain_fill .np_selftest."
	rmmod np_selftest
	# The leak must not be reported again for the next module of that name.
	module np_selftest
	rmmod np_selftest
	assert "$(test_log | grep -c 'nettypool: leak at module unload')" = 1
	assert_match '^chain_fill +np_selftest ' "$D/leaks"
	before=$(free_kib)
	expect_log "pool direct: destroyed with 2560 blocks"
	expect_log "leak at pool destruction: 2560 blocks"
	rmmod nettypool
	[ -e /sys/kernel/debug/kmemleak ] || assert $(($(free_kib) - before)) -lt 12288
}

check tracks disabled 0 0
check tracks simple 17 23 'chain_fill[^<]*$'
check tracks advanced 17 23 'chain_fill[^<]*<hold_blocks'
check tracks paranoid 2560 2560 'chain_fill[^<]*<hold_blocks'
check a_row_has_count_bytes_and_age_and_names_a_buffers_owner
check destroying_a_pool_reports_its_blocks
check unloading_reports_blocks_and_keeps_their_pages
