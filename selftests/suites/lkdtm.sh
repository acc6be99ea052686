# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# The kernel's own tests of its heap, unchanged, on kmalloc (the plain side), through the
# override header (the pooled side) and through the safe header. Whatever is caught on the first
# must be on the others.

LKDTM=/sys/kernel/debug/lkdtm_cases
KFENCE_INTERVAL=/sys/module/kfence/parameters/sample_interval
PANIC_ON_OOPS=/proc/sys/kernel/panic_on_oops

# It writes to a free page, which the kernel may then hand out as cleared. It never calls kmalloc.
LEFT_OUT=WRITE_BUDDY_AFTER_FREE

side_by_side() { printf '%-30s %-26s %-26s %s\n' "$@"; }

# meminit_result SIDE PART: the result of one of test_meminit's four parts.
meminit_result() {
	sed -n -e "s/.*test_meminit_$1: all \([0-9]*\) tests in $2 passed/passed \1/p" \
		-e "s/.*test_meminit_$1: $2 \(failed .*\) times/\1/p" "$SCRATCH/meminit" | tail -n 1
}

test_meminit_passes() {
	local side part plain safe sides="plain pooled"
	[ -f "$NP_MODULES/test_meminit_pooled.ko" ] ||
		skip "the kernel's own code is built for 6.12 guests only"
	dmesg | grep -q 'mem auto-init:.*heap \(alloc\|free\):on' ||
		skip "the kernel does not clear memory"
	[ ! -f "$NP_MODULES/test_meminit_safe.ko" ] || sides="plain safe pooled"
	load
	for side in $sides; do
		assert "$(pool_stat direct allocs)" = 0
		# It refuses to load if a test fails.
		if module "test_meminit_$side"; then rmmod "test_meminit_$side"; fi
	done
	test_log >"$SCRATCH/meminit"
	side_by_side test_meminit kmalloc override safe
	for part in test_pages test_kvmalloc test_kmemcache test_rcu_persistent; do
		plain=$(meminit_result plain $part)
		safe=$(meminit_result safe $part)
		side_by_side $part "$plain" "$(meminit_result pooled $part)" "$safe"
		[ -n "$plain" ] || fail "$part did not run on kmalloc"
		# With init_on_free alone, kmalloc itself fails one test, and these are its blocks.
		case $sides/$safe in
		*safe*/passed* | "plain pooled/") ;;
		*) assert "$safe" = "$plain" ;;
		esac
	done
	assert_match 'test_meminit_pooled: all [0-9]+ tests passed' "$SCRATCH/meminit"
	assert "$(pool_stat direct allocs)" -gt 0
	assert "$(pool_stat direct in_use)" = 0
}

# lkdtm_verdict CASE STATUS: reads the log of one run of the case, whose process ended with
# STATUS. Prints "caught: HOW", "missed", or "no verdict: WHY". A report counts only after the
# case has announced its slip, and a death only together with a report that explains it.
lkdtm_verdict() {
	awk -v name="$1" -v status="$2" '
	BEGIN {
		slip = "lkdtm: ([Aa]ttempting (bad|to read|double|cross|non-Slab|.* overflow)|trying to)"
		# These announce nothing.
		silent = name ~ /_INIT_ON_ALLOC$|^FORTIFY_STRSCPY$/
	}
	function caught(by) { if (slipped && !how) how = by }

	$0 ~ "lkdtm: " name " starts$" { started = 1; slipped = silent }
	$0 ~ "lkdtm: " name " returned$" { returned = 1 }
	$0 ~ slip { slipped = 1 }
	/Oops: / { oops = 1 }
	/lkdtm: the next block was overwritten/ { hit = 1 }
	/lkdtm: FAIL: / { failed = 1 }
	/lkdtm: FAIL: kfence memory never allocated/ { unsampled = 1 }
	/lkdtm: Reallocation missed|lkdtm: Hmm, didn.t get the same/ { spoiled = "another block" }
	/lkdtm: .*failed unexpectedly/ { spoiled = "a good copy failed" }
	/lkdtm: FAIL: (after strscpy|strscpy.. (of|did))/ { spoiled = "a good copy failed" }

	/usercopy: Kernel memory .* attempt detected/ { caught("usercopy") }
	/nettypool: pool .*: refused a copy/ { refused = slipped }
	/lkdtm: .*failed, but lacked Oops/ && refused { caught("refused") }
	/detected buffer overflow|detected field-spanning write/ { caught("fortify") }
	/BUG: KFENCE: use-after-free read/ { caught("KFENCE") }
	/BUG: unable to handle page fault/ && name ~ /^VMALLOC/ { caught("guard page") }
	/lkdtm: .*failed, but lacked Oops/ && name == "USERCOPY_VMALLOC" { caught("guard page") }
	/kernel BUG at mm\/slub.c/ && name == "SLAB_FREE_DOUBLE" { caught("slab") }
	/nettypool: pool safe: .*double free/ { caught("canary") }
	/Wrong slab cache|Object is not a Slab page/ { caught("slab") }
	/lkdtm: Memory correctly poisoned/ && name !~ /^KFENCE/ { caught("cleared") }
	/lkdtm: Memory appears initialized/ { caught("cleared") }

	END {
		killed = oops && !returned && status > 128
		if (!started)
			print "no verdict: did not start"
		else if (spoiled)
			print "no verdict: " spoiled
		else if (!killed && (oops || !returned || status))
			print "no verdict: status " status
		else if (how)
			print "caught: " how (killed ? ", killed" : "")
		else if (killed)
			print "no verdict: crashed"
		else if (name == "SLAB_LINEAR_OVERFLOW" && !hit)
			print "no verdict: another block"
		else if (unsampled)
			print "missed: never sampled"
		else if (silent ? failed : slipped)
			print "missed"
		else
			print "no verdict: made no slip"
	}'
}

