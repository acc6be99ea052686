# SPDX-License-Identifier: GPL-2.0-only
"""Histograms are read as people save them, and doubtful ones are refused by line and cause."""

import contextlib
import io
import subprocess
import tempfile
import unittest
from pathlib import Path
from unittest import mock

from npbench import histogram

READ_SIZES = Path(__file__).resolve().parents[2] / "selftests/bench/read-sizes"
TWO_ROWS = [(16, 3), (200, 1)]


class HistogramTest(unittest.TestCase):
    def setUp(self):
        self.path = Path(self.enterContext(tempfile.TemporaryDirectory())) / "sizes"

    def read(self, text):
        """The histogram, and the warning."""
        self.path.write_bytes(text if isinstance(text, bytes) else text.encode())
        with contextlib.redirect_stderr(io.StringIO()) as warning:
            return histogram.read(str(self.path)), warning.getvalue()

    def assert_read_as(self, expected, *texts):
        for text in texts:
            with self.subTest(text):
                self.assertEqual(self.read(text), (expected, ""))

    def assert_refused(self, message, *texts):
        for text in texts:
            with self.subTest(text[:80]):
                self.assertRaisesRegex(histogram.HistogramError, f"sizes: {message}",
                                       self.read, text)


class Accepted(HistogramTest):
    def test_any_separator_and_line_end(self):
        self.assert_read_as(
            TWO_ROWS, "16\t3\n200\t1", "16 3\r200 1\r", "\t16 3\t\n200,\t1", "16: 3\n200: 1",
            "# a note\nsize,count\r\n16, 3\r\n\r\n200,1 # one\r\n", '"16,3"\n"200,1"',
            "sep=;\nsize;count\n16;3\n200;1", "```csv\n16,3\n200,1\n```",
            "| count | size |\n|--:|--:|\n| 3 | 16 |\n| 1 | 200 |")

    def test_any_encoding(self):
        text = "Größen à la carte\nsize,count\n16,3\n200,1"
        self.assert_read_as(
            TWO_ROWS, '\ufeff"Size (bytes)";"Count"\n"16";"3"\n;\n 200  1\n64 0\n',
            *(text.encode(name) for name in ("cp1252", "utf-8-sig", "utf-16", "utf-16-be")),
            "\ufeff\uff116 3\n200 1".encode("utf-16-be"))

    def test_a_header_names_the_columns_in_any_order(self):
        self.assert_read_as(
            TWO_ROWS, "count,size\n3,16\n1,200", "Hits Bytes\n3 16\n1 200",
            "# count size\n3 16\n1 200", "numCalls\tallocSize\n3\t16\n1\t200",
            "count size (bytes)\n3 16\n1 200", "block size  number of calls\n16 3\n200 1",
            "count\tsize\n3\t\t16\n\t1\t200")

    def test_other_columns_are_ignored(self):
        self.assert_read_as(
            TWO_ROWS, ",size,count\n0,16,3\n1,200,1", "size,,count,\n16,,3,\n200,,1,",
            "16,,3\n200,,1", "total bytes,size,% of calls,calls\n48,16,75,3\n200,200,25,1",
            "16,3,hot\n200,1,cold", 'note,size,count\n"a, ""b"" #1",16,3\nc; d,200,1',
            "count,size,2024\n3,16,0\n1,200,0")

    def test_titles_units_totals_and_repeated_headers_are_skipped(self):
        self.assert_read_as(
            TWO_ROWS, "Top 10 of 2024\n\ncount,size\n3,16\n1,200", "Sizes\n16 3\n200 1",
            "Count by size\nRows,2\nYears,2023,2024\nsize,count\n16,3\n200,1",
            "Block,Use\ncount,size\ntimes,B\n3,16\n1,200", "size,count\n16,3\n200,1\nTotal,4",
            "size,count\n16,3\nsize,count\n200,1")

    def test_a_whole_number_may_be_written_in_any_way(self):
        self.assert_read_as(
            [(16000, 10)], "16000.0 10.00", "1.6E+04,1e1", "1,6E+04;10,0", "1.600e4 010",
            "0x3E80 +10", '"16,000",10', "16 000;10", "16\u00a0000\t10", "16'000 10",
            "16000.000 10.000", "16000B \uff110")

    def test_a_unit_may_be_in_the_cell_the_header_or_a_title(self):
        self.assert_read_as(
            [(1536, 2)], "1.5K 2", "1.5 KiB,2", "size (KB),count\n1.5,2", "size,count\nKiB,\n1.5,2",
            "count,sizeKiB\n2,1.5", "Sizes in KiB\nsize,count\n1.5,2")

    def test_other_cells_show_which_mark_groups_thousands(self):
        self.assert_read_as([(1024, 1500)], "1,024\t1,500", "1.024;1.500", "1,024.0\t1,500")
        self.assert_read_as([(64000, 1234567)], "64.000;1.234.567", "64,000\t12,34,567")

    def test_the_limits_themselves_are_allowed(self):
        self.assert_read_as([(4194304, 10**12)], "4M 1e12")

    def test_two_columns_with_other_names_give_a_warning(self):
        for header in ("Taille;Nombre", "Allocation sizes"):
            sizes, warning = self.read(f"{header}\n16 3\n")
            self.assertEqual(sizes, [(16, 3)])
            self.assertIn("line 1: warning: taking the first column as the size", warning)


