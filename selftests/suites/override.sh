# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

every_call_goes_where_it_should() {
	load leak_detection=paranoid
	module np_override
	rmmod np_override
	assert "$(pool_stat direct in_use)" = 0
}

# np_override passes blocks to kfree_rcu() as it unloads.
nettypool_unloads_with_blocks_that_wait_for_rcu() {
	load
	module np_override
	rmmod np_selftest np_override nettypool
	# An RCU callback that outlived nettypool would crash now.
	sleep 1
}

# blocks_are_sized_and_placed_as_by_kmalloc [PARAMETER...]
blocks_are_sized_and_placed_as_by_kmalloc() {
	load "$@"
	module np_sizes
	rmmod np_sizes
	echo 1 >"$D/direct/trim"
	assert "$(pool_stat direct held)" = 0
}

# A call that is MISSING belongs in the override header, or in ../override/exempt.
no_call_of_this_kernel_is_overlooked() {
	local name
	[ -f "$NP_MODULES/calls" ] || skip "scripts/build-for lists the calls"
	for name in kfree ksize krealloc kfree_rcu kvfree_call_rcu; do
		assert_match "^$name overridden" "$NP_MODULES/calls"
	done
	assert_match '^kmem_cache_free exempt' "$NP_MODULES/calls"
	refuse grep MISSING "$NP_MODULES/calls"
}

# trial_lines: what the trial run has logged about np_trial in this test.
trial_lines() { test_log | sed -n 's/.*nettypool trial run: np_trial: //p' | sed 's, [^ ]*/, ,'; }

the_trial_run_lists_the_call_sites_that_it_missed() {
	load
	module np_trial
	rmmod np_trial
	assert -z "$(trial_lines)"

	on_one_cpu write "$P/debug" 1
	echo paranoid >"$P/leak_detection"
	module np_trial
	rmmod np_trial
	module np_trial everything=1
	rmmod np_trial
	assert "$(trial_lines)" = "reached 4 of 8 call sites
not reached: trial.c:18 seldom
not reached: trial.c:20 seldom
not reached: trial.h:14 seldom_in_a_header
not reached: trial_other.c:13 in_another_file
reached 8 of 8 call sites"
	# A module that is not ported gets no line.
	module np_example
	rmmod np_example
	assert "$(test_log | grep -c 'trial run: np_example')" = 0
}

# read_image MODULE: mounts the image with that squashfs, and checks every byte.
read_image() {
	local dependency
	for dependency in "$NP_MODULES"/dependencies/*.ko; do
		[ ! -f "$dependency" ] || insmod "$dependency" 2>/dev/null || true
	done
	module "$1"
	mount -t squashfs -o loop,ro "$NP_MODULES/squashfs/image" /mnt
	(cd /mnt && sha256sum -c -s "$NP_MODULES/squashfs/sums")
	assert "$(find /mnt -type f | wc -l)" = "$(wc -l <"$NP_MODULES/squashfs/sums")"
}

squashfs_reads_an_image_back() {
	[ -f "$NP_MODULES/squashfs_pooled.ko" ] ||
		skip "the kernel's own code is built for 6.12 guests only"
	load leak_detection=paranoid debug=1
	read_image squashfs_pooled
	assert "$(pool_stat direct allocs)" -gt 100
	assert_match ' squashfs_pooled ' "$D/leaks"
	umount /mnt
	rmmod squashfs_pooled
	test_log | grep -qE 'trial run: squashfs_pooled: reached [1-9][0-9]* of'
	assert "$(pool_stat direct in_use)" = 0
	assert "$(pool_stat direct bad_frees)" = 0
}

check every_call_goes_where_it_should
check nettypool_unloads_with_blocks_that_wait_for_rcu
check blocks_are_sized_and_placed_as_by_kmalloc
check blocks_are_sized_and_placed_as_by_kmalloc layout=buddy whole_chunks=1
check blocks_are_sized_and_placed_as_by_kmalloc layout=adaptive page_size=4K
check blocks_are_sized_and_placed_as_by_kmalloc align=64 cache=0
check no_call_of_this_kernel_is_overlooked
check the_trial_run_lists_the_call_sites_that_it_missed
check squashfs_reads_an_image_back
