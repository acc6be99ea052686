# SPDX-License-Identifier: GPL-2.0-only
"""The floor's host side, without a guest."""

import contextlib
import io
import re
import tempfile
import unittest
from pathlib import Path
from unittest import mock

from npbench import bench, cases, cli, floor, histogram
from npbench.floor_report import judge, report, worst
from npbench.guest import GuestError, parse_answer

SIZES = histogram.BUILTIN
BENCH = Path(__file__).resolve().parents[2] / "selftests/bench"


def runs(pool=None, kmalloc=None):
    """Of 1,000 pairs, with the pool level with kmalloc but for what is given."""
    level = {"counted": 2000, "instructions": 405000, "most_taken_kib": 4000, "taken_kib": 100,
             "huge_pages": 400, "large_pieces": 6400, "failures": 0, "irqs_off": 30000,
             "own_irqs_off": 0, "own_place": "-"}
    ours, theirs = level | (pool or {}), level | (kmalloc or {})
    return {"nothing": level | {"instructions": 5000}, "kmalloc": theirs, "kmalloc irqs": theirs,
            "np_kmalloc": ours, "np_kmalloc irqs": ours, "safe": level, "safe irqs": level}


def missed(result):
    return [name for name, figure in result.figures.items() if figure.share > 1]


class Bounds(unittest.TestCase):
    case = cases.CHOSEN["after_peak"]

    def test_the_scripts_own_cost_is_taken_off(self):
        figure = judge(self.case, runs({"instructions": 105000})).figures["instructions"]
        self.assertEqual((figure.pool, figure.kmalloc), (100, 400))

    def test_each_bound_holds_at_its_edge_and_is_missed_beyond(self):
        for name, key, edge, beyond in (
                ("instructions", "instructions", 505000, 506000),
                ("peak", "most_taken_kib", 5512, 5513), ("left", "taken_kib", 1124, 1125),
                ("huge", "huge_pages", 360, 358), ("large", "large_pieces", 5760, 5758),
                ("irqs_off", "own_irqs_off", 100000, 100001), ("failures", "failures", 10, 11)):
            self.assertEqual(missed(judge(self.case, runs({key: edge}))), [])
            self.assertEqual(missed(judge(self.case, runs({key: beyond}))), [name])

    def test_a_cheap_call_may_cost_fifty_more(self):
        for pool, expected in ((155000, []), (156000, ["instructions"])):
            result = judge(self.case, runs({"instructions": pool}, {"instructions": 105000}))
            self.assertEqual(missed(result), expected)

    def test_a_miss_on_a_busy_machine_may_be_noise(self):
        busy = runs({"instructions": 102405000}, {"instructions": 100405000})
        busy["nothing"]["instructions"] = 100005000
        for name, mark in (("after_peak", "!"), ("page_cache", "?")):
            figure = judge(cases.CHOSEN[name], busy).figures["instructions"]
            self.assertEqual(figure.mark, mark)

    def test_the_report_names_the_worst_seed_first(self):
        results = [judge(cases.draw(seed, SIZES), runs({"instructions": 5000 + cost * 1000}))
                   for seed, cost in ((1, 300), (2, 9000), (3, 600))]
        lines = worst(results)
        self.assertIn("1 of 3 cases miss it, and 1 more within the noise", lines[2])
        self.assertEqual([line.split()[0] for line in lines[3:6]], ["SEED=2", "SEED=3", "SEED=1"])


