# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# The quickest of the kernel's own modules that scripts/bench-ports builds with the safe header,
# with the same work and checks: see ../ported/work.

run_port() {
	[ -d "$NP_MODULES/ports/$1/safe" ] || skip "scripts/test does not build $1 for this kernel"
	unload
	"$NP_MODULES/ports/workloads" check "$1"
}

named dns_resolver_keys_outlive_their_neighbours run_port dns_resolver
named pkcs8_keys_outlive_their_neighbours run_port pkcs8
named overlayfs_lists_and_copies_up run_port overlay
