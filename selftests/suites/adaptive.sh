# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

run_adaptive_case() {
	load layout=adaptive
	case $1 in *.debug_*) write "$P/debug" 1 ;; esac
	run_case "$1"
}

named "loads" load
check_cases adaptive run_adaptive_case

sampling_cannot_be_switched_off() {
	load layout=adaptive
	expect_log "pool direct: sizes 0 is not allowed: an adaptive pool always samples"
	refuse write "$D/direct/sizes" 0
	assert "$(value "$D/direct/config" sampling)" = 1
}

check sampling_cannot_be_switched_off
