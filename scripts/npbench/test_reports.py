# SPDX-License-Identifier: GPL-2.0-only
"""The reports, on made-up rows."""

import subprocess
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

from npbench import chart, ports_report, report, rows, send_report

REPO = Path(__file__).resolve().parents[2]


def at(point, **values):
    """The rows at a point such as "ns batch 1 200"."""
    measure, shape, n, size = point.split()
    return [rows.Row(measure, shape, int(n), size, name, str(value))
            for name, value in values.items()]


def squeezed(lines):
    return [" ".join(line.split()) for line in lines]


def lines_of(*points):
    return squeezed(report.report(sum(points, [])))


class Rows(unittest.TestCase):
    def test_rows_are_read_back_without_the_heading_and_messages(self):
        written = at("ns batch 1 200", nettypool=15.5, kmalloc=28)
        lines = [rows.HEADING, "a message\n", *(f"{row}\n" for row in written)]
        self.assertEqual(rows.parse(lines), written)

    def test_a_broken_row_is_refused_by_line(self):
        for line in ("ns\tbatch\t1\t200", "ns\tbatch\tone\t200\tkmalloc\t1"):
            self.assertRaisesRegex(ValueError, "line 2 is not a row", rows.parse, ["", line])


class Speed(unittest.TestCase):
    def test_a_table_has_aligned_columns_for_the_allocators_that_ran(self):
        lines = report.report(at("here batch 1 200", mempool=284.4, nettypool=85.24) +
                              at("here bulk 32 200", kmem_cache=3.456))
        self.assertEqual(lines[4:7], [
            "shape          n            size nettypool kmem_cache mempool",
            "batch          1             200      85.2                284",
            "bulk          32             200                 3.46"])

    def test_a_row_of_the_sweep_is_judged_but_not_shown(self):
        lines = lines_of(at("ns batch 1 200", nettypool=10, kmalloc=30, mempool=40),
                         at("ns batch 1 224", nettypool=10, kmalloc=20))
        self.assertEqual([line for line in lines if "224" in line],
                         ["to 8 KiB, 1 at a time >= 2.5 2.00 MISSED batch 1 224"])

    def test_a_range_of_sizes_includes_its_top_and_not_its_bottom(self):
        lines = lines_of(at("instructions batch 1 8192", nettypool=100, kmalloc=220),
                         at("instructions batch 1 10240", nettypool=100, kmalloc=1500),
                         at("instructions batch 2048 10240", nettypool=100, kmalloc=110))
        self.assertIn("to 8 KiB, 1 or 32 at a time >= 2.2 2.20 met batch 1 8192", lines)
        self.assertIn("8 to 32 KiB, 1 or 32 at a time >= 15 15.0 met batch 1 10240", lines)

    def test_an_upper_limit_is_judged_at_the_highest_figure(self):
        lines = lines_of(at("instructions replace 2000 to256K", nettypool=100, private=100,
                            adaptive=101),
                         at("instructions replace 20000 to256K", nettypool=140, private=100,
                            adaptive=121))
        self.assertIn("adaptive: even mixes, over runs <= 1.05 1.21 MISSED replace 20000 to256K",
                      lines)
        self.assertIn("20000 live over 2000 live <= 1.3 1.40 MISSED replace to256K", lines)

    def test_a_loss_names_the_best_peer_and_a_tie_is_no_loss(self):
        lines = lines_of(at("ns grow 16 4096", nettypool=20, private=5, kmalloc=17, kvmalloc=16),
                         at("ns grow 16 65536", nettypool=20, kmalloc=20))
        self.assertEqual([line for line in lines if line.startswith("ns ")],
                         ["ns grow 16 4096 20.0 16.0 kvmalloc"])


