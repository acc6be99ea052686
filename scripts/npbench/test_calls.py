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
