# SPDX-License-Identifier: GPL-2.0-only
"""The tables of the speed parts."""

from collections.abc import Iterator

from npbench import targets
from npbench.rows import Point, Results, rounded

OURS = ("nettypool", "private", "adaptive", "buddy", "no_init", "reserve", "reserve_heap",
        "np_kvmalloc")
PEERS = ("kmalloc", "kvmalloc", "kmem_cache", "mempool", "alloc_pages")

_PAIR = "for an allocation and a free"
TITLES = {
    "new_instructions": f"Instructions {_PAIR} (QEMU, the newest kernel, init_on_alloc=0)",
    "instructions": f"Instructions {_PAIR} (QEMU, 6.12, init_on_alloc=0)",
    "reserve": "The same with a reserve",
    "new_ns": f"Nanoseconds {_PAIR} (the newest user-mode Linux, init_on_alloc=0)",
    "new_ns_init": f"Nanoseconds {_PAIR} (the newest user-mode Linux, init_on_alloc=1)",
    "ns": f"Nanoseconds {_PAIR} (user-mode Linux 6.12, init_on_alloc=0)",
    "ns_init": f"Nanoseconds {_PAIR} (user-mode Linux 6.12, init_on_alloc=1)",
    "here": f"Nanoseconds {_PAIR} (the machine that ran it)",
    "throughput": "Nanoseconds for a block on each of two real cores (the newest user-mode Linux)",
    "footprint": "Memory taken from the kernel, over bytes asked for",
    "layouts": "The same for the runs layout (private) and the adaptive one",
}


def _name(point: Point) -> str:
    return f"{point.shape:9} {point.n:6} {point.size:>15}"


def _table(results: Results, shown_sizes: set[str]) -> Iterator[str]:
    columns = [name for name in OURS + PEERS if any(name in values for values in results.values())]
    yield f"{'shape':9} {'n':>6} {'size':>15}" + "".join(f" {name:>7}" for name in columns)
    for point, values in results.items():
        if point.shape not in ("batch", "bulk") or point.size in shown_sizes:
            cells = ((rounded(values[name]) if name in values else "").rjust(max(len(name), 7))
                     for name in columns)
            yield " ".join((_name(point), *cells)).rstrip()


def _losses(results: Results) -> Iterator[str]:
    yield from ("", "Every row where a peer beats the default pool", "")
    yield f"{'measure':16} {'shape':9} {'n':>6} {'size':>15} {'nettypool':>10} {'best peer':>10}"
    for point, values in results.items():
        if "nettypool" not in values:
            continue
        best = min((name for name in ("nettypool", *PEERS) if name in values),
                   key=values.__getitem__)
        if best != "nettypool":
            yield (f"{point.measure:16} {_name(point)} {rounded(values['nettypool']):>10} "
                   f"{rounded(values[best]):>10} {best}")


def report(results: Results) -> Iterator[str]:
    # The sweep's rows, which have no mempool, count towards the targets but are too many to show.
    shown_sizes = {point.size for point, values in results.items() if "mempool" in values}
    for measure, title in TITLES.items():
        table = {point: values for point, values in results.items() if point.measure == measure}
        if table:
            yield from ("", title, "", *_table(table, shown_sizes))
    yield from _losses(results)
    yield from targets.report(results)
