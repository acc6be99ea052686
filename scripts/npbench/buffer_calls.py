# SPDX-License-Identifier: GPL-2.0-only
"""The buffers' rows in the table of calls; their loops are in selftests/bench/buffers.c."""

from functools import partial

from npbench.call import Call, Kind
from npbench.units import KIB, MIB

_buffer = partial(Call, kind=Kind.BUFFER)
_VERBS = ("read", "peek", "set", "prepend")

CALLS = [
    *(_buffer("buf_alloc", size) for size in (64, 1536, 64 * KIB)),
    _buffer("buf_alloc_accounted", 200),
    _buffer("buf_alloc_composite", 1536),
    _buffer("buf_reserve", 1536),
    _buffer("buf_prepend_grow", 1024, 16),
    _buffer("buf_shrink", 4 * KIB, 100),
    # Whole messages
    _buffer("buf_message_be32", 1536, 4),
    *(_buffer("buf_message", 1536, field) for field in (8, 64)),
    _buffer("buf_message_heap", 128 * MIB, 64 * KIB),
    # Single calls
    *(_buffer(f"buf_{verb}_be32", 1536, per=384) for verb in ("write", *_VERBS)),
    *(_buffer(f"buf_{verb}", 1536, 64, per=24) for verb in _VERBS),
    _buffer("buf_discard", 1536, 100),
    *(_buffer("buf_slice", 64 * n, n, per=64) for n in (16, 1448)),
    *(_buffer("buf_append", 2 * count * n, n, per=count)
      for n, count in ((16, 8), (16, 64), (16, 8000), (256, 64), (1448, 64))),
    _buffer("buf_gather", 1448, 2000, per=2000),
    # A connection's loops
    *(_buffer(name, 8 * KIB, 13) for name in ("buf_frame", "buf_frame_backlog")),
    *(_buffer("buf_frame_slice", 8 * KIB, n) for n in (13, 100)),
    *(_buffer("buf_reassemble", size, count, per=count)
      for size, count in ((16, 2), (256, 8), (256, 200), (300, 2000))),
    # Whole searches
    *(_buffer("buf_find_line", 40, n) for n in (1, 2)),
    *(_buffer("buf_find_text", size, 2) for size in (64, 4 * KIB)),
    *(_buffer("buf_find_padding", 4 * KIB, n) for n in (4, 40)),
    _buffer("buf_find_padding", 64 * KIB, 4 * KIB),
    *(_buffer(f"buf_find_{data}", 4 * KIB, n)
      for data in ("middle", "near_misses", "half") for n in (9, 40)),
    *(_buffer("buf_find_parts", 8 * KIB, n) for n in (4, 40)),
    _buffer("buf_find_bytes", 2 * KIB, 4),
]
