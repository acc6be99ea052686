# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

cycle() {
	local _
	for _ in $(seq "$1"); do
		module nettypool
		module np_example mib=1
		rmmod np_example nettypool
	done
}

# Each cycle allocates over 1 MiB of chunks, and half a MiB of tables.
a_hundred_loads_and_unloads_lose_no_memory() {
	local before
	unload
	cycle 5
	before=$(free_kib)
	cycle 100
	if [ -e /sys/kernel/debug/kmemleak ]; then
		# KASAN's quarantine blurs the count of pages; kmemleak sees all but chunks.
		assert_kmemleak_finds_nothing
		assert $((before - $(free_kib))) -lt 65536
	else
		echo "$((before - $(free_kib))) KiB fewer are free"
		assert $((before - $(free_kib))) -lt 1024
	fi
}

check a_hundred_loads_and_unloads_lose_no_memory
