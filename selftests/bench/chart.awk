# SPDX-License-Identifier: GPL-2.0-only
#
# Draws instructions against block size, from the rows that "run" prints, as SVG.

function x(bytes) { return 70 + 32 * log(bytes / 8) / log(2) }
function y(count) { return 320 - 110 * log(count / 50) / log(10) }
function text(px, py, anchor, colour, words) {
	printf "<text x='%.0f' y='%.0f' text-anchor='%s' fill='%s'>%s</text>\n", px, py, anchor, colour, words
}

function line(allocator, colour,   bytes, points, last) {
	for (bytes = 8; bytes <= 2 ^ 20; bytes += 8) {
		if (!((allocator, bytes) in cost))
			continue
		last = cost[allocator, bytes]
		points = points sprintf("%.1f,%.1f ", x(bytes), y(last))
	}
	printf "<polyline fill='none' stroke='%s' stroke-width='2.5' points='%s'/>\n", colour, points
	text(x(2 ^ 20) + 8, y(last) + 4, "start", colour, allocator)
}

BEGIN { FS = "\t" }

$1 == "new_instructions" && $2 == "batch" && $3 == ($4 > 32768 ? 4 : 1) { cost[$5, $4] = $6 }

END {
	print "<!-- SPDX-License-Identifier: GPL-2.0-only -->"
	print "<svg xmlns='http://www.w3.org/2000/svg' width='720' height='375' font-family='sans-serif' font-size='13'>"
	print "<rect width='720' height='375' fill='white'/>"
	text(70, 24, "start", "black", "Instructions for one allocation and one free, on the newest kernel (log scale; lower is better)")
	count = split("50 100 200 500 1000 2000 5000 10000", marks, " ")
	for (i = 1; i <= count; i++) {
		printf "<path d='M70 %.0fH%.0f' stroke='#ddd'/>\n", y(marks[i]), x(2 ^ 20)
		text(62, y(marks[i]) + 4, "end", "#555", marks[i])
	}
	for (bytes = 16; bytes <= 2 ^ 20; bytes *= 4)
		text(x(bytes), 340, "middle", "#555",
		     bytes < 1024 ? bytes " B" : bytes < 2 ^ 20 ? bytes / 1024 " KiB" : "1 MiB")
	text(x(2 ^ 11.5), 364, "middle", "#555", "block size: one at a time up to 32 KiB, then four at a time")
	line("kmem_cache", "#888")
	line("kmalloc", "#d55e00")
	line("nettypool", "#0072b2")
	print "</svg>"
}
