"""The sensitivity of power to wind near rated power, where the turbine's curve is least sure.

The fit is made below rated. Above, wakes weaken and turbines saturate, so each speed has its own
correction to the power that the curve expects: a piecewise linear function of the share of the free
wind that the fit predicts at the rotor.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from windzfo.core.arrays import Floats, Ints, ratio
from windzfo.core.state import Stateful
from windzfo.farm.curves import SPEEDS, STEP, Curves

# The next period's speed is uncertain by about this many m/s.
_GUST = 0.6
# The correction's knots, from the deepest wake to none, as the logarithm of the share of wind.
_KNOTS = np.linspace(-0.6, 0.0, 5)
# Standard deviations as shares of rated power: of a measurement, and in the prior, of the
# correction's level and of its rise from one knot to the next.
_NOISE, _LEVEL, _RISE = 0.4, 0.3, 0.05
# The fit's memory in periods. It is over a year, since strong winds are rare.
_MEMORY = 60_000
# The share of rated power that a deep wake must cost, to be more than turbines differ by anyway.
_PLAIN_LOSS = 0.15


class Sensitivity(Stateful):
    """A fitted correction to the power curves, for each of the table's speeds. A period counts for
    the speed of the period before it, by which its setpoints were chosen."""

    stored = ("_square", "_product")

    def __init__(self, curves: Curves, speeds: Floats) -> None:
        self._curves, self._speeds = curves, speeds
        self._power = gaussian_filter1d(curves.powers, _GUST / STEP, axis=1, mode="nearest")
        self._slope = np.maximum(np.gradient(self._power, STEP, axis=1) * SPEEDS, 0)
        thrusts = gaussian_filter1d(curves.thrusts, _GUST / STEP, axis=1, mode="nearest")
        free = curves.read(thrusts, speeds[:, None] * np.ones(len(curves.rated)))
        strength = np.minimum(ratio(free, curves.read(thrusts, curves.speed_for(0.35))), 1)
        self._strength = np.maximum.accumulate(strength[::-1])[::-1]
        self._square = np.zeros((len(speeds), len(_KNOTS), len(_KNOTS)))
        self._product = np.zeros((len(speeds), len(_KNOTS)))

    def add(self, rows: Ints, shares: Floats, own: Floats, power: Floats) -> None:
        """Add periods to the fit. `rows` has the index of each period's speed.

        The other arrays are (periods, turbines). `shares` and `own` are the predicted changes in
        the logarithm of a rotor's wind, by wakes and by its own setpoints. `power` is measured, in
        watts.
        """
        wind = self._speeds[rows, None] * np.exp(self._strength[rows] * shares + own)
        missed = (power - self._curves.read(self._power, wind)) / self._curves.rated
        hats = np.maximum(1 - np.abs(_place(shares)[..., None] - np.arange(len(_KNOTS))), 0)
        hats *= (np.abs(missed) < 2)[..., None] / _NOISE
        kept = np.exp(-len(rows) / _MEMORY)
        self._square *= kept
        self._product *= kept
        np.add.at(self._square, rows, hats.swapaxes(1, 2) @ hats)
        np.add.at(
            self._product, rows, np.einsum("pjk,pj->pk", hats, np.nan_to_num(missed) / _NOISE)
        )

    def wakes_outlast_table(self) -> bool:
        """Return whether wakes still cost power at the fastest speed, although the power curve says
        that they cannot."""
        levels = self._levels()[-1]
        return bool(levels[-1] - levels[len(levels) // 2] > _PLAIN_LOSS)

    def _levels(self) -> Floats:
        """Return the corrections (speeds, knots), as shares of rated power."""
        rises = np.diff(np.eye(len(_KNOTS)), axis=0)
        prior = rises.T @ rises / _RISE**2 + np.eye(len(_KNOTS)) / _LEVEL**2 / len(_KNOTS)
        return np.asarray(np.linalg.solve(self._square + prior, self._product[..., None])[..., 0])

    def at(self, shares: Floats, own: Floats, speed_ups: Floats) -> tuple[Floats, Floats]:
        """Return how each turbine's power answers its wind, for (directions, speeds, turbines).

        The first array is the watts gained for each unit of `shares`, the logarithm of the wind
        that wakes leave. The second has a last axis of three: the power, and its first two
        derivatives by what the turbine's own setpoint does to the logarithm of its wind.
        """
        curves, levels = self._curves, self._levels()
        place, rows = _place(shares), np.arange(len(self._speeds))[:, None]
        below = np.minimum(place.astype(np.int64), len(_KNOTS) - 2)
        rise = np.diff(levels)[rows, below] * curves.rated
        wind = self._speeds[:, None] * np.exp(self._strength * shares + speed_ups)
        gain = self._strength * curves.read(self._slope, wind * np.exp(own))
        gain = np.maximum(gain + rise / (_KNOTS[1] - _KNOTS[0]), 0)

        level, half, whole = (curves.read(self._power, wind * np.exp(-0.04 * k)) for k in range(3))
        corrected = level + levels[rows, below] * curves.rated + (place - below) * rise
        slope, bend = (3 * level - 4 * half + whole) / 0.08, (level - 2 * half + whole) / 0.0032
        return gain, np.stack([np.maximum(corrected, 0), slope, bend], axis=-1)


def _place(shares: Floats) -> Floats:
    """Return the fractional index of each share among the knots."""
    return np.asarray((shares.clip(_KNOTS[0], _KNOTS[-1]) - _KNOTS[0]) / (_KNOTS[1] - _KNOTS[0]))
