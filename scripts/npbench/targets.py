# SPDX-License-Identifier: GPL-2.0-only
"""The targets of the speed parts, each judged at its worst point."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from npbench.rows import Point, Results, rounded, verdict
from npbench.units import KIB, MIB


def _ratio(above: str, below: str) -> Callable[[dict[str, float]], float]:
    return lambda values: values[above] / values[below]


def _up_to(largest: int, above: int = 0) -> range:
    return range(above + 1, largest + 1)


def _line(text: str, goal: float, at_most: bool, worst: float, where: str) -> str:
    met = worst <= goal if at_most else worst >= goal
    return (f"{text:54} {'<=' if at_most else '>='} {goal:<5g} {rounded(worst):>6}  "
            f"{verdict(met):6} {where}")


@dataclass(frozen=True)
class Target:
    """It covers the points of a measure that match shape, counts and sizes, where given."""

    measure: str
    text: str
    goal: float
    shape: str = ""
    counts: tuple[int, ...] = ()
    sizes: range | str = ""  # bytes, or a pattern for the start of a mix's name
    figure: Callable[[dict[str, float]], float] = _ratio("kmalloc", "nettypool")
    at_most: bool = False

    def _covers(self, point: Point) -> bool:
        if (point.measure != self.measure or self.shape not in ("", point.shape) or
                (self.counts and point.n not in self.counts)):
            return False
        if isinstance(self.sizes, range):
            return point.size.isdecimal() and int(point.size) in self.sizes
        return bool(re.match(self.sizes, point.size))

    def judge(self, results: Results) -> str | None:
        """None if nothing that it covers was measured."""
        figures = {}
        for point in filter(self._covers, results):
            try:
                figures[point] = self.figure(results[point])
            except KeyError:
                continue  # not every allocator runs at every point
        if not figures:
            return None
        worst = (max if self.at_most else min)(figures, key=figures.__getitem__)
        return _line(self.text, self.goal, self.at_most, figures[worst],
                     f"{worst.shape} {worst.n} {worst.size}")


def _instructions(measure: str, histogram_goal: float) -> list[Target]:
    target, slab = partial(Target, measure), _ratio("kmem_cache", "nettypool")
    return [
        target("to 8 KiB, 1 or 32 at a time", 2.2, "batch", (1, 32), _up_to(8 * KIB)),
        target("to 8 KiB, known at compile time", 2.1, "fixed", (1,), _up_to(8 * KIB)),
        target("to 8 KiB, 2048 at a time", 1.6, "batch", (2048,), _up_to(8 * KIB)),
        target("8 to 32 KiB, 1 or 32 at a time", 15, "batch", (1, 32), _up_to(32 * KIB, 8 * KIB)),
        target("32 KiB to 1 MiB, 4 at a time", 20, "batch", (4,), _up_to(MIB, 32 * KIB)),
        target("the histogram, 1024 live", histogram_goal, "replace", (1024,), "file"),
        target("16 B to 64 KiB, 512 live", 4, "replace", (512,), "to64K"),
        target("against a kmem_cache", 1, "batch", figure=slab),
        target("against its bulk calls", 1, "bulk", figure=slab),
        target("adaptive: a hit, less that of runs", 3, "batch", (1,), at_most=True,
               figure=lambda values: values["adaptive"] - values["private"]),
        target("adaptive: even mixes, over runs", 1.05, "replace", sizes="to|uniform",
               figure=_ratio("adaptive", "private"), at_most=True),
    ]


def _nanoseconds(measure: str) -> list[Target]:
    target, slab = partial(Target, measure), _ratio("kmem_cache", "nettypool")
    cleared = partial(Target, f"{measure}_init")
    return [
        target("to 8 KiB, 1 at a time", 2.5, "batch", (1,), _up_to(8 * KIB)),
        target("the histogram", 5, "replace", (1024,), "file"),
        target("16 B to 256 KiB, 20000 live", 1.5, "replace", (20000,), "to256K"),
        target("against a kmem_cache, to 2 MiB", 1, "batch", sizes=_up_to(2 * MIB), figure=slab),
        target("against its bulk calls", 1, "bulk", figure=slab),
        cleared("with init_on_alloc, the histogram", 1.8, "replace", (1024,), "file"),
        cleared("with init_on_alloc, every row", 0.95),
        cleared("with init_on_alloc, the histogram, NO_INIT", 15, "replace", (1024,), "file",
                _ratio("kmalloc", "no_init")),
        cleared("with init_on_alloc, adaptive against a kmem_cache", 0.95, "batch", (1, 4, 32),
                figure=_ratio("kmem_cache", "adaptive")),
    ]


_SECTIONS = {
    "Instructions on the newest kernel": _instructions("new_instructions", 4),
    "Instructions on 6.12": _instructions("instructions", 5.5),
    "Nanoseconds on the newest kernel": _nanoseconds("new_ns"),
    "Nanoseconds on 6.12": _nanoseconds("ns"),
}
_adaptive = partial(Target, figure=lambda values: values["adaptive"], at_most=True)
_OTHERS = [
    Target("throughput", "real cores, alone", 2, "one_cpu"),
    Target("throughput", "real cores, side by side", 2, "two_cpus"),
    Target("throughput", "real cores, across", 2, "remote"),
    Target("throughput", "real cores, across, the histogram", 2.5, "remote", sizes="file"),
    *(Target(measure, "memory taken over bytes asked for", 1.25, "footprint", (100000,), "file",
             lambda values: values["nettypool"], at_most=True)
      for measure in ("footprint", "here")),
    _adaptive("footprint", "adaptive: the same", 1.1, "footprint", (100000,), "file"),
    _adaptive("layouts", "adaptive: the same, powers of two with headers", 1.1, "churned",
              sizes="packets|records|blocks|wide"),
    _adaptive("layouts", "adaptive: the same, 15 s after a change", 1.1, "settled"),
    _adaptive("layouts", "adaptive: memory in even mixes, over runs", 1.05, sizes="to|uniform|band",
              figure=_ratio("adaptive", "private")),
]


def _scaling(measure: str, results: Results) -> Iterator[str]:
    """The one target that compares two points."""
    few, many = (results.get(Point(measure, "replace", n, "to256K")) for n in (2000, 20000))
    if few and many and measure.endswith("instructions"):
        yield _line("20000 live over 2000 live", 1.3, True, many["nettypool"] / few["nettypool"],
                    "replace to256K")


def report(results: Results) -> Iterator[str]:
    heading = "Targets (the peer's cost over ours, unless stated)"
    yield from ("", f"{heading:54} {'goal':8} {'worst':>6}  {'':6} at")
    for title, targets in _SECTIONS.items():
        if lines := [line for target in targets if (line := target.judge(results))]:
            yield from ("", title, *lines, *_scaling(targets[0].measure, results))
    yield ""
    yield from (line for target in _OTHERS if (line := target.judge(results)))