class Memory(unittest.TestCase):
    def test_a_load_is_judged_if_it_has_a_bound(self):
        lines = lines_of(at("memory few 10 live", nettypool=552, kmalloc=32, bound=552, held=64),
                         at("memory kvmalloc 12 peak", nettypool=201, kvmalloc=100, bound=200),
                         at("memory 1in100_heap 9 left", nettypool=1234567, kmalloc=-4),
                         at("memory program 300 runs", nettypool=0, kmalloc=1),
                         at("memory noise 10 left", kmalloc=96))
        self.assertEqual(lines[5:], [
            "few 10 live 552 32 552 1.00 met 64", "kvmalloc 12 peak 201 100 200 1.00 MISSED",
            "1in100_heap 9 left 1234567 -4", "program 300 killed runs runs MISSED", "",
            "A load of nothing weighed at most 96 KiB."])

    def test_the_five_worst_histories_are_shown_and_the_steps_of_the_worst(self):
        lines = lines_of(*(at(f"memory random {seed} -", history=f"steps{seed}") +
                           at(f"memory random {seed} live", nettypool=kib, kmalloc=1, bound=100)
                           for seed, kib in enumerate((10, 120, 30, 101, 50, 100, 20), 1)))
        self.assertEqual([line.split()[1] for line in lines if line.startswith("random")],
                         ["2", "4", "6", "5", "3"])
        self.assertEqual(lines[-3:], [
            "live worst ratio 1.20, seed 2; 2 of 7 over the bound: MISSED", "", "seed 2: steps2"])

    def test_creep_is_level_within_a_tenth_or_one_chunk(self):
        lines = lines_of(*(at(f"memory creep_{what} 2000 {when}", nettypool=value)
                           for what, values in (("kib", (100, 110)), ("chunks", (2, 3)),
                                                ("cost", (100, 111)))
                           for when, value in zip(("early", "late"), values, strict=True)))
        self.assertEqual(lines[-3:], ["KiB after pressure 100 110 1.10 met", "chunks 2 3 1.50 met",
                                      "instructions a call 100 111 1.11 MISSED"])


class Others(unittest.TestCase):
    def test_the_chart_has_single_small_blocks_and_four_large_ones(self):
        points = (at("new_instructions batch 4 1048576", nettypool=500) +
                  at("new_instructions batch 1 8", nettypool=50) +
                  at("new_instructions batch 32 8", nettypool=99) +
                  at("instructions batch 1 16", nettypool=99))
        svg = ElementTree.fromstring("\n".join(chart.chart(points)))
        self.assertEqual([curve.get("points") for curve in svg.findall("{*}polyline")],
                         ["70.0,320.0 614.0,210.0 "])

    def test_a_ported_module_is_set_beside_the_stock_one(self):
        lines = ports_report.report([
            "a message\n", "overlay\tlist names\tplain\t690000\t0\t0\t0\n",
            "xfs\tunpack\tplain\t2000000\t0\t0\t0\n", "isofs\tread\tplain\t1000\t0\t0\t0\n",
            "overlay\tlist names\tsafe\t621000\t90\t120\t65536\n",
            "xfs\tunpack\tsafe\t2010000\t0\t7\t0\n", "isofs\tread\tsafe\t1000\t0\t0\t0\n",
            "overlay\tlist names\tpooled\t571400\t0\t0\t131072\n"])
        self.assertEqual(squeezed(lines)[3:], ["overlay list names 690 -10.0% 75% 64 -17.2% 128",
                                               "xfs unpack 2,000 +0.5% 0% 0",
                                               "isofs read 1 +0.0% - 0"])

    def test_a_port_with_a_short_row_or_no_stock_figure_is_refused(self):
        for line, message in (("xfs\tunpack\tplain\t1", "not a row"),
                              ("xfs\tunpack\tsafe\t1\t1\t1\t1", "no stock figure")):
            self.assertRaisesRegex(ValueError, message, list, ports_report.report([line]))

    def test_sends_are_set_beside_kmalloc_and_long_scans_beside_short_ones(self):
        log = ["send 64 kmalloc 100 1000", "send 64 direct 50 900", "send 64 heap 200 1100",
               "scan find 100 700", "scan find 1000 7700"]
        lines = squeezed(send_report.report(log))
        self.assertEqual([lines[2], lines[6], lines[-1]], [
            "64 100 50 0.500 200 2.000", "64 1000 900 0.900 1100 1.100", "find 7.00 7.70 1.10"])
        self.assertRaises(ValueError, list, send_report.report(log[:3]))

    def test_a_file_without_rows_is_refused(self):
        self.assertRaisesRegex(ValueError, "no rows", rows.parse_some, ["64 10", rows.HEADING])

    def test_report_awk_prints_the_report_from_any_folder(self):
        points = at("here batch 1 200", nettypool=85, mempool=284)
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "rows").write_text("".join(f"{row}\n" for row in points))
            output = subprocess.check_output(
                ["awk", "-f", REPO / "selftests/bench/report.awk", "rows"], cwd=folder, text=True)
        self.assertEqual(output.splitlines(), report.report(points))