class Refused(HistogramTest):
    def test_columns_that_do_not_add_up(self):
        self.assert_refused("line 2: more than two columns.*: 1,024,7", "8 1\n1,024,7")
        self.assert_refused("line 1: more than two columns", "1 16 3", "4 K 7")
        self.assert_refused("line 2: more than two columns", "16,3,a\nn/a,3,7")
        self.assert_refused("line 2: more columns than the header", "size,count\n1,500,7",
                            "size count\n1 500 7")
        self.assert_refused("line 3: fewer columns than the header",
                            "id size count x\n1 16 3 9\n2 3 9")
        self.assert_refused("line 2: a comma may split", "size,count,note\n1,024,7", "8,1\n1,024")
        self.assert_refused("line 2: expected two numbers", "8 1\n16", '8 1\n"1,500"')
        self.assert_refused("line 2: the (size|count) is missing", "size,count,x\n16,,3",
                            ",size,count\n1,16", "count,size\n3\n1,8")
        self.assert_refused("line 2: a quote is not closed", 'size,count,note\n16,3,"a\n8,1,b"')

    def test_cells_that_are_not_whole_numbers(self):
        self.assert_refused('line 2: the (size|count) ".*" is not a number', "8 1\nsize count",
                            "8 1\n16 4K", "size,count\nNaN,3\n8,1", "size,count\nn/a,n/a\n8,1",
                            "8,1\n16 100,500", "8 1\n16-32 1")
        self.assert_refused('line 1: the size ".*" is not a number', "about 16,3\n8,1", "1.2.3 1")
        self.assert_refused('line 1: the size "16é" is not a number: 16é 3', "16é 3")
        self.assert_refused("line 2: the (size|count) .* is not a whole number", "8 1\n16 1.5",
                            "8 1\n1e-1 1")
        self.assert_refused("line 1: the (size|count) .* may be thousands or a fraction",
                            "64.000 1", "16;1,500")
        self.assert_refused("line 2: this is a spreadsheet error", "8 1\n#N/A,1",
                            "8 1\n#DIV/0!,1,a")

    def test_numbers_beyond_the_limits(self):
        self.assert_refused("line 2: the (size|count) is negative", "8 1\n-16 1", "8 1\n16 -1")
        self.assert_refused("line 2: the size must be from 1", "8 1\n0 1", "8 1\n4194305 1",
                            "8 1\n1e999 1")
        self.assert_refused("line 1: the count must be at most", "8 1.1e12")

    def test_more_sizes_than_the_module_holds(self):
        self.enterContext(mock.patch("npbench.histogram.table.MAX_SIZES", 2))
        self.assert_read_as(TWO_ROWS, "16 3\n64 0\n200 1")
        self.assert_refused("line 3: more than 2 sizes", "16 3\n64 1\n200 1")

    def test_headers_that_leave_doubt(self):
        self.assert_refused("line 1: two columns could be the (size|count)",
                            "min size,max size,count\n1,16,3", "size,hits,calls\n16,3,4")
        self.assert_refused("line 1: cannot tell the columns apart", "a,b,c\n1,16,3",
                            "count,x\n3,16", "x,size\n3,16", "count,\n3,16", "Count by size\n16 3",
                            "Count by size\n16,,3")

    def test_units_that_leave_doubt(self):
        self.assert_refused("line 1: sizes must be in bytes", "size (pages),count\n1,3",
                            "size (4K),count\n1,3")
        self.assert_refused("line 2: the unit must be in the same cell", "size,unit,count\n4,KiB,3")
        self.assert_refused("line 2: the count cannot be in bytes", "size,count\nB,KiB\n16,3")

    def test_files_that_hold_no_histogram(self):
        self.assertRaisesRegex(histogram.HistogramError, "not a file that can be read",
                               histogram.read, str(self.path.parent))
        self.assert_refused("a workbook or an archive", "PK\3\4\n16 3")
        self.assert_refused("no size has a count", "", "size,count", "16 0")


class Command(HistogramTest):
    def test_read_sizes_prints_the_rows_or_only_the_cause(self):
        for text, expected in (
                ("count;size\n3;1K", (0, "1024 3\n", "")),
                ("8 1\n16 -1", (1, "", f"{self.path}: line 2: the count is negative: 16 -1\n"))):
            self.path.write_text(text)
            done = subprocess.run(["sh", READ_SIZES, self.path], capture_output=True, text=True)
            self.assertEqual((done.returncode, done.stdout, done.stderr), expected)
