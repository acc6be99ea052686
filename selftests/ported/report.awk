# SPDX-License-Identifier: GPL-2.0-only
#
# Makes a table of the rows that "workloads" prints for the plain and pooled builds.

BEGIN {
	FS = "\t"
	title["names"] = "list 500 names"
	title["few"] = "list 50 names"
	title["numbered"] = "500 numbered"
	title["long"] = "ls -l of 500"
	title["contents"] = "read an image"
	format = "%-9s %-15s %9s %9s %7s %8s %8s %8s\n"
	print "Ported modules: thousands of instructions, and KiB"
	printf "%25s %27s %17s %8s\n", "", "instructions", "memory taken", "held by"
	printf format, "module", "work", "stock", "ported", "change", "stock", "ported", "the pool"
}

$3 == "plain" {
	took[$1, $2] = $4
	taken[$1, $2] = $5
}

$3 == "pooled" {
	printf format, $1, title[$2], sprintf("%.0f", took[$1, $2] / 1000), sprintf("%.0f", $4 / 1000),
	       sprintf("%+.1f%%", 100 * ($4 / took[$1, $2] - 1)), taken[$1, $2], $5, $6
}
