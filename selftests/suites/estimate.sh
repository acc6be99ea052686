# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# nettypool-estimate, on a module whose calls are known: see stock/stock.c.

TRACING=/sys/kernel/tracing
REPORT=$SCRATCH/report

# stock WORK: np_stock at that work, and no nettypool.
stock() {
	command -v nettypool-estimate >/dev/null || skip "nettypool-estimate is not installed"
	unload
	module np_stock work="$1"
	grep -q " $TRACING " /proc/mounts || mount -t tracefs trace $TRACING || skip "no tracefs"
	[ -e $TRACING/events/kmem/kmalloc/hist ] || skip "the kernel has no histogram triggers"
}

estimate() { nettypool-estimate -d 1 "$@" >"$REPORT" 2>&1; }

# estimate_says TEXT COMMAND...: it fails, with that message.
estimate_says() {
	local text="$1"
	shift
	if "$@" >"$REPORT" 2>&1; then fail "should have failed: $*"; fi
	assert_match "$text" "$REPORT"
}

# assert_share ROW PERCENT: the tables start a moment apart, so it may be off by a tenth.
assert_share() {
	awk -v row="^$1 " -v want="$2" '$0 ~ row && match($0, /[0-9.]+%/) { got = substr($0, RSTART) + 0 }
		END { exit got < want * 0.9 || got > want * 1.1 }' "$REPORT" ||
		fail "'$1' is not $2% in: $(cat "$REPORT")"
}

# Whether the report says so. If it does, nettypool must agree.
safe_is_off() {
	grep -q '^The safe header would pass every call on' "$REPORT" || return
	load
	[ "$(safe_stat enabled)" = 0 ] || fail "the safe header is on, despite: $(cat "$REPORT")"
}

tracing_state() {
	(cd $TRACING && ls instances && cat tracing_on set_event trace_options trace_clock \
		events/kmem/kmalloc/filter events/kmem/kmalloc/trigger)
	# In MiB. On 6.1, any tracing gives the main buffer the size that it announces here.
	awk '{ print int($NF / 1024) }' $TRACING/buffer_size_kb
}

a_known_mix_is_counted_and_tracing_is_left_alone() {
	local before
	stock 1
	write $TRACING/events/kmem/kmalloc/filter 'bytes_req == 12345'
	before=$(tracing_state)
	# What a run that was killed would leave. No process has so high a number.
	mkdir $TRACING/instances/nettypool-estimate.9999999
	estimate /lib/modules/np-stock.ko.xz -o "$SCRATCH/sizes"
	assert "$(tracing_state)" = "$before"
	write $TRACING/events/kmem/kmalloc/filter 0

	assert_share 'kmalloc +128 B' 5
	assert_share 'kmalloc +16 KiB' 5
	assert_share 'kmalloc +32 KiB' 5
	assert_share 'kmem_cache +256 B' 25
	assert_share 'kmalloc, passed on +32 B' 35
	assert_share 'kmem_cache, passed on +512 B' 5
	assert_share 'helper +8 B' 5
	assert_share 'helper +256 B' 5
	safe_is_off || assert_share safe 50
	assert_share override 25
	assert_match '^A port is not worth it for this load' "$REPORT"
	refuse grep -E '^(Bursts|Frees|Lost)' "$REPORT"
	assert "$(cut -d' ' -f1 "$SCRATCH/sizes" | xargs)" = "size 50 100 3000 10000 20000"
}

large_blocks_are_worth_a_port_and_tracefs_need_not_be_mounted() {
	stock 2
	[ "$(page_kib)" = 4 ] || skip "the figures are for pages of 4 KiB"
	# The busy time stands still, as when the kernel's samples miss the work.
	cat /proc/stat >"$SCRATCH/stat"
	unshare -m sh -ec "umount -a -t tracefs; mount --bind $SCRATCH/stat /proc/stat
		nettypool-estimate -d1 -i1 np_stock
		! grep tracefs /proc/mounts" >"$REPORT"
	assert_match '^override .* [0-9][0-9]%$' "$REPORT"
	assert_match '^Rough: ' "$REPORT"
	assert_match 'saves 6,144 KiB at the peak' "$REPORT"
	assert_match '^A port is worth trying.* the override header' "$REPORT"
}

