# SPDX-License-Identifier: GPL-2.0-only
"""The allocator's rows in the table of calls.

Their loops are in selftests/bench: family/loops.h and private.c.
"""

from functools import partial

from npbench.call import Call, Kind
from npbench.units import KIB, MIB

_SIZES = (64, 256, 1500, 16639, 256 * KIB)
_FEW = (64, 16639)
_PAGE = 4 * KIB
_RCU_FREES = 10000

_touching = partial(Call, touches=True)
_passed_on = partial(Call, kind=Kind.PASSED_ON)
_native = partial(Call, ported=False)

CALLS = [
    *(Call("kmalloc", size) for size in (16, *_SIZES, 4 * KIB, 4 * MIB)),
    *(Call("kmalloc_batch", size, 2048, per=2048) for size in (64, 1500, 32 * KIB)),
    *(_touching("kzalloc", size) for size in _SIZES),
    *(Call(name, 1, frees=False) for name in ("kmalloc_nothing", "kfree_null")),
    Call("kmalloc_node", 64),
    Call("kmalloc_array", 64, 8),
    _touching("kcalloc", 64, 8),
    _touching("kzalloc_obj", 200),
    Call("kmalloc_user", 64),
    *(Call("kvmalloc", size) for size in (*_FEW, MIB)),
    _touching("kvzalloc", 16639),
    Call("kvmalloc_node", 16639),
    *(_touching("kmemdup", size) for size in _FEW),
    _touching("kstrdup", 24),
    *(_touching("kfree_sensitive", size) for size in _SIZES),
    Call("kfree_rcu", 200, _RCU_FREES, per=_RCU_FREES),
    Call("kfree_rcu_mightsleep", 200, _RCU_FREES, per=_RCU_FREES),
    *(Call(name, 200, 500, per=500, frees=False)
      for name in ("kfree_rcu_rare", "kfree_rcu_mightsleep_rare")),
    *(Call("ksize", size, frees=False) for size in _FEW),
    *(Call("krealloc_fits", size, frees=False) for size in (64, 64 * KIB)),
    *(_touching("krealloc_once", size) for size in (2100, 40000, 60000)),
    *(_touching("krealloc", size, n, per=n)
      for size, n in ((256, 16), (4 * KIB, 16), (4 * KIB, 256), (64 * KIB, 16), (MIB, 16),
                      (4 * MIB, 16))),
    *(_touching("kvrealloc", size, size // _PAGE, per=size // _PAGE)
      for size in (64 * KIB, 2 * MIB)),
    *(_native("pool_alloc", size) for size in _FEW),
    *(_native("pool_first_fill", size, 20000, per=20000) for size in (128, _PAGE)),
    *(_native("pool_alloc_heap", size) for size in (*_FEW, 64 * MIB)),
    *(_native("kmalloc_bulk", size, 32, per=32) for size in (64, 4 * KIB)),
    *(_native("mempool_alloc", size) for size in _FEW),
    _native("recycler_get", 200),

    *(_passed_on("kmalloc_accounted", size) for size in _FEW),
    _passed_on("kmalloc_reclaimable", 64),
    _passed_on("kmalloc_thisnode", 64),
    *(_passed_on("kvmalloc_accounted", size) for size in _FEW),
    *(_passed_on("kvmalloc", size) for size in (5 * MIB, 64 * MIB)),
    *(_passed_on("kfree_foreign", size) for size in _FEW),
    *(_passed_on("kfree_sensitive_foreign", size) for size in _FEW),
    _passed_on("kfree_rcu_accounted", 200, _RCU_FREES, per=_RCU_FREES),
    *(_passed_on("ksize_foreign", size) for size in _FEW),
    *(_passed_on("copy_to_iter", size, 256) for size in (1500, MIB)),
    _passed_on("copy_to_iter_foreign", 1500, 256),
    *(_passed_on("krealloc_fits_foreign", size) for size in (64, 96, 64 * KIB)),
    *(_passed_on("krealloc_accounted", size, 16, per=16) for size in (256, 4 * KIB, 64 * KIB)),
    _passed_on("kvrealloc", 6 * MIB, 256, per=256),
    *(_passed_on("kvrealloc_accounted", size, n, per=n)
      for size, n in ((4 * KIB, 64), (64 * KIB, 1024), (6 * MIB, 16384))),
]


def _cached(name: str, size: int, touches: bool = False) -> Call:
    return Call(name, size, kind=Kind.CACHED, touches=touches, side="safe",
                speedup=1.7 if size <= 8 * KIB else 12)


_object = partial(Call, size=200, kind=Kind.CACHED, side="safe", speedup=1.5)
_not_cached = partial(_passed_on, side="safe")

SAFE_CALLS = [
    *(_cached("kmalloc", size) for size in (64, 200, 8 * KIB, 16639, MIB)),
    _cached("kmalloc_constant", 200),
    *(_cached("kzalloc", size, touches=True) for size in (64, 200, 16639)),
    *(_cached("kvmalloc", size) for size in (*_FEW, MIB)),
    _cached("kstrdup", 24, touches=True),
    _object("kmem_cache_alloc"),
    _object("kmem_cache_zalloc", touches=True),
    *(_object(name, frees=False) for name in ("kmem_cache_ctor", "kmem_cache_typesafe")),

    *(_not_cached("kmalloc_accounted", size) for size in _FEW),
    _not_cached("kmem_cache_accounted", 200),
    *(_not_cached(name, size)
      for name in ("kmalloc_handed_over", "kmalloc_irqs_off", "kfree_foreign") for size in _FEW),
    *(_not_cached("kmalloc_batch", size, n, per=n)
      for size, n in ((64, 100000), (1500, 20000), (32 * KIB, 2048))),
]
