"""Which turbines are capped, where no flag says so."""

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.state import Stateful
from ..farm.curves import Curves

_SECTOR = 5
# Power tells the wind between these shares of rated power. No cap is sought outside the others.
_TELLING, _CAPS = (0.05, 0.8), (0.02, 0.85)
# A cap is so many mean deviations below the usual wind, and at least this share of it. Noise gets
# that far now and then, so it must happen twice running, or be twice as far.
_FAR, _LEAST = 3.5, 0.1
# The first mean deviation: wide for a turbine, which may be waked, and narrow for the farm's best.
_FIRST_DEVIATION, _FIRST_OF_BEST = 0.25, 0.04
_FIRST_VISITS, _MOST_VISITS = 3, 200
# Power is flat if it moves by less than the one share while the wind's moves by the other, so
# many times running. Noise alone does so once in 50,000 periods.
_FLAT, _GUST, _FLAT_PERIODS = 0.003, 0.04, 3


class Curtailment(Stateful):
    """A turbine is capped if it makes far less than is usual for it in this wind, or if its power
    stays flat while the wind changes. The farm is, if even its best turbine makes far less."""

    stored = ("_usual", "_of_best", "_last", "_flat", "_below")

    def __init__(self, curves: Curves) -> None:
        self._curves, count = curves, len(curves.rated)
        self._rated_speed = curves.speed_for(0.98)
        self._usual = np.tile(
            [[0.0], [_FIRST_DEVIATION], [_FIRST_VISITS]], (360 // _SECTOR, 1, count)
        )
        """Of the logarithm of each rotor's wind over the reading: mean, deviation and visits."""
        self._of_best = np.array([[0.0], [_FIRST_OF_BEST], [_FIRST_VISITS]])
        self._last, self._flat = np.zeros((2, count)), np.zeros(count)
        self._below = np.zeros(count + 1, bool)
        """In the last period: each turbine, and then the farm's best."""

    def find(
        self, power: Floats, kept: Floats, direction: float, speed: float, readings: Floats
    ) -> Bools:
        """`kept` is the share of power that each turbine's own setpoints leave it. `readings`
        are its own anemometer's, or else the free wind."""
        curves, free = self._curves, self._curves.power(speed)
        now = np.array([power, free])
        moved = np.abs(now - self._last) / np.maximum(self._last, 1)
        self._flat = (moved[0] < _FLAT) * (self._flat + (moved[1] > _GUST))
        self._last, power = np.fmax(now, 0), power / kept
        load = power / curves.rated
        possible = (load > _CAPS[0]) & (load < _CAPS[1])
        if not possible.any():
            self._below[:] = False
            return possible
        wind = np.where(load > _CAPS[0], curves.speed_of(np.fmax(power, 0)), np.nan)
        free_load = free.sum() / curves.rated.sum()
        telling = _TELLING[0] < free_load < _TELLING[1]
        # At rated power, a rotor seems to have less wind than it has.
        top = self._rated_speed
        shares = np.log(wind / np.maximum(readings, 1))
        usual = self._usual[int(direction / _SECTOR) % len(self._usual)]
        best = np.fmax.reduce(wind, keepdims=True)
        of_best = _far_below(self._of_best, np.log(best / max(speed, 1)), telling)
        below = np.append(_far_below(usual, shares, telling), of_best)
        plain, self._below = below > 2 - self._below, below > 1
        low = plain[:-1] & (wind < (1 - _LEAST) * top)
        if plain[-1]:
            low |= (best < (1 - _LEAST) * top) & (wind > (1 - 2 * _LEAST) * best)
        return np.asarray(possible & (low | (self._flat >= _FLAT_PERIODS)))


def _far_below(usual: Floats, values: Floats, learn: bool) -> Floats:
    """How far each is below its usual level, where 1 is the least for a cap."""
    mean, deviation, visits = usual
    reach = np.maximum(_FAR * deviation, _LEAST)
    below = (mean - values) / reach
    if learn:
        known = ~np.isnan(values)
        # A cap moves the usual level too, but slowly, so that a lasting change is learnt.
        miss = np.where(
            known, np.minimum(np.maximum(values - mean, -2 * deviation - 0.02), reach), 0
        )
        visits += known & (visits < _MOST_VISITS)
        deviation += known * (np.abs(miss) - deviation) / visits
        mean += miss / visits
    return np.asarray(below)
