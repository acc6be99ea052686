# SPDX-License-Identifier: GPL-2.0-only
#
# "awk -f report.awk FILE" is the same as "scripts/bench-tool report FILE".

# awk does not tell a program its own path, so the shell finds it in awk's command line.
BEGIN {
	REPORT = "self=$(tr '\\0' '\\n' </proc/$PPID/cmdline | sed -n 's/^-f//; /report[.]awk$/p'); " \
		 "exec \"$(dirname \"$self\")/../../scripts/bench-tool\" report"
	printf "" | REPORT
}

{ print | REPORT }

END { exit close(REPORT) != 0 }
