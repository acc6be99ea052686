# SPDX-License-Identifier: GPL-2.0-only
"""The steps of the speed and memory parts, and the rows that made-up answers give."""

import hashlib
import re
import unittest
from pathlib import Path

from npbench import histories, parts, report, speed
from npbench.plan import Inputs
from npbench.rows import Row

BENCH = Path(__file__).resolve().parents[2] / "selftests/bench"
PROXY_MEAN = 2534  # of the histogram that the manual's figures use


def replay(name, taken=lambda opening, step: 0, **reply):
    """A part's values. taken gives the KiB gone after a load's opening and its latest script."""
    plan = parts.make_plan([name], Inputs(seeds=range(17, 18), cpus=4, possible_cpus=255))
    reply = {"status": 0, "result": 1000, "cpus": 2, "most_held": 0, "held": 0, "metadata": 0,
             "in_use": 0, "cached": 0, "chunks": 0, "own_place": "-"} | reply
    output, opening, latest = ["a message"], "", ""
    for number, step in enumerate(plan.steps):
        verb, _, text = step.partition(" ")
        if verb in ("load", "measure"):
            latest = text
            opening = text if re.match("end|use|pool|heap", text) else opening
        elif verb in ("tell", "free", "steady"):
            reply |= {"free_kib": 10**6 - taken(opening, latest), "calls": number,
                      "ns": 400 * number}
            output.append("answer " + " ".join(f"{key} {value}" for key, value in reply.items()))
    return plan.rows("memory" if parts.PARTS[name] not in speed.PARTS else "here",
                     "\n".join(output))


def values(rows, shape, size):
    return {row.allocator: row.value for row in rows if (row.shape, row.size) == (shape, size)}


class Histories(unittest.TestCase):
    def test_the_seeds_in_the_manual_give_the_steps_that_it_shows(self):
        figures = (BENCH / "../../Documentation/figures.txt").read_text()
        shown = re.findall(r"^seed (\d+): (.*)", figures, re.MULTILINE)
        self.assertTrue(shown)
        for seed, steps in shown:
            self.assertEqual(histories.draw(int(seed), PROXY_MEAN), steps)

    def test_no_seed_changes_its_meaning(self):
        text = "\n".join(histories.draw(seed, PROXY_MEAN) for seed in range(1, 401))
        self.assertEqual(hashlib.sha256(text.encode()).hexdigest()[:16], "d8ceca4d60b25bbe")


class Plans(unittest.TestCase):
    def test_the_module_knows_every_step(self):
        known = set(re.findall(r'" ?([a-z_]+)[ "]', "".join(
            path.read_text() for path in BENCH.glob("*.c"))))
        used = set()
        for step in parts.make_plan(list(parts.PARTS), Inputs([(64, 1)])).steps:
            verb, _, text = step.partition(" ")
            if verb in ("load", "measure"):
                used.update(re.findall(r"\b[a-z_]+\b", text))
        self.assertGreater(len(used), 30)
        self.assertEqual(used - known, set())

    def test_every_part_gives_rows_that_the_report_shows(self):
        for name in parts.PARTS:
            with self.subTest(name):
                self.assertGreater(len(report.report(replay(name))), 2)

    def test_a_replay_that_stops_early_gives_no_rows(self):
        plan = parts.make_plan(["reserve"], Inputs())
        self.assertRaisesRegex(ValueError, "1 of 30 answers", plan.rows, "", "answer result 1")

    def test_a_row_keeps_its_best_pass_and_a_remote_one_its_median(self):
        rows = [Row("throughput", shape, 32, "200", "kmalloc", value)
                for value in ("30.0", "9.0", "100.0", "20.0") for shape in ("one_cpu", "remote")]
        self.assertEqual([row.value for row in parts.best_of_passes(rows)], ["9.0", "20.0"])


class Speed(unittest.TestCase):
    def test_picoseconds_become_nanoseconds(self):
        self.assertEqual({row.value for row in replay("reserve", result=85025)}, {"85.025"})

    def test_the_sweep_has_four_classes_in_each_doubling(self):
        sizes = sorted({int(row.size) for row in replay("sweep")})
        self.assertEqual(sizes[:11], [8, 16, 32, 48, 64, 80, 96, 112, 128, 160, 192])
        self.assertEqual(sizes[-5:], [kib << 10 for kib in (512, 640, 768, 896, 1024)])

    def test_a_footprint_is_memory_taken_over_bytes_asked_for_and_not_negative(self):
        rows = replay("footprint", lambda _, step: 150 if " nettypool" in step else
                      -8 if " kmalloc" in step else 0, result=102400)
        self.assertEqual(values(rows, "survivors", "builtin"), {
            "nettypool": "1.500", "adaptive": "0.000", "buddy": "0.000", "kmalloc": "0.000"})


class Memory(unittest.TestCase):
    def test_the_bounds_follow_from_kmallocs_figure(self):
        for peer, live, left in ((1000, "2274", "2024"), (40000, "51024", "42000"),
                                 (-50, "1024", "1024")):
            rows = replay("loads", lambda opening, _, peer=peer:
                          {"use kmalloc": peer, "pool 0": 700}.get(opening, 0))
            for moment, bound in (("live", live), ("left", left)):
                self.assertEqual(values(rows, "1in100", moment),
                                 {"nettypool": "700", "kmalloc": str(peer), "bound": bound})
            self.assertNotIn("bound", values(rows, "1in100_heap", "left"))

    def test_a_moment_counts_at_its_highest(self):
        readings = iter([5, 90, 7] + [1] * 57)
        rows = replay("kvmalloc", lambda _, step: next(readings) if step == "wait 20" else 0)
        self.assertEqual(values(rows, "kvmalloc", "peak"),
                         {"nettypool": "1", "kvmalloc": "90", "bound": "180"})

    def test_threads_count_what_was_held_for_a_moment_but_not_their_stacks(self):
        rows = replay("threads", lambda _, step: {"crowd": 2000, "relea": 2100}.get(step[:5], 0),
                      most_held=96 << 10, held=64 << 10)
        self.assertEqual(values(rows, "threads", "live")["nettypool"], "132")

    def test_creep_is_weighed_early_and_late_on_both_sides(self):
        rows = replay("creep", lambda _, step: 50 if step.startswith("fall") else 0, chunks=3)
        for moment in ("early", "late"):
            self.assertEqual(values(rows, "creep_kib", moment),
                             {"kmalloc": "50", "nettypool": "50"})
            self.assertEqual(values(rows, "creep_cost", moment)["nettypool"], "400")
            self.assertEqual(values(rows, "creep_chunks", moment), {"nettypool": "3"})

    def test_a_program_that_fails_was_killed(self):
        for status, runs in ((0, "1"), (1, "0")):
            self.assertEqual({row.value for row in replay("program", status=status)}, {runs})
