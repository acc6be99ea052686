# SPDX-License-Identifier: GPL-2.0-only
"""The tables of the memory parts."""

from collections.abc import Iterator

from npbench.rows import Point, Results, Row, by_point, verdict

TITLES = {"new_memory": "Memory on the newest kernel", "memory": "Memory"}
COUNTERS = ("held", "metadata", "in_use", "cached", "chunks")
MOMENTS = ("live", "left", "trickled", "peak")
WORST_SHOWN = 5


def _line(*cells: object) -> str:
    template = "{:12} {:>6} {:8} {:>9} {:>8} {:>8} {:>6} {:6} {:>8} {:>8} {:>8} {:>7} {:>6}"
    return template.format(*cells).rstrip()


def _heading(title: str, second: str) -> list[str]:
    return ["", title, "",
            _line("load", second, "when", "nettypool", "kmalloc", "bound", "ratio", "", *COUNTERS)]


def _ratio(values: dict[str, float]) -> float:
    return values["nettypool"] / values["bound"]


def _load(point: Point, values: dict[str, float]) -> str:
    def cell(name: str) -> str:
        return f"{values[name]:.10g}" if name in values else ""

    judged = (f"{_ratio(values):.2f}", verdict(_ratio(values) <= 1)) if "bound" in values else None
    return _line(point.shape, point.n, point.size, cell("nettypool"),
                 cell("kmalloc") or cell("kvmalloc"), cell("bound"), *(judged or ("", "")),
                 *map(cell, COUNTERS))


def _program(point: Point, values: dict[str, float]) -> str:
    pool, kmalloc = ("runs" if values[side] else "killed" for side in ("nettypool", "kmalloc"))
    return _line("program", point.n, "", pool, kmalloc, "runs", "", verdict(pool == "runs"),
                 *[""] * len(COUNTERS))


def _loads(title: str, results: Results) -> Iterator[str]:
    lines = [_load(point, values) for point, values in results.items()
             if point.size in MOMENTS and point.shape not in ("random", "noise")]
    lines += [_program(*item) for item in results.items() if item[0].shape == "program"]
    if lines:
        yield from _heading(f"{title}: KiB gone from the kernel's free count; "
                            "ratio: ours over the bound", "n")
        yield from lines
    for point, values in results.items():
        if point.shape == "noise":
            yield from ("", f"A load of nothing weighed at most {values['kmalloc']:.0f} KiB.")


def _histories(results: Results, steps: dict[int, str]) -> Iterator[str]:
    noun = "histories: the worst at each moment" if len(steps) > 1 else "history"
    yield from _heading(f"Memory in {len(steps)} random {noun}", "seed")
    summaries, worst_seeds = [], set()
    for moment in MOMENTS:
        ratios = {point: _ratio(values) for point, values in results.items()
                  if (point.shape, point.size) == ("random", moment)}
        ranked = sorted(ratios, key=ratios.__getitem__, reverse=True)
        if not ranked:
            continue
        yield from (_load(point, results[point]) for point in ranked[:WORST_SHOWN])
        missed = sum(ratio > 1 for ratio in ratios.values())
        worst_seeds.add(ranked[0].n)
        summaries.append(f"{moment:8} worst ratio {ratios[ranked[0]]:.2f}, seed {ranked[0].n}; "
                         f"{missed} of {len(ranked)} over the bound: {verdict(not missed)}")
    yield from ("", *summaries, "")
    yield from (f"seed {seed}: {text}" for seed, text in steps.items() if seed in worst_seeds)


def _creep(results: Results, start: Point) -> Iterator[str]:
    template = "{:24} {:>8} {:>8} {:>6} {:6} {:>14} {:>8}"
    yield from ("", f"Creep over {start.n} peaks that each leave survivors", "",
                template.format("", "early", "late", "ratio", "", "kmalloc: early", "late"))
    # A figure is level if it grows by no more than a tenth, or than its slack.
    for shape, text, slack in (("creep_kib", "KiB after pressure", 0),
                               ("creep_chunks", "chunks", 1),
                               ("creep_cost", "instructions a call", 0)):
        both = [results[start._replace(shape=shape, size=when)] for when in ("early", "late")]
        early, late = (values["nettypool"] for values in both)
        peer = (f"{values['kmalloc']:.0f}" if "kmalloc" in values else "" for values in both)
        yield template.format(text, f"{early:.0f}", f"{late:.0f}",
                              f"{late / early if early > 0 else 0:.2f}",
                              verdict(late <= max(1.1 * early, early + slack)), *peer).rstrip()


def report(title: str, rows: list[Row]) -> Iterator[str]:
    """For the rows of one measure."""
    results = by_point(row for row in rows if row.allocator != "history")
    steps = {row.n: row.value for row in rows
             if (row.shape, row.allocator) == ("random", "history")}
    yield from _loads(title, results)
    if steps:
        yield from _histories(results, steps)
    for point in results:
        if (point.shape, point.size) == ("creep_kib", "early"):
            yield from _creep(results, point)
