# SPDX-License-Identifier: GPL-2.0-only
"""Runs the same loads on np_kmalloc() and on kmalloc(), and reports where the pool is worst."""

import argparse
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import Empty, SimpleQueue

from npbench import cases, floor_report
from npbench.guest import Guest, GuestError
from npbench.histogram import BUILTIN

# Seeds up to 1600 are for tuning, so that these stay unseen.
DEFAULT_CASES = "chosen,1601-1800"


def select(names: str, histogram: list[tuple[int, int]]) -> list[cases.Case]:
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


def measure(guest: Guest, case: cases.Case) -> floor_report.Result:
    """Five runs, each on the same machine."""
    setup = cases.STATES[case.state].setup
    runs = {allocator: guest.run(setup, case.script(allocator))
            for allocator in ("nothing", "kmalloc", "np_kmalloc")}
    for allocator in ("kmalloc", "np_kmalloc"):
        runs[f"{allocator} irqs"] = guest.run(f"solo; {setup}",
                                              case.script(allocator, time_interrupts=True))
    return floor_report.judge(case, runs)


def measure_all(kernel: str, selected: list[cases.Case],
                histogram: list[tuple[int, int]]) -> list[floor_report.Result]:
    """With a guest on each core; a count of instructions does not depend on the host's load."""
    waiting: SimpleQueue[cases.Case] = SimpleQueue()
    results: dict[str, floor_report.Result] = {}
    for case in selected:
        waiting.put(case)

    def use(guest: Guest) -> None:
        """Until the cases run out, or one breaks the guest and is left without a result."""
        guest.set_histogram(histogram)
        while True:
            case = waiting.get_nowait()
            try:
                results[case.name] = measure(guest, case)
            except (GuestError, OSError) as error:
                print(f"floor: case {case.name}: {error}", file=sys.stderr, flush=True)
                return
            print(floor_report.row(results[case.name]), file=sys.stderr, flush=True)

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

    print(f"{len(selected)} cases on {kernel}, as they end:", floor_report.heading(), sep="\n",
          file=sys.stderr)
    guests = min(len(os.sched_getaffinity(0)), len(selected), 8)
    with ThreadPoolExecutor(guests) as executor:
        list(executor.map(work, range(guests)))
    return [results[case.name] for case in selected if case.name in results]


def show(kernel: str, results: list[floor_report.Result]) -> None:
    """Print the report for one kernel."""
    drawn = [result for result in results if result.case.name not in cases.CHOSEN]
    listed = results if len(drawn) <= floor_report.WORST_SHOWN else [
        result for result in results if result not in drawn]
    print(f"\nThe floor on {kernel}: nettypool / kmalloc, with ! where a bound is missed")
    if listed:
        print("\n".join(["", floor_report.heading(), *map(floor_report.row, listed)]))
    if len(drawn) > floor_report.WORST_SHOWN:
        print("\n".join(floor_report.worst(drawn)))
    if len(results) == 1:
        case = results[0].case
        print(f"\nMachine: {cases.STATES[case.state].setup or 'as booted'}")
        print(f"Steps: {case.script('np_kmalloc')}")


def main() -> int:
    """The command that scripts/bench runs."""
    parser = argparse.ArgumentParser(prog="floor", description=__doc__)
    parser.add_argument("--cases", default=DEFAULT_CASES, help="seeds, ranges and names")
    parser.add_argument("--sizes", type=Path, help="a histogram, as read-sizes prints it")
    parser.add_argument("kernels", nargs="*", help="without any, only check the other arguments")
    arguments = parser.parse_args()
    try:
        numbers = [int(word) for word in arguments.sizes.read_text().split()] \
            if arguments.sizes else []
        histogram = list(zip(numbers[::2], numbers[1::2], strict=True)) or BUILTIN
        selected = select(arguments.cases or DEFAULT_CASES, histogram)
        lost = 0
        for kernel in arguments.kernels:
            results = measure_all(kernel, selected, histogram)
            show(kernel, results)
            lost += len(selected) - len(results)
        if lost:
            raise GuestError(f"{lost} of the cases gave no result")
    except (GuestError, OSError, ValueError) as error:
        print(f"floor: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
