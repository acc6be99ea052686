# SPDX-License-Identifier: GPL-2.0-only
#
# Turns the rows of the memory parts of "run" into tables.

BEGIN {
	FS = "\t"
	WORST = 5
	FORMAT = "%-12s %6s %-8s %9s %8s %8s %6s %-6s %8s %8s %8s %7s %6s"
}

{ kernel = $1 ~ /^new_/ ? " on the newest kernel" : "" }
$2 == "noise" { noise = $6 }
$5 == "history" { story[$2, $3] = $6; seeds += $2 == "random"; next }
$4 ~ /^(early|late|runs)$/ { other[$2, $4, $5] = $6; count[$2] = $3; next }

$4 ~ /^(live|left|trickled|peak)$/ && $2 != "noise" {
	if (!(($2, $3, $4) in index_of)) {
		index_of[$2, $3, $4] = ++rows
		name[rows] = $2; n[rows] = $3; moment[rows] = $4
	}
	v[index_of[$2, $3, $4], $5 == "kvmalloc" ? "kmalloc" : $5] = $6
}

function ratio(i) { return v[i, "nettypool"] / v[i, "bound"] }
function verdict(met) { return met ? "met" : "MISSED" }

function trimmed(line) {
	sub(/ +$/, "", line)
	print line
}

function heading(title, second) {
	printf "\n%s\n\n", title
	trimmed(sprintf(FORMAT, "load", second, "when", "nettypool", "kmalloc", "bound", "ratio", "",
			"held", "metadata", "in_use", "cached", "chunks"))
}

function show(i,   bound) {
	bound = v[i, "bound"]
	trimmed(sprintf(FORMAT, name[i], n[i], moment[i], v[i, "nettypool"], v[i, "kmalloc"], bound,
			bound ? sprintf("%.2f", ratio(i)) : "", bound ? verdict(ratio(i) <= 1) : "",
			v[i, "held"], v[i, "metadata"], v[i, "in_use"], v[i, "cached"], v[i, "chunks"]))
}

function runs(allocator) { return other["program", "runs", allocator] + 0 ? "runs" : "killed" }

function loads(   i, any) {
	for (i = 1; i <= rows; i++)
		any += name[i] != "random"
	if (any || "program" in count)
		heading("Memory" kernel ": KiB gone from the kernel's free count; ratio: ours over the bound", "n")
	for (i = 1; i <= rows; i++)
		if (name[i] != "random")
			show(i)
	if ("program" in count)
		trimmed(sprintf(FORMAT, "program", count["program"], "", runs("nettypool"), runs("kmalloc"),
				"runs", "", verdict(runs("nettypool") == "runs"), "", "", "", "", ""))
	if (noise != "")
		printf "\nA load of nothing weighed at most %d KiB.\n", noise
}

# Shows the worst few at one moment, and returns a line about them all.
function worst_at(when,   rank, i, worst, first, shown, total, missed) {
	for (rank = 1; rank <= WORST; rank++) {
		worst = total = missed = 0
		for (i = 1; i <= rows; i++) {
			if (name[i] != "random" || moment[i] != when)
				continue
			total++
			missed += ratio(i) > 1
			if (!(i in shown) && (!worst || ratio(i) > ratio(worst)))
				worst = i
		}
		if (!worst)
			break
		show(worst)
		shown[worst] = 1
		first = first ? first : worst
	}
	if (!first)
		return ""
	to_tell[n[first]] = 1
	return sprintf("%-8s worst ratio %.2f, seed %d; %d of %d over the bound: %s\n", when,
		       ratio(first), n[first], missed, total, verdict(!missed))
}

function histories(   summary, i) {
	heading("Memory in " seeds " random " (seeds > 1 ? "histories: the worst at each moment" : "history"), "seed")
	summary = worst_at("live")
	summary = summary worst_at("left")
	summary = summary worst_at("trickled")
	printf "\n%s\n", summary
	for (i = 1; i <= rows; i++)
		if (name[i] == "random" && n[i] in to_tell && !told[n[i]]++)
			printf "seed %d: %s\n", n[i], story["random", n[i]]
}

# Level is within a tenth, or within SLACK where that is more.
function creep(what, text, slack,   early, late) {
	early = other[what, "early", "nettypool"]
	late = other[what, "late", "nettypool"]
	trimmed(sprintf("%-24s %8.0f %8.0f %6.2f %-6s %14s %8s", text, early, late, early > 0 ? late / early : 0,
			verdict(late <= 1.1 * early || late <= early + slack),
			other[what, "early", "kmalloc"], other[what, "late", "kmalloc"]))
}

END {
	loads()
	if (seeds)
		histories()
	if ("creep_kib" in count) {
		printf "\nCreep over %d peaks that each leave survivors\n\n", count["creep_kib"]
		printf "%-24s %8s %8s %6s %-6s %14s %8s\n", "", "early", "late", "ratio", "", "kmalloc: early", "late"
		creep("creep_kib", "KiB after pressure", 0)
		creep("creep_chunks", "chunks", 1)
		creep("creep_cost", "instructions a call", 0)
	}
}
