# SPDX-License-Identifier: GPL-2.0-only
"""The speed parts, as commands for np_bench/measure (see selftests/bench/main.c)."""

from npbench import histogram
from npbench.histogram import Histogram
from npbench.plan import Answer, Plan
from npbench.units import KIB, MIB

_FOR_MIXES = "nettypool private adaptive buddy no_init np_kvmalloc kmalloc kvmalloc"
_ALL = f"{_FOR_MIXES} kmem_cache mempool alloc_pages"


def _even(*sizes: int) -> Histogram:
    return [(size, 1) for size in sizes]


def _doublings(largest: int) -> Histogram:
    """Every doubling from 16 B up is equally likely, in sixteen even steps."""
    return _even(*((16 + step) << shift for shift in range(largest.bit_length() - 5)
                   for step in range(1, 17)))


MIXES = {
    "builtin": histogram.BUILTIN,
    "to64K": _doublings(64 * KIB),
    "to256K": _doublings(256 * KIB),
    "uniform": _even(*range(16, 32 * KIB + 1, 32)),
    "band": _even(*range(8200, 10 * KIB + 1, 8)),
    # Powers of two, each with a header.
    "packets": _even(520, 1064, 2112),
    "records": _even(4136, 8232, 16432),
    "blocks": _even(8704, 33000, 65600),
    "wide": _even(540, 2100, 4400, 16900, 32832, 66000),
    "4200": _even(4200),
    "4400": _even(4400),
}


def _use_mix(plan: Plan, mix: str) -> None:
    plan.use_sizes(plan.inputs.mix[1] if mix == "file" else MIXES[mix])


def _time(plan: Plan, shape: str, n: int, size: int | str, allocators: str) -> None:
    """A size that is a string names the mix in use."""
    answers = {}
    for allocator in allocators.split():
        plan.do(f"measure {shape} {allocator} {size if isinstance(size, int) else 0} {n}")
        answers[allocator] = plan.ask("tell")
    plan.later(lambda: [(shape, n, str(size), allocator, f"{answer['result'] / 1000:.3f}")
                        for allocator, answer in answers.items()])


def _weigh(plan: Plan, before: Answer, shape: str, n: int, mix: str, allocator: str) -> None:
    """The memory that has gone since before, over the bytes of the live blocks."""
    after = plan.ask("free")

    def ratio() -> float:
        # A few blocks may fit in slabs that were there already.
        taken = max(before["free_kib"] - after["free_kib"], 0) * KIB
        return taken * 1000 // after["result"] / 1000

    plan.later(lambda: [(shape, n, mix, allocator, f"{ratio():.3f}")])


def table(plan: Plan) -> None:
    """every allocator, at chosen sizes"""
    for size in (16, 200, 1500, 8 * KIB, 9000, 16639, 32 * KIB):
        for n in (1, 32, 2048):
            _time(plan, "batch", n, size, _ALL)
        _time(plan, "bulk", 32, size, "nettypool kmem_cache")
    for size in (16, 200, 1500, 8 * KIB):
        _time(plan, "fixed", 1, size, "nettypool kmalloc")
    for size in (40000, 64 * KIB, 250000, MIB, 2 * MIB, 4 * MIB):
        _time(plan, "batch", 4, size, _ALL)
    for size in (4 * KIB, 64 * KIB, MIB):
        _time(plan, "grow", 16, size, "nettypool kmalloc")


def sweep(plan: Plan) -> None:
    """nettypool, kmalloc and kmem_cache at every size class up to 1 MiB"""
    size, step = 8, 16
    while size <= MIB:
        for n in (1, 32, 2048) if size <= 8 * KIB else (1, 32) if size <= 32 * KIB else (4,):
            _time(plan, "batch", n, size, "nettypool kmalloc kmem_cache")
        if size <= 32 * KIB:
            _time(plan, "bulk", 32, size, "nettypool kmem_cache")
        if size >= 8 * step:
            step *= 2
        size = (size // step + 1) * step


def mixes(plan: Plan) -> None:
    """random replacement in live sets of mixed sizes"""
    for mix, n in (("builtin", 1024), ("file", 1024), ("to64K", 512), ("to256K", 2000),
                   ("to256K", 20000), ("uniform", 2000)):
        if mix != "file" or plan.inputs.sizes:
            _use_mix(plan, mix)
            _time(plan, "replace", n, mix, _FOR_MIXES)


def reserve(plan: Plan) -> None:
    """a pool with a reserve, beside one without"""
    for size in (200, 1500, 16639):
        for n in (1, 32):
            _time(plan, "batch", n, size, "private reserve reserve_heap kmalloc mempool")


def cpus(plan: Plan) -> None:
    """one CPU, two CPUs, and freeing on the other CPU"""
    mix, sizes = plan.inputs.mix
    plan.use_sizes(sizes)
    for shape in ("one_cpu", "two_cpus", "remote"):
        for size in (200, 1500, 16639):
            _time(plan, shape, 32, size, "nettypool kmalloc kmem_cache")
        _time(plan, shape, 32, mix, "nettypool kmalloc")


def footprint(plan: Plan) -> None:
    """memory taken, over bytes asked for"""
    mix, sizes = plan.inputs.mix
    plan.use_sizes(sizes)
    for shape, n in (("footprint", 100000), ("footprint", 10), ("survivors", 100000)):
        for allocator in ("nettypool", "adaptive", "buddy", "kmalloc"):
            plan.do("measure release", "write /sys/kernel/debug/nettypool/direct/trim")
            before = plan.ask("free")
            plan.do(f"measure {shape} {allocator} 0 {n}")
            _weigh(plan, before, shape, n, mix, allocator)


def _layout(plan: Plan, first: str, then: str, n: int, allocator: str) -> None:
    _use_mix(plan, first)
    plan.do("measure release", "shell sleep 3")
    before = plan.ask("free")
    plan.do(f"measure fill {allocator} 0 {n}")
    _weigh(plan, before, "fill", n, first, allocator)
    plan.do("measure change")
    _weigh(plan, before, "churned", n, first, allocator)
    if then:
        _use_mix(plan, then)
        plan.do("measure change")
        _weigh(plan, before, "changed", n, f"{first}>{then}", allocator)
        # In three idle_ms the pool releases what the old sizes have left.
        plan.do("shell sleep 15")
        _weigh(plan, before, "settled", n, f"{first}>{then}", allocator)


def layouts(plan: Plan) -> None:
    """the same for the runs and adaptive layouts, also when the sizes change"""
    for first, then, n in (("file", "", 100000), ("packets", "records", 20000),
                           ("records", "blocks", 20000), ("blocks", "packets", 20000),
                           ("wide", "records", 20000), ("4200", "4400", 20000),
                           ("to64K", "", 20000), ("uniform", "", 20000), ("uniform", "", 1000),
                           ("band", "", 5000)):
        if first != "file" or plan.inputs.sizes:
            for allocator in ("private", "adaptive", "kmalloc"):
                _layout(plan, first, then, n, allocator)


PARTS = (table, sweep, mixes, reserve, cpus, footprint, layouts)
