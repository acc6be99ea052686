# SPDX-License-Identifier: GPL-2.0-only
"""Reads a histogram of sizes, as people and spreadsheets save it.

A file that is wrong, or could be read in two ways, is refused by line and cause.

Text     ASCII, UTF-8 or UTF-16, with any line ends. Blank lines, # comments,
         rules and code fences are skipped.
Columns  Split by tabs, semicolons, bars, commas or spaces, and perhaps quoted.
         Without a header a row has two numbers, the size and then the count.
Header   Names the size (size, bytes, length) and the count (count, frequency,
         calls, hits and the like), in any order and among any other columns.
         It may be a comment, and may give a unit: "size (KiB)". Titles above
         it, a row of units below it, its repeats and a "Total" row are skipped.
         Two columns with other names are size and count, with a warning.
Numbers  Whole, however written: 64, 64.0, 0x40, 1.6E+04, 1,234,567, 16 384. A
         size may end in B, K, KB, KiB, M and so on, all powers of 1024. 1,500
         and 64.000 are accepted only if the file shows whether that mark groups
         thousands or starts a fraction.
Limits   Sizes from 1 to 4194304, counts to 10^12, and 65536 rows that count.
"""

import sys
from pathlib import Path

from npbench.histogram.lines import HistogramError, split_lines
from npbench.histogram.table import Table

__all__ = ["BUILTIN", "Histogram", "HistogramError", "mean", "read"]

Histogram = list[tuple[int, int]]  # size, count

# A made-up network load: headers, small messages, packets, records, jumbo frames.
BUILTIN = [(40, 20), (128, 15), (256, 15), (600, 15), (1514, 20), (4200, 6), (9018, 4), (16413, 5)]


def read(path: str) -> Histogram:
    """The rows whose count is above 0. A warning goes to standard error."""
    try:
        table = Table(split_lines(Path(path).read_bytes()))
        histogram = table.histogram()
    except OSError:
        raise HistogramError(f"{path}: not a file that can be read") from None
    except HistogramError as error:
        raise HistogramError(f"{path}: {error}") from None
    if table.header.warning:
        print(f"{path}: {table.header.warning}", file=sys.stderr)
    return histogram


def mean(histogram: Histogram) -> float:
    """The mean size of a request."""
    return sum(size * count for size, count in histogram) / sum(count for _, count in histogram)
