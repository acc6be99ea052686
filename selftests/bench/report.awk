# SPDX-License-Identifier: GPL-2.0-only
#
# Turns the rows that "run" prints into tables.

BEGIN {
	FS = "\t"
	K = 1024
	columns = split("nettypool private buddy no_init np_kvmalloc kmalloc kvmalloc kmem_cache mempool alloc_pages", column, " ")
	FIRST_PEER = 6
}

{
	key = $1 SUBSEP $2 SUBSEP $3 SUBSEP $4
	if (!(key in known)) {
		known[key] = 1
		row[++rows] = key
		measure[rows] = $1; shape[rows] = $2; n[rows] = $3 + 0; size[rows] = $4
	}
	v[key, $5] = $6 + 0
	measured[$1] = 1
	if ($5 == "mempool")
		chosen[$4] = 1
}

function has(i, allocator) { return (row[i], allocator) in v }
function at(i, allocator) { return v[row[i], allocator] }
function name(i) { return sprintf("%-9s %6d %8s", shape[i], n[i], size[i]) }
function number(x) { return sprintf(x < 10 ? "%.2f" : x < 100 ? "%.1f" : "%.0f", x) }

function lookup(m, s, count, bytes, allocator) {
	return ((m, s, count, bytes, allocator) in v) ? v[m, s, count, bytes, allocator] : 0
}

# The sweep's rows count towards the targets, but are too many to print.
function table(m, title,   i, c, used, line) {
	if (!(m in measured))
		return
	for (i = 1; i <= rows; i++)
		for (c = 1; c <= columns; c++)
			if (measure[i] == m && has(i, column[c]))
				used[c] = 1
	printf "\n%s\n\n%-9s %6s %8s", title, "shape", "n", "size"
	for (c = 1; c <= columns; c++)
		if (c in used)
			printf " %7s", column[c]
	print ""
	for (i = 1; i <= rows; i++) {
		if (measure[i] != m || (shape[i] ~ /batch|bulk/ && !(size[i] in chosen)))
			continue
		line = name(i)
		for (c = 1; c <= columns; c++)
			if (c in used)
				line = line sprintf(" %" (length(column[c]) > 7 ? length(column[c]) : 7) "s",
						    has(i, column[c]) ? number(at(i, column[c])) : "")
		sub(/ +$/, "", line)
		print line
	}
}

function verdict(text, bound, goal, worst, where) {
	gsub(/ +/, " ", where)
	printf "%-54s %s %-5s %6s  %-6s %s\n", text, bound, goal, number(worst),
	       (bound == ">=" ? worst >= goal : worst <= goal) ? "met" : "MISSED", where
}

# The least that a peer costs over what we do, among the rows that match. Sizes are
# a range (above, up_to], or with up_to 0 a regular expression in "above".
function target(text, goal, m, shapes, counts, above, up_to, peer, ours,   i, worst, where) {
	for (i = 1; i <= rows; i++) {
		if (measure[i] != m || shape[i] !~ shapes || n[i] !~ "^(" counts ")$" ||
		    !has(i, peer) || !has(i, ours) ||
		    (up_to ? size[i] + 0 <= above || size[i] + 0 > up_to : size[i] !~ above))
			continue
		if (where == "" || at(i, peer) / at(i, ours) < worst) {
			worst = at(i, peer) / at(i, ours)
			where = name(i)
		}
	}
	if (where != "")
		verdict(text, ">=", goal, worst, where)
}

function scaling(allocator, bytes) {
	return lookup("throughput", "one_cpu", 32, bytes, allocator) / lookup("throughput", "two_cpus", 32, bytes, allocator)
}

