# SPDX-License-Identifier: GPL-2.0-only
"""The buffers' rows in the table of calls; their loops are in selftests/bench/buffers.c."""

from functools import partial

from npbench.call import Call, Kind

_buffer = partial(Call, kind=Kind.BUFFER)

CALLS = [
    _buffer("buf_alloc", 1536),
]
