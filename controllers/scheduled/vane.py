"""The vane's error, from where the wakes fall.

Turbines are slow where the layout says that they are shaded, so the error is the turn that best
lines the two up. A direction counts by having been seen, and not by how long: one steady wind says
little, however long it blows.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from windzfo.core.arrays import Floats, Ints, ratio
from windzfo.core.state import Stateful

_TURNS, _FINE_TURNS = np.arange(-45, 46), np.linspace(-45, 45, 1801)
_USUAL_ERROR = 6.0
# In periods. The short memory only tells when the long one has to be dropped.
_MEMORIES = np.array([1200.0, 200.0])
_JUMP = 2.0
_SURE = 2.0
_HALF_WEIGHT = 3.0
# How wide a wake is, is not known either.
_SHARPNESS = np.array([0.7, 1.2, 2.0, 3.3])
# How much of its wind a shaded turbine loses, if anything, and how far that may be off.
_DEPTH, _DEPTH_SPREAD, _MISFIT = 0.2, 0.2, 0.04


class Vane(Stateful):
    stored = ("offset", "_sums", "_counts")

    def __init__(self, shade: Floats) -> None:
        shades = np.tanh(shade) ** _SHARPNESS[:, None, None]
        self._shades = shades - shades.mean(axis=2, keepdims=True)
        self.offset = 0.0
        self._sums, self._counts = np.zeros((2, len(_MEMORIES), *shade.shape))
        self._turned = (np.arange(360)[:, None] + _TURNS) % 360

    def add(self, reported: Ints, winds: Floats) -> None:
        """`winds` (periods, turbines) are without the setpoints' part, and NaN where unknown."""
        known = ~np.isnan(winds)
        winds = np.where(known, winds, 0.0)
        winds = known * (winds - ratio(winds.sum(1), known.sum(1).astype(float))[:, None])
        for memory, sums, counts in zip(_MEMORIES, self._sums, self._counts, strict=True):
            weights = np.exp(-np.arange(len(winds), -1, -1) / memory)[:, None]
            sums *= weights[0]
            counts *= weights[0]
            np.add.at(sums, reported, weights[1:] * winds)
            np.add.at(counts, reported, weights[1:] * known)
        (long, _), (short, odds) = map(self._estimate, self._sums, self._counts)
        if abs(short - long) > _JUMP and odds.max() - np.interp(long, _TURNS, odds) > _SURE:
            self._sums[0], self._counts[0], long = self._sums[1], self._counts[1], short
        self.offset = long

    def _estimate(self, sums: Floats, counts: Floats) -> tuple[float, Floats]:
        """The mean of the posterior, and the log odds of each turn."""
        turbines = sums.shape[1]
        # Turbines that stand alike are off alike, so many of them say less than their number.
        weight = 1 / (counts + _HALF_WEIGHT) / _MISFIT**2 / np.sqrt(turbines)
        rows = np.arange(360)[:, None], self._turned
        each_shape = []
        for shade in self._shades:
            along = (-(weight * sums) @ shade.T)[rows].sum(axis=0) + _DEPTH / _DEPTH_SPREAD**2
            size = ((weight * counts) @ (shade**2).T)[rows].sum(axis=0) + 1 / _DEPTH_SPREAD**2
            each_shape.append(np.maximum(along, 0) ** 2 / size / 2 - np.log(size) / 2)
        odds = np.logaddexp.reduce(each_shape)
        odds -= 2 * np.log1p((_TURNS / _USUAL_ERROR) ** 2 / 3)
        smooth = CubicSpline(_TURNS, odds)(_FINE_TURNS)
        chances = np.exp(smooth - smooth.max())
        return float(chances @ _FINE_TURNS / chances.sum()), odds