function targets(   us, km, i, few) {
	us = "nettypool"; km = "kmalloc"
	printf "%-54s %-8s %6s  %-6s %s\n", "Targets (the peer's cost over ours, unless stated)", "goal", "worst", "", "at"
	print ""
	target("instructions, to 8 KiB, 1 or 32 at a time", 2, "instructions", "batch", "1|32", 0, 8 * K, km, us)
	target("instructions, to 8 KiB, 2048 at a time", 1.5, "instructions", "batch", 2048, 0, 8 * K, km, us)
	target("instructions, 8 to 32 KiB, 1 or 32 at a time", 14, "instructions", "batch", "1|32", 8 * K, 32 * K, km, us)
	target("instructions, 32 KiB to 1 MiB, 4 at a time", 5, "instructions", "batch", 4, 32 * K, K * K, km, us)
	target("instructions, the histogram, 1024 live", 4, "instructions", "replace", 1024, "file", 0, km, us)
	target("instructions, 16 B to 64 KiB, 512 live", 4, "instructions", "replace", 512, "to64K", 0, km, us)
	target("instructions, against a kmem_cache, to 2 MiB", 1, "instructions", "batch", ".*", 0, 2 * K * K, "kmem_cache", us)
	target("instructions, against a kmem_cache, 4 MiB", 1, "instructions", "batch", ".*", 2 * K * K, 4 * K * K, "kmem_cache", us)
	target("instructions, against its bulk calls", 1, "instructions", "bulk", ".*", ".", 0, "kmem_cache", us)
	target("ns, to 8 KiB, 1 at a time", 2.5, "ns", "batch", 1, 0, 8 * K, km, us)
	target("ns, the histogram", 5, "ns", "replace", 1024, "file", 0, km, us)
	target("ns, against a kmem_cache, to 2 MiB", 1, "ns", "batch", ".*", 0, 2 * K * K, "kmem_cache", us)
	target("ns, against its bulk calls", 1, "ns", "bulk", ".*", ".", 0, "kmem_cache", us)
	target("ns with init_on_alloc, the histogram", 1.8, "ns_init", "replace", 1024, "file", 0, km, us)
	target("ns with init_on_alloc, every row", 0.95, "ns_init", ".", ".*", ".", 0, km, us)
	target("ns with init_on_alloc, the histogram, NO_INIT", 15, "ns_init", "replace", 1024, "file", 0, km, "no_init")
	target("freed on another CPU", 1, "throughput", "remote", ".*", ".", 0, km, us)

	for (i = 1; i <= rows; i++) {
		if (shape[i] == "locks")
			verdict("freed on another CPU: locks in 1000 blocks", "<=", 62.5, at(i, us), name(i))
		if (shape[i] == "two_cpus")
			verdict("two CPUs over one (kmalloc: " number(scaling(km, size[i])) ")", ">=", 1.8, scaling(us, size[i]), name(i))
		if (shape[i] == "footprint" && n[i] == 100000 && size[i] == "file")
			verdict("memory taken over bytes asked for", "<=", 1.25, at(i, us), name(i))
	}
	few = lookup("instructions", "replace", 2000, "to256K", us)
	if (few)
		verdict("instructions, 20000 live over 2000 live", "<=", 1.3, lookup("instructions", "replace", 20000, "to256K", us) / few, "replace to256K")
}

function losses(   i, c, best) {
	printf "\nEvery row where a peer beats the default pool\n\n"
	printf "%-12s %-9s %6s %8s %10s %10s\n", "measure", "shape", "n", "size", "nettypool", "best peer"
	for (i = 1; i <= rows; i++) {
		best = "nettypool"
		for (c = FIRST_PEER; c <= columns; c++)
			if (has(i, column[c]) && at(i, column[c]) < at(i, best))
				best = column[c]
		if (best != "nettypool")
			printf "%-12s %s %10s %10s %s\n", measure[i], name(i), number(at(i, "nettypool")), number(at(i, best)), best
	}
}

END {
	print "# SPDX-License-Identifier: GPL-2.0-only"
	table("instructions", "Instructions for an allocation and a free (QEMU, stock 6.12, init_on_alloc=0)")
	table("ns", "Nanoseconds for an allocation and a free (user-mode Linux, init_on_alloc=0)")
	table("here", "Nanoseconds for an allocation and a free, on the machine that ran it")
	table("ns_init", "Nanoseconds for an allocation and a free (user-mode Linux, init_on_alloc=1)")
	table("throughput", "Throughput on emulated CPUs, as wall-clock ns a block; locks: takings in 1000 blocks")
	table("footprint", "Memory taken from the kernel, over bytes asked for")
	table("squashfs", "squashfs: millions of instructions to read an image, and KiB kept while mounted")
	losses()
	print ""
	targets()
}
