# SPDX-License-Identifier: GPL-2.0-only
"""Finds the header, and in it the columns of the size and the count, and the size's unit."""

import re
from dataclasses import dataclass

from npbench.histogram.lines import Cells, Line, is_number
from npbench.histogram.numbers import bytes_in

_NAMES = {
    "size": " ([a-z]*size|sizes|sz|n?bytes?|len|length) ",
    "count": " (counts?|cnt|freq|frequency|times|calls|hits|n|nr|num|number|allocs|allocations|"
             "requests|occurrences|samples|weight|qty|quantity) ",
}
_DERIVED = " (percent|pct|cum|cumulative|running|avg|average|mean) "


def _words(name: str) -> str:
    """The words of a name in lower case, each between spaces."""
    name = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower().replace("%", " percent ")
    return re.sub("[^a-z]+", " ", f" {name} ")


def _rank(what: str, name: str) -> int:
    """How surely a column of this name holds the "size" or the "count", from 0 to 3."""
    words, other = _words(name), "count" if what == "size" else "size"
    if not re.search(_NAMES[what], words) or re.search(f"{_NAMES[other]}|{_DERIVED}", words):
        return 0
    if re.search(" (total|sum) ", words):
        return 1 if what == "count" else 0
    return 3 if re.fullmatch(f" {what} (in )?([kmgi]*b |bytes )?", words) else 2


def _best_columns(what: str, cells: Cells) -> list[int]:
    ranks = [_rank(what, cell) for cell in cells]
    best = max(ranks, default=0)
    return [column for column, rank in enumerate(ranks) if rank == best > 0]


def _columns_named(cells: Cells) -> int:
    return sum(bool(_best_columns(what, cells)) for what in _NAMES)


def is_units_row(cells: Cells) -> bool:
    def is_unit(cell: str) -> bool:
        name = _words(cell).strip()
        return bool(re.fullmatch(r"[\[(].*[\])]", cell) or bytes_in(name) or
                    re.fullmatch("|n|count|times|calls|pcs|units?|percent|bits|pages", name))

    return all(is_unit(cell) and not re.search(r"\d", cell) for cell in cells)


def _find(lines: list[Line]) -> tuple[Line | None, Line | None]:
    """The header, and the first line that is surely data."""
    header, most_named, shape = None, 0, (0, "")
    for line in lines:
        cells = Cells(line.text)
        fits_header = most_named == 2 and (len(cells), cells.separator) == shape
        if len(cells.numbers) >= 2 and (fits_header or is_number(cells.first_filled())):
            break
        if len(cells) < 2 or (fits_header and is_units_row(cells)):
            continue
        named = _columns_named(cells)
        if (named == 2 and cells.separator != " " if cells.numbers else
                named >= most_named and len(cells.filled) + named > 1):
            header, most_named, shape = line, named, (len(cells), cells.separator)
    else:
        return header, None

    if most_named < 2:
        for above in reversed(lines[header.number if header else 0:line.number - 1]):
            names = Cells(above.comment)
            if len(names) == len(cells) and not names.numbers and _columns_named(names) == 2:
                above.text = above.comment
                return above, line
    return header, line


@dataclass(frozen=True)
class Columns:
    """What a header that names both columns says of the rows."""

    size: int
    count: int
    width: int
    only_two: bool  # no other column has a name, and neither is indented


class Header:
    """All that the lines above the data say."""

    def __init__(self, lines: list[Line]) -> None:
        self.line, data = _find(lines)
        self.data_start = data.number if data else len(lines) + 1
        self.columns: Columns | None = None
        self.separator = ""
        self.unit = 1
        self.warning = ""
        for line in lines[:self.data_start - 1]:
            if title := re.search("sizes (are )?in [kmg]i?b", line.text, re.IGNORECASE):
                self._read_unit(line, title[0])
        if self.line and data:
            self._read_names(self.line, Cells(data.text))

    def _read_unit(self, line: Line, name: str) -> None:
        if (re.search(" (bits?|pages?|words|sectors|log|order) ", _words(name)) or
                re.search(r"\d ?[kKM]", name)):
            raise line.error("sizes must be in bytes, KiB or MiB")
        # Not _words(), which would split KiB.
        units = re.findall("(?<=[a-z])[KM]i?[Bb]$", name) + re.findall("[A-Za-z]+", name)
        self.unit = next((size for size in map(bytes_in, units) if size > 1), self.unit)

    def _read_names(self, line: Line, data: Cells) -> None:
        names = Cells(line.text)
        spaced = names.separator == " "
        data_width = 2 if len(data.filled) == 2 else len(data)
        # Spaces may be inside names, or the line may be a sentence.
        loose = spaced and (len(names) != data_width or data.separator != " " or
                            " sizes" in line.text.lower())
        sizes, counts = _best_columns("size", names), _best_columns("count", names)
        for what, columns in (("size", sizes), ("count", counts)):
            if len(columns) > 1 and not loose:
                raise line.error(f'two columns could be the {what}; call just one "{what}"')

        if sizes and counts and (not spaced or len(names) == data_width or
                                 (len(names) < data_width and data.separator == " ")):
            self.columns = Columns(sizes[0], counts[0], len(names),
                                   len(names.filled) == 2 and bool(names[0]))
            self.separator = "" if loose else names.separator
            self._read_unit(line, names[sizes[0]])
            return

        # The size is now assumed to come first, unless the names speak against that.
        size = sizes[0] if sizes else 0
        if loose:
            doubtful = bool(counts) and counts[0] < (size if sizes else 1)
        else:
            doubtful = len(names.filled) > 2 or 0 in counts or (size > 0 and bool(names[0]))
        if doubtful:
            raise line.error('cannot tell the columns apart; call them "size" and "count"')
        if not spaced:
            self._read_unit(line, names[size])
        elif phrase := re.search("sizes?[^a-z0-9]+(in )?[a-z]+", line.text, re.IGNORECASE):
            self._read_unit(line, phrase[0])
        if not sizes or not counts:
            self.warning = line.message("warning: taking the first column as the size, "
                                        "the second as the count")

    def read_units_row(self, line: Line, cells: Cells) -> None:
        size, count = (self.columns.size, self.columns.count) if self.columns else (0, 1)
        self._read_unit(line, cells.at(size))
        if bytes_in(_words(cells.at(count)).strip()):
            raise line.error("the count cannot be in bytes")
