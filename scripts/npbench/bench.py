# SPDX-License-Identifier: GPL-2.0-only
"""What "make bench" does: runs the chosen parts in guests, and writes bench-results/."""

import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from npbench import calls, chart, floor, floor_report, parts, report, rows
from npbench.boots import BOOTS
from npbench.call import Call
from npbench.cases import Case
from npbench.guest import SCRIPTS, GuestError
from npbench.histogram import Histogram
from npbench.plan import Inputs

RESULTS = SCRIPTS.parent / "bench-results"
GROUPS = {
    "speed": ["footprint", "layouts", "instructions", "reserve", "ns", "throughput"],
    "memory": ["loads", "histories", "threads", "program", "kvmalloc", "unused", "creep"],
}
PARTS = [*GROUPS["speed"], *GROUPS["memory"], "calls", "floor", "ports", "send"]
KERNELS = ["6.12", "newest"]
SIDES = ["pool", "safe"]
LATENCY_CASES = "receive_mixed large_atomic half_freed after_peak"


@dataclass(frozen=True)
class Choice:
    """What PART=, SEED=, KERNEL=, SIZES= and SIDE= ask for."""

    parts: set[str]
    inputs: Inputs
    floor_cases: list[Case]
    floor_kernels: list[str]
    calls: list[Call]
    call_kernels: list[str]
    sides: list[str]


def _say(text: str) -> None:
    print(f"==> {text}", file=sys.stderr, flush=True)


def choose(part: str, seed: str, kernel: str, sizes: Histogram | None, side: str = "") -> Choice:
    """Raises ValueError for what cannot be run, before anything is built."""
    asked, kernels = part.replace(",", " ").split(), kernel.replace(",", " ").split()
    # Each of these, if it is the only part, takes a kernel and gives SEED= its own meaning.
    alone = asked in (["floor"], ["calls"])
    inputs = Inputs(sizes, parts.parse_seeds(seed)) if seed and not alone else Inputs(sizes)
    if kernels and not alone:
        raise ValueError("only the floor and the calls take a kernel; add PART=floor or PART=calls")
    for name in kernels:
        if name not in KERNELS:
            raise ValueError(f"{asked[0]} runs on 6.12 and newest, not on '{name}'")
    chosen = set()
    for name in asked or (["histories"] if seed else PARTS):
        if name not in (names := [*GROUPS, *PARTS, "latency"]):
            raise ValueError(f"no part is called '{name}'; choose from: {' '.join(names)}")
        chosen.update(GROUPS.get(name, [name]))

    if side and side not in SIDES:
        raise ValueError(f"no side is called '{side}'; choose from: {' '.join(SIDES)}")
    if side == "safe" and not chosen <= {"floor", "latency", "calls"}:
        raise ValueError("only the floor and the calls measure the safe header; "
                         "add PART=floor or PART=calls")

    kernels, sides = kernels or KERNELS, [side] if side else SIDES
    cases, floor_kernels = [], []
    if "floor" in chosen:
        cases, floor_kernels = floor.select(seed or floor.DEFAULT_CASES, inputs.mix[1]), kernels
    elif "latency" in chosen:
        _say(f"The floor's irqs_off replaces latency, in these cases: {LATENCY_CASES}")
        cases, floor_kernels = floor.select(LATENCY_CASES, inputs.mix[1]), ["6.12"]
    return Choice(chosen, inputs, cases, floor_kernels,
                  calls.select(seed if asked == ["calls"] else "", sides),
                  kernels if "calls" in chosen else [], sides)


def _script(name: str, *arguments: str) -> list[str]:
    done = subprocess.run([SCRIPTS / name, *arguments], stdout=subprocess.PIPE, text=True)
    if done.returncode:
        raise GuestError(f"scripts/{name} failed")
    return done.stdout.splitlines()


@contextmanager
def _surviving(part: str, failed: list[str]) -> Iterator[None]:
    """A guest that fails loses its own rows, but not the hour that the others have taken."""
    try:
        yield
    except (GuestError, OSError, ValueError) as error:
        print(f"bench: {part}: {error}", file=sys.stderr)
        failed.append(part)


def _write(path: Path, lines: Iterable[object]) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines))


def run(choice: Choice) -> None:
    measured: list[rows.Row] = []
    tables: dict[str, list[str]] = {side: [] for side in SIDES}
    failed: list[str] = []
    # These two replace the modules that were built for 6.12, so they go first.
    for part in ("ports", "send"):
        if part in choice.parts:
            with _surviving(part, failed):
                tables["pool"] += ["", *_script(f"bench-{part}")]

    boots = [boot for boot in BOOTS if boot.part in choice.parts]
    for kernel in sorted({*(boot.kernel for boot in boots), *choice.floor_kernels,
                          *choice.call_kernels}):
        _script("build-for", kernel, "bench")
    for boot in boots:
        _say(f"Measuring {boot.title}")
        with _surviving(boot.part, failed):
            measured += boot.run(choice.inputs)
    for kernel in choice.call_kernels:
        _say(f"Measuring each call on {kernel}")
        # Each side has its own boots, so that its figures do not depend on SIDE=.
        for side in choice.sides:
            if wanted := [call for call in choice.calls if call.side == side]:
                with _surviving("calls", failed):
                    tables[side] += calls.report(kernel, calls.measure(kernel, wanted))
    for kernel in choice.floor_kernels:
        _say(f"Measuring the floor on {kernel}")
        with _surviving("floor", failed):
            results = floor.measure_all(kernel, choice.floor_cases, choice.inputs.mix[1],
                                        choice.sides)
            for side in choice.sides:
                tables[side] += floor_report.report(kernel, results, side)
            if lost := len(choice.floor_cases) - len(results) // len(choice.sides):
                raise GuestError(f"{lost} of the cases gave no result")

    _write(RESULTS / "results.tsv", [rows.HEADING, *measured])
    if "instructions" in choice.parts:
        _write(RESULTS / "chart.svg", chart.chart(measured))
    # The safe header's tables come last, so that they can be replaced in one piece.
    lines = report.report(measured) + tables["pool"] + tables["safe"]
    _write(RESULTS / "report.txt", lines)
    print(*lines[1:], sep="\n", flush=True)
    _say("See bench-results/ for the report and the raw rows")
    if failed:
        raise GuestError(f"the report is not whole, since a guest failed in: {' '.join(failed)}")
