# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

run_adaptive_case() {
	load layout=adaptive
	case $1 in *.debug_*) on_one_cpu write "$P/debug" 1 ;; esac
	run_case "$1"
}

named "loads" load
check_cases adaptive run_adaptive_case

learned_classes_are_marked() {
	load layout=adaptive
	run_case adaptive.roundup_tells_the_learned_class
	assert_match '^ +16640 small .* learned$' "$D/direct/size_classes"
	assert_match '^ +20480 small .* fixed$' "$D/direct/size_classes"
	assert "$(grep -vc fixed "$D/direct/size_classes")" = 2
	assert "$(value "$D/direct/sizes" 16639)" -gt 0
	command -v nettypool-top >/dev/null || return 0
	nettypool-top direct >"$SCRATCH/top"
	assert_match '^direct \(direct, adaptive\)' "$SCRATCH/top"
	assert_match ' 16640 B +[0-9]+ +0 learned$' "$SCRATCH/top"
}

sampling_cannot_be_switched_off() {
	load layout=adaptive
	expect_log "pool direct: sizes 0 is not allowed: an adaptive pool always samples"
	refuse write "$D/direct/sizes" 0
	assert "$(value "$D/direct/config" sampling)" = 1
}

check learned_classes_are_marked
check sampling_cannot_be_switched_off