class Sides(unittest.TestCase):
    case = cases.CHOSEN["after_peak"]

    def measure(self, sides):
        """The results, and the allocator of each run. Only the pool misses its bounds."""
        answers, used = runs({"taken_kib": 9000, "own_irqs_off": 200000}), []

        def run(_, script):
            used.append(re.search(r"use (\w+)", script)[1] + " irqs" * ("irqs 1" in script))
            return answers[used[-1]]

        return floor.measure(mock.Mock(run=run), self.case, sides), used

    def test_the_sides_share_the_runs_of_kmalloc(self):
        self.assertCountEqual(self.measure(["pool", "safe"])[1], runs())

    def test_the_safe_header_alone_does_not_run_the_pool(self):
        self.assertCountEqual(self.measure(["safe"])[1],
                              ["nothing", "kmalloc", "kmalloc irqs", "safe", "safe irqs"])

    def test_each_side_is_judged_and_reported_by_its_own_runs(self):
        results, _ = self.measure(["pool", "safe"])
        self.assertEqual([missed(result) for result in results], [["left", "irqs_off"], []])
        text = "\n".join(report("6.12", results, "safe"))
        self.assertRegex(text, r"(?s)6.12: the safe header / kmalloc.*use safe;")
        self.assertNotIn("9,000", text)


class Cases(unittest.TestCase):
    drawn = tuple(cases.draw(seed, SIZES) for seed in range(2000))

    def test_a_seed_repeats_its_case(self):
        self.assertEqual(cases.draw(17, SIZES), self.drawn[17])

    def test_the_seeds_reach_every_state_and_flag(self):
        self.assertEqual({case.state for case in self.drawn}, set(cases.STATES))
        self.assertEqual({re.search(r"gfp (\w+)", case.opening)[1] for case in self.drawn},
                         set(cases.STATES["roomy"].flags))

    def test_the_module_can_take_every_script(self):
        source = (BENCH / "load.c").read_text() + (BENCH / "machine.c").read_text()
        verbs = set(re.findall(r'" ?([a-z]+)[ "]', source))
        most = int(re.search(r"MAX_COMMAND\s+(\d+)", (BENCH / "bench.h").read_text())[1])
        for case in (*self.drawn, *cases.CHOSEN.values()):
            for script in (case.script("np_kmalloc"), case.script("kmalloc", True)):
                self.assertLess(len(script), most)
                self.assertLessEqual({step.split()[0] for step in script.split(";")[:-1]}, verbs)
                self.assertNotRegex(script, r"-\d")

    def test_cases_are_selected_by_seed_range_and_name(self):
        self.assertEqual([case.name for case in floor.select("7, 9-10 after_peak", SIZES)],
                         ["7", "9", "10", "after_peak"])
        for wrong in ("5-1", "-3", "1-", "0x10", "after-peak"):
            self.assertRaisesRegex(ValueError, wrong, floor.select, wrong, SIZES)
        self.assertRaisesRegex(ValueError, "backwards", floor.select, "150-120", SIZES)


class Answers(unittest.TestCase):
    def test_an_error_or_silence_is_no_result(self):
        self.assertEqual(parse_answer("error 0 calls 7\r\n")["calls"], "7")
        for line in ("error 12 calls 7", "", "sh: write error"):
            self.assertRaises(GuestError, parse_answer, line)

    def test_a_case_that_breaks_its_guest_fails_the_run_but_not_the_other_cases(self):
        def measure(_, case, sides):
            if case.name == "2":
                raise GuestError("the guest has stopped")
            return [judge(case, runs(), side) for side in sides]

        out, err = io.StringIO(), io.StringIO()
        with (tempfile.TemporaryDirectory() as folder,
              mock.patch.multiple(bench, _script=mock.DEFAULT, RESULTS=Path(folder)),
              mock.patch.multiple(floor, Guest=mock.DEFAULT, measure=measure),
              mock.patch("os.sched_getaffinity", return_value={0}),
              contextlib.redirect_stdout(out), contextlib.redirect_stderr(err)):
            self.assertEqual(cli.main(["bench", "-p", "floor", "-s", "1-3", "-k", "6.12"]), 1)
        self.assertIn("case 2: the guest has stopped", err.getvalue())
        self.assertEqual(re.findall(r"^(\d) ", out.getvalue(), re.MULTILINE), ["1", "3"] * 2)
        self.assertIn("1 of the cases gave no result", err.getvalue())
