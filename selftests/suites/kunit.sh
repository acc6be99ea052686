# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# Loads the build that holds the KUnit suites, and restates their results.

run_kunit() {
	[ -f "$NP_MODULES/nettypool-kunit.ko" ] || skip "this kernel has no KUnit"
	unload
	# Some cases provoke these; they check the counts themselves.
	allow_log "nettypool: (.* is not allowed|pool kunit: an earlier free|recycler kunit: )"
	module nettypool-kunit
	test_log | sed 's/^\[[ 0-9.]*\] //' >"$SCRATCH/ktap"
	rmmod nettypool
	grep -A4 -E '(EXPECTATION|ASSERTION) FAILED' "$SCRATCH/ktap" | head -n 60
	# Every suite that was planned must have finished, and passed.
	assert "$(grep -c '^ok ' "$SCRATCH/ktap")" = "$(sed -n 's/^1\.\.//p' "$SCRATCH/ktap")"
}

: >"$SCRATCH/ktap"
named "every suite ran" run_kunit
awk '/^    # Subtest: / { suite = $3 }
	/^    ok / { print 0, suite "." $3 }
	/^    not ok / { print 1, suite "." $4 }' "$SCRATCH/ktap" >"$SCRATCH/results"
while read -r status name; do
	report "$status" "$name"
done <"$SCRATCH/results"
