# SPDX-License-Identifier: GPL-2.0-only
#
# Turns the rows of the latency part of "run" into a table.

BEGIN {
	FS = "\t"
	FORMAT = "%-12s %6s %-6s %8s %8s %9s %8s %8s %9s\n"
}

{
	split($4, word, "_")
	key = $2 SUBSEP word[1]
	if (!(key in n)) {
		load[++rows] = $2; call[rows] = word[1]
		n[key] = $3
	}
	v[key, word[2], $5] = $6
	split($2, stage, "_")
	if ($5 == "nettypool" && $6 + 0 > slowest[stage[1]])
		slowest[stage[1]] = $6 + 0
}

function at(i, rank, allocator) { return v[load[i], call[i], rank, allocator] }

function target(text, goal, value) {
	printf "%-44s <= %-7s %9" (goal < 10 ? ".2f" : "d") "  %s\n", text, goal, value,
	       value <= goal ? "met" : "MISSED"
}

function over_peer(kind) {
	return v["cycle", kind, "slowest", "nettypool"] / v["cycle", kind, "slowest", "kmalloc"]
}

END {
	printf "\nInstructions for a single call with GFP_ATOMIC (QEMU, stock 6.12, init_on_alloc=1)\n\n"
	printf "%26s %27s %27s\n", "", "nettypool", "kmalloc"
	printf FORMAT, "load", "n", "call", "median", "99.9%", "slowest", "median", "99.9%", "slowest"
	for (i = 1; i <= rows; i++)
		printf FORMAT, load[i], n[load[i], call[i]], call[i],
		       at(i, "median", "nettypool"), at(i, "p999", "nettypool"), at(i, "slowest", "nettypool"),
		       at(i, "median", "kmalloc"), at(i, "p999", "kmalloc"), at(i, "slowest", "kmalloc")
	print ""
	target("cycle: slowest allocation, over kmalloc's", 3, over_peer("alloc"))
	target("cycle: slowest free, over kfree's", 1, over_peer("free"))
	target("slowest free in the fall from a peak", 150000, slowest["fall"])
	target("slowest small call after it", 150000, slowest["after"])
}