# Makes the files of a kernel that turns the safe header off in four ways, and not in a fifth.
mock_a_watching_kernel() {
	mkdir -p "$SCRATCH/slab/kmalloc-64" "$SCRATCH/slab/kmalloc-rnd-01-64"
	echo 1 >"$SCRATCH/slab/kmalloc-64/red_zone"
	echo 'page_poison=1 debug_pagealloc=on debug_pagealloc=off' >"$SCRATCH/cmdline"
	printf 'ffffffff8100%s000 T %s\n' 1 kvasprintf 2 kmemleak_alloc 3 early_page_poison_param \
		4 early_debug_pagealloc >"$SCRATCH/kallsyms"
}

lost_events_foreign_frees_and_a_watching_kernel_are_named() {
	stock 3
	mock_a_watching_kernel
	unshare -m sh -ec "cd $SCRATCH; mount --bind slab /sys/kernel/slab
		mount --bind cmdline /proc/cmdline; mount --bind kallsyms /proc/kallsyms
		nettypool-estimate -d1 -t 128 np_stock" >"$REPORT"
	assert_match 'because of: kmemleak, page_poison, slab_debug, .*partitioned kmalloc' "$REPORT"
	assert_match '^safe +0% ' "$REPORT"
	refuse grep -E '% +(both|safe)$' "$REPORT"
	assert_match '^Lost: .* 128 rows' "$REPORT"
	assert_match '^Frees: .* of its kmalloc blocks' "$REPORT"
	assert_match 'frees the rest later, raise -d' "$REPORT"
}

bursts_that_overflow_the_caches_gain_nothing() {
	stock 4
	estimate np_stock
	! safe_is_off || skip "the safe header is off on this kernel"
	assert_match '^Bursts: ' "$REPORT"
	assert_match '^The safe header would make this load slower' "$REPORT"
	assert_match '^A port is not worth it' "$REPORT"
}

an_idle_module_is_named() {
	stock 0
	estimate_says 'np_stock was idle' estimate np_stock
}

a_signal_leaves_nothing_behind() {
	local pid status=0
	stock 1
	mkdir "$SCRATCH/tmp"
	TMPDIR=$SCRATCH/tmp nettypool-estimate -d 600 np_stock &
	pid=$!
	until grep -qs active $TRACING/instances/*.$pid/events/kmem/kmem_cache_free/trigger; do
		kill -0 $pid
		sleep 0.2
	done
	kill $pid
	wait $pid || status=$?
	assert $status = 143
	refuse ls -d $TRACING/instances/nettypool-estimate.*
	rmdir "$SCRATCH/tmp"
}

mistakes_are_named() {
	local restrict=/proc/sys/kernel/kptr_restrict was
	stock 0
	nettypool-estimate --help | grep -q Usage
	estimate_says 'name a module' estimate
	estimate_says 'name one module' estimate np_stock xfs
	estimate_says 'no option -x' estimate -x np_stock
	estimate_says "needs a whole number.*'5s'" estimate -d 5s np_stock
	estimate_says 'no folder /nowhere' estimate -o /nowhere/sizes np_stock
	estimate_says "no module called 'Stock'.*similar names: np_stock" estimate Stock
	estimate_says 'printk is built into the kernel' estimate printk
	estimate_says 'root is needed' su -s /bin/sh -c 'nettypool-estimate np_stock' nobody
	was=$(cat $restrict)
	write $restrict 2
	nettypool-estimate np_stock 2>"$REPORT" || true
	write $restrict "$was"
	assert_match kptr_restrict "$REPORT"
	load
	estimate_says 'np_selftest already uses nettypool' estimate np_selftest
}

# Tracing patches the allocator and the scheduler: see on_one_cpu.
leave_one_cpu
check a_known_mix_is_counted_and_tracing_is_left_alone
check large_blocks_are_worth_a_port_and_tracefs_need_not_be_mounted
check lost_events_foreign_frees_and_a_watching_kernel_are_named
check bursts_that_overflow_the_caches_gain_nothing
check an_idle_module_is_named
check a_signal_leaves_nothing_behind
check mistakes_are_named
set_other_cpus 1
