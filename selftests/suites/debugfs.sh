# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

# total FILE COLUMN [TIMES_COLUMN]: the sum of a column, by its name.
total() {
	awk -v a="$2" -v b="$3" 'NR == 1 { for (i = 1; i <= NF; i++) at[$i] = i; next }
		{ sum += $at[a] * (b == "" ? 1 : $at[b]) }
		END { printf "%.0f\n", sum }' "$D/direct/$1"
}

header() { head -n 1 "$D/$1" | xargs; }

fill() {
	load idle_ms=1000000
	module np_example mib=20
}

files_keep_their_keys_and_columns() {
	local file size classes
	fill
	assert "$(awk '{ print $1 }' "$D/direct/stats" | xargs)" = "held metadata in_use cached \
allocs frees failures passed_on bad_frees chunks chunks_created lock_takings depots free_pages \
fragments"
	assert "$(value "$D/direct/config" align)" = "$(dma_aligned 1)"
	assert "$(header direct/chunk_lists)" = "arena node list chunks pages used_pages usage"
	assert "$(header direct/chunks)" = "arena list usage largest_free_run map size holes"
	assert "$(header direct/size_classes)" = "size kind subpages in_use cached allocs origin"
	assert "$(header direct/caches)" = "cpu arena cached hits misses"
	assert "$(header leaks)" = "function module pool count bytes max_age_ms stack"
	assert "$(awk 'NR > 1 && NR < 8 { print $3 }' "$D/direct/chunk_lists" | xargs)" = \
		"qInit q000 q025 q050 q075 q100"
	# 52 classes are above 512 bytes. Of the 16 others, those that DMA allows remain.
	classes=52
	for size in 16 32 48 64 80 96 112 128 160 192 224 256 320 384 448 512; do
		[ "$(dma_aligned $size)" != $size ] || classes=$((classes + 1))
	done
	[ "$(uname -m)" != x86_64 ] || assert $classes = 68
	assert "$(wc -l <"$D/direct/size_classes")" = $((classes + 1))
	for file in stats config chunk_lists chunks size_classes caches; do
		assert "$(awk '{ print NF }' "$D/direct/$file" | sort -u | wc -l)" = 1
		refuse grep -E '[0-9a-f]{16}' "$D/direct/$file"
	done
}

# Under lockdown, debugfs opens only files of mode 0444.
a_pools_reports_have_the_mode_that_lockdown_allows() {
	load
	assert "$(cd "$D/direct" && stat -c '%a %n' -- * | sed -n 's/^444 //p' | xargs)" = \
		"caches chunk_lists chunks config size_classes stats"
}

caches_has_a_row_for_each_online_cpu() {
	load
	assert "$(awk 'NR > 1 { print $1 }' "$D/direct/caches" | xargs)" = \
		"$(sed -n 's/^cpu\([0-9][0-9]*\) .*/\1/p' /proc/stat | xargs)"
}

files_agree_with_each_other() {
	local unused
	fill
	run_case steps.hold_blocks
	run_case steps.let_go
	assert "$(pool_stat direct depots)" -gt 0
	assert "$(total chunk_lists chunks)" = "$(pool_stat direct chunks)"
	assert $(($(total chunk_lists pages) * $(default_page))) = "$(pool_stat direct held)"
	assert "$(total chunks size)" = "$(pool_stat direct held)"
	assert "$(total size_classes in_use size)" = "$(pool_stat direct in_use)"
	assert "$(total size_classes cached size)" = "$(pool_stat direct cached)"
	assert $(($(total caches cached) + $(pool_stat direct depots))) = \
		"$(pool_stat direct cached)"
	unused=$(($(total chunk_lists pages) - $(total chunk_lists used_pages)))
	assert $((unused * $(default_page))) = "$(pool_stat direct free_pages)"
	assert "$(awk '$1 ~ /^(in_use|cached|free_pages|fragments)$/ { sum += $2 }
		END { print sum }' "$D/direct/stats")" = "$(pool_stat direct held)"
	assert $(($(total caches hits) + $(total caches misses))) = "$(pool_stat direct allocs)"
	assert "$(pool_stat direct in_use)" -ge 20971520
}

a_chunks_map_shows_its_pages() {
	local page kernel_page chunk
	page=$(default_page) kernel_page=$(($(page_kib) * 1024))
	chunk=$((8 * page))
	load cache=0 chunk_size=$chunk arenas=1 idle_ms=1000000
	run_case steps.hold_buffer
	# The buffer's block is in the second page, since the block that it outgrew had the first.
	assert_match "^ +0 q000 +13 +$((6 * page)) \\.#\\.{6} +$chunk +0\$" "$D/direct/chunks"
	echo >"$D/direct/trim"
	# After the trim, only the kernel page with the block on it is left.
	assert_match "^ +0 q100 +100 +0 _+#_+ +$kernel_page +$((chunk - kernel_page))\$" \
		"$D/direct/chunks"
	assert "$(total chunks size)" = "$(pool_stat direct held)"
	run_case steps.hold_blocks
	run_case steps.let_go
}

writing_to_trim_releases_everything() {
	fill
	assert_match ' q(050|075|100) +[1-9]' "$D/direct/chunk_lists"
	rmmod np_example
	assert "$(pool_stat direct held)" -gt 0
	echo anything >"$D/direct/trim"
	assert "$(pool_stat direct held)" = 0
	assert "$(total chunk_lists chunks)" = 0
}

