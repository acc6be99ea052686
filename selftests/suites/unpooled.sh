# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

every_pool_without_bounds_passes_on() {
	load unpooled=1 layout=buddy
	run_case unpooled.only_bounded_pools_serve
	assert "$(value "$D/heap/config" layout)" = unpooled
	assert "$(pool_stat direct allocs)" = 0
}

slab_debug_sees_an_overflow() {
	[ "$(cat /sys/kernel/slab/kmalloc-512/red_zone)" = 1 ] || skip "no slab_debug=ZU"
	load unpooled=1
	allow_log "WARNING:.*(slub|object_err)"
	expect_log "Right Redzone overwritten"
	expect_log "Allocated in careless_alloc"
	run_case unpooled.overflow
}

kasan_has_stacks_and_a_quarantine() {
	grep -q ' kasan_report$' /proc/kallsyms || skip "no KASAN"
	load unpooled=1
	expect_log "BUG: KASAN: slab-use-after-free in use_after_free"
	run_case unpooled.use_after_free
	test_log | sed -n '/Allocated by task/,/Freed by task/p' | grep -q careless_alloc
	test_log | sed -n '/Freed by task/,$p' | grep -q careless_free
}

kmemleak_finds_a_leak() {
	local file=/sys/kernel/debug/kmemleak
	[ -e $file ] || skip "no kmemleak"
	load unpooled=1
	expect_log "kmemleak: [1-4] new suspected memory leaks"
	run_case unpooled.leak
	# It reports only what is five seconds old, and unchanged between two scans.
	sleep 5
	echo scan >$file
	echo scan >$file
	assert_match careless_alloc $file
	run_case unpooled.free_leaked
}

failslab_fails_a_request() {
	local dir=/sys/kernel/debug/failslab
	[ -d $dir ] || skip "no fault injection"
	load unpooled=1
	echo N >$dir/ignore-gfp-wait
	echo N >$dir/cache-filter
	echo Y >$dir/task-filter
	echo -1 >$dir/times
	echo 0 >$dir/verbose
	echo 100 >$dir/probability
	trap 'echo 0 >/sys/kernel/debug/failslab/probability' EXIT
	run_case unpooled.fail_on_demand
}

check every_pool_without_bounds_passes_on
check slab_debug_sees_an_overflow
check kasan_has_stacks_and_a_quarantine
check kmemleak_finds_a_leak
check failslab_fails_a_request
