# SPDX-License-Identifier: GPL-2.0-only
"""A list of steps for selftests/bench/replay.awk, and the way from its answers to rows.

No step depends on an earlier answer, so the whole plan is made before the machine runs it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from npbench import histogram
from npbench.histogram import Histogram
from npbench.rows import Row

Answer = dict[str, int]
Figure = tuple[str, int, str, str, str]  # a Row without its measure


@dataclass(frozen=True)
class Inputs:
    """What the parts need to know of the user's choices, and of the machine."""

    sizes: Histogram | None = None
    seeds: range = range(1, 201)
    cpus: int = 1
    possible_cpus: int = 1

    @property
    def mix(self) -> tuple[str, Histogram]:
        """The user's histogram or else the built-in one, with its name in the rows."""
        return ("file", self.sizes) if self.sizes else ("builtin", histogram.BUILTIN)


class Plan:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.steps: list[str] = []
        self._answers: list[Answer] = []
        self._sources: list[Callable[[], Iterable[Figure]]] = []

    def do(self, *steps: str) -> None:
        self.steps += steps

    def ask(self, step: str) -> Answer:
        """Add a step that answers. The answer stays empty until rows() is called."""
        self.do(step)
        self._answers.append({})
        return self._answers[-1]

    def use_sizes(self, sizes: Histogram) -> None:
        self.do("sizes 0 0", *(f"sizes {size} {count}" for size, count in sizes))

    def later(self, source: Callable[[], Iterable[Figure]]) -> None:
        """Have rows() call source, once the answers are there."""
        self._sources.append(source)

    def text(self) -> str:
        return "".join(f"{step}\n" for step in self.steps)

    def rows(self, measure: str, output: str) -> list[Row]:
        """From what the replay printed."""
        lines = [line.split() for line in output.splitlines() if line.startswith("answer ")]
        if len(lines) != len(self._answers):
            raise ValueError(f"the replay gave {len(lines)} of {len(self._answers)} answers")
        for answer, words in zip(self._answers, lines, strict=True):
            answer.update((key, int(value))
                          for key, value in zip(words[1::2], words[2::2], strict=True)
                          if value.removeprefix("-").isdecimal())
        return [Row(measure, *figure) for source in self._sources for figure in source()]
