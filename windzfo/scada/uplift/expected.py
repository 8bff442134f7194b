"""Each turbine's usual power in a wind, learnt from the trial's other days.

It only takes the weather out of the comparison. Both halves are learnt from alike, and no row's
expectation is learnt from its own group of time, so it cannot absorb or feign a gain.
"""

from typing import NamedTuple

import numpy as np
import scipy
from scipy.sparse import csr_array

from ...core.arrays import Bools, Floats, Ints
from ...farm.curves import Curves
from ...sensing.wakes import Wakes, whole_degrees
from ..record import Readings
from .trial import FASTEST

_FOLDS = 5
# A cell's ratio is drawn towards none, as if by this many rows.
_BORROWED = 12.0


class Cells(NamedTuple):
    """A grid of winds. Each cell is smoothed with its neighbours by a Gaussian one cell wide."""

    degrees: float
    speed: float

    @property
    def shape(self) -> tuple[int, int]:
        return round(360 / self.degrees), round(FASTEST / self.speed) + 1

    def of(self, direction: Floats, speed: Floats) -> Ints:
        row = np.round(direction / self.degrees).astype(np.int64) % self.shape[0]
        return np.asarray(
            row * self.shape[1] + np.round(speed.clip(0, FASTEST) / self.speed).astype(np.int64)
        )


# Each of these corrects what those before it have left: the power curve, the wakes, and the two
# together.
_STAGES = Cells(360, 0.2), Cells(2, 3.0), Cells(6, 0.75)


def smoothed(
    values: Readings, cells: Ints, shape: tuple[int, int], fold: Ints, folds: int
) -> Readings:
    """Return the sums of (rows, columns) in each fold and cell, with the neighbouring cells' at a
    lower weight: (folds, cells, columns)."""
    size, rows = shape[0] * shape[1], np.arange(len(cells))
    ones = np.ones(len(rows), np.float32), (fold * size + cells, rows)
    sums = (csr_array(ones, shape=(folds * size, len(rows))) @ values).reshape(folds, *shape, -1)
    weights = np.exp(-(np.arange(-2.0, 3) ** 2) / 2)
    for axis, mode in ((1, "wrap"), (2, "constant")):
        if sums.shape[axis] > 1:
            sums = scipy.ndimage.convolve1d(sums, weights, axis, mode=mode)
    return np.asarray(sums.reshape(folds, size, -1))


def from_other_groups(
    excess: Readings, size: Readings, cells: Ints, shape: tuple[int, int], group: Ints
) -> Readings:
    """Return the summed `excess` over the summed `size` in each cell, for each fold of the groups
    as the other folds show it: (folds, cells, columns). `read` looks a row up in that."""
    excess, size, count = (
        (sums := smoothed(each, cells, shape, group % _FOLDS, _FOLDS)).sum(axis=0) - sums
        for each in (excess, size, (size > 0).astype(np.float32))
    )
    return np.asarray(
        excess / np.maximum(size, 1e-3) * (count > 0.01) * count / (count + _BORROWED)
    )


def read(table: Readings, cells: Ints, group: Ints) -> Readings:
    return np.asarray(table[group % _FOLDS, cells])


class Expected:
    """Learns from the turbines' `power` (rows, turbines) where that is `valid`."""

    def __init__(
        self,
        curves: Curves,
        wakes: Wakes,
        direction: Floats,
        speed: Floats,
        power: Readings,
        valid: Bools,
        group: Ints,
    ) -> None:
        self._curves, self._wakes, self._group = curves, wakes, group
        self._tables: list[Readings] = []
        expected = self._unlearnt(direction, speed)
        for stage in _STAGES:
            cells, excess = stage.of(direction, speed), np.where(valid, power - expected, 0)
            self._tables.append(
                1 + from_other_groups(excess, expected * valid, cells, stage.shape, group)
            )
            expected *= read(self._tables[-1], cells, group)
        self.power: Readings = expected
        """Each turbine's expected watts in each row."""

    def at(self, direction: Floats, speed: Floats) -> Readings:
        """Return the expected watts if each row had another wind."""
        expected = self._unlearnt(direction, speed)
        for stage, table in zip(_STAGES, self._tables, strict=True):
            expected *= read(table, stage.of(direction, speed), self._group)
        return expected

    def _unlearnt(self, direction: Floats, speed: Floats) -> Readings:
        curves, waked = self._curves, 1 - self._wakes.deficit[whole_degrees(direction)]
        watts = curves.read(curves.powers, speed[:, None] * waked)
        return np.asarray(np.maximum(watts, 0.01 * curves.rated), np.float32)
