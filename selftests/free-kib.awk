# SPDX-License-Identifier: GPL-2.0-only
#
# The kernel's count of free memory, for the selftests and the benchmark.
# With "-v show=1" this prints it, and with "-v show=page" the size of a page, both in
# KiB. Otherwise it only lends another program free_kib().

# The sum of the last word of each line in FILE that has one of two phrases.
function sum_of(file, phrase, other,   line, word, sum) {
	while ((getline line <file) > 0)
		if (index(line, phrase) || (other && index(line, other)))
			sum += word[split(line, word, " ")]
	close(file)
	return sum
}

# All memory is counted both in KiB and in pages, which a guest without getconf needs.
function page_kib(   line, word) {
	if (!PAGE_KIB) {
		getline line <"/proc/meminfo"
		close("/proc/meminfo")
		split(line, word, " ")
		PAGE_KIB = int(word[2] / sum_of("/proc/zoneinfo", " managed ") + 0.5)
	}
	return PAGE_KIB
}

# Pages on the per-CPU lists are free too, though the kernel's count leaves them out.
function free_kib(   line) {
	# Reading this folds each CPU's share of the count into the whole.
	getline line <"/proc/sys/vm/stat_refresh"
	close("/proc/sys/vm/stat_refresh")
	return page_kib() * sum_of("/proc/zoneinfo", "pages free", " count:")
}

BEGIN {
	if (show)
		printf "%.0f\n", show == "page" ? page_kib() : free_kib()
}