# near VALUE EXPECTED: within a quarter, which is five standard deviations or more.
near() {
	assert "$1" -gt $(($2 * 3 / 4))
	assert "$1" -lt $(($2 * 5 / 4))
}

sizes_are_sampled_on_request() {
	local sizes=$D/direct/sizes
	[ $# = 0 ] || skip_under_kmemleak
	load "$@"
	run_case steps.ask_for_every_size
	assert -z "$(cat "$sizes")"
	echo on >"$sizes"
	assert "$(value "$D/direct/config" sampling)" = 1
	run_case steps.ask_for_three_sizes
	echo 0 >"$sizes"
	run_case steps.ask_for_every_size
	assert "$(awk '{ print $1 }' "$sizes" | xargs)" = "100 777 16639"
	near "$(value "$sizes" 100)" 50000
	near $(($(value "$sizes" 777) + $(value "$sizes" 16639))) 50000
	assert -z "$(grep -vxE '[1-9][0-9]* [1-9][0-9]*' "$sizes")"
}

sizes_beyond_the_table_are_counted_by_step() {
	local sizes=$D/direct/sizes
	load
	echo 1 >"$sizes"
	run_case steps.ask_for_three_sizes
	echo 1 >"$sizes"
	run_case steps.ask_for_every_size
	near "$(awk '{ n += $2 } END { print n }' "$sizes")" 40000
	near "$(awk '{ n += $2; bytes += $1 * $2 }
		END { printf "%.0f", bytes / n }' "$sizes")" 10000
	assert "$(sort -nu "$sizes")" = "$(cat "$sizes")"
	expect_log 'pool direct: sizes "maybe" is not allowed: use 1'
	refuse write "$sizes" maybe
	assert -n "$(cat "$sizes")"
}

tracepoints_tell_a_chunks_life() {
	load idle_ms=1000000
	trace_on nettypool
	module np_example mib=4
	rmmod np_example
	echo >"$D/direct/trim"
	assert "$(traced "nettypool_alloc: call_site=.* ptr=.* bytes_req=224 \
bytes_alloc=$(dma_aligned 224) gfp_flags=GFP_KERNEL node=-1 pool=direct")" -gt 0
	assert "$(traced nettypool_alloc:)" = "$(pool_stat direct allocs)"
	assert "$(traced nettypool_free:)" = "$(pool_stat direct frees)"
	assert "$(traced 'chunk_create: .*bytes=[1-9]')" = "$(pool_stat direct chunks_created)"
	assert "$(traced chunk_release:)" = "$(pool_stat direct chunks_created)"
	assert "$(traced 'chunk_move: .*from=qInit to=q0')" -gt 0
	assert "$(traced 'nettypool_trim: reason=request bytes_released=[1-9].* bytes_held=0')" = 1
	# Unloading must cope with events that are still on.
	unload
	trace_off
}

every_tracepoint_names_its_pool() {
	local format
	load
	trace_on
	for format in "$TRACE"/events/nettypool/*/format; do
		assert_match 'field:char pool\[' "$format"
	done
	trace_off
}

top_prints_once_when_not_on_a_terminal() {
	command -v nettypool-top >/dev/null || skip "nettypool-top is not installed"
	fill
	nettypool-top >"$SCRATCH/top"
	assert_match '^direct \(direct, runs\)  held [0-9.]+ MiB  in use 2[0-9.]+ MiB  cached ' \
		"$SCRATCH/top"
	assert_match 'hit rate [0-9.]+%' "$SCRATCH/top"
	assert_match 'q(050|075|100) +[1-9][0-9]* \[#+\.*\]' "$SCRATCH/top"
	assert_match " $(dma_aligned 224) B +[0-9]+ +[0-9]+\$" "$SCRATCH/top"
	assert_match '^heap ' "$SCRATCH/top"
	nettypool-top --help | grep -q Usage
}

# top_says REGEX COMMAND...
top_says() {
	local regex="$1"
	shift
	if "$@" >"$SCRATCH/top" 2>&1; then fail "should have failed: $*"; fi
	assert_match "$regex" "$SCRATCH/top"
}

top_says_what_is_missing() {
	command -v nettypool-top >/dev/null || skip "nettypool-top is not installed"
	load
	top_says "no pool is called 'nope'" nettypool-top nope
	top_says "needs a whole number" nettypool-top -d soon
	top_says "root is needed" su -s /bin/sh -c nettypool-top nobody
	top_says "debugfs is not mounted" unshare -m sh -c 'umount /sys/kernel/debug; nettypool-top'
	unload
	top_says "module is not loaded" nettypool-top
}

check files_keep_their_keys_and_columns
check a_pools_reports_have_the_mode_that_lockdown_allows
check caches_has_a_row_for_each_online_cpu
check files_agree_with_each_other
check a_chunks_map_shows_its_pages
check writing_to_trim_releases_everything
check sizes_are_sampled_on_request
check sizes_are_sampled_on_request cache=0
check sizes_are_sampled_on_request layout=unpooled
check sizes_beyond_the_table_are_counted_by_step
check tracepoints_tell_a_chunks_life
check every_tracepoint_names_its_pool
check top_prints_once_when_not_on_a_terminal
check top_says_what_is_missing
