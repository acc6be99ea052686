# SPDX-License-Identifier: GPL-2.0-only
"""Draws instructions against block size, as SVG."""

import math
from collections.abc import Iterator

from npbench.rows import Row
from npbench.units import KIB, MIB

_COLOURS = {"kmem_cache": "#888", "kmalloc": "#d55e00", "nettypool": "#0072b2"}


def _x(size: float) -> float:
    return 70 + 32 * math.log2(size / 8)


def _y(instructions: float) -> float:
    return 320 - 110 * math.log10(instructions / 50)


def _text(x: float, y: float, anchor: str, colour: str, words: str) -> str:
    return f"<text x='{x:.0f}' y='{y:.0f}' text-anchor='{anchor}' fill='{colour}'>{words}</text>"


def _axes() -> Iterator[str]:
    yield _text(70, 24, "start", "black", "Instructions for one allocation and one free, "
                "on the newest kernel (log scale; lower is better)")
    for count in (50, 100, 200, 500, 1000, 2000, 5000, 10000):
        yield f"<path d='M70 {_y(count):.0f}H{_x(MIB):.0f}' stroke='#ddd'/>"
        yield _text(62, _y(count) + 4, "end", "#555", str(count))
    for size in (1 << shift for shift in range(4, 21, 2)):
        label = f"{size} B" if size < KIB else f"{size // KIB} KiB" if size < MIB else "1 MiB"
        yield _text(_x(size), 340, "middle", "#555", label)
    yield _text(_x(2**11.5), 364, "middle", "#555",
                "block size: one at a time up to 32 KiB, then four at a time")


def _curve(allocator: str, rows: list[Row]) -> Iterator[str]:
    costs = {int(row.size): float(row.value) for row in rows
             if (row.measure, row.shape, row.allocator) == ("new_instructions", "batch", allocator)
             and row.n == (4 if int(row.size) > 32 * KIB else 1)}
    sizes = sorted(size for size in costs if size <= MIB and size % 8 == 0)
    if sizes:
        colour = _COLOURS[allocator]
        points = "".join(f"{_x(size):.1f},{_y(costs[size]):.1f} " for size in sizes)
        yield f"<polyline fill='none' stroke='{colour}' stroke-width='2.5' points='{points}'/>"
        yield _text(_x(MIB) + 8, _y(costs[sizes[-1]]) + 4, "start", colour, allocator)


def chart(rows: list[Row]) -> Iterator[str]:
    yield "<!-- SPDX-License-Identifier: GPL-2.0-only -->"
    yield ("<svg xmlns='http://www.w3.org/2000/svg' width='720' height='375' "
           "font-family='sans-serif' font-size='13'>")
    yield "<rect width='720' height='375' fill='white'/>"
    yield from _axes()
    for allocator in _COLOURS:
        yield from _curve(allocator, rows)
    yield "</svg>"
