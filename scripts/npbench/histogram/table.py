# SPDX-License-Identifier: GPL-2.0-only
"""Finds the size and the count in each row below the header, and checks their limits."""

import re
from typing import NamedTuple

from npbench.histogram.header import Columns, Header, is_units_row
from npbench.histogram.lines import Cells, HistogramError, Line, is_number
from npbench.histogram.numbers import Notation, bytes_in

MAX_SIZE = 4 << 20
MAX_COUNT = 10**12
MAX_SIZES = 65536  # as in selftests/bench/main.c


class _Row(NamedTuple):
    line: Line
    cells: Cells
    size_column: int
    count_column: int


def _named_columns(line: Line, cells: Cells, columns: Columns) -> tuple[int, int]:
    if (columns.only_two and len(cells.filled) == len(cells.numbers) == 2 and
            len(cells) != columns.width):
        # Indented, or lined up with tabs.
        left, right = cells.filled
        return (left, right) if columns.size < columns.count else (right, left)
    spaced = cells.separator == " "
    if any(column >= columns.width for column in (cells.filled if spaced else cells.numbers)):
        raise line.error("more columns than the header has")
    # A cell that is left out moves those after it.
    if spaced and len(cells) < columns.width and max(columns.size, columns.count) > 1:
        raise line.error("fewer columns than the header has")
    return columns.size, columns.count


def _unnamed_columns(line: Line, cells: Cells, first: _Row | None) -> tuple[int, int]:
    found = cells.filled if len(cells.filled) == 2 else cells.numbers
    if len(found) < 2:
        raise line.error("expected two numbers, a size and a count")
    moved = first and found != [first.size_column, first.count_column]
    if len(found) > 2 or (len(cells.filled) > 2 and (cells.separator == " " or moved)):
        raise line.error('more than two columns, and no header that names "size" and "count"')
    return found[0], found[1]


class Table:
    """The rows of a file."""

    def __init__(self, lines: list[Line]) -> None:
        self.header = Header(lines)
        self._separator = self.header.separator
        self._rows: list[_Row] = []
        for line in lines[self.header.line.number if self.header.line else 0:]:
            if line.spreadsheet_error:
                raise line.error("this is a spreadsheet error, not a number")
            self._read_line(line, Cells(line.text, self._separator))

    def _read_line(self, line: Line, cells: Cells) -> None:
        header = self.header
        if not cells.filled or (header.line and line.text == header.line.text):
            return
        if line.number < header.data_start and not cells.numbers:
            if header.line and is_units_row(cells):
                header.read_units_row(line, cells)
                return
            if len(cells.filled) == 1 or (not header.columns and cells.separator == " "):
                return  # a title
        if (self._rows and re.fullmatch("(grand )?totals?|sum", cells.first_filled().lower()) and
                not is_number(cells.at(self._rows[-1].size_column))):
            return
        self._rows.append(_Row(line, cells, *self._find_columns(line, cells)))
        if not self._separator and cells.separator != " ":
            self._separator = cells.separator

    def _find_columns(self, line: Line, cells: Cells) -> tuple[int, int]:
        if '"' in line.text:
            raise line.error("a quote is not closed")
        if self.header.columns:
            size, count = _named_columns(line, cells, self.header.columns)
        else:
            size, count = _unnamed_columns(line, cells, self._rows[0] if self._rows else None)
        if size + 1 != count and bytes_in(cells.at(size + 1)) > 1:
            raise line.error("the unit must be in the same cell as the size")
        if (cells.separator == "," and re.search(r"(^|,)[1-9]\d{0,2},0\d\d(,|$)", line.text) and
                any(re.fullmatch(r"0\d\d", cells.at(column)) for column in (size, count))):
            raise line.error("a comma may split columns or thousands here; quote the number")
        return size, count

    def histogram(self) -> list[tuple[int, int]]:
        notation, unit = Notation(), self.header.unit
        for _, cells, size_column, count_column in self._rows:
            notation.learn(cells.at(size_column), cells.separator, in_bytes=unit == 1)
            notation.learn(cells.at(count_column), cells.separator, in_bytes=False)
        histogram = []
        for line, cells, size_column, count_column in self._rows:
            size = notation.value(line, "size", cells.at(size_column), cells.separator, unit)
            count = notation.value(line, "count", cells.at(count_column), cells.separator)
            if not 1 <= size <= MAX_SIZE:
                raise line.error(f"the size must be from 1 to {MAX_SIZE}")
            if count > MAX_COUNT:
                raise line.error(f"the count must be at most {MAX_COUNT}")
            if count:
                histogram.append((int(size), int(count)))
            if len(histogram) > MAX_SIZES:
                raise line.error(f"more than {MAX_SIZES} sizes")
        if not histogram:
            raise HistogramError("no size has a count above 0")
        return histogram
