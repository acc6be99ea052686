# SPDX-License-Identifier: GPL-2.0-only
"""The tables of scripts/bench-send, from what selftests/send/np_send_bench.c logs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

_Costs = dict[str, dict[str, int]]  # by size and allocator


def _sends(title: str, costs: _Costs) -> Iterator[str]:
    yield title
    yield f"{'bytes':>8} {'kmalloc':>9} {'direct':>9} {'ratio':>6} {'heap':>9} {'ratio':>6}"
    for size, cost in costs.items():
        yield f"{size:>8} {cost['kmalloc']:9}" + "".join(
            f" {cost[pool]:9} {cost[pool] / cost['kmalloc']:6.3f}" for pool in ("direct", "heap"))
    yield ""


def report(lines: Iterable[str]) -> Iterator[str]:
    in_calls: _Costs = defaultdict(dict)
    in_guest: _Costs = defaultdict(dict)
    scans: dict[str, list[float]] = defaultdict(list)
    for line in lines:
        match line.split():
            case "send", size, allocator, calls, guest:
                in_calls[size][allocator], in_guest[size][allocator] = int(calls), int(guest)
            case "scan", method, size, cost:
                scans[method].append(int(cost) / int(size))
    if not in_calls or not scans:
        raise ValueError("there are no results of both sends and scans")

    yield from _sends("Instructions to allocate, send and free a message, in those calls", in_calls)
    yield from _sends("The same in the whole guest, with interrupts and the receiver", in_guest)
    yield "Instructions a byte to gather and scan a line that arrives in 1,448-byte segments"
    yield f"{'by':12} {'64 KiB':>8} {'1 MiB':>8} {'ratio':>6}"
    for method, (short, *_, long) in scans.items():
        yield f"{method:12} {short:8.2f} {long:8.2f} {long / short:6.2f}"
