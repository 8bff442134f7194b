"""What the controller gains, from measurements alone.

Blocks of time go to normal operation at random. Each period's power is set against what earlier
blocks made in the same wind, and the two kinds of block are compared by what is left. Since chance
alone assigns the blocks, a poor prediction widens the interval but does not move it. While most of
the farm is curtailed nothing can be gained, so nothing counts as left. Under our own
limit, no more than that limit is predicted.

That needs a speed that the orders do not move. Where it comes from yawed nacelles, the result is
corrected by the latest estimate of their loss, and that estimate's error widens the interval.
"""

import math

import numpy as np
from scipy.linalg import block_diag

from ..core.arrays import Bools, Floats
from ..core.state import Stateful
from ..sensing.halves import difference_of_sums
from ..sensing.inflow import Sensed
from .farm_controller import FarmSetup

BLOCK_PERIODS = 6
_DIRECTION_STEP = 5.0
_SPEEDS = 31
# A bin starts as if it had seen this many periods like the others of its speed.
_BORROWED = 4.0


class Uplift(Stateful):
    stored = ("_by_wind", "_by_speed", "_block", "_arms", "_predicted", "_yawed", "_pending")

    def __init__(self, setup: FarmSetup) -> None:
        self._curves, self._weights = setup.curves, setup.controls.weights
        self._by_wind = np.zeros((round(360 / _DIRECTION_STEP), _SPEEDS, 2))
        self._by_speed = np.zeros((_SPEEDS, 2))
        """Sums of power over that of unwaked turbines, and counts."""
        self._block = np.zeros(2)
        """The power left over, and the periods."""
        self._pending = np.zeros((BLOCK_PERIODS, 4))
        """Its sectors, speeds and shares, each with a count. They predict only later blocks: or
        a part of the gain would be predicted, and so lost."""
        self._arms = np.zeros((2, 3, 3))
        """For normal and controlled blocks, the sums of products of 1 and those two."""
        self._predicted = 0.0
        self._yawed = np.zeros((3, 2))
        """For both kinds and for this block: the watts that an exponent of 1 in the anemometers'
        loss takes from what is left over, and those that were taken."""

    def add(
        self, wind: Sensed, power: Floats, capped: Bools, exponent: float, limit: float = math.inf
    ) -> None:
        """Add a period. `capped` are the turbines under a cap that is not ours, and `limit` is the
        farm's limit in watts, if that held any turbine back."""
        speed, weights = wind.speed, self._weights * ~np.isnan(power)
        floor = 0.02 * self._curves.rated
        if not (unwaked := weights @ np.maximum(self._curves.power(speed), floor)):
            return
        measured = weights @ np.fmax(power, 0)
        if capped.mean() > 0.5:
            self._block[1] += 1
            self._predicted += float(measured)
            return
        sector = int(wind.direction / _DIRECTION_STEP) % len(self._by_wind)
        own = self._by_wind[sector, row := min(round(speed), _SPEEDS - 1)]
        usual = (self._by_speed[row, 0] + 0.9) / (self._by_speed[row, 1] + 1)
        predicted = unwaked * (own[0] + _BORROWED * usual) / (own[1] + _BORROWED)
        if limit < math.inf:
            # What was made under our limit must not predict what the wind gives without it.
            expected = min(limit, float(predicted))
            self._block += float(measured) - expected, 1.0
            self._predicted += expected
            return
        self._pending[int(self._block[1]) % BLOCK_PERIODS] = sector, row, measured / unwaked, 1
        self._block += measured - predicted, 1
        self._predicted += float(predicted)
        if wind.facing:
            rise = weights @ (self._curves.power(1.05 * speed) - self._curves.power(speed / 1.05))
            watts = -wind.facing * predicted / unwaked * rise / (2 * math.log(1.05))
            self._yawed[2] += watts, watts * exponent

    def end_block(self, controlled: bool) -> None:
        if self._block[1]:
            terms = np.array([1, *self._block])
            self._arms[int(controlled)] += np.outer(terms, terms)
            self._yawed[int(controlled)] += self._yawed[2]
        sectors, rows = self._pending[:, :2].astype(np.int64).T
        np.add.at(self._by_wind, (sectors, rows), self._pending[:, 2:])
        np.add.at(self._by_speed, rows, self._pending[:, 2:])
        self._block[:], self._yawed[2], self._pending[:] = 0, 0, 0

    def estimate(self, exponent: float, its_error: float) -> dict[str, float | None]:
        """The gain, and the ends of its 95% interval. None until both kinds have a few blocks."""
        blocks, left, periods = self._arms[:, 0].T
        # Each block is a group of its own, and holds only one of the halves.
        products = block_diag(*self._arms[:, 1:, 1:])
        found = difference_of_sums(products, self._arms[:, 0, 1:].ravel(), blocks.min())
        if not found.freedom:
            return found.as_gain(math.nan)
        normal = self._predicted / (periods.sum() + self._block[1]) + left[0] / periods[0]
        watts, taken = np.diff(self._yawed[:2] / periods[:, None], axis=0)[0]
        found = found._replace(value=found.value + taken - watts * exponent)
        return found.as_gain(normal, watts * its_error)
