# SPDX-License-Identifier: GPL-2.0-only
"""The memory parts: each load on kmalloc and on a new pool, with the pool's bound. In KiB.

A load is a list of acts, split by " | ". An act is a script for selftests/bench/load.c,
"pressure", or a moment at which to weigh: "live" at a peak, "left" after a relief, and
"trickled" after light traffic.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from statistics import fmean

from npbench import histogram
from npbench.histories import IDLE_MS, draw
from npbench.plan import Answer, Figure, Plan
from npbench.units import KIB, MIB

_PRESSURE = "write /proc/sys/vm/drop_caches 2"  # has every shrinker release all it can
_SIDES = {"kmalloc": "use kmalloc", "nettypool": "pool 0"}
_Bound = Callable[[float, Answer], float]  # from kmalloc's KiB and the pool's answer


def _live_bound(peer: float, cpus: int) -> float:
    return 1.25 * max(peer, 0) + 512 * cpus


def _left_bound(peer: float) -> float:
    return max(peer, 0) + max(1024, peer / 20)


def _taken(before: Answer, after: Answer) -> int:
    return before["free_kib"] - after["free_kib"]


def _baseline(plan: Plan) -> Answer:
    """End the last load. Its empty slabs would serve the next for nothing, so they go too."""
    plan.do("load end; settle", "shrink")
    return plan.ask("steady")


def _mean_size(plan: Plan) -> int:
    return round(histogram.mean(plan.inputs.mix[1]))


class _Scale:
    """The readings of one load. A moment that is weighed more than once counts at its highest."""

    def __init__(self, plan: Plan, shape: str, n: int, peer: str = "kmalloc") -> None:
        self._plan, self._shape, self._n, self._peer = plan, shape, n, peer
        self._readings: dict[tuple[str, str], list[tuple[Callable[[], float], Answer]]]
        self._readings = defaultdict(list)

    def record(self, side: str, moment: str, kib: Callable[[], float], answer: Answer) -> None:
        self._readings[side, moment].append((kib, answer))

    def weigh(self, side: str, moment: str, before: Answer, step: str = "steady") -> None:
        after = self._plan.ask(step)
        self.record(side, moment, partial(_taken, before, after), after)

    def _figures(self, moment: str, bound: _Bound | None) -> Iterator[Figure]:
        (pool, answer), (peer, _) = (
            max(((kib(), answer) for kib, answer in self._readings[side, moment]),
                key=lambda reading: reading[0]) for side in ("nettypool", self._peer))
        values = {"nettypool": pool, self._peer: peer}
        if bound and bound(peer, answer):
            values["bound"] = int(bound(peer, answer))
        if answer["held"] or answer["metadata"]:
            values |= {key: answer[key] // KIB for key in ("held", "metadata", "in_use", "cached")}
            values["chunks"] = answer["chunks"]
        for name, value in values.items():
            yield self._shape, self._n, moment, name, f"{value:.10g}"

    def publish(self, moment: str, bound: _Bound | None = None) -> None:
        if ("nettypool", moment) in self._readings:
            self._plan.later(partial(self._figures, moment, bound))


def _play(plan: Plan, shape: str, n: int, load: str, pool: str = "pool") -> _Scale:
    scale = _Scale(plan, shape, n)
    idle_ms = IDLE_MS if "wait" in load or "trickled" in load else 0
    for side, opening in (("kmalloc", "use kmalloc"), ("nettypool", f"{pool} {idle_ms}")):
        before = _baseline(plan)
        plan.do(f"load {opening}")
        for act in load.split(" | "):
            if act in ("live", "left", "trickled"):
                scale.weigh(side, act, before)
            elif act == "pressure":
                plan.do(_PRESSURE)
            elif side == "nettypool" or not act.startswith("wait"):  # waiting frees no slab
                plan.do(f"load {act}")
    return scale


def _compare(plan: Plan, shape: str, n: int, load: str) -> None:
    scale = _play(plan, shape, n, load)
    plan.later(lambda: [(shape, n, "-", "history", load)])
    scale.publish("live", lambda peer, answer: _live_bound(peer, answer["cpus"]))
    scale.publish("left", lambda peer, _: _left_bound(peer))
    # A random history has survivors during its trickle, so kmalloc's figure is added.
    scale.publish("trickled", lambda peer, _: 16384 + (max(peer, 0) if shape == "random" else 0))


def _many(plan: Plan) -> int:
    """100,000 blocks, unless the histogram's sizes are so large that they would not fit."""
    return min(100000, 280 * MIB // _mean_size(plan))


def loads(plan: Plan) -> None:
    """small loads, survivors and a trickle (four CPUs)"""
    n = _many(plan)
    one_in = {each: f"sizes 0 0; grow {n} | live | sweep {n // each}" for each in (100, 700)}
    _compare(plan, "few", 10, "sizes 0 0; grow 10 | live")
    _compare(plan, "four_cpus", 100, "sizes 0 0; cpus 4 25 0; grow 100 | live")
    _compare(plan, "1in100", n, f"{one_in[100]} | pressure | left")
    _compare(plan, "1in700", n, f"{one_in[700]} | pressure | left")
    _compare(plan, "1in100_trim", n, f"{one_in[100]} | trim | left")
    _compare(plan, "1in100_idle", n, f"{one_in[100]} | wait {3 * IDLE_MS} | left")
    _compare(plan, "trickle", 131072,
             f"sizes 2048 2048; grow 131072; fall 0 0 | trickle 64 {5 * IDLE_MS} | trickled")
    _play(plan, "1in100_heap", n, f"{one_in[100]} | pressure | left", "heap").publish("left")


def noise(plan: Plan) -> None:
    """what a load of nothing weighs"""
    rounds = []
    for _ in range(10):
        before = _baseline(plan)
        plan.do("load use kmalloc", _PRESSURE)
        rounds.append((before, plan.ask("steady")))
    plan.later(lambda: [("noise", len(rounds), "left", "kmalloc",
                         str(max(abs(_taken(*pair)) for pair in rounds)))])


def histories(plan: Plan) -> None:
    """random histories (four CPUs)"""
    mean = _mean_size(plan)
    for seed in plan.inputs.seeds:
        _compare(plan, "random", seed, draw(seed, mean))


def program(plan: Plan) -> None:
    """survivors, then a program that needs 300 MiB"""
    answers, n = {}, _many(plan)
    plan.do("write /dev/kmsg selftest: allow invoked oom-killer|nettypool: ")
    for side, opening in _SIDES.items():
        # The OOM killer is told to pick the program. Not every awk reports death by a signal.
        plan.do(f"load end; {opening}; sizes 0 0; grow {n}; sweep {n // 100}",
                "shell exec 2>/dev/null; echo 1000 >/proc/self/oom_score_adj; "
                "dd if=/dev/zero of=/dev/null bs=300M count=1 iflag=fullblock || exit 1")
        answers[side] = plan.ask("tell")
    plan.do("write /dev/kmsg selftest: end")
    plan.later(lambda: [("program", 300, "runs", side, "0" if answer["status"] else "1")
                        for side, answer in answers.items()])


def _rush(plan: Plan, scale: _Scale, side: str) -> None:
    start = _baseline(plan)
    plan.do(f"load {_SIDES[side]}")
    opened = plan.ask("steady")
    plan.do("load crowd 96 200 0; wait 20")
    gathered = plan.ask("steady")
    plan.do("load release")
    end = plan.ask("steady")
    # The threads' own memory does not count, but what the pool held only for a moment does.
    scale.record(side, "live", lambda: _taken(start, opened) + _taken(gathered, end) +
                 max(end["most_held"] - end["held"], 0) / KIB, end)


def threads(plan: Plan) -> None:
    """96 threads allocate a block each at once"""
    scale = _Scale(plan, "threads", 96)
    for side in [*_SIDES] * 3:  # a race, so the worst of three
        _rush(plan, scale, side)
    scale.publish("live", lambda peer, _: _live_bound(peer, plan.inputs.cpus))


def kvmalloc(plan: Plan) -> None:
    """12 threads allocate and free 6 MiB over and over"""
    scale = _Scale(plan, "kvmalloc", 12, peer="kvmalloc")
    for side, allocator in (("kvmalloc", "use kvmalloc"), ("nettypool", "heap 0")):
        plan.do(f"load end; {allocator}; crowd 12 {6 * MIB} 1; wait 20")
        before = plan.ask("steady")
        plan.do("load release")
        for _ in range(30):
            plan.do("load wait 20")
            scale.weigh(side, "peak", before, "free")
    scale.publish("peak", lambda peer, _: 2 * peer)


def unused(plan: Plan) -> None:
    """a pool that is never used"""
    # The mean of many pools, since the kernel takes per-CPU memory in large steps.
    scale, before = _Scale(plan, "unused", plan.inputs.possible_cpus), _baseline(plan)
    plan.do("load spares 32")
    after = plan.ask("steady")
    scale.record("nettypool", "live", lambda: int(_taken(before, after) / 32), after)
    scale.record("kmalloc", "live", lambda: 0, after)
    scale.publish("live", lambda peer, _: _live_bound(peer, 1))


_CREEP_PEAKS = 2000


def _creep_peak(plan: Plan, peak: int) -> None:
    """A peak of 1,000 blocks leaves 10, and 10 of the 500 older survivors are freed."""
    kept = min(10 * peak - 10, 490)
    plan.do(f"load fall 0 {kept}; grow {kept + 1000}; fall {kept} {kept + 10}", _PRESSURE)


def _creep_window(plan: Plan, side: str, moment: str, before: Answer, peaks: range) -> None:
    """Run those peaks, and weigh after every tenth."""
    start, readings = plan.ask("tell"), []
    for peak in peaks:
        _creep_peak(plan, peak)
        if peak % 10 == 0:
            readings.append(plan.ask("steady"))

    def figures() -> Iterator[Figure]:
        end = readings[-1]
        values: dict[str, float] = {
            "creep_kib": int(fmean(_taken(before, reading) for reading in readings)),
            "creep_cost": (end["ns"] - start["ns"]) // (end["calls"] - start["calls"])}
        if side == "nettypool":
            values["creep_chunks"] = fmean(reading["chunks"] for reading in readings)
        for shape, value in values.items():
            yield shape, _CREEP_PEAKS, moment, side, f"{value:.10g}"

    plan.later(figures)


def creep(plan: Plan) -> None:
    """thousands of peaks that each leave survivors"""
    for side, opening in _SIDES.items():
        before = _baseline(plan)
        plan.do(f"load {opening}; sizes 0 0")
        # By peak 300, the first survivors are long gone.
        windows = pairwise((0, 300, 500, _CREEP_PEAKS - 200, _CREEP_PEAKS))
        for moment, (done, last) in zip(("", "early", "", "late"), windows, strict=True):
            if moment:
                _creep_window(plan, side, moment, before, range(done + 1, last + 1))
            else:
                for peak in range(done + 1, last + 1):
                    _creep_peak(plan, peak)


PARTS = (loads, noise, histories, program, threads, kvmalloc, unused, creep)


def add(plan: Plan, part: Callable[[Plan], None]) -> None:
    """First let the boot's leftovers go, and the replay's own process reach its full size."""
    plan.use_sizes(plan.inputs.mix[1])
    plan.do("write /proc/sys/vm/drop_caches 4")  # only stops the kernel from logging each use
    for _ in range(2):
        plan.do("load end; pool 0; sizes 0 0; grow 100; wait 300", _PRESSURE)
        _baseline(plan)
    part(plan)
    plan.do("load end")
