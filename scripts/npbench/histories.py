# SPDX-License-Identifier: GPL-2.0-only
"""Makes a random history from a seed, in the notation of memory.py.

A change to the generator, or to the order of the draws, changes what every seed means.
"""

from npbench.units import KIB, MIB

IDLE_MS = 200  # of a pool whose load waits
_MODULUS = 2**31 - 1


class _History:
    def __init__(self, seed: int, histogram_mean: int) -> None:
        self._seed = seed
        self._histogram_mean = histogram_mean
        self._mean: float = histogram_mean  # of the sizes in use
        self._live = 0
        self._state = seed % (_MODULUS - 1) + 1
        # The products keep neighbouring seeds from drawing alike.
        for _ in range(4):
            self._state = self._below(46337) * self._below(46327) + seed % 65521 + 1

    def _below(self, end: int) -> int:
        """Park and Miller's "minimal standard" generator."""
        self._state = self._state * 48271 % _MODULUS
        return int(self._state / _MODULUS * end)

    def _spread(self, low: int, high: int) -> int:
        """From low to twice high, as likely in one doubling as in another."""
        base = low << self._below((high // low).bit_length())
        return base + self._below(base)

    def _sizes(self) -> str:
        kind = self._below(10)
        if kind < 4:
            self._mean = self._histogram_mean
            return "sizes 0 0"
        if kind < 7:
            self._mean = 16 << self._below(13) if kind == 4 else self._spread(16, 64 * KIB)
            return f"sizes {self._mean} {self._mean}"
        shift = self._below(10)
        doublings = 1 + self._below(14 - shift)
        low, high = 16 << shift, 16 << (shift + doublings)
        self._mean = 1.5 * (high - low) / doublings
        return f"sizes {low} {high}"

    def _wave(self, peak: int) -> str:
        """A peak, and the fall from it. The survivors of earlier waves are still live."""
        peak = max(self._live + 1, min(peak, int(128 * MIB / self._mean)))
        churn = f"; churn {min(1 + self._below(2 * peak), 10000)}" if self._below(2) else ""
        self._live = int(peak / self._spread(2, 512) + 0.5) if self._below(6) else 0
        return f"grow {peak}{churn} | live | {'fall 0' if self._below(3) else 'sweep'} {self._live}"

    def _relief(self) -> str:
        kind = self._below(10)
        if kind == 0:
            blocks = min(self._spread(1, 32), 1 + int(MIB / self._mean))
            return f"trickle {blocks} {5 * IDLE_MS} | trickled"
        if kind == 1:
            return f"wait {3 * IDLE_MS} | left"
        trickle = "" if self._below(3) else f"trickle {self._spread(1, 32)} 30 | "
        return f"{trickle}{'pressure' if kind < 6 else 'trim'} | left"

    def draw(self) -> str:
        peak = self._spread(3, 32 * KIB)
        cpus = 1 + self._below(4)
        burst = 1 + int(peak / cpus / self._spread(1, 4))
        remote = self._below(2) if cpus > 1 else 0
        steps = [f"seed {self._seed}", f"cpus {cpus} {burst} {remote}", self._sizes(),
                 self._wave(peak)]
        for _ in range(0 if self._below(3) else 1 + self._below(2)):
            if self._below(2):
                steps.append(self._sizes())
            steps.append(self._wave(1 + int(peak / self._spread(1, 2))))
        return f"{'; '.join(steps)} | {self._relief()}"


def draw(seed: int, histogram_mean: int) -> str:
    """The history that a seed stands for."""
    return _History(seed, histogram_mean).draw()
