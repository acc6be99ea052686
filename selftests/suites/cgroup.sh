# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# NP_POOL_ACCOUNT. Only the step that creates the pool runs inside the cgroup.

CG=$SCRATCH/cgroup
MIB=1048576

has_memcg() {
	mkdir -p "$CG"
	grep -q " $CG " /proc/mounts || mount -t cgroup2 none "$CG" 2>/dev/null || return
	grep -qw memory "$CG/cgroup.controllers"
}

# run_in_cgroup CASE: run it in a new cgroup. Sets $parent and $group.
run_in_cgroup() {
	has_memcg || skip "no memory cgroups"
	load
	parent=$(mktemp -d "$CG/np_selftest.XXXXXX") group=$parent/creator
	echo +memory >"$CG/cgroup.subtree_control"
	echo +memory >"$parent/cgroup.subtree_control"
	mkdir "$group"
	(echo 0 >"$group/cgroup.procs" && run_case "$1")
}

create_in_cgroup() { run_in_cgroup "steps.create_accounted_$1"; }

# charged GROUP MIB: assert that GROUP is charged about MIB. This allows for the pool's
# metadata, and for the 64 pages that each CPU may charge in advance.
charged() {
	local bytes stocks
	bytes=$(cat "$1/memory.current")
	stocks=$((64 * 1024 * $(page_kib) * $(nproc)))
	assert "$bytes" -ge $(($2 * MIB))
	assert "$bytes" -le $(($2 * MIB * 6 / 5 + 3 * MIB / 2 + stocks))
}

the_creator_pays_whoever_allocates() {
	create_in_cgroup "$1"
	run_case steps.hold_32_mib
	charged "$group" 32
	run_case steps.let_go
	echo >"$D/steps/trim"
	charged "$group" 0
}

pressure_in_the_cgroup_trims_the_pool() {
	create_in_cgroup "$1"
	run_case steps.hold_32_mib
	run_case steps.let_go
	assert "$(pool_stat steps held)" -ge $((32 * MIB))
	echo $((4 * MIB)) >"$group/memory.high"
	assert "$(pool_stat steps held)" -le $((4 * MIB))
}

the_cgroups_limit_refuses_requests() {
	create_in_cgroup "$1"
	echo $((16 * MIB)) >"$group/memory.max"
	run_case steps.fill_cgroup
	assert "$(pool_stat steps held)" -ge $((12 * MIB))
	assert "$(cat "$group/memory.current")" -le $((16 * MIB))
	run_case steps.let_go
}

# A charge could queue work, which is not allowed under the scheduler's locks.
a_caller_that_must_wake_nobody_is_served_and_not_charged() {
	create_in_cgroup direct
	run_case steps.hold_8_mib_without_waking
	charged "$group" 0
	run_case steps.let_go
}

the_parent_pays_once_the_cgroup_is_removed() {
	create_in_cgroup direct
	rmdir "$group"
	# The cgroup goes offline in the background.
	sleep 1
	run_case steps.hold_32_mib
	charged "$parent" 32
	run_case steps.let_go
	echo $((4 * MIB)) >"$parent/memory.high"
	assert "$(pool_stat steps held)" -le $((4 * MIB))
}

# a_program_confined_to_a_node_gets_its_free_memory STEP NODE: the pool is from another node.
a_program_confined_to_a_node_gets_its_free_memory() {
	local kib
	grep -qsx 1 /sys/devices/system/node/node1/cpulist || skip "needs a second node, with CPU 1"
	create_in_cgroup "$1"
	run_case "steps.free_half_of_node_$2"
	echo +cpuset >"$CG/cgroup.subtree_control"
	echo "$2" >"$parent/cpuset.mems"
	mkdir "$parent/program"
	kib=$(awk '$3 == "MemFree:" { print $4 }' "/sys/devices/system/node/node$2/meminfo")
	(echo 0 >"$parent/program/cgroup.procs" &&
		use_memory $((kib + $(pool_stat steps held) / 2048)))
}

# This test also runs on a kernel without memory cgroups.
outside_any_cgroup_it_is_an_ordinary_pool() {
	load
	run_case steps.create_accounted_direct
	run_case steps.hold_32_mib
	run_case steps.let_go
	echo 2 >/proc/sys/vm/drop_caches
	assert "$(pool_stat steps held)" = 0
}

for memory in direct heap; do
	check the_creator_pays_whoever_allocates $memory
	check pressure_in_the_cgroup_trims_the_pool $memory
	check the_cgroups_limit_refuses_requests $memory
done
check run_in_cgroup safe_steps.free_charged_blocks
check a_caller_that_must_wake_nobody_is_served_and_not_charged
check the_parent_pays_once_the_cgroup_is_removed
check a_program_confined_to_a_node_gets_its_free_memory direct 1
check a_program_confined_to_a_node_gets_its_free_memory on_node_1 0
check outside_any_cgroup_it_is_an_ordinary_pool

if has_memcg; then
	rmdir "$CG"/np_selftest.*/creator "$CG"/np_selftest.*/program \
		"$CG"/np_selftest.* 2>/dev/null
fi
umount "$CG" 2>/dev/null || true
