# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# The safe header. Its slips are in hardening.sh and lkdtm.sh, and real modules in ports.sh.

# Whether this kernel's slab is watching its callers.
slab_is_watching() {
	grep -q ' kasan_report$' /proc/kallsyms || grep -qE 'sl[ua]b_debug=' /proc/cmdline
}

it_is_on_unless_slab_is_watching() {
	if slab_is_watching; then
		passes_everything_on unpooled=0
	else
		load
		assert "$(safe_stat enabled)" = 1
	fi
	assert "$(awk '{ print $1 }' "$D/safe.stats" | head -n 4 | xargs)" = "hits misses passed_on cached"
}

# passes_everything_on [PARAMETER...]
passes_everything_on() {
	load "$@"
	run_case safe.odd_requests_get_the_kernels_answer
	run_case safe_caches.an_object_keeps_what_its_constructor_wrote
	assert "$(safe_stat enabled) $(safe_stat hits) $(safe_stat misses) $(safe_stat cached)" = "0 0 0 0"
	assert "$(safe_stat passed_on)" -gt 2000
}

# Each case counts on empty caches.
run_safe_case() {
	echo 2 >/proc/sys/vm/drop_caches
	# Or its reports could be lost to the rate limit, or an earlier case has asked for its size.
	case $1 in *double_free* | *nobody_asks*) load idle_ms=600000 ;; esac
	run_case "$1"
}

fill_the_caches() {
	load "$@"
	run_case safe_steps.fill_the_caches
	assert "$(safe_stat cached)" -gt 100000
}

pressure_takes_everything_back() {
	fill_the_caches idle_ms=600000
	echo 2 >/proc/sys/vm/drop_caches
	assert "$(safe_stat cached)" = 0
}

idling_gives_everything_back() {
	local _
	[ -z "$(cat /sys/devices/system/cpu/isolated)" ] || skip "an isolated CPU keeps its cache"
	fill_the_caches idle_ms=1000
	for _ in $(seq 20); do
		[ "$(safe_stat cached)" != 0 ] || return 0
		sleep 0.5
	done
	fail "$(safe_stat cached) bytes are still cached"
}

a_cpu_that_goes_offline_gives_its_blocks_back() {
	local before after
	[ -e /sys/devices/system/cpu/cpu1/online ] || skip "no CPU can go offline"
	[ -z "$(cat /sys/devices/system/cpu/isolated)" ] || skip "an isolated CPU stays online"
	fill_the_caches idle_ms=600000
	before=$(safe_stat cached)
	after=$(on_one_cpu safe_stat cached)
	assert "$after" -lt "$before"
	run_case safe_steps.fill_the_caches
}

settings_bound_the_caches() {
	load cache_bytes=256K max_cached_size=1K
	run_case safe_steps.fill_the_caches
	assert "$(safe_stat cached)" -lt 65536
	assert "$(safe_stat passed_on)" -ge 12
}

check it_is_on_unless_slab_is_watching
check passes_everything_on unpooled=1
check passes_everything_on cache=0
if slab_is_watching; then
	named "the other cases" skip "slab is watching its callers"
elif [ -d /sys/devices/system/node/node1 ]; then
	# Slab may hand out another node's objects, so most cases cannot count on a hit.
	named "loads" load idle_ms=600000
	check run_safe_case safe_steps.free_another_nodes_blocks
	check run_safe_case safe_memory.no_block_is_shared_among_contexts
	check run_safe_case safe_caches.shrinking_and_destroying_get_every_object_back
else
	# Otherwise each use of drop_caches would be logged.
	echo 4 >/proc/sys/vm/drop_caches
	named "loads" load idle_ms=600000
	for group in safe safe_caches safe_memory; do
		check_cases $group run_safe_case
	done
	check pressure_takes_everything_back
	check idling_gives_everything_back
	check a_cpu_that_goes_offline_gives_its_blocks_back
	check settings_bound_the_caches
fi
