# SPDX-License-Identifier: GPL-2.0-only
"""Reads a whole number, however a spreadsheet or a locale writes it."""

import re

from npbench.histogram.lines import Line

_PREFIXES = {"k": 1 << 10, "m": 1 << 20, "g": 1 << 30}
_AMBIGUOUS = r"[1-9]\d{0,2}[.,]\d{3}"  # 1,500 or 64.000


def bytes_in(unit: str) -> int:
    """0 if it is not a unit of size."""
    unit = unit.lower()
    if re.fullmatch("b|bytes?", unit):
        return 1
    if re.fullmatch("[kmg]i?(b|bytes?)?|(kilo|kibi|mega|mebi|giga|gibi)bytes?", unit):
        return _PREFIXES[unit[0]]
    return 0


class Notation:
    """How one file writes numbers. Call learn() for all its cells before value() for any."""

    def __init__(self) -> None:
        self._thousands_marks: set[str] = set()

    def learn(self, cell: str, separator: str, in_bytes: bool) -> None:
        """Note whether the cell shows that a point or a comma groups thousands."""
        marks = re.findall("[.,]", cell)
        if len(marks) > 1:
            self._thousands_marks.add(marks[0])
        elif marks and not re.match(_AMBIGUOUS + r"(?![\deE])", cell):
            # This mark starts a fraction, so the other one groups.
            self._thousands_marks.add("," if marks[0] == "." else ".")
        elif marks and (marks[0] == separator or (in_bytes and re.search(r"\d$(?<!000)", cell))):
            # Neither a separator nor a number of bytes can have a fraction.
            self._thousands_marks.add(marks[0])

    def _plain(self, line: Line, what: str, text: str, separator: str) -> str:
        """The text with no marks between thousands, and a point before any fraction."""
        if re.fullmatch(_AMBIGUOUS, text):
            mark = text[-4]
            if len(self._thousands_marks) != 1:
                raise line.error(f"the {what} {text} may be thousands or a fraction; "
                                 f'write it without "{mark}"')
            return text.replace(mark, "" if mark in self._thousands_marks else ".")
        start = re.match(r"(?!\d+[.,]\d+e)[1-9]\d{0,2}([., _'])", text)
        # Between commas, "16 100,500" may be 16 and 100500.
        if start and (start[1], separator) != (" ", ","):
            mark = start[1]
            if re.fullmatch(rf"\d+([{mark}]\d{{2,3}})*[{mark}]\d{{3}}(?!\d)[^{mark}]*", text):
                text = text.replace(mark, "")
        return text.replace(",", ".", 1)

    def value(self, line: Line, what: str, cell: str, separator: str, scale: int = 1) -> float:
        """The "size" or the "count" in a cell. A size's own unit overrides the scale."""
        if not cell:
            raise line.error(f"the {what} is missing")
        text = cell.lower().removeprefix("+")
        if re.fullmatch("0x[0-9a-f]+", text):
            return int(text, 16) * scale
        unit = re.search("[a-z]+$", text)
        if what == "size" and unit and bytes_in(unit[0]):
            scale, text = bytes_in(unit[0]), text[:unit.start()].strip(" \t")
        text = self._plain(line, what, text, separator)
        if not re.fullmatch(r"-?\d+(\.\d*)?(e[-+]?\d+)?", text):
            raise line.error(f'the {what} "{cell}" is not a number')
        number = float(text) * scale
        if number < 0:
            raise line.error(f"the {what} is negative")
        if number % 1 > 0:
            raise line.error(f"the {what} {cell} is not a whole number")
        return number
