# SPDX-License-Identifier: GPL-2.0-only
"""A measured value, as a line of results.tsv."""

from collections.abc import Iterable
from typing import NamedTuple


class Row(NamedTuple):
    """In the memory parts, size is when a load was weighed, and allocator may name a counter."""

    measure: str
    shape: str
    n: int
    size: str
    allocator: str
    value: str

    def __str__(self) -> str:
        return "\t".join(map(str, self))


HEADING = "\t".join(Row._fields)


def parse(lines: Iterable[str]) -> list[Row]:
    """Skips the heading, and lines without a tab, which are messages."""
    rows = []
    for number, line in enumerate(lines, 1):
        fields = line.rstrip("\r\n").split("\t")
        if len(fields) == 1 or tuple(fields) == Row._fields:
            continue
        if len(fields) != len(Row._fields) or not fields[2].isdecimal():
            raise ValueError(f"line {number} is not a row of the benchmark: {line.strip()}")
        measure, shape, n, size, allocator, value = fields
        rows.append(Row(measure, shape, int(n), size, allocator, value))
    return rows


def parse_some(lines: Iterable[str]) -> list[Row]:
    """As parse(), for a file that a person has named, and that may be the wrong one."""
    if rows := parse(lines):
        return rows
    raise ValueError("there are no rows of the benchmark; give it a file such as results.tsv")


class Point(NamedTuple):
    """What the rows of one line of a table have in common."""

    measure: str
    shape: str
    n: int
    size: str


Results = dict[Point, dict[str, float]]


def by_point(rows: Iterable[Row]) -> Results:
    """The value of each allocator at each point, in the order of the rows."""
    results: Results = {}
    for row in rows:
        point = Point(row.measure, row.shape, row.n, row.size)
        results.setdefault(point, {})[row.allocator] = float(row.value)
    return results


def rounded(value: float) -> str:
    """To three digits, or to a whole number."""
    return f"{value:.{2 if value < 10 else 1 if value < 100 else 0}f}"


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"
