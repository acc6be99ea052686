# SPDX-License-Identifier: GPL-2.0-only
"""A row of the table of calls, and its target."""

from dataclasses import dataclass
from enum import Enum

from npbench.units import KIB

# From this size on, clearing or copying a block is nearly all of a call's cost.
_BULKY = 4 * KIB
_SMALL = 256


class Kind(Enum):
    """Who serves the call, which decides its target."""

    SERVED = "pool"
    CACHED = "cache"
    PASSED_ON = "kernel"
    BUFFER = "buffer"


@dataclass(frozen=True)
class Call:
    """The loops called name in selftests/bench, with their arguments (see calls.h)."""

    name: str
    size: int
    n: int = 1
    kind: Kind = Kind.SERVED
    per: int = 1  # a round's cost is divided by this
    ported: bool = True  # the override header has this call
    touches: bool = False  # it clears or copies its bytes on any kernel
    frees: bool = True  # init_on_free has an effect on it
    side: str = "pool"  # or "safe", for a row of the safe header's table
    speedup: float = 1  # the twin's cost over ours, unless the time goes to clearing or copying

    @property
    def sides(self) -> tuple[str, ...]:
        if self.side == "safe":
            return ("safe", "kernel")
        ported = self.ported and self.kind is not Kind.BUFFER
        return ("native", "ported", "kernel") if ported else ("native", "kernel")

    def bound(self, clearing: str, twin: float) -> float:
        """The most that it may cost, where its twin costs so much."""
        if self.kind in (Kind.PASSED_ON, Kind.BUFFER):
            return max(1.25 * twin, twin + 50)
        if clearing == "init_on_free" and self.size <= _SMALL and self.frees:
            return twin / 1.3
        if self.size >= _BULKY and (self.touches or clearing != "off"):
            return 1.05 * twin
        if self.size > _SMALL and (self.touches or clearing != "off"):
            return twin
        return twin / self.speedup
