# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash

named "loads" load
check_cases contract
check_cases resize
check_cases mempool
check_cases rcu

# The calls without a pool argument use the direct pool, so reload with other settings for them.
family_holds_with() {
	local name
	[ "$1" = layout=adaptive ] || skip_under_kmemleak
	load "$@"
	for name in every_call_accepts_kernel_memory arrays_copies_and_rounding \
		bulk_gives_all_or_nothing kvmalloc_is_direct_while_that_is_cheap; do
		run_case contract.$name
	done
}
check family_holds_with layout=buddy
check family_holds_with layout=unpooled
check family_holds_with layout=adaptive
check family_holds_with cache=0 chunk_size=64K
