# SPDX-License-Identifier: GPL-2.0-only
#
# Runs load.c's scripts, and weighs what they take. One process does it all,
# since starting another would move the free count by more than a small load does.

BEGIN {
	LOAD = "/sys/kernel/debug/np_bench/load"
	K = 1024
	IDLE_MS = 200
	split("held metadata in_use cached", BYTE_STATS, " ")
}

function min(a, b) { return a < b ? a : b }
function max(a, b) { return a > b ? a : b }

function put(file, text) {
	print text >file
	close(file)
}

# Leaves what the module then tells in state[].
function steps(script,   line, word, i) {
	put(LOAD, script)
	getline line <LOAD
	close(LOAD)
	for (i = split(line, word, " "); i > 0; i -= 2)
		state[word[i - 1]] = word[i] + 0
	if (line == "" || state["error"]) {
		print "error " state["error"] " in: " script >"/dev/stderr"
		put(LOAD, "end")
		exit 1
	}
}

function emit(row, n, moment, what, value) {
	printf "%s\t%s\t%s\t%s\t%s\t%s\n", label, row, n, moment, what, value
	fflush()
}

# Has every shrinker give up all it can.
function pressure() { put("/proc/sys/vm/drop_caches", 2) }

# The free count, once two readings in a row agree.
function steady_kib(   last, now, tries) {
	steps("settle")
	now = free_kib()
	do {
		last = now
		now = free_kib()
	} while (max(now - last, last - now) > 16 && ++tries < 8)
	return now
}

# Ends the last load and takes the baseline. Empty slabs that it left would serve
# the next for nothing, so they go first; slabs that are partly filled stay.
function baseline(   slab, i) {
	steps("end; settle")
	for (i = split(slabs, slab, " "); i > 0; i--)
		put(slab[i], 1)
	BASELINE = steady_kib()
}

function taken_kib() { return BASELINE - steady_kib() }

# Lets what the boot left behind go, and this process reach its full size.
function warm_up(   round) {
	# This only stops the kernel from logging each use of the file.
	put("/proc/sys/vm/drop_caches", 4)
	for (round = 0; round < 2; round++) {
		steps("end; pool 0; sizes 0 0; grow 100; wait 300")
		pressure()
		baseline()
	}
}