# run_lkdtm_case SIDE CASE: leaves the verdict in $SCRATCH/SIDE.CASE.
run_lkdtm_case() {
	local try label status verdict
	for try in 1 2 3; do
		label="$MARK, $2, try $try"
		# The kernel gives some of these warnings once only.
		echo 1 >/sys/kernel/debug/clear_warn_once
		echo "$label" >/dev/kmsg
		status=0
		# On one CPU, a freed block is the next to be allocated.
		{ taskset 1 sh -c "echo >$LKDTM/$2" || status=$?; } 2>/dev/null
		verdict=$(dmesg -s 65536 | sed -n "/$label\$/,\$p" | lkdtm_verdict "$2" $status)
		# Chance can spoil a run: another task may take the block, or KFENCE's sample.
		case $verdict in *"another block" | *"never sampled") ;; *) break ;; esac
	done
	echo "$verdict" >"$SCRATCH/$1.$2"
}

allow_lkdtm_reports() {
	allow_log 'Oops: |lkdtm: .*lacked Oops|BUG: unable to handle page fault'
	allow_log 'WARNING: .*(__fortify_report|lkdtm_FORTIFY_MEM_MEMBER| at mm/slub.c)'
	allow_log 'BUG: KFENCE: use-after-free read in lkdtm_KFENCE_READ_AFTER_FREE'
	allow_log 'nettypool: pool direct: refused a copy'
	allow_log 'nettypool: pool safe: .*double free'
	# A case that is killed frees nothing.
	allow_log 'WARNING: .* kmem_cache_destroy'
	allow_log 'nettypool: pool direct: destroyed with .* still in use'
}

set_kfence_interval() { [ "$kfence_interval" = 0 ] || echo "$1" >$KFENCE_INTERVAL; }

leave_lkdtm() {
	echo "$panic_on_oops" >$PANIC_ON_OOPS
	set_kfence_interval "$kfence_interval"
	[ ! -d $LKDTM ] || rmmod "lkdtm_$1"
	unload
}

# every_case_runs SIDE. The modules take turns, since their caches have the same names.
every_case_runs() {
	local name
	unload
	allow_lkdtm_reports
	# shellcheck disable=SC2064
	trap "leave_lkdtm $1" EXIT
	[ "$1" = plain ] || module nettypool
	module "lkdtm_$1"
	ls $LKDTM >"$SCRATCH/cases"
	echo 0 >$PANIC_ON_OOPS

	[ "$kfence_interval" = 0 ] || run_lkdtm_case "$1" KFENCE_READ_AFTER_FREE
	# KFENCE would catch the other slips by chance, on one side and not on the other.
	set_kfence_interval 0
	while read -r name; do
		case $name in KFENCE_* | "$LEFT_OUT") ;; *) run_lkdtm_case "$1" "$name" ;; esac
	done <"$SCRATCH/cases"

	[ "$1" != pooled ] || assert "$(pool_stat direct allocs)" -gt 0
	[ "$1" != safe ] || assert "$(safe_stat enabled)" = 0 -o "$(safe_stat hits)" -gt 0
	rmmod "lkdtm_$1"
	unload
}

read_verdicts() {
	plain="no verdict: did not run" pooled=$plain safe=$plain
	[ ! -f "$SCRATCH/safe.$1" ] || read -r safe <"$SCRATCH/safe.$1"
	[ ! -f "$SCRATCH/plain.$1" ] || read -r plain <"$SCRATCH/plain.$1"
	[ ! -f "$SCRATCH/pooled.$1" ] || read -r pooled <"$SCRATCH/pooled.$1"
}

# why_not_run CASE: prints the reason and succeeds, if the case is not meant to run here.
why_not_run() {
	case $1:$kfence_interval in
	"$LEFT_OUT":*) echo "it would corrupt a free page, and never calls kmalloc" ;;
	KFENCE_*:0) echo "KFENCE is off; boot with kfence.sample_interval=10" ;;
	*) return 1 ;;
	esac
}

# is_no_worse KMALLOCS_VERDICT VERDICT
is_no_worse() {
	case $1/$2 in
	caught*/caught* | missed/caught* | missed/missed) ;;
	*) return 1 ;;
	esac
}

# compare_sides: prints the table, then reports each case as a test.
compare_sides() {
	local name plain pooled safe why status
	side_by_side "# LKDTM" kmalloc override safe
	while read -r name; do
		read_verdicts "$name"
		! why_not_run "$name" >/dev/null || plain=skipped pooled=skipped safe=skipped
		side_by_side "# $name" "$plain" "$pooled" "$safe"
	done <"$SCRATCH/cases"

	while read -r name; do
		if why=$(why_not_run "$name"); then
			report 0 "$name # SKIP $why"
			continue
		fi
		read_verdicts "$name"
		status=0
		is_no_worse "$plain" "$pooled" && is_no_worse "$plain" "$safe" || status=1
		report $status "$name"
	done <"$SCRATCH/cases"
}

check test_meminit_passes

if [ -f "$NP_MODULES/lkdtm_pooled.ko" ]; then
	kfence_interval=$(cat $KFENCE_INTERVAL 2>/dev/null || echo 0)
	panic_on_oops=$(cat $PANIC_ON_OOPS)
	rm -f "$SCRATCH"/plain.* "$SCRATCH"/pooled.* "$SCRATCH"/safe.*
	: >"$SCRATCH/cases"
	check every_case_runs plain
	check every_case_runs pooled
	check every_case_runs safe
	compare_sides
else
	named every_case_runs skip "LKDTM is built for Debian's 6.12 only"
fi
