# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# The xfrm core frees a state's algorithms and replay window.

STATES=500

prepare() {
	seq $STATES | awk '{ printf "0x%08x%056d\n", $1 * 40503, $1 }' >keys
	awk '{ print "xfrm state add src 127.0.0.1 dst 127.0.0.2 proto ah spi", 256 + NR,
		"replay-window 128 auth-trunc hmac(sha256)", $1, 128 }' keys >commands
}

# By its path, since busybox has an ip too.
states() {
	timed /usr/bin/ip -batch commands
	/usr/bin/ip xfrm state | awk '$1 == "auth-trunc" { print $3 }' | sort | cmp - keys ||
		die "the states have the wrong keys"
	timed /usr/bin/ip xfrm state flush
	expect "states after the flush" '' "$(/usr/bin/ip xfrm state)"
}

work() { measure "add, flush 500 states" states; }
