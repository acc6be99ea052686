# SPDX-License-Identifier: GPL-2.0-only
"""The floor's cases: chosen ones by name, and random ones by seed.

Their steps are those of selftests/bench/load.c and machine.c. A change to the order of
the draws changes what every seed means.
"""

import math
import random
import re
from dataclasses import dataclass

from npbench.histogram import Histogram
from npbench.histogram import mean as mean_size
from npbench.units import KIB, MIB

QUIET = "wait 15000"  # after which the bound on survivors applies
NO_MOVE = 1 << 30  # a burst that never ends, so that only "turn" changes the CPU


@dataclass(frozen=True)
class State:
    """A state of the machine, and the loads that kmalloc can serve in it."""

    setup: str
    most_bytes: int = 128 * MIB
    largest: int = 4 * MIB
    flags: tuple[str, ...] = ("kernel",) * 4 + ("atomic",) * 3 + ("nowait", "nofs", "zero",
                                                                  "account")
    noise: float = 0  # the part of the machine's own instructions by which two runs can differ


STATES = {
    "roomy": State(""),
    "page cache": State("read 2048; wait 1000", noise=0.05),
    **{f"order {order}": State(f"fragment {order}; wait 1000", 48 * MIB, 4 * KIB << order)
       for order in (0, 1, 3, 5)},
    "low watermark": State("squeeze 120; wait 1000", 2 * MIB, 256 * KIB),
    "min watermark": State("squeeze 120; wait 1000", 2 * MIB, 256 * KIB, ("atomic",)),
}


@dataclass(frozen=True)
class Case:
    """A load. The steps of history come first, and their instructions are not counted."""

    name: str
    state: str
    opening: str
    history: str
    steps: str
    cpus: int = 1

    def script(self, allocator: str, time_interrupts: bool = False) -> str:
        """All steps, for one allocator. Interrupts are timed with one CPU online."""
        # A shell cannot run at the min watermark, so that is no part of the snapshot.
        squeeze = "squeeze 100" if self.state == "min watermark" else ""
        opening = self.opening
        if time_interrupts:
            opening = re.sub(r"cpus \d+", "cpus 1", opening)
            middle = ["irqs 1", "wait 1", self.history, self.steps, QUIET, "irqs 0"]
        else:
            middle = [self.history, "count", self.steps, QUIET, "count", "weigh",
                      "pieces" if allocator != "nothing" and "watermark" not in self.state else ""]
        steps = ["wait 2000", f"use {allocator}", opening, squeeze, "tare", *middle,
                 "relent" if "watermark" in self.state else ""]
        return "".join(f"{step}; " for step in steps if step)


def _replace(batch: int, live: int, rounds: int, between: str = "") -> str:
    return f"repeat {rounds}; fewer {batch} {live}; {between}more {batch}; weigh; again"


def _bursts(blocks: int, survivors: int, rounds: int, gap_ms: int) -> str:
    return (f"repeat {rounds}; more {blocks}; weigh; fewer {blocks - survivors} {blocks}; turn; "
            f"wait {gap_ms}; again")


def _stays(blocks: int, rounds: int, moves: int) -> str:
    """Bursts that stay on each CPU for some rounds."""
    return "; ".join([f"repeat {rounds}; more {blocks}; weigh; fewer {blocks} {blocks}; wait 1; "
                      "again; turn"] * moves)


def _one_size(size: int, gfp: str = "kernel") -> str:
    return f"gfp {gfp}; sizes {size} {size}"


_RECEIVING = f"cpus 8 {NO_MOVE} 1; allocators 1"
_SCRATCH = "more 1; repeat 100; churn 1000; weigh; wait 5; again"
_MOVING = f"cpus 8 {NO_MOVE} 0"

