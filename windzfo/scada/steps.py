"""An angle that is constant between jumps, such as a north offset, and finding those jumps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..farm.wind import turn_between

DAY = 86_400.0


@dataclass(frozen=True)
class Steps:
    """An angle in degrees that is constant between jumps. Each constant stretch is a step."""

    starts: Ints
    """The row at which each step starts. The first starts at row 0."""
    values: Floats
    errors: Floats
    """The standard error of each step's value."""

    def at(self, rows: Ints) -> Floats:
        """Return the angle at each of these rows."""
        return np.asarray(self.values[self.place(rows)])

    def place(self, rows: Ints) -> Ints:
        """Return the index of the step that holds at each of these rows."""
        return np.searchsorted(self.starts, rows, "right") - 1

    def plus(self, other: "Steps", least_jump: float) -> "Steps":
        """Return the sum of two stepped angles, without its jumps below `least_jump` degrees.

        The standard errors are widened to cover the jumps that are left out.
        """
        starts = np.union1d(self.starts, other.starts)
        values = turn_between(0, self.at(starts) + other.at(starts))
        errors = np.hypot(self.errors[self.place(starts)], other.errors[other.place(starts)])
        kept = np.append(True, np.abs(turn_between(values[:-1], values[1:])) >= least_jump)
        absorbed = np.abs(turn_between(values[kept][np.cumsum(kept) - 1], values))
        widest = np.maximum.reduceat(absorbed, np.flatnonzero(kept))
        return Steps(starts[kept], values[kept], np.hypot(errors[kept], widest / 1.96))


def blocks_of(seconds: Floats) -> Ints:
    """Return the first row of each block of time that has rows.

    A block is a day, or less in a record of under 20 days.
    """
    length = min(DAY, max(np.ptp(seconds) / 20, 1.0))
    return np.flatnonzero(np.diff((seconds - seconds[0]) // length, prepend=-1))


def pruned(starts: list[int], end: int, strength: Callable[[int, int, int], float]) -> list[int]:
    """Return the steps' starts, with the weakest jump removed until all have a strength of 1.

    `strength` takes the start of the step before a jump, and the start and the end of the step
    after it. `end` is the end of the last step.
    """
    starts = list(starts)
    while len(starts) > 1:
        each = [*map(strength, starts[:-1], starts[1:], [*starts[2:], end])]
        if min(each) >= 1:
            break
        del starts[1 + int(np.argmin(each))]
    return starts


def cheapest_path(costs: Floats, penalty: float) -> list[int]:
    """Return the first block of each step on the cheapest path, by Viterbi's algorithm.

    `costs` is (blocks, choices), and each change from one choice to another costs `penalty`.
    """
    total, since = np.zeros(costs.shape[1]), np.zeros(costs.shape[1], np.int64)
    began = np.zeros(len(costs), np.int64)
    for block, cost in enumerate(costs):
        after_jump = total.min() + penalty
        since[total > after_jump] = block
        total = np.minimum(total, after_jump) + cost
        began[block] = since[total.argmin()]
    starts = [int(began[-1])]
    while starts[0]:
        starts.insert(0, int(began[starts[0] - 1]))
    return starts
