"""The north offset that all vanes share, as the farm runs, from where the wakes fall.

The offset is the rotation at which the winds best match the layout's wakes (`wake_match.py`). A
direction counts by having been seen, and not by how long: one steady wind says little, however long
it blows.
"""

import numpy as np
import scipy

from ..core.arrays import Floats, Ints, ratio
from ..core.state import Stateful
from ..farm.wind import turn_between
from .wake_match import ExpectedWakes, sums_by_degree

# The rotations of north that are tried, in degrees.
_ROTATIONS = np.arange(-180, 180)
# The estimate is the posterior's mean within 45° of its peak.
_NEAR, _FINE = np.arange(-45, 46), np.linspace(-45, 45, 1801)
# The scale of the offset's prior, in degrees. The prior has long tails, since some vanes are set up
# far off.
_USUAL_OFFSET = 6.0
# The offset is estimated with two memories, in periods: about two weeks and two days. The short one
# serves only to notice a jump of north. It replaces the long one when their estimates differ by
# `_JUMP` degrees, and the recent data give the long one's estimate log odds that are worse by
# `_JUMP_LOG_ODDS`.
_MEMORIES, _JUMP, _JUMP_LOG_ODDS = np.array([1200.0, 200.0]), 2.0, 2.0
# After this many visits, a direction's noise is as small as the layout's misfit there.
_HALF_WEIGHT = 3.0
# The wakes' width is not known, so the overlap is tried with each of these exponents.
_SHARPNESS = np.array([0.7, 1.2, 2.0, 3.3])
# The share of its wind speed that a waked turbine is expected to lose, the standard deviation of
# that prior, and the share by which the layout's wakes are expected to miss the measured winds.
_DEPTH, _DEPTH_SPREAD, _MISFIT = 0.2, 0.2, 0.04
# The evidence counts in full only once the wind has covered this many degrees. With fewer, a deep
# wake off centre looks like a shallow one head on.
_ENOUGH_DEGREES = 6
# Terrain can mimic wakes in a few directions. So an offset beyond this many degrees pays a penalty
# in log odds, which grows to the second number.
_FAR, _FAR_ODDS = 45, 6.0


class CommonNorth(Stateful):
    """The running estimate of the north offset that all vanes share.

    `offset` is the true minus the reported direction, in degrees. `overlap` (360, turbines) says
    how deep in wakes each turbine stands in each direction, where 1 is about the wake of one
    turbine 5 diameters straight upwind.
    """

    stored = ("offset", "_sums", "_counts")

    def __init__(self, overlap: Floats) -> None:
        self._expected = ExpectedWakes(np.tanh(overlap) ** _SHARPNESS[:, None, None])
        self.offset = 0.0
        self._sums, self._counts = np.zeros((2, len(_MEMORIES), *overlap.shape))

    def add(self, reported: Ints, winds: Floats) -> None:
        """Update `offset` with some periods, of which `reported` holds the vanes' whole degrees.

        `winds` (periods, turbines) are the logarithms of each rotor's share of the free wind in
        normal operation, and NaN where unknown.
        """
        winds = winds - ratio(np.nansum(winds, 1), np.isfinite(winds).sum(1).astype(float))[:, None]
        for memory, sums, counts in zip(_MEMORIES, self._sums, self._counts, strict=True):
            weights = np.exp(-np.arange(len(winds), -1, -1) / memory)
            new_sums, new_counts = sums_by_degree(reported, winds, weights[1:])
            sums[:], counts[:] = weights[0] * sums + new_sums, weights[0] * counts + new_counts
        (long, _), (short, odds) = map(self._estimate, self._sums, self._counts)
        worse = odds.max() - np.interp(long, _ROTATIONS, odds, period=360)
        if abs(turn_between(long, short)) > _JUMP and worse > _JUMP_LOG_ODDS:
            self._sums[0], self._counts[0], long = self._sums[1], self._counts[1], short
        self.offset = long

    def _estimate(self, sums: Floats, counts: Floats) -> tuple[float, Floats]:
        """Return the most likely offset, and the log odds of each rotation in `_ROTATIONS`."""
        # Turbines in similar positions have similar errors, so many of them give less evidence than
        # their number suggests.
        weight = 1 / (counts + _HALF_WEIGHT) / _MISFIT**2 / np.sqrt(sums.shape[1])
        fit = self._expected.fit(weight * sums, weight * counts)
        along = fit.product[:, _ROTATIONS] + _DEPTH / _DEPTH_SPREAD**2
        size = fit.size[:, _ROTATIONS] + 1 / _DEPTH_SPREAD**2
        odds = np.logaddexp.reduce(np.maximum(along, 0) ** 2 / size / 2 - np.log(size) / 2)
        odds *= min(max((counts.max(axis=1) > 0.3).sum() - 1, 0) / _ENOUGH_DEGREES, 1)
        odds -= 2 * np.log1p((_ROTATIONS / _USUAL_OFFSET) ** 2 / 3)
        odds -= _FAR_ODDS * np.clip(np.abs(_ROTATIONS) / _FAR - 1, 0, 1)
        peak = int(odds.argmax())
        peak = 180 if abs(_ROTATIONS[peak]) < _FAR / 2 else peak
        smooth = scipy.interpolate.CubicSpline(_NEAR, odds[(peak + _NEAR) % 360])(_FINE)
        chances = np.exp(smooth - smooth.max())
        return float(turn_between(0, _ROTATIONS[peak] + chances @ _FINE / chances.sum())), odds
