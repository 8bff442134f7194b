"""Comparing the two halves of a toggle trial: the time with control, and that in normal operation.

The supervisor's running uplift and `windzfo uplift` both end in this comparison. Each first
subtracts from the measured power the power that it expected in that wind. Chance or a timetable
assigns the halves, so a poor expectation widens the interval but does not move it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..core.arrays import Bools, Floats, Ints, summed

FEWEST_GROUPS = 5
"""Each half must be present in at least so many groups of time, or there is no interval."""


class Difference(NamedTuple):
    """The mean of the controlled half less that of the other, with its standard error."""

    value: float
    error: float
    freedom: float
    """The degrees of freedom of the standard error."""

    def as_gain(self, normal: float, other_error: float = 0.0) -> dict[str, float | None]:
        """Return the difference as a share of `normal`, and the ends of its 95% interval. All three
        are None if they cannot be known. `other_error` is a further, independent standard error."""
        if not (normal > 0 and math.isfinite(self.error)):
            return dict.fromkeys(("gain", "low", "high"))
        half = float(stdtrit(self.freedom, 0.975)) * math.hypot(self.error, other_error)
        ends = {"gain": self.value, "low": self.value - half, "high": self.value + half}
        return {name: float(each / normal) for name, each in ends.items()}


def difference_of_sums(products: Floats, totals: Floats, groups: float) -> Difference:
    """Return the difference between the halves, from sums over groups of time that err
    independently.

    Each group has four numbers: the sum and the count of its values in normal operation, and the
    same under control. `totals` (4,) adds these over the groups, and `products` (4, 4) adds their
    outer products. `groups` counts those that hold the rarer half.
    """
    if groups < FEWEST_GROUPS:
        return Difference(math.nan, math.nan, 0)
    sums, counts = totals.reshape(2, 2).T
    means = sums / counts
    # A group moves the difference by these weights times its four numbers.
    weights = (np.column_stack([np.ones(2), -means]) * ([-1, 1] / counts)[:, None]).ravel()
    variance = max(weights @ products @ weights, 0) * groups / (groups - 1)
    return Difference(float(means[1] - means[0]), math.sqrt(variance), groups - 1)


def difference(values: Floats, on: Bools, group: Ints) -> Difference:
    """Return the mean of the values where the control is `on`, less their mean elsewhere.

    `group` numbers each value's group of time. Groups are taken to err independently.
    """
    size, cells = 2 * (group.max(initial=0) + 1), 2 * group + on
    sums: Floats = np.column_stack(
        [summed(cells, each, size) for each in (values, np.ones(len(on)))]
    )
    sums = sums.reshape(-1, 4)
    groups = np.count_nonzero(sums[:, 1::2], axis=0).min()
    return difference_of_sums(sums.T @ sums, sums.sum(axis=0), groups)
