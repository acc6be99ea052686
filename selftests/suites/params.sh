# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

every_parameter_reaches_both_pools() {
	local pool setting key
	load layout=Buddy cache=off page_size=4k chunk_size=1M align=0x100 arenas=3 tiny_cache=5 \
		small_cache=6 normal_cache=7 max_cached_size=64K cache_bytes=1g trim_interval=1K \
		idle_ms=250 leak_detection=SIMPLE debug
	for pool in direct heap; do
		for setting in "memory $pool" "layout buddy" "cache 0" "page_size 4096" \
			"chunk_size 1048576" "align 256" "arenas 3" "tiny_cache 5" "small_cache 6" \
			"normal_cache 7" "max_cached_size 65536" "cache_bytes 1073741824" \
			"trim_interval 1024" "idle_ms 250"; do
			key=${setting% *}
			assert "$key $(value "$D/$pool/config" "$key")" = "$setting"
		done
	done
	assert "$(cat "$P/leak_detection" "$P/debug" "$P/chunk_size" | xargs)" = "simple Y 1048576"
}

sizes_take_units_as_people_write_them() {
	load chunk_size=1MiB cache_bytes=2MB page_size=4096B 'max_cached_size="64 kb"'
	assert "$(cd "$P" && cat chunk_size cache_bytes page_size max_cached_size | xargs)" = \
		"1048576 2097152 4096 65536"
}

# caches_share POOL BYTES: the CPUs' caches get BYTES together, or 32 KiB each if that is more.
caches_share() {
	local each cpus
	each=$(value "$D/$1/config" cache_bytes)
	cpus=$(echo /sys/devices/system/cpu/cpu[0-9]* | wc -w)
	assert "$each" -ge 32768
	assert "$each" -le 16777216
	[ "$each" = 32768 ] || assert $((each * cpus)) -le "$2"
}

the_default_caches_take_a_share_of_memory_or_of_the_limit() {
	load
	caches_share direct $(($(meminfo MemTotal) * 1024 / 16))
	# That pool has a limit of 4 MiB.
	run_case steps.keep_blocks_under_a_limit
	caches_share steps 1048576
	run_case steps.free_kept_blocks
}

# is_refused PARAMETER REGEX
is_refused() {
	unload
	expect_log "nettypool: .*$2"
	# busybox tries a second way of loading after any failure, so count distinct lines.
	if module nettypool "$1" 2>"$SCRATCH/error"; then fail "it loaded"; fi
	assert_match 'Invalid (argument|parameters)' "$SCRATCH/error"
	assert "$(test_log | grep -v selftest: | sed -n 's/.*nettypool: //p' | sort -u | wc -l)" = 1
	assert ! -e "$D"
}

# A direct chunk has 1 to 16384 pool pages, and must fit the page allocator's highest order.
chunks_above_the_largest_are_refused() {
	local page min max
	page=$(($(page_kib) * 1024))
	min=$(default_page)
	max=$((page << $(awk '{ print NF - 5; exit }' /proc/buddyinfo)))
	max=$((max < min * 16384 ? max : min * 16384))
	is_refused "chunk_size=$((2 * max >> 20))M" \
		"chunk_size $((2 * max)) is not allowed: use .* $min to $max"
}

run_time_changes_are_checked() {
	load
	echo Paranoid >"$P/leak_detection"
	on_one_cpu write "$P/debug" on
	expect_log \
		'leak_detection "most" is not allowed: use disabled, simple, advanced or paranoid'
	expect_log 'debug "yesterday" is not allowed'
	refuse sh -c "echo most >$P/leak_detection"
	refuse sh -c "echo yesterday >$P/debug"
	assert "$(cat "$P/leak_detection" "$P/debug" | xargs)" = "paranoid Y"
}

any_word_for_no_turns_leak_detection_off() {
	local word
	load leak_detection=off cache=none debug=enabled
	assert "$(cat "$P/leak_detection" "$P/cache" "$P/debug" | xargs)" = "disabled N Y"
	for word in OFF 0 no n none false disable; do
		echo simple >"$P/leak_detection"
		echo $word >"$P/leak_detection"
		assert "$word $(cat "$P/leak_detection")" = "$word disabled"
	done
}

check every_parameter_reaches_both_pools
check sizes_take_units_as_people_write_them
check the_default_caches_take_a_share_of_memory_or_of_the_limit
check is_refused chunk_size=4Mx 'chunk_size "4Mx" is not allowed: use a number'
check chunks_above_the_largest_are_refused
check is_refused page_size=5000 'page_size 5000 is not allowed: use a power of two'
check is_refused layout=slab 'layout "slab" is not allowed: use runs, buddy, unpooled or adaptive'
check is_refused arenas=-1 'arenas "-1" is not allowed'
check is_refused idle_ms=4G 'idle_ms "4G" is not allowed'
check is_refused tiny_cache=1KB 'tiny_cache "1KB" is not allowed: use a whole number'
check is_refused 'idle_ms="5 m"' 'idle_ms "5 m" is not allowed'
check is_refused cache=nonsense 'cache "nonsense" is not allowed'
check is_refused leak_detection=on 'leak_detection "on" is not allowed: use disabled, simple'
check is_refused layout=off 'layout "off" is not allowed'
check run_time_changes_are_checked
check any_word_for_no_turns_leak_detection_off