CHOSEN = {case.name: case for case in (
    Case("survivors", "roomy", "gfp kernel; sizes 0 0", "", _bursts(40000, 400, 20, 16000)),
    Case("single_pages", "order 0", _one_size(200), "", _bursts(2000, 0, 20, 1)),
    Case("min_watermark", "min watermark", _one_size(256, "atomic"), "", _bursts(2000, 0, 20, 1)),
    Case("passed_on", "roomy", _one_size(200, "account"), "", "more 1; churn 50000"),
    Case("bursts_4K", "roomy", _one_size(4 * KIB), "", _bursts(32768, 0, 4, 15000)),
    Case("bursts_64K", "roomy", _one_size(64 * KIB), "", _bursts(2048, 0, 4, 15000)),
    Case("bursts_1M", "roomy", _one_size(MIB), "", _bursts(128, 0, 4, 15000)),
    Case("few_large", "roomy", f"gfp kernel; sizes 4096 {4 * MIB}", "",
         "more 8; " + _replace(1, 8, 10000)),
    Case("after_peak", "roomy", _one_size(256), f"more 40000; weigh; fall 0 20000; {QUIET}",
         _replace(1000, 20000, 100)),
    Case("receive_64K", "roomy", f"{_one_size(64 * KIB, 'atomic')}; {_RECEIVING}", "",
         _bursts(64, 0, 200, 10), 8),
    Case("receive_mixed", "roomy", f"gfp atomic; sizes 0 0; {_RECEIVING}", "",
         _bursts(2000, 0, 50, 10), 8),
    Case("page_cache", "page cache", _one_size(2 * KIB, "atomic"), "more 20000",
         "repeat 20; read 16; fewer 10000 20000; more 10000; weigh; again"),
    Case("half_freed", "roomy", _one_size(256), "", "more 200000; weigh; fall 0 100000"),
    Case("scratch_16K", "roomy", f"gfp kernel; sizes 16 {16 * KIB}", "", _SCRATCH),
    Case("scratch_64K", "roomy", f"gfp kernel; sizes 16 {64 * KIB}", "", _SCRATCH),
    Case("moving_1M", "roomy", f"{_one_size(64 * KIB, 'atomic')}; {_MOVING}", "",
         _stays(16, 40, 16), 8),
    Case("moving_8M", "roomy", f"{_one_size(64 * KIB, 'atomic')}; {_MOVING}", "",
         _stays(128, 4, 16), 8),
    Case("large_atomic", "roomy", f"gfp atomic; sizes 4096 {MIB}", "",
         f"more 16; repeat 200; {'churn 1; weigh; ' * 20}wait 5; again"),
    Case("expiry", "roomy", _one_size(4 * KIB), "",
         "more 20000; weigh; repeat 100; fewer 200 20000; wait 1000; again"),
    # The known exception to the bounds on memory, at its worst.
    Case("growing_sizes", "roomy", _one_size(260), "more 20000",
         "; ".join(f"sizes {size} {size}; churn 5000; weigh" for size in range(276, 501, 16))),
)}


def _spread(rng: random.Random, low: int, high: int) -> int:
    """As likely in one doubling as in another."""
    return round(low * math.pow(max(high, low) / low, rng.random()))


def _draw_sizes(rng: random.Random, largest: int, histogram: Histogram) -> tuple[str, int]:
    """The step, and the mean size."""
    kind = rng.random()
    if kind < 0.2 and max(size for size, _ in histogram) <= largest:
        return "sizes 0 0", int(mean_size(histogram))
    if kind < 0.6:
        size = _spread(rng, 16, largest)
        if rng.random() < 0.5:
            size = 1 << (size.bit_length() - 1)
        return f"sizes {size} {size}", size
    low, high = sorted(rng.sample(range(4, largest.bit_length()), 2))
    return f"sizes {1 << low} {1 << high}", 3 * ((1 << high) - (1 << low)) // (2 * (high - low))


def draw(seed: int, histogram: Histogram) -> Case:
    """The case that a seed stands for."""
    rng = random.Random(seed)
    name = rng.choice(["roomy"] * 4 + ["page cache"] * 2 + list(STATES))
    state = STATES[name]
    gfp = rng.choice(state.flags)
    sizes, mean = _draw_sizes(rng, state.largest, histogram)
    cpus = rng.choice((1, 1, 1, 2, 4, 8, 8))
    opening = (f"seed {seed}; gfp {gfp}; {sizes}; cpus {cpus} {NO_MOVE} {rng.randrange(2)}; "
               f"allocators {rng.choice((1, cpus))}")

    # Enough pairs to outweigh the machine's noise, and few enough to emulate in seconds.
    pairs = max(min(50000, (128 if gfp == "zero" else 4096) * MIB // mean), 32)
    most = max(min(state.most_bytes // mean, 100000, 2 * pairs), 1)
    history = rng.choice(("fresh", "after a peak", "periodic"))
    if history == "periodic":
        blocks = _spread(rng, min(most, 16), most)
        rounds = min(max(pairs // blocks, 3), 40)
        survivors = rng.choice((0, blocks // max(_spread(rng, 10, 1000), rounds)))
        steps = _bursts(blocks, survivors, rounds, _spread(rng, 1000, 30000))
        return Case(str(seed), name, opening, "", steps, cpus)

    live = _spread(rng, 1, most // 2 if history == "after a peak" else most)
    batch = _spread(rng, 1, live)
    # A round ends with a move or a sleep, so it must be long enough to be worth emulating.
    rounds = min(max(pairs // batch, 3), 500)
    between = "turn; " + rng.choice(("", "wait 1; ", "wait 10; "))
    if name == "page cache":
        between += f"read {max(128 // rounds, 1)}; "
    steps = _replace(batch, live, rounds, between)
    if cpus == 1 and batch * rounds < pairs:
        steps = steps.replace("; weigh", f"; churn {pairs // rounds - batch}; weigh")
    if history == "fresh":
        return Case(str(seed), name, opening, "", f"more {live}; weigh; {steps}", cpus)
    peak = _spread(rng, 2 * live, min(most, 16 * live))
    history = f"more {peak}; weigh; fall 0 {live}; {QUIET}"
    return Case(str(seed), name, opening, history, steps, cpus)
