# SPDX-License-Identifier: GPL-2.0-only
"""The floor's bounds, and how near the cases come to them."""

from dataclasses import dataclass

from npbench.cases import CHOSEN, STATES, Case

WORST_SHOWN = 5
IRQS_OFF_BOUND = 100000
# By how many instructions two runs of the same script can differ on a quiet machine.
NOISE = 800000
# What is judged beside kmalloc, and its name in the step "use".
ALLOCATORS = {"pool": "np_kmalloc", "safe": "safe"}


@dataclass(frozen=True)
class Figure:
    """One figure of a case. A share above 1 misses the bound, unless noise can explain it."""

    pool: float
    kmalloc: float
    share: float
    noise: float = 0

    @property
    def mark(self) -> str:
        """! for a miss, and ? for what may be one."""
        return " " if self.share <= 1 else "!" if self.share - self.noise > 1 else "?"

    def __str__(self) -> str:
        return f"{self.pool:,.0f} / {self.kmalloc:,.0f} {self.mark}"


@dataclass(frozen=True)
class Result:
    """What a case has measured on one side, by the names in TITLES."""

    case: Case
    figures: dict[str, Figure]
    irqs_off_in: str
    side: str


TITLES = {
    "instructions": "Instructions a pair; at most 1.25 times kmalloc's, or 50 more",
    "peak": "KiB at the peak; at most 1.25 times kmalloc's, and 512 for each CPU",
    "left": "KiB after 15 idle seconds; at most kmalloc's, and 1,024 or 5%",
    "huge": "Huge pages to be had then; at least 0.9 times as many as with kmalloc",
    "large": "Pieces of 128 KiB to be had then; likewise",
    "irqs_off": "Most instructions with interrupts off, in the pool's code / anywhere with kmalloc;"
                f" at most {IRQS_OFF_BOUND:,}",
    "failures": "Allocations that failed; at most kmalloc's, and 1% of all",
}


def _at_most(pool: float, kmalloc: float, bound: float, noise: float = 0) -> Figure:
    return Figure(pool, kmalloc, pool / bound, noise / bound)


def _pieces(pool: int, kmalloc: int) -> Figure:
    # Where there are only a few, one more or less is chance.
    return Figure(pool, kmalloc, 0.9 * (kmalloc + 10) / (pool + 10))


def judge(case: Case, runs: dict[str, dict[str, str]], side: str = "pool") -> Result:
    """Runs are by allocator; those that timed interrupts end in " irqs"."""
    ours = ALLOCATORS[side]

    def both(key: str) -> tuple[int, int]:
        return int(runs[ours][key]), int(runs["kmalloc"][key])

    pairs = int(runs["nothing"]["counted"]) / 2
    pool, kmalloc = ((count - int(runs["nothing"]["instructions"])) / pairs
                     for count in both("instructions"))
    noise = NOISE + STATES[case.state].noise * int(runs["nothing"]["instructions"])
    peak, left, failures = both("most_taken_kib"), both("taken_kib"), both("failures")
    return Result(case, {
        "instructions": _at_most(pool, kmalloc, max(1.25 * kmalloc, max(kmalloc, 0) + 50),
                                 noise / pairs),
        "peak": _at_most(*peak, 1.25 * peak[1] + 512 * case.cpus),
        "left": _at_most(*left, max(1.05 * left[1], max(left[1], 0) + 1024)),
        "huge": _pieces(*both("huge_pages")),
        "large": _pieces(*both("large_pieces")),
        "irqs_off": _at_most(int(runs[f"{ours} irqs"]["own_irqs_off"]),
                             int(runs["kmalloc irqs"]["irqs_off"]), IRQS_OFF_BOUND),
        "failures": _at_most(*failures, failures[1] + pairs / 100),
    }, runs[f"{ours} irqs"]["own_place"], side)


def heading() -> str:
    """Of the rows."""
    return f"{'case':14}{'machine':14}" + "".join(f"{name + '  ':>22}" for name in TITLES).rstrip()


def row(result: Result) -> str:
    """All figures of a case."""
    return (f"{result.case.name:14}{result.case.state:14}" +
            "".join(f"{result.figures[name]!s:>22}" for name in TITLES) +
            (result.irqs_off_in if result.figures["irqs_off"].share > 1 else "")).rstrip()


def worst(results: list[Result]) -> list[str]:
    """For each figure, how many cases miss its bound, and those that come off worst."""
    lines = []
    for name, title in TITLES.items():
        ranked = sorted(results, key=lambda result: -result.figures[name].share)
        marks = [result.figures[name].mark for result in results]
        doubtful = f", and {marks.count('?')} more within the noise" if "?" in marks else ""
        lines += ["", title,
                  f"  {marks.count('!')} of {len(results)} cases miss it{doubtful}. The worst:"]
        for result in ranked[:WORST_SHOWN]:
            figure = result.figures[name]
            place = f", in {result.irqs_off_in}" if name == "irqs_off" and figure.pool else ""
            lines.append(f"  {'SEED=' + result.case.name:20}{figure!s:>24} "
                         f"{figure.share:6.2f} of the bound; {result.case.state}{place}")
    return lines


def report(kernel: str, results: list[Result], side: str) -> list[str]:
    """One side's results. Of many random cases, only the worst are shown."""
    results = [result for result in results if result.side == side]
    name = "the safe header" if side == "safe" else "nettypool"
    drawn = [result for result in results if result.case.name not in CHOSEN]
    many = len(drawn) > WORST_SHOWN
    listed = [result for result in results if not many or result.case.name in CHOSEN]
    lines = ["", f"The floor on {kernel}: {name} / kmalloc, with ! where a bound is missed",
             "and ? where noise may explain that. Memory is in KiB. An irqs_off of 0 is one too "
             "short to be timed."]
    if listed:
        lines += ["", heading(), *map(row, listed)]
    if many:
        lines += worst(drawn)
    if len(results) == 1:
        case = results[0].case
        lines += ["", f"Machine: {STATES[case.state].setup or 'as booted'}",
                  f"Steps: {case.script(ALLOCATORS[side])}"]
    return lines
