# SPDX-License-Identifier: GPL-2.0-only
"""Makes one plan of speed and memory parts, and one row of each point's passes."""

import re
from collections import defaultdict

from npbench import memory, speed
from npbench.plan import Inputs, Plan
from npbench.rows import Row

PARTS = {part.__name__: part for part in (*speed.PARTS, *memory.PARTS)}
# The arguments of awk, in selftests/.
REPLAY = ("-f", "free-kib.awk", "-f", "bench/replay.awk")
# A new kernel goes on with its start-up work for a while, which would be timed too.
_AWAIT_IDLE = "shell for _ in $(seq 60); do sleep 1; ! grep -q ' 1/' /proc/loadavg || break; done"


def parse_seeds(text: str) -> range:
    seeds = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", text)
    if not seeds or int(seeds[1]) > int(seeds[2] or seeds[1]):
        raise ValueError(f"'{text}' is not a seed, such as 17, or a range, such as 1-50")
    return range(int(seeds[1]), int(seeds[2] or seeds[1]) + 1)


def make_plan(names: list[str], inputs: Inputs, passes: int = 1) -> Plan:
    """A busy spell on the host lasts seconds, so each pass goes through all the parts."""
    plan = Plan(inputs)
    plan.do(_AWAIT_IDLE)
    for part in [PARTS[name] for name in names] * passes:
        if part in memory.PARTS:
            memory.add(plan, part)
        else:
            part(plan)
    plan.do("measure release")
    return plan


def best_of_passes(rows: list[Row]) -> list[Row]:
    """The lowest value of each row, but the median of a "remote" one.

    Now and then those are twice as fast, as if the host had put both CPUs on one core.
    """
    passes = defaultdict(list)
    for row in rows:
        passes[row[:-1]].append(row)
    best = []
    for tries in passes.values():
        if tries[0].allocator != "history":
            tries.sort(key=lambda row: float(row.value))
        best.append(tries[(len(tries) - 1) // 2 if tries[0].shape == "remote" else 0])
    return best
