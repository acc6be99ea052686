# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

# Debug mode is switched on at run time, as an operator would.
run_misuse_case() {
	load
	case $1 in *.debug_*) echo 1 >"$P/debug" ;; esac
	run_case "$1"
}

named "loads" load
check_cases misuse run_misuse_case
