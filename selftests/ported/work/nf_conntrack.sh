# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# Its connections come from a cache with SLAB_TYPESAFE_BY_RCU, in softirqs too.

# shellcheck disable=SC2034
PARAMETERS=enable_hooks=1
FLOWS=2000
SETTINGS=/proc/sys/net/netfilter

# Reading the table removes the connections that have expired.
expire() { cat /proc/net/nf_conntrack >/dev/null; }

track() {
	timed flows $FLOWS
	expect "tracked addresses" $FLOWS \
		"$(awk '$3 == "udp" { print $7 }' /proc/net/nf_conntrack | sort -u | grep -c '^dst=127\.1\.')"
	sleep 5
	timed expire
	expect "connections after the timeout" 0 "$(cat $SETTINGS/nf_conntrack_count)"
}

work() {
	echo 5 >$SETTINGS/nf_conntrack_udp_timeout
	measure "track 2,000 UDP flows" track
}
