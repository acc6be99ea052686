# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

# shrinker_counts PAGES_REGEX: the trace shows that count, and a scan that freed a page.
shrinker_counts() {
	assert "$(traced "scan_pages.*nettypool.*cache items $1 ")" -ge 1
	assert "$(traced "scan_pages.*nettypool.*return val [1-9]")" -ge 1
}

the_shrinker_counts_and_frees_the_pages_between_blocks() {
	local pages=$((4096 / $(page_kib)))
	load idle_ms=1000000 chunk_size=4M cache=0
	run_case steps.hold_blocks
	trace_on vmscan/mm_shrink_slab_start vmscan/mm_shrink_slab_end
	echo 2 >/proc/sys/vm/drop_caches
	shrinker_counts $((pages - $(pool_stat direct in_use) / 1024 / $(page_kib)))
	assert "$(pool_stat direct held)" -le $(($(pool_stat direct in_use) * 21 / 10))
	trace_off
	run_case steps.let_go
	sleep 1
	assert "$(pool_stat direct held)" = 0
}

the_shrinker_counts_a_whole_chunk_only_once_it_can_go() {
	load idle_ms=1000000 chunk_size=4M whole_chunks=1
	run_case steps.hold_blocks
	trace_on vmscan/mm_shrink_slab_start vmscan/mm_shrink_slab_end
	echo 2 >/proc/sys/vm/drop_caches
	# Blocks in use pin the chunk: a few cached ones count, and no page is freed.
	assert "$(traced "scan_pages.*nettypool.*cache items [0-9]{1,2} ")" -ge 1
	assert "$(traced "scan_pages.*nettypool.*return val [1-9]")" = 0
	run_case steps.let_go
	echo 2 >/proc/sys/vm/drop_caches
	shrinker_counts $((4096 / $(page_kib)))
	assert "$(pool_stat direct held)" = 0
	trace_off
}

a_recycler_drops_idle_objects_under_pressure() {
	load
	run_case steps.idle_in_recycler
	assert_match '^steps +100 +4096 +1 +0 +50 +50 +50 +0 ' "$D/recycler.stats"
	echo 2 >/proc/sys/vm/drop_caches
	assert_match '^steps +100 +4096 +1 +0 +0 +50 +50 +50 ' "$D/recycler.stats"
}

a_fragmented_machine_gets_smaller_chunks() {
	local stalls start order
	order=$(awk -v kib="$(page_kib)" 'BEGIN { while (kib < 4096) { kib *= 2; n++ }; print n }')
	load chunk_size=4M
	# Without this, a failure would leave the machine fragmented for the tests that follow.
	trap load EXIT
	# Do this before tracing, so that the trace counts only the pool's attempts.
	run_case steps.set_large_blocks_aside
	trace_on kmem/mm_page_alloc:"order >= $order"
	stalls=$(value /proc/vmstat compact_stall) start=$(date +%s)
	run_case steps.allocate_fragmented
	assert "$(value /proc/vmstat compact_stall)" = "$stalls"
	# A whole chunk is tried once a second in each arena, not on each of 1000 calls.
	assert "$(traced "order=$order")" -ge 1
	assert "$(traced "order=$order")" -le $((($(date +%s) - start + 2) * $(nproc)))
	trace_off
	run_case steps.defragment
}

a_pool_that_holds_nothing_wakes_no_cpu() {
	local ticks
	load
	trace_on nettypool/nettypool_trim
	run_case steps.use_pool_briefly
	sleep 1
	ticks=$(traced reason=idle)
	assert "$ticks" -ge 1
	assert "$(pool_stat steps held)" = 0
	sleep 1
	assert "$(traced reason=idle)" = "$ticks"
	trace_off
}

an_idle_pool_with_a_limit_and_blocks_in_use_wakes_no_cpu() {
	load
	run_case steps.keep_blocks_under_a_limit
	sleep 1
	trace_on nettypool/nettypool_trim
	sleep 1
	assert "$(traced pool=steps)" = 0
	trace_off
	# A free starts the work again.
	run_case steps.free_kept_blocks
	sleep 1
	assert "$(pool_stat steps held)" = 0
}

a_destroyed_pool_starts_no_work() {
	local ticks
	load
	expect_log 'pool steps: destroyed with 1 blocks'
	trace_on nettypool/nettypool_trim
	run_case steps.grow_in_destroyed_pool
	ticks=$(traced pool=steps)
	sleep 1
	assert "$(traced pool=steps)" = "$ticks"
	trace_off
	# A timer that outlived the module would fire now.
	unload
	sleep 1
}

stop_watermark_boost
named "loads" load
# These need free blocks of 4 MiB. Using up the machine's memory can leave none for good.
check the_shrinker_counts_and_frees_the_pages_between_blocks
check the_shrinker_counts_a_whole_chunk_only_once_it_can_go
check_cases holes
check a_fragmented_machine_gets_smaller_chunks

check_cases memory
check a_destroyed_pool_starts_no_work
check a_recycler_drops_idle_objects_under_pressure
check a_pool_that_holds_nothing_wakes_no_cpu
check an_idle_pool_with_a_limit_and_blocks_in_use_wakes_no_cpu
restore_watermark_boost
