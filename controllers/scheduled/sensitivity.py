"""The sensitivity of power to wind near rated power, where the turbine's curve is least sure.

The fit is made below rated. Above, wakes weaken and turbines saturate, so each speed has its own
correction to the power that the curve expects: a broken line over the share that the fit predicts.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from windzfo.core.arrays import Floats, Ints, ratio
from windzfo.core.state import Stateful
from windzfo.farm.curves import SPEEDS, STEP, Curves

# The next period's speed is uncertain by about this many m/s.
_GUST = 0.6
# From the deepest wake to none, as the logarithm of the share of wind.
_KNOTS = np.linspace(-0.6, 0.0, 5)
# As shares of rated power: a measurement's error, and the prior's of a level and of a step in it.
_NOISE, _LEVEL, _RISE = 0.4, 0.3, 0.05
# In periods: over a year, since strong winds are rare.
_MEMORY = 60_000
# The share of rated power that a deep wake must cost, to be more than turbines differ by anyway.
_PLAIN_LOSS = 0.15


class Sensitivity(Stateful):
    """Speeds are those of the period before, by which a setpoint is chosen."""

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
        """For periods at these rows of the speeds. All else is (periods, turbines)."""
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
        """Whether wakes still cost power at the fastest speed, where the curve says they cannot."""
        levels = self._levels()[-1]
        return bool(levels[-1] - levels[len(levels) // 2] > _PLAIN_LOSS)

    def _levels(self) -> Floats:
        rises = np.diff(np.eye(len(_KNOTS)), axis=0)
        prior = rises.T @ rises / _RISE**2 + np.eye(len(_KNOTS)) / _LEVEL**2 / len(_KNOTS)
        return np.asarray(np.linalg.solve(self._square + prior, self._product[..., None])[..., 0])

    def at(self, shares: Floats, own: Floats, speed_ups: Floats) -> tuple[Floats, Floats]:
        """For (directions, speeds, turbines): the watts that each turbine makes for a share of
        wind; and its power with the first two derivatives by what its own setpoint costs it."""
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
    return np.asarray((shares.clip(_KNOTS[0], _KNOTS[-1]) - _KNOTS[0]) / (_KNOTS[1] - _KNOTS[0]))
