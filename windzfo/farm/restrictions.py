"""The rules that a farm runs under: each turbine's restrictions, and the grid's cap."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from .controls import Range
from .sectors import Sectors
from .wind import Wind

_SLACK = 1e-9


@dataclass(frozen=True, kw_only=True)
class Restriction:
    """A limit on some turbines' yaw and power, which holds in certain winds or at certain hours.

    A condition that is None always holds. Each range includes both its ends, except for `hours`.
    """

    turbines: Bools
    directions: Range | None = None
    """The wind directions in which the rule holds, in degrees: clockwise from the first to the
    second, and across north if need be."""
    speeds: Range | None = None
    hours: Range | None = None
    """The hours of the day in which the rule holds, across midnight if need be. The rule ends as
    the second hour begins."""
    yaw: Range
    most_watts: float
    """The cap on each turbine's power in watts. A cap of 0 stops the turbines."""

    def holds(self, wind: Wind, reach: Floats | None = None) -> Bools:
        """Return the winds in which the rule holds, or comes within their `reach`.

        `reach` is (direction | speed, below | above, winds), and leaves out its own ends. A rule by
        the hour holds only in a wind that has an `hour`.
        """
        found = np.ones(len(wind), bool)
        below, above = np.zeros((2, 2, 1)) if reach is None else reach.swapaxes(0, 1)
        below, above = (np.where(each > 0, each - 1e-6, _SLACK) for each in (below, above))
        if self.directions:
            start, width = self.directions[0], arc(self.directions, 360)
            found &= (wind.direction + above[0] - start) % 360 <= width + below[0] + above[0]
        if self.speeds:
            slowest, fastest = self.speeds
            found &= (wind.speed + above[1] >= slowest) & (wind.speed - below[1] <= fastest)
        if self.hours:
            hour = np.nan if wind.hour is None else wind.hour
            found &= (hour + _SLACK - self.hours[0]) % 24 < arc(self.hours, 24)
        return found


def arc(ends: Range, circle: float) -> float:
    """Return the way from the first end forwards to the second. From 0 to `circle` is all of it."""
    return circle if abs(ends[1] - ends[0]) >= circle else (ends[1] - ends[0]) % circle


class Bounds(NamedTuple):
    """What the restrictions allow each turbine. Each array is (winds, turbines)."""

    least_yaw: Floats
    most_yaw: Floats
    most_watts: Floats


@dataclass(frozen=True)
class Rules:
    """All of a farm's rules. Where several hold at once, the strictest does."""

    turbines: int
    restrictions: tuple[Restriction, ...] = ()
    power_limit: float = math.inf
    """The grid's cap in watts, on the power of the turbines that count."""

    def bounds(self, wind: Wind) -> Bounds:
        """Return what is allowed in these winds. A turbine that is stopped is not yawed."""
        least, most, watts = np.multiply.outer([-np.inf, np.inf, np.inf], self._ones(wind))
        for rule in self.restrictions:
            where = np.outer(rule.holds(wind), rule.turbines)
            low, high = rule.yaw if rule.most_watts else (0.0, 0.0)
            least[where], most[where] = least[where].clip(low), most[where].clip(None, high)
            watts[where] = watts[where].clip(None, rule.most_watts)
        return Bounds(least, most, watts)

    def table_bounds(self, wind: Wind) -> Bounds:
        """Return the bounds for the rows of a table that is read linearly.

        A rule on yaw also binds the rows just outside it, if it begins between them and the next.
        """
        least, most, watts = self.bounds(wind)
        sectors, speeds = Sectors.of(wind), np.unique(wind.speed)
        joined = np.array([np.roll(sectors.joined, 1), sectors.joined])
        by_direction = (sectors.reach.T * joined)[:, sectors.place(wind.direction)]
        gaps = np.array([np.diff(speeds, prepend=speeds[0]), np.diff(speeds, append=speeds[-1])])
        reach = np.array([by_direction, gaps[:, np.searchsorted(speeds, wind.speed)]])
        for rule in self.restrictions:
            where = np.outer(rule.holds(wind, reach), rule.turbines)
            least[where] = least[where].clip(rule.yaw[0])
            most[where] = most[where].clip(None, rule.yaw[1])
        return Bounds(least, most, watts)

    def limit_in(self, wind: Wind) -> Floats:
        """Return the cap on the farm's watts in each wind: the grid's, or the wind's own."""
        own = np.full(len(wind), np.inf) if wind.power_limit is None else wind.power_limit
        return np.minimum(own, self.power_limit)

    def _ones(self, wind: Wind) -> Floats:
        return np.ones((len(wind), self.turbines))
