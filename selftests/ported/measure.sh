# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# Counts a port's instructions, which under "qemu -icount" are nanoseconds.
# shellcheck disable=SC2154 # port, mode, build and measuring are set by workloads

ROUNDS=3

safe_stat() { awk -v key="$1" '$1 == key { print $2 }' "$POOLS/safe.stats"; }

# pool_stat KEY: summed over the built-in pools.
pool_stat() {
	awk -v key="$1" '$1 == key { sum += $2 } END { printf "%.0f\n", sum }' "$POOLS"/*/stats
}

busy_ns() {
	awk '$1 == "now" { ns = $3 } $1 ~ /^\.(idle|iowait)_sleeptime/ { ns -= $NF == "nsecs" ? $(NF - 1) : $NF }
		END { printf "%.0f\n", ns }' /proc/timer_list
}

# The second's wait takes in what the command left to RCU and to workers.
busy_during() {
	local start
	start=$(busy_ns)
	"$@" >&2
	sleep 1
	echo $(($(busy_ns) - start))
}

# timed COMMAND...: adds the time that the machine was busy with it to $took.
timed() {
	local gross
	if [ -z "$measuring" ]; then
		"$@"
		return
	fi
	gross=$(busy_during "$@")
	took=$((took + gross - overhead))
}

# The least that "timed" would count for doing nothing.
find_overhead() {
	local _
	for _ in 1 2 3; do busy_during :; done | sort -n | head -n 1
}

# Prints the safe header's hits, and all its requests.
requests() {
	if [ "$build" = safe ]; then
		echo "$(safe_stat hits)" $(($(safe_stat hits) + $(safe_stat misses) + $(safe_stat passed_on)))
	else
		echo 0 0
	fi
}

kept_bytes() {
	case $build in
	plain) echo 0 ;;
	safe) safe_stat cached ;;
	pooled) pool_stat held ;;
	esac
}

# measure LABEL COMMAND...: the command does a round of work, adds its cost to $took, and checks
# the results. This prints, with tabs, the port, the label and the build, and for the cheapest
# round its nanoseconds, hits and requests, and the bytes that nettypool kept after it.
measure() {
	local label="$1" took=0 least='' overhead before row _
	shift
	if [ -z "$measuring" ]; then
		"$@"
		return
	fi
	overhead=$(find_overhead)
	for _ in $(seq $ROUNDS); do
		took=0 before=$(requests)
		"$@"
		[ "$took" -le "${least:=$took}" ] || continue
		least=$took
		row=$(echo "$took $before $(requests) $(kept_bytes)" |
			awk -v OFS='\t' '{ print $1, $4 - $2, $5 - $3, $6 }')
	done
	printf '%s\t%s\t%s\t%s\n' "$port" "$label" "$build" "$row"
}
