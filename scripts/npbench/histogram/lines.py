# SPDX-License-Identifier: GPL-2.0-only
"""Splits a file into lines, and a line into cells.

Only ASCII has a meaning in a histogram, so text is kept as Latin-1, a character for each
byte. Titles and notes may then be in any encoding.
"""

import codecs
import contextlib
import re
from dataclasses import dataclass

# Between quotes, these characters are swapped for control codes until the line is split.
_SPECIAL, _HIDDEN = "\t;|, #", "\x11\x12\x13\x14\x15\x16"
_HIDE, _UNHIDE = str.maketrans(_SPECIAL, _HIDDEN), str.maketrans(_HIDDEN, _SPECIAL)
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")


class HistogramError(ValueError):
    """The file is wrong, or could be read in two ways."""


@dataclass
class Line:
    """A line that holds no data has an empty text."""

    number: int
    original: bytes
    text: str = ""
    comment: str = ""
    spreadsheet_error: bool = False

    def message(self, what: str) -> str:
        return f"line {self.number}: {what}: {self.original.decode(errors='replace')}"

    def error(self, cause: str) -> HistogramError:
        # The cause may quote a cell.
        return HistogramError(self.message(cause.encode("latin-1").decode(errors="replace")))


def _unquote(text: str) -> str:
    return re.sub(r'"([^"]*)"', lambda quoted: quoted[1].translate(_HIDE), text)


def _parse_line(number: int, original: bytes) -> Line:
    line = Line(number, original)
    text = re.sub("^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)", "", original.decode("latin-1"))
    # No-break and thin spaces, and full-width digits.
    text = re.sub("\xc2\xa0|\xe2\x80\xaf|\xe2\x80\x89|\xa0", " ", text)
    text = re.sub("\xef\xbc([\x90-\x99])", lambda digit: str(ord(digit[1]) - 0x90), text)
    # A spreadsheet quotes the whole of a line that it did not split.
    if re.fullmatch(r'"[^"]*"', text) and not re.fullmatch(r'"\d+[, ]\d{3}"', text):
        text = text[1:-1]
    line.spreadsheet_error = bool(re.match(r'[ \t"]*(#(N/A|[A-Z/0]+[!?])|##+)"?[ \t,;]+"?\d', text))
    if comment := re.match(r'[ \t"]*#+(.*)', text):
        line.comment = _unquote(comment[1])
        return line
    text = re.sub(r"[ \t]#.*", "", _unquote(text))
    if not re.match(r"[-=+|:,; \t]*$| *(```|~~~|sep=.$)", text):
        line.text = text
    return line


def split_lines(data: bytes) -> list[Line]:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        with contextlib.suppress(UnicodeError):
            data = data.decode("utf-16").encode()
    # Without its NULs, UTF-16 that has no byte order mark is mostly ASCII.
    data = data.replace(b"\0", b"")
    if data.startswith(_ARCHIVES):
        raise HistogramError("a workbook or an archive; save it as CSV")
    return [_parse_line(number, line)
            for number, line in enumerate(re.split(rb"\r*\n|\r", data), 1)]


def is_number(cell: str) -> bool:
    """Whether a cell is meant as a number. It may still be refused as one. A date is not."""
    return bool(re.match(r"(?!\d+[-/:]\d+[-/:])[-+]?\.?\d", cell))


class Cells(list[str]):
    """The cells of a line."""

    def __init__(self, text: str, separator: str = "") -> None:
        """Split at the table's separator if the line has it, since a note may hold any other."""
        trimmed = text.strip(" \t")
        if not separator or separator not in (trimmed if separator == " " else text):
            separator = next((mark for mark in "\t;|," if mark in trimmed), " ")
        if separator != " ":
            cells = text.split(separator)
        else:
            # In "size (bytes) count" the unit is not a column.
            if not re.search(r"\d", text):
                text = re.sub(r" +\(", "(", text)
            cells = re.findall(r"[^ \t]+", text)
        super().__init__(re.sub("[,;:] *$", "", cell).translate(_UNHIDE).strip(" \t")
                         for cell in cells)
        self.separator = separator
        self.filled = [column for column, cell in enumerate(self) if cell]
        self.numbers = [column for column, cell in enumerate(self) if is_number(cell)]

    def at(self, column: int) -> str:
        """Empty beyond the end of the line."""
        return self[column] if column < len(self) else ""

    def first_filled(self) -> str:
        return self[self.filled[0]] if self.filled else ""
