# SPDX-License-Identifier: GPL-2.0-only
"""The table of scripts/bench-ports, from what selftests/ported/workloads prints."""

from collections.abc import Iterable, Iterator

_WORK = {"names": "list 500 names", "few": "list 50 names", "numbered": "500 numbered",
         "long": "ls -l of 500", "contents": "read an image"}
_LINE = "{:9} {:15} {:>9} {:>9} {:>7} {:>8} {:>8} {:>8}"


def report(lines: Iterable[str]) -> Iterator[str]:
    yield "Ported modules: thousands of instructions, and KiB"
    yield f"{'':25} {'instructions':>27} {'memory taken':>17} {'held by':>8}"
    yield _LINE.format("module", "work", "stock", "ported", "change", "stock", "ported", "the pool")
    stock = {}
    for line in lines:
        match line.rstrip().split("\t"):
            case module, work, "plain", cost, kib, _:
                stock[module, work] = int(cost), kib
            case module, work, "pooled", cost, kib, held:
                stock_cost, stock_kib = stock[module, work]
                yield _LINE.format(module, _WORK[work], round(stock_cost / 1000),
                                   round(int(cost) / 1000), f"{int(cost) / stock_cost - 1:+.1%}",
                                   stock_kib, kib, held)
