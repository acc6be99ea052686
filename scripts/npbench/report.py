# SPDX-License-Identifier: GPL-2.0-only
"""The report for any mixture of rows."""

from npbench import memory_report, speed_report
from npbench.rows import Row, by_point

# The manual includes a report, and each file there has this line.
FIRST_LINE = "# SPDX-License-Identifier: GPL-2.0-only"


def report(rows: list[Row]) -> list[str]:
    lines = [FIRST_LINE]
    if speed := by_point(row for row in rows if row.measure not in memory_report.TITLES):
        lines += speed_report.report(speed)
    for measure, title in memory_report.TITLES.items():
        lines += memory_report.report(title, [row for row in rows if row.measure == measure])
    return lines
