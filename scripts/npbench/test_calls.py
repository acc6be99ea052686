# SPDX-License-Identifier: GPL-2.0-only
"""The table of calls: its targets, its trials and its report."""

import re
import unittest
from pathlib import Path

from npbench import calls
from npbench.call import Call, Kind


class Calls(unittest.TestCase):
    def test_each_kind_of_call_has_its_bound(self):
        for call, clearing, twin, bound in (
                (Call("a", 64), "off", 200, 200),
                (Call("a", 256), "init_on_free", 260, 200),
                (Call("a", 256, frees=False), "init_on_free", 260, 260),
                (Call("a", 257), "init_on_free", 260, 260),
                (Call("a", 4096), "off", 1000, 1000),
                (Call("a", 4096), "init_on_alloc", 1000, 1050),
                (Call("a", 4096, touches=True), "off", 1000, 1050),
                (Call("a", 64, kind=Kind.PASSED_ON), "init_on_free", 100, 150),
                (Call("a", 64, kind=Kind.BUFFER), "off", 1000, 1250)):
            self.assertAlmostEqual(call.bound(clearing, twin), bound, msg=(call, clearing))

    def test_the_safe_headers_speedup_holds_unless_the_time_goes_to_clearing(self):
        rows = {(call.name, call.size): call for call in calls.select("", ["safe"])}
        for name, size, clearing, bound in (
                ("kmalloc", 8192, "off", 1 / 1.7), ("kmalloc", 16639, "off", 1 / 12),
                ("kvmalloc", 1 << 20, "off", 1 / 12), ("kmalloc", 16639, "init_on_alloc", 1.05),
                ("kmalloc", 200, "init_on_alloc", 1 / 1.7),
                ("kmalloc", 200, "init_on_free", 1 / 1.3),
                ("kzalloc", 64, "off", 1 / 1.7), ("kzalloc", 16639, "off", 1.05),
                ("kmem_cache_alloc", 200, "off", 1 / 1.5),
                ("kmem_cache_ctor", 200, "init_on_free", 1 / 1.5),
                ("kfree_foreign", 16639, "off", 1.25)):
            self.assertAlmostEqual(rows[name, size].bound(clearing, 1000), 1000 * bound,
                                   msg=(name, size, clearing))

    def test_the_safe_header_has_a_table_of_its_own(self):
        [call] = calls.select("kmem_cache_alloc", ["safe"])
        costs = {"safe": 140, "kernel": 200}
        lines = list(calls.report("6.12", {(call, name): costs for name in calls.CLEARINGS}))
        self.assertIn("through the safe header", lines[1])
        self.assertEqual(lines[-3].split()[3:], "cache 140! 200 140! 200 140 200".split())
        self.assertRaisesRegex(ValueError, "no call is named", calls.select, call.name, ["pool"])

    def test_the_cost_of_the_script_itself_vanishes(self):
        def count(script):
            rounds = re.search(r"count; rounds (\d+)", script)
            return 5000 + 80 * int(rounds[1]) if rounds else 0

        self.assertAlmostEqual(calls.cost(count, Call("a", 64, per=2), "native"), 40, delta=0.2)

    def test_the_report_marks_and_counts_the_misses(self):
        call = Call("kmalloc", 64)
        costs = {"native": 100, "ported": 190, "kernel": 200}
        lines = list(calls.report("6.12", {(call, name): costs for name in calls.CLEARINGS}))
        self.assertEqual(lines[-3].split()[4:], "100 190 200 100 190 200 100 190! 200".split())
        self.assertEqual(lines[-1], "MISSED: 5 of 6 figures meet the target")

    def test_every_loop_in_the_module_has_a_row(self):
        bench = Path(__file__).parents[2] / "selftests/bench"
        loops = {name for file in bench.rglob("*.[ch]")
                 for name in re.findall(r'\{ "(\w+)", (?:SIDE|"native")', file.read_text())}
        self.assertEqual(loops, {call.name for call in calls.CALLS})
