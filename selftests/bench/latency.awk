# SPDX-License-Identifier: GPL-2.0-only
#
# The latency table: single calls on a new pool and on kmalloc. "run" starts
# this, with load.awk.

function summarize(row, n, side,   call, rank, i, j) {
	steps("summarize")
	split("alloc free", call, " ")
	split("median p999 slowest", rank, " ")
	for (i = 1; i in call; i++)
		for (j = 1; j in rank; j++)
			if (state[call[i] "_slowest"])
				emit(row, n, call[i] "_" rank[j], side, state[call[i] "_" rank[j]])
}

# Twice, so that a pool is timed both new and with a past.
function cycle(side, opening,   round) {
	steps("end; settle; " opening "; sizes 16 32768; sample")
	for (round = 0; round < 2; round++)
		steps("grow 8000; churn 12000; fall 0 0")
	summarize("cycle", 8000, side)
}

# The small calls are many, so that whatever a pool does now and then falls among them.
function peak(side, opening, row, sizes, n,   round) {
	steps("end; settle; " opening "; sizes " sizes "; grow " n "; sample; fall 0 0")
	summarize("fall_" row, n, side)
	steps("sizes 64 64; sample")
	for (round = 0; round < 60; round++)
		steps("grow 500; fall 0 0")
	summarize("after_" row, n, side)
}

function time_all(side, opening) {
	cycle(side, opening)
	peak(side, opening, "2K", "2048 2048", 131072)
	peak(side, opening, "mixed", "16 32768", 65536)
}

BEGIN {
	time_all("kmalloc", "use kmalloc")
	time_all("nettypool", "pool 0")
	steps("end")
}
