# SPDX-License-Identifier: GPL-2.0-only
"""What the variables of "make bench" choose, and what a failed guest costs."""

import contextlib
import io
import tempfile
import unittest
from pathlib import Path
from unittest import mock

from npbench import bench, boots, parts, rows
from npbench.guest import GuestError


def choose(part="", seed="", kernel="", side=""):
    return bench.choose(part, seed, kernel, None, side)


class Bench(unittest.TestCase):
    def setUp(self):
        self.enterContext(contextlib.redirect_stdout(io.StringIO()))
        self.messages = self.enterContext(contextlib.redirect_stderr(io.StringIO()))

    def test_by_default_everything_runs(self):
        choice = choose()
        self.assertEqual(choice.parts,
                         {boot.part for boot in boots.BOOTS} | {"calls", "floor", "ports", "send"})
        self.assertEqual((choice.inputs.seeds, choice.floor_kernels, choice.floor_cases[-1].name),
                         (range(1, 201), ["6.12", "newest"], "1800"))

    def test_some_guest_runs_each_part_of_a_plan(self):
        self.assertEqual({name for boot in boots.BOOTS for name in boot.names.split()},
                         set(parts.PARTS))

    def test_groups_and_parts_add_up(self):
        choice = choose("memory, send ns")
        self.assertEqual(choice.parts, {*bench.GROUPS["memory"], "send", "ns"})
        self.assertEqual(choice.floor_kernels, [])

    def test_seeds_alone_mean_histories(self):
        choice = choose(seed="201-400")
        self.assertEqual((choice.parts, choice.inputs.seeds), ({"histories"}, range(201, 401)))

    def test_the_floor_alone_takes_named_cases_and_a_kernel(self):
        choice = choose("floor", "expiry,17", "newest")
        self.assertEqual([case.name for case in choice.floor_cases], ["expiry", "17"])
        self.assertEqual(choice.floor_kernels, ["newest"])

    def test_the_calls_alone_take_names_and_a_kernel(self):
        choice = choose("calls", "kzalloc,ksize*", "6.12")
        self.assertEqual({call.name for call in choice.calls},
                         {"kzalloc", "ksize", "ksize_foreign"})
        self.assertEqual((choice.call_kernels, choice.floor_kernels), (["6.12"], []))

    def test_both_sides_run_unless_one_is_named(self):
        self.assertEqual(choose("floor").sides, ["pool", "safe"])
        self.assertEqual(choose("calls floor", side="safe").sides, ["safe"])

    def test_latency_runs_cases_of_the_floor_and_says_so(self):
        choice = choose("histories latency", "17")
        self.assertEqual([case.name for case in choice.floor_cases], bench.LATENCY_CASES.split())
        self.assertEqual(choice.floor_kernels, ["6.12"])
        self.assertIn("replaces latency", self.messages.getvalue())

    def test_wrong_choices_are_refused_by_name(self):
        for arguments, message in ((("sped",), "no part is called 'sped'"),
                                   (("", "5-1"), "'5-1' is not a seed"),
                                   (("loads floor", "expiry"), "'expiry' is not a seed"),
                                   (("loads", "", "6.12"), "only the floor and the calls take"),
                                   (("calls", "kmaloc"), "no call is named 'kmaloc'"),
                                   (("floor", "", "", "save"), "no side is called 'save'"),
                                   (("", "", "", "safe"), "only the floor and the calls measure"),
                                   (("floor", "", "6.1"), "not on '6.1'")):
            self.assertRaisesRegex(ValueError, message, choose, *arguments)

    def test_a_failed_guest_fails_the_run_but_the_other_rows_are_kept(self):
        row = rows.Row("reserve", "batch", 1, "200", "mempool", "272.000")
        results = Path(self.enterContext(tempfile.TemporaryDirectory()))
        with (mock.patch.multiple(bench, _script=mock.DEFAULT, RESULTS=results),
              mock.patch.object(boots.Boot, "run", side_effect=[GuestError(), [row]])):
            self.assertRaisesRegex(GuestError, "failed in: footprint$", bench.run,
                                   choose("footprint reserve"))
        self.assertEqual((results / "results.tsv").read_text(), f"{rows.HEADING}\n{row}\n")
        self.assertRegex((results / "report.txt").read_text(), "batch +1 +200 +272")
