"""Random numbers that depend on a run's seed, their purpose and the step, and on nothing else."""

import zlib
from collections.abc import Sequence
from typing import Literal

import numpy as np

from .arrays import Floats

_NUMBERS_PER_BLOCK = 8192
_MOST_STEPS_PER_BLOCK = 64


class Draws:
    """A source of `size` random numbers for each run and step. It has no state to save, since the
    numbers of any step can be asked for at any time."""

    def __init__(
        self,
        seeds: Sequence[int],
        purpose: str,
        size: int,
        law: Literal["normal", "uniform"] = "normal",
    ) -> None:
        self._seeds = seeds
        self._purpose = zlib.crc32(purpose.encode())
        self._law = law
        steps = min(max(_NUMBERS_PER_BLOCK // max(size, 1), 1), _MOST_STEPS_PER_BLOCK)
        self._block = np.empty((len(seeds), steps, size))
        self._held = -1

    def at(self, step: int) -> Floats:
        """Return the random numbers of one step: (runs, size)."""
        number, row = divmod(step, self._block.shape[1])
        if number != self._held:
            for seed, block in zip(self._seeds, self._block, strict=True):
                generator = np.random.default_rng([seed, self._purpose, number])
                fill = generator.standard_normal if self._law == "normal" else generator.random
                fill(out=block)
            self._held = number
        return self._block[:, row].copy()

    def signs(self, step: int) -> Floats:
        """Return +1 or −1 with equal chance, for one step: (runs, size)."""
        return np.copysign(1.0, self.at(step) - (0.5 if self._law == "uniform" else 0.0))
