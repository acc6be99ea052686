# SPDX-License-Identifier: GPL-2.0-only
"""The table of scripts/bench-ports, from what selftests/ported/measure.sh prints."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

_LINE = "{:12} {:26} {:>9} {:>7} {:>5} {:>6} {:>8} {:>6}"


class _Round(NamedTuple):
    instructions: int
    hits: int
    requests: int
    kept_bytes: int

    def change_from(self, stock: "_Round") -> str:
        return f"{self.instructions / stock.instructions - 1:+.1%}"

    def hit_share(self) -> str:
        return f"{self.hits / self.requests:.0%}" if self.requests else "-"

    def kept_kib(self) -> str:
        return f"{round(self.kept_bytes / 1024):,}"


def _parse(lines: Iterable[str]) -> dict[tuple[str, str], dict[str, _Round]]:
    """The builds of each module and work. Lines of any other form are the guest's messages."""
    works: dict[tuple[str, str], dict[str, _Round]] = {}
    for line in lines:
        match line.rstrip().split("\t"):
            case module, work, ("plain" | "safe" | "pooled") as build, *numbers:
                if len(numbers) != len(_Round._fields):
                    raise ValueError(f"not a row of a port: {line.rstrip()}")
                works.setdefault((module, work), {})[build] = _Round(*map(int, numbers))
    return works


def report(lines: Iterable[str]) -> Iterator[str]:
    yield "Ported modules: thousands of instructions, and KiB that nettypool keeps"
    yield f"{'':49} {'safe header':>20} {'override header':>15}"
    yield _LINE.format("module", "work", "stock", "change", "hits", "KiB", "change", "KiB")
    for (module, work), builds in _parse(lines).items():
        if not (stock := builds.get("plain")):
            raise ValueError(f"{module} has no stock figure for: {work}")
        safe, pooled = builds.get("safe"), builds.get("pooled")
        yield _LINE.format(
            module, work, f"{round(stock.instructions / 1000):,}",
            *((safe.change_from(stock), safe.hit_share(), safe.kept_kib()) if safe else [""] * 3),
            *((pooled.change_from(stock), pooled.kept_kib()) if pooled else [""] * 2)).rstrip()
