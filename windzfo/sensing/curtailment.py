"""Finding the curtailed turbines from their power, where the farm gives no flag for them."""

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.jit import inner, kernel
from ..core.state import Stateful
from ..farm.curves import Curves

# The width in degrees of the sectors in which each turbine's usual wind is learnt.
_SECTOR = 5
# Shares of rated power. Within the first range, power is a good measure of the wind speed. A cap is
# looked for only within the second.
_PART_LOAD, _CAPS = (0.05, 0.8), (0.02, 0.85)
# A turbine looks capped if the wind speed that its power implies is this many mean deviations below
# the usual one, and lower by at least this share. Noise gets that far at times, so it must happen
# in two periods running, or be twice as far.
_FAR, _LEAST = 3.5, 0.1
# The starting mean deviation: wide for a single turbine, which may be waked, and narrow for the
# turbine with the most wind.
_FIRST_DEVIATION, _FIRST_OF_BEST = 0.25, 0.04
# The starting values weigh as this many periods, and the running means span at most this many.
_FIRST_VISITS, _MOST_VISITS = 3, 200
# A power counts as flat if it moves by less than the first share while the free wind's power moves
# by more than the second, in this many periods. Noise alone does so once in 50,000 periods.
_FLAT, _GUST, _FLAT_PERIODS = 0.003, 0.04, 3


class Curtailment(Stateful):
    """The detector of power caps that no flag reports.

    A turbine is capped if it makes far less than is usual for it in this wind, or if its power
    stays flat while the wind changes. The whole farm is capped if even its best turbine makes far
    less than usual.
    """

    stored = ("_usual", "_of_best", "_last", "_flat", "_below")

    def __init__(self, curves: Curves) -> None:
        self._curves, count = curves, len(curves.rated)
        self._rated_speed, self._all_rated = curves.speed_for(0.98), curves.rated.sum()
        self._usual = np.tile(
            [[0.0], [_FIRST_DEVIATION], [_FIRST_VISITS]], (360 // _SECTOR, 1, count)
        )
        """The mean, the mean deviation and the count of the logarithm of each rotor's wind speed,
        as its power implies it, divided by its wind reading: (sectors, 3, turbines)."""
        self._of_best = np.array([[0.0], [_FIRST_OF_BEST], [_FIRST_VISITS]])
        self._last, self._flat = np.zeros((2, count)), np.zeros(count)
        self._below = np.zeros(count + 1, bool)
        """Whether each turbine, and last the farm's best, was far below its usual level in the last
        period."""
        # This call in a calm changes no state, and compiles the kernels before the farm runs.
        self.find(np.zeros(count), np.ones(count), 0.0, 0.0, np.zeros(count))

    def find(
        self, power: Floats, kept: Floats, direction: float, speed: float, readings: Floats
    ) -> Bools:
        """Return which turbines were capped in a period, and learn their usual levels from it.

        `kept` is the share of its power that each turbine's own yaw and derating leave it.
        `readings` are the speeds from each turbine's own anemometer, or else the free wind speed.
        """
        curves, free = self._curves, self._curves.power(speed)
        wind, capped = curves.speed_of(np.fmax(power / kept, 0)), np.zeros(len(power), bool)
        at_part_load = bool(_PART_LOAD[0] < free.sum() / self._all_rated < _PART_LOAD[1])
        usual = self._usual[int(direction / _SECTOR) % len(self._usual)]
        _count_flat(power, free, self._last, self._flat)
        load = power / kept / curves.rated
        now = load, wind, readings, self._rated_speed, self._flat
        _mark_capped(*now, float(speed), at_part_load, usual, self._of_best, self._below, capped)
        return capped


@kernel
def _count_flat(power: Floats, free: Floats, last: Floats, flat: Floats) -> None:
    """Count in `flat` the periods in which each turbine's power has stood still while the `free`
    wind's power changed. `last` holds both powers from the period before."""
    for j in range(len(power)):
        still = abs(power[j] - last[0, j]) / max(last[0, j], 1.0) < _FLAT
        gust = abs(free[j] - last[1, j]) / max(last[1, j], 1.0) > _GUST
        flat[j] = still * (flat[j] + gust)
        last[0, j], last[1, j] = power[j] if power[j] > 0 else 0.0, free[j]


@kernel
def _mark_capped(
    load: Floats,
    wind: Floats,
    readings: Floats,
    rated_speed: Floats,
    flat: Floats,
    speed: float,
    learn: bool,
    usual: Floats,
    of_best: Floats,
    was_below: Bools,
    capped: Bools,
) -> None:
    """Mark the capped turbines in `capped`, and update `usual`, `of_best` and `was_below`.

    `load` is each turbine's share of rated power, and `wind` the speed that its power implies.
    """
    best, any_possible = 0.0, False
    for j in range(len(load)):
        any_possible |= _CAPS[0] < load[j] < _CAPS[1]
        best = max(best, wind[j]) if load[j] > _CAPS[0] else best
    if not any_possible:
        for j in range(len(was_below)):
            was_below[j] = False
        return
    below = _far_below(of_best, 0, np.log(best / max(speed, 1.0)), learn)
    whole_farm, was_below[-1] = below > 2 - was_below[-1], below > 1
    for j in range(len(load)):
        known = load[j] > _CAPS[0] and not np.isnan(readings[j])
        below = 0.0
        if known:
            below = _far_below(usual, j, np.log(wind[j] / max(readings[j], 1.0)), learn)
        clearly_below, was_below[j] = below > 2 - was_below[j], below > 1
        # At rated power, a rotor seems to have less wind than it has.
        top = (1 - _LEAST) * rated_speed[j]
        low = clearly_below and wind[j] < top
        low |= whole_farm and best < top and wind[j] > (1 - 2 * _LEAST) * best
        capped[j] = _CAPS[0] < load[j] < _CAPS[1] and (low or flat[j] >= _FLAT_PERIODS)


@inner
def _far_below(usual: Floats, j: int, value: float, learn: bool) -> float:
    """Return how far `value` is below the usual level in column `j`, in units of the least drop
    that counts as a cap. With `learn`, also update that usual level."""
    mean, deviation = usual[0, j], usual[1, j]
    reach = max(_FAR * deviation, _LEAST)
    if learn:
        # A cap moves the usual level too, but slowly, so that a lasting change is learnt.
        miss = min(max(value - mean, -2 * deviation - 0.02), reach)
        usual[2, j] += usual[2, j] < _MOST_VISITS
        usual[1, j] += (abs(miss) - deviation) / usual[2, j]
        usual[0, j] += miss / usual[2, j]
    return float((mean - value) / reach)
