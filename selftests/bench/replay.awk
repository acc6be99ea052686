# SPDX-License-Identifier: GPL-2.0-only
#
# Usage: awk -f free-kib.awk -f bench/replay.awk PLAN
#
# Replays the steps that scripts/npbench/plan.py has listed. One process does it all,
# since starting another would move the free count by more than a small load does.
#
#   sizes|measure|load TEXT  write to that file of np_bench, and stop if it reports an error
#   write FILE [TEXT]
#   shell COMMAND
#   shrink                   free the empty slabs of the kmalloc caches
#   tell                     print "answer", the last command's status and np_bench's last reply
#   free                     the same, with the kernel's free KiB
#   steady                   the same, once RCU has settled and two readings agree

BEGIN {
	DEBUGFS = "/sys/kernel/debug/np_bench/"
	LIST = "ls /sys/kernel/slab/kmalloc-[0-9]*/shrink 2>/dev/null"
	while ((LIST | getline slab) > 0)
		slabs[++nr_slabs] = slab
	close(LIST)
}

function put(file, text) {
	print text >file
	close(file)
}

function command(name, text,   file) {
	put(file = DEBUGFS name, text)
	reply = ""
	getline reply <file
	close(file)
	if (reply !~ /^error 0 /) {
		print "np_bench/" name " refused \"" text "\": " reply >"/dev/stderr"
		put(DEBUGFS "load", "end")
		exit 1
	}
}

function steady_kib(   last, now, tries) {
	command("load", "settle")
	now = free_kib()
	do {
		last = now
		now = free_kib()
	} while ((now > last + 16 || now < last - 16) && ++tries < 8)
	return now
}

function answer(kib) {
	printf "answer free_kib %.0f status %d %s\n", kib, status, reply
	fflush()
}

{
	text = substr($0, length($1) + 2)
	if ($1 == "write")
		put($2, substr(text, length($2) + 2))
	else if ($1 == "shell")
		status = system(text)
	else if ($1 == "shrink")
		for (i = nr_slabs; i > 0; i--)
			put(slabs[i], 1)
	else if ($1 == "tell")
		answer(0)
	else if ($1 == "free")
		answer(free_kib())
	else if ($1 == "steady")
		answer(steady_kib())
	else
		command($1, text)
}
