# SPDX-License-Identifier: GPL-2.0-only
"""The table of calls: counts the instructions of each public call, and of its kernel twin."""

import math
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatchcase

from npbench import buffer_calls, family_calls
from npbench.call import Call
from npbench.guest import Guest
from npbench.rows import rounded, verdict
from npbench.units import KIB, MIB

CALLS = [*family_calls.CALLS, *buffer_calls.CALLS, *family_calls.SAFE_CALLS]
CLEARINGS = {"off": "", "init_on_alloc": "init_on_alloc=1", "init_on_free": "init_on_free=1"}
# With these features, clearing or copying would count one instruction for each byte.
_NO_STRING_INSTRUCTIONS = "clearcpuid=erms,fsrm,rep_good"
_TRIAL_INSTRUCTIONS = 4_000_000
_TRIALS = 2
_TURNS = 2

Costs = dict[str, float]  # by side
Table = dict[tuple[Call, str], Costs]  # by row and clearing


def select(patterns: str, sides: list[str]) -> list[Call]:
    """Of the rows of those sides, the ones whose names match one of the patterns, or all."""
    rows = [call for call in CALLS if call.side in sides]
    wanted = patterns.replace(",", " ").split() or ["*"]
    for pattern in wanted:
        if not any(fnmatchcase(call.name, pattern) for call in rows):
            names = dict.fromkeys(call.name for call in rows)
            raise ValueError(f"no call is named '{pattern}'; choose from: {' '.join(names)}")
    return [call for call in rows if any(fnmatchcase(call.name, pattern) for pattern in wanted)]


def cost(count: Callable[[str], int], call: Call, side: str) -> float:
    """The best of a few trials. count runs a script, and returns the instructions it counted."""
    def trial(rounds: int, before: str) -> float:
        return count(f"{before}; count; rounds {rounds}; count") / rounds

    rounds = 1
    best = trial(rounds, f"use kmalloc; call {call.name} {side} {call.size} {call.n}; rounds 1")
    # The script's own steps count too, so the first estimate is far too high for a cheap call.
    while best * rounds * 2 < _TRIAL_INSTRUCTIONS:
        rounds = int(_TRIAL_INSTRUCTIONS / best)
        best = trial(rounds, "")
    # kmalloc's cost depends on its position in the current slab, so each trial moves that.
    aside = min(call.size, 8 * KIB)
    best = min(trial(rounds, f"sizes {aside} {aside}; more 1") for _ in range(_TRIALS))
    count("end")
    return best / call.per


def _costs(guest: Guest, call: Call) -> Costs:
    """The sides take turns, since the page allocator's cost depends on what came before."""
    costs: Costs = {}
    for side in call.sides * _TURNS:
        costs[side] = min(cost(guest.count, call, side), costs.get(side, math.inf))
    return costs


def _measure_boot(kernel: str, clearing: str, calls: list[Call]) -> Table:
    guest = Guest(kernel, cpus=1, memory_mib=2048,
                  arguments=f"{_NO_STRING_INSTRUCTIONS} {CLEARINGS[clearing]}")
    try:
        table = {(call, clearing): _costs(guest, call) for call in calls}
    except BaseException:
        guest.kill()
        raise
    guest.close()
    print(f"{kernel}, clearing {clearing}: done", file=sys.stderr)
    return table


def measure(kernel: str, calls: list[Call]) -> Table:
    """Counted instructions do not depend on the host's load, so two guests run at a time."""
    with ThreadPoolExecutor(min(len(os.sched_getaffinity(0)), 2)) as executor:
        boots = executor.map(lambda clearing: _measure_boot(kernel, clearing, calls), CLEARINGS)
        return {key: costs for boot in boots for key, costs in boot.items()}


def _short(value: float) -> str:
    if value >= 1e7:
        return f"{rounded(value / 1e6)}M"
    return f"{rounded(value / 1e3)}k" if value >= 1e5 else rounded(value)


def _name(call: Call) -> str:
    size = next((f"{call.size // unit}{letter}" for unit, letter in ((MIB, "M"), (KIB, "K"))
                 if call.size % unit == 0), str(call.size))
    return f"{call.name:25} {size:>5} {call.n:6} {call.kind.value:6}"


def _misses(call: Call, clearing: str, costs: Costs, side: str) -> bool:
    return side != "kernel" and costs[side] > call.bound(clearing, costs["kernel"])


def report(kernel: str, table: Table) -> Iterator[str]:
    """The rows must all be the pool's, or all the safe header's."""
    safe = any(call.side == "safe" for call, _ in table)
    sides = ("safe", "kernel") if safe else ("native", "ported", "kernel")
    what = "each call through the safe header" if safe else "each call"
    width = 7 * len(sides) - 1
    yield from ("", f"Instructions of {what} and its twin on {kernel} (! misses its target)", "")
    yield " " * 45 + "".join(f"{f'clearing {name}' if name == 'off' else name:>{width}} "
                             for name in CLEARINGS).rstrip()
    yield (f"{'call':25} {'size':>5} {'n':>6} {'by':6}" +
           "".join(f"{side:>6} " for side in sides * len(CLEARINGS))).rstrip()
    judged = missed = 0
    for call in dict.fromkeys(call for call, _ in table):
        line = _name(call)
        for clearing in CLEARINGS:
            costs = table[call, clearing]
            for side in sides:
                miss = side in costs and _misses(call, clearing, costs, side)
                line += f"{_short(costs[side]) if side in costs else '':>6}{'!' if miss else ' '}"
                missed += miss
            judged += len(costs) - 1
        yield line.rstrip()
    yield from ("", f"{verdict(not missed)}: {judged - missed} of {judged} figures meet the target")
