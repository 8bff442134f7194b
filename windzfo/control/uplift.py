"""The supervisor's running estimate of the controller's energy gain, from measurements alone.

Blocks of time go to normal operation at random. Each period's power is predicted from what earlier
blocks made in the same wind, and the two kinds of block are compared by their residuals: measured
minus predicted power. Since chance alone assigns the blocks, a poor prediction widens the interval
but does not move it. While most of the farm is curtailed nothing can be gained, so the residual
counts as zero. Under the supervisor's own power limit, no more than that limit is predicted.

The prediction needs a wind speed that the yaw orders do not change. Where the speed comes from
anemometers on yawed nacelles, the result is corrected by the latest estimate of how their readings
fall with yaw, and that estimate's error widens the interval.
"""

import math

import numpy as np
from scipy.linalg import block_diag

from ..core.arrays import Bools, Floats
from ..core.state import Stateful
from ..sensing.halves import difference_of_sums
from ..sensing.inflow import Sensed
from .farm_controller import FarmSetup

# The number of periods in a block, which is wholly controlled or wholly in normal operation.
BLOCK_PERIODS = 6
# Power is predicted in bins of this many degrees, and in this many bins of 1 m/s.
_DIRECTION_STEP = 5.0
_SPEEDS = 31
# A bin starts as if it had seen this many periods like the others of its speed.
_BORROWED = 4.0


class Uplift(Stateful):
    """The running sums of a toggle trial, from which the gain and its interval are estimated."""

    stored = ("_by_wind", "_by_speed", "_block", "_arms", "_predicted", "_yawed", "_pending")

    def __init__(self, setup: FarmSetup) -> None:
        self._curves, self._weights = setup.curves, setup.controls.weights
        self._by_wind = np.zeros((round(360 / _DIRECTION_STEP), _SPEEDS, 2))
        self._by_speed = np.zeros((_SPEEDS, 2))
        """For each wind bin, and for each speed alone: the sum of the farm's efficiency (its power
        divided by that of unwaked turbines), and the number of periods."""
        self._block = np.zeros(2)
        """The present block's sum of residuals in watts, and its number of periods."""
        self._pending = np.zeros((BLOCK_PERIODS, 4))
        """The sector, speed bin, efficiency and a count of 1 for each period of the present block.
        They enter the prediction only once the block has ended. Otherwise a part of the gain would
        be predicted, and so lost."""
        self._arms = np.zeros((2, 3, 3))
        """For normal and for controlled blocks, the sum over the blocks of the outer product of (1,
        sum of residuals, periods) with itself."""
        self._predicted = 0.0
        self._yawed = np.zeros((3, 2))
        """The correction for yawed anemometers, in rows for the normal blocks, the controlled
        blocks and the present block. The columns are the watts that a cosine exponent of 1 would
        take from the residuals, and the watts that the exponent in use has taken."""

    def add(
        self, wind: Sensed, power: Floats, capped: Bools, exponent: float, limit: float = math.inf
    ) -> None:
        """Add a period, with each turbine's `power` in watts.

        `capped` marks the turbines under a cap that the supervisor did not set. `exponent` is that
        of the cosine of yaw by which the wind speed was corrected. `limit` is the farm's limit in
        watts, if that held any turbine back.
        """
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
        """Add the present block to the controlled or the normal half, and start the next block."""
        if self._block[1]:
            terms = np.array([1, *self._block])
            self._arms[int(controlled)] += np.outer(terms, terms)
            self._yawed[int(controlled)] += self._yawed[2]
        sectors, rows = self._pending[:, :2].astype(np.int64).T
        np.add.at(self._by_wind, (sectors, rows), self._pending[:, 2:])
        np.add.at(self._by_speed, rows, self._pending[:, 2:])
        self._block[:], self._yawed[2], self._pending[:] = 0, 0, 0

    def estimate(self, exponent: float, exponent_error: float) -> dict[str, float | None]:
        """Return the gain as a share of normal operation's power, and the ends of its 95% interval.

        All three are None until there are a few blocks of each kind. The arguments are the latest
        estimate of the anemometers' cosine exponent, and its standard error.
        """
        blocks, residuals, periods = self._arms[:, 0].T
        # Each block is a group of its own, and holds only one of the halves.
        # Its scatter is then taken about that half's mean, by that half's own count of blocks.
        unbiased = blocks / np.maximum(blocks - 1, 1)
        products = block_diag(
            *(self._arms[:, 1:, 1:] * (unbiased / max(unbiased.max(), 1))[:, None, None])
        )
        found = difference_of_sums(products, self._arms[:, 0, 1:].ravel(), blocks.min())
        if not found.freedom:
            return found.as_gain(math.nan)
        normal = self._predicted / (periods.sum() + self._block[1]) + residuals[0] / periods[0]
        watts, taken = np.diff(self._yawed[:2] / periods[:, None], axis=0)[0]
        found = found._replace(value=found.value + taken - watts * exponent)
        return found.as_gain(normal, watts * exponent_error)
