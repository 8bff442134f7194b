"""Each turbine's static yaw misalignment: its yaw offset when it reports none.

A misaligned rotor gains by yawing to one side, so its own wind has a slope against its yaw.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from windzfo.core.arrays import Floats
from windzfo.core.state import Stateful

from .terms import LARGE_YAW

# The prior is a mixture of kinds of farm. Each has the standard deviation in degrees of the farm's
# mean misalignment, that of each turbine's about the mean, and its odds. Field studies find 4 to
# 6°. Half the odds on none keep noise from being corrected.
_FARMS = ((0.01, 0.01, 5), (1, 1, 1), (2, 2, 1), (3, 4, 2), (3, 8, 1))
# A rotor's wind falls by at least this share at a large yaw. FLORIS has 0.06.
_LEAST_LOSS = 0.03
# Until each direction has been seen a few times, terrain passes for a slope. On generated farms
# the errors are twice what the fit claims until about this many periods.
_SETTLED = 1200
# A probe must pass the usual deadband of 8°, and lasts an hour to spare the yaw drives.
PROBE, _PROBE_PERIODS = 12.0, 6
# The share of power that a probe costs, and that a degree squared of misalignment does.
_PROBE_COST, _LOSS = 0.041, 2.9e-4
# Probes may cost the share _BUDGET of the energy, plus a third of what their finding gains. They
# take at most the share _MOST_TIME of a turbine's time.
_BUDGET, _MOST_TIME = 0.00065, 0.08
# The aim is a standard error of 1° after this many periods below rated, about 80 days, and in the
# end of 0.8°.
_PERIODS_TO_A_DEGREE, _ENOUGH = 6000, 0.8
# In the first days the table's own probes come first.
_FIRST_PERIODS = 400


def slope_per_degree(loss: float) -> float:
    """Return the slope of a rotor's wind against the yaw's side term that one degree of
    misalignment causes, if the logarithm of its wind changes by `loss` at a large yaw."""
    return 2 * min(loss, -_LEAST_LOSS) / LARGE_YAW


class Misalignment(Stateful):
    """A Bayesian estimate of each turbine's static yaw misalignment."""

    stored = ("found", "_precision")

    def __init__(self, turbines: int) -> None:
        self._precision = np.zeros(turbines)
        self.found = np.zeros((2, turbines))
        """Each turbine's misalignment and its standard error, in degrees: (2, turbines)."""

    def fit(self, square: Floats, product: Floats, per_degree: float, periods: int) -> Floats:
        """Update `found`, and return the slope of each turbine's own wind against its yaw. `square`
        and `product` are the slopes' normal equations, from so many `periods`."""
        weight, count = periods**2 / (periods**2 + _SETTLED**2), len(product)
        square, product = weight * square * per_degree**2, weight * product * per_degree
        odds, means, variances = [], [], []
        for together, alone, prior in _FARMS:
            inverse = (np.eye(count) - together**2 / (alone**2 + count * together**2)) / alone**2
            factor = cho_factor(square + inverse)
            means.append(cho_solve(factor, product))
            variances.append(cho_solve(factor, np.eye(count)).diagonal())
            volume = (count - 1) * np.log(alone) + np.log(alone**2 + count * together**2) / 2
            volume += np.log(factor[0].diagonal()).sum()
            odds.append(np.log(prior) + product @ means[-1] / 2 - volume)
        chances = np.exp(odds - np.logaddexp.reduce(odds))
        mean = chances @ means
        error = np.sqrt(chances @ (variances + (means - mean) ** 2))
        self.found, self._precision = np.array([mean, error]), square.diagonal() / max(weight, 1e-9)
        return np.asarray(mean * per_degree)

    def probe_intervals(self, periods: int, share_of_energy: float) -> Floats:
        """Return the hours between each turbine's probes, or 0 where its steering tells enough.
        Probes are made only in the winds that give this share of the energy."""
        due = periods / _PERIODS_TO_A_DEGREE * (periods > _FIRST_PERIODS)
        behind = self._precision < min(due, _ENOUGH**-2)
        budget = _BUDGET / share_of_energy + _LOSS * np.mean(self.found[0] ** 2) / 3
        return np.where(behind, np.ceil(1 / min(budget / _PROBE_COST, _MOST_TIME)), 0.0)


def probes(intervals: Floats, period: int) -> Floats:
    """Return the yaw in degrees that each turbine adds in this period to find its misalignment. The
    turbines take turns, and each changes sides from one probe to the next."""
    place = np.arange(len(intervals))
    # The golden ratio spreads any number of turbines evenly over the interval.
    turn, hour = np.divmod(
        period // _PROBE_PERIODS + np.floor(place * 0.618 % 1 * intervals), intervals.clip(1)
    )
    return np.asarray(PROBE * ((intervals > 0) & (hour == 0)) * (-1.0) ** (turn + place))
