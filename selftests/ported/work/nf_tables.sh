# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# Most of its blocks are charged to a cgroup, and many are freed after an RCU grace period.

prepare() {
	seq 0 4999 | awk '{ print "127.1." int($1 / 250) "." $1 % 250 + 1 }' | sort >addresses
	cat >rules <<-EOF
		table ip filter {
			set blocked { type ipv4_addr; elements = { $(tr '\n' , <addresses) } }
			chain output { type filter hook output priority 0; ip daddr @blocked drop; }
		}
	EOF
}

answers() { ping -c 1 -W 1 "$1" >/dev/null 2>&1; }

load_set() {
	timed nft -f rules
	nft list set ip filter blocked | grep -oE '127[0-9.]+' | sort | cmp - addresses ||
		die "the set has the wrong addresses"
	answers 127.2.0.1 || die "an address outside the set is blocked"
	! answers 127.1.7.7 || die "an address in the set is not blocked"
	timed nft flush ruleset
	answers 127.1.7.7 || die "an address is blocked after the flush"
}

work() { measure "load, flush a set of 5,000" load_set; }
