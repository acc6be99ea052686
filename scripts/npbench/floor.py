# SPDX-License-Identifier: GPL-2.0-only
"""Runs each case on np_kmalloc(), the safe header and kmalloc(), on machines in several states."""

import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue

from npbench import cases, floor_report
from npbench.guest import Guest, GuestError
from npbench.histogram import Histogram

# Seeds up to 1600 are for tuning, so that these stay unseen.
DEFAULT_CASES = "chosen,1601-1800"


def select(names: str, histogram: Histogram) -> list[cases.Case]:
    """The cases that a list such as "17,30-40,after_peak" stands for."""
    selected = []
    for name in re.split(r"[,\s]+", names.strip()):
        seeds = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", name)
        if seeds and int(seeds[1]) > int(seeds[2] or seeds[1]):
            raise ValueError(f"the range '{name}' runs backwards")
        if seeds:
            selected += [cases.draw(seed, histogram)
                         for seed in range(int(seeds[1]), int(seeds[2] or seeds[1]) + 1)]
        elif name == "chosen":
            selected += cases.CHOSEN.values()
        elif name in cases.CHOSEN:
            selected.append(cases.CHOSEN[name])
        else:
            raise ValueError(f"'{name}' is not a seed, such as 17, a range, such as 1-50, "
                             f"or one of: chosen {' '.join(cases.CHOSEN)}")
    return selected


def measure(guest: Guest, case: cases.Case, sides: list[str]) -> list[floor_report.Result]:
    """Each run is on the same machine, so the sides share those that they are judged by."""
    allocators = ["kmalloc", *(floor_report.ALLOCATORS[side] for side in sides)]
    setup = cases.STATES[case.state].setup
    runs = {allocator: guest.run(setup, case.script(allocator))
            for allocator in ("nothing", *allocators)}
    for allocator in allocators:
        runs[f"{allocator} irqs"] = guest.run(f"solo; {setup}",
                                              case.script(allocator, time_interrupts=True))
    return [floor_report.judge(case, runs, side) for side in sides]


def measure_all(kernel: str, selected: list[cases.Case], histogram: Histogram,
                sides: list[str]) -> list[floor_report.Result]:
    """With a guest on each core; a count of instructions does not depend on the host's load."""
    waiting: SimpleQueue[cases.Case] = SimpleQueue()
    results: dict[str, list[floor_report.Result]] = {}
    for case in selected:
        waiting.put(case)

    def use(guest: Guest) -> None:
        """Until the cases run out, or one breaks the guest and is left without a result."""
        guest.set_histogram(histogram)
        while True:
            case = waiting.get_nowait()
            try:
                results[case.name] = measure(guest, case, sides)
            except (GuestError, OSError) as error:
                print(f"floor: case {case.name}: {error}", file=sys.stderr, flush=True)
                return
            for result in results[case.name]:
                print(f"{result.side:5}{floor_report.row(result)}", file=sys.stderr, flush=True)

    def work(_: int) -> None:
        while not waiting.empty():
            guest = Guest(kernel)
            try:
                use(guest)
            except Empty:
                guest.close()
                return
            except BaseException:
                guest.kill()
                raise
            guest.kill()

    print(f"{len(selected)} cases on {kernel}, as they end:", f"side {floor_report.heading()}",
          sep="\n", file=sys.stderr)
    guests = min(len(os.sched_getaffinity(0)), len(selected), 8)
    with ThreadPoolExecutor(guests) as executor:
        list(executor.map(work, range(guests)))
    return [result for case in selected for result in results.get(case.name, [])]
