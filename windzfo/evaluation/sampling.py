"""Samples that stand for many winds, where a table is scored too often to take them all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..farm.controls import DEFAULT_RANGE, NORMAL
from ..farm.curves import SPEEDS, Curves
from ..farm.layout import Farm
from ..farm.plants import gain
from ..farm.wind import Wind
from .batches import Setpoints


class Sample(NamedTuple):
    """Some rows of a wind, and the weights by which they stand for all of its rows."""

    rows: Ints
    weights: Floats


class Sampler:
    """Draws samples of a wind's rows. They are evenly spread, but denser where the `table`, which
    has setpoints for each row, steers and there is power to gain."""

    def __init__(self, farm: Farm, wind: Wind, table: Setpoints) -> None:
        moved = np.sum(
            [
                np.abs(values - NORMAL[name]).mean(axis=1) / np.ptp(DEFAULT_RANGE[name])
                for name, values in table.items()
            ],
            axis=0,
        )
        power = np.interp(wind.speed, SPEEDS, Curves(farm).powers.max(axis=0))
        self._importance = (moved + 0.2 * moved.mean() + 1e-9) * (power + 0.01 * power.max() + 1)
        self._chances = np.cumsum(wind.weights * self._importance)
        self.whole = Sample(rows := np.flatnonzero(wind.weights), wind.weights[rows])
        """Every row that has any weight."""

    def draw(self, count: int, shift: float = 0.5) -> Sample:
        """Return a sample of about `count` rows, or the `whole` if that is not twice as large.

        Each `shift` from 0 to 1 gives another sample. Samples whose shifts are evenly spaced
        together cover the winds evenly.
        """
        if len(self.whole.rows) <= 2 * count:
            return self.whole
        # The golden ratio keeps the picks out of step with a grid of speeds.
        places = np.arange(count) + (shift + 0.618034 * np.arange(count)) % 1
        picked = np.searchsorted(self._chances, places * self._chances[-1] / count)
        rows, times = np.unique(picked, return_counts=True)
        return Sample(rows, times / self._importance[rows])


def pooled_gain(samples: Sequence[Floats]) -> float:
    """Return the gain of several samples together. Each holds the farm's weighted watts in normal
    operation and under the table: (winds, 2)."""
    before, after = np.concatenate(samples).sum(axis=0).tolist()
    return gain(after, before)


def corrected_gain(watts: Floats, known_watts: Floats, known_gain: float) -> float:
    """Return the gain of a sample, less the part of its error that another farm reveals.

    `watts` and `known_watts` are the same sample on two farms, as `pooled_gain` takes it. The
    second farm's gain in all winds is `known_gain`. Its error in the sample is taken off as far as
    the two farms gain alike from wind to wind, which is the method of control variates.
    """

    def scatter(sample: Floats) -> Floats:
        change = sample[:, 1] - (1 + pooled_gain([sample])) * sample[:, 0]
        return change / max(float(sample[:, 0].sum()), 1e-300)

    own, known = scatter(watts), scatter(known_watts)
    alike = float(own @ known / (known @ known)) if known @ known else 0.0
    return pooled_gain([watts]) - alike * (pooled_gain([known_watts]) - known_gain)
