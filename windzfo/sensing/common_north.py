"""The north offset that all vanes share, as the farm runs, from where the wakes fall.

Turbines are slow where the layout says that they are waked, so the offset is the turn that best
lines the two up. A direction counts by having been seen, and not by how long: one steady wind says
little, however long it blows.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from ..core.arrays import Floats, Ints, ratio
from ..core.state import Stateful
from ..farm.wind import turn_between

_TURNS = np.arange(-180, 180)
# The estimate is the posterior's mean within 45° of its peak.
_NEAR, _FINE = np.arange(-45, 46), np.linspace(-45, 45, 1801)
# Degrees. The prior has long tails, since some vanes are set up far off.
_USUAL_OFFSET = 6.0
# In periods: about two weeks and two days. The short one only tells when to drop the long one,
# which is when they differ by so many degrees, and the long one's log odds are so much worse.
_MEMORIES, _JUMP, _SURE = np.array([1200.0, 200.0]), 2.0, 2.0
# After this many visits, a direction's noise is as small as the layout's misfit there.
_HALF_WEIGHT = 3.0
# How wide a wake is, is not known either, so these powers of the overlap are tried.
_SHARPNESS = np.array([0.7, 1.2, 2.0, 3.3])
# The share of its wind that a waked turbine loses, how far that may be off, and the misfit.
_DEPTH, _DEPTH_SPREAD, _MISFIT = 0.2, 0.2, 0.04
# In fewer directions than this, a deep wake off centre looks like a shallow one head on.
_ENOUGH_DEGREES = 6
# Terrain can mimic wakes in a few directions. A far peak needs to lead by this in log odds.
_FAR, _FAR_ODDS = 45, 6.0


class CommonNorth(Stateful):
    """`offset` is true minus reported direction. `overlap` is (360, turbines), and 1 is about the
    wake of one turbine 5 diameters straight upwind."""

    stored = ("offset", "_sums", "_counts")

    def __init__(self, overlap: Floats) -> None:
        shapes = np.tanh(overlap) ** _SHARPNESS[:, None, None]
        shapes -= shapes.mean(axis=2, keepdims=True)
        self._shapes, self._squares = np.fft.rfft([shapes, shapes**2], axis=2)
        self.offset = 0.0
        self._sums, self._counts = np.zeros((2, len(_MEMORIES), *overlap.shape))

    def add(self, reported: Ints, winds: Floats) -> None:
        """`winds` (periods, turbines) are the logarithms of each rotor's share of the free wind in
        normal operation, and NaN where unknown."""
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
        worse = odds.max() - np.interp(long, _TURNS, odds, period=360)
        if abs(turn_between(long, short)) > _JUMP and worse > _SURE:
            self._sums[0], self._counts[0], long = self._sums[1], self._counts[1], short
        self.offset = long

    def _estimate(self, sums: Floats, counts: Floats) -> tuple[float, Floats]:
        """The offset, and the log odds of each of `_TURNS`."""
        # Turbines that stand alike are off alike, so many of them say less than their number.
        weight = 1 / (counts + _HALF_WEIGHT) / _MISFIT**2 / np.sqrt(sums.shape[1])
        along = _at_each_turn(-weight * sums, self._shapes) + _DEPTH / _DEPTH_SPREAD**2
        size = _at_each_turn(weight * counts, self._squares) + 1 / _DEPTH_SPREAD**2
        odds = np.logaddexp.reduce(np.maximum(along, 0) ** 2 / size / 2 - np.log(size) / 2)
        odds *= min(max((counts.max(axis=1) > 0.3).sum() - 1, 0) / _ENOUGH_DEGREES, 1)
        odds -= 2 * np.log1p((_TURNS / _USUAL_OFFSET) ** 2 / 3)
        odds -= _FAR_ODDS * np.clip(np.abs(_TURNS) / _FAR - 1, 0, 1)
        peak = int(odds.argmax())
        peak = 180 if abs(_TURNS[peak]) < _FAR / 2 else peak
        smooth = CubicSpline(_NEAR, odds[(peak + _NEAR) % 360])(_FINE)
        chances = np.exp(smooth - smooth.max())
        return float(turn_between(0, _TURNS[peak] + chances @ _FINE / chances.sum())), odds


def _at_each_turn(measured: Floats, spectra: Floats) -> Floats:
    """The sums of what was measured times each shape, turned by each of `_TURNS`."""
    products = np.einsum("dj,sdj->sd", np.fft.rfft(measured, axis=0).conj(), spectra)
    return np.asarray(np.fft.irfft(products, 360)[:, _TURNS])
