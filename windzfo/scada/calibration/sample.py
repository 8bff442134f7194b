"""The times at which wakes can be compared, and how well a model explains them.

A turbine's share is its power over the mean of the turbines that count at that time. The error is
the RMS, over turbines and sectors weighted by their rows, of the sector's mean residual in that
share.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...core.arrays import Bools, Floats, Ints, ratio
from ...farm.wind import Wind
from ..free_stream import mean_of
from ..record import Readings
from ..steps import DAY
from ..survey import LOADS, Survey

# The width of a sector of wind direction, in degrees.
SECTOR = 3
SECTORS = 360 // SECTOR
# Below rated power a wake changes little with the speed, so three classes of it are enough.
_SPEEDS = 3


@dataclass(frozen=True)
class Cells:
    """Each turbine's mean share of power, and its count of rows: (360, classes, turbines)."""

    share: Floats
    count: Floats


@dataclass(frozen=True)
class Sample:
    """The SCADA's rows below rated power in which two or more turbines ran normally, unsteered."""

    times: Ints
    """Each row's index among the SCADA's times."""
    power: Readings
    """The powers as shares of rated, (rows, turbines), with NaN where a turbine does not count."""
    degree: Ints
    """Each row's wind direction, in whole degrees."""
    kind: Ints
    """Each row's class of speed and turbulence."""
    week: Ints
    """Each row's week, counting only the weeks that have data."""
    classes: Wind
    """The mean wind of each class. Its directions mean nothing."""

    @classmethod
    def of(cls, survey: Survey, speed: Floats, turbulence: Floats) -> "Sample":
        """Return the sample of a survey, given the free wind's speed and turbulence at each
        time."""
        curves, seconds = survey.curves, survey.scada.seconds
        low, high = (curves.speed_for(each).mean() for each in LOADS)
        counted = survey.sound & ~survey.steered
        rows = np.flatnonzero((speed > low) & (speed < high) & (counted.sum(axis=1) > 1))
        speed, turbulence = speed[rows], turbulence[rows]
        kind = ((speed - low) / (high - low) * _SPEEDS).astype(np.int64)
        if len(rows) and np.ptp(turbulence):
            kind = 2 * kind + (turbulence > np.median(turbulence))
        _, kind, count = np.unique(kind, return_inverse=True, return_counts=True)
        means = (np.bincount(kind, each) / count for each in (0 * speed, speed, turbulence))
        power = survey.scada.power[rows].clip(0) / curves.rated.astype(np.float32)
        # A short record has shorter weeks, so that half of it can still be held out.
        length = min(7 * DAY, len(seconds) * survey.scada.step / 12)
        # Only weeks with data are counted, so that campaigns with gaps alternate too.
        week = np.unique((seconds[rows] - seconds[0]) // length, return_inverse=True)[1]
        return cls(
            rows,
            np.where(counted[rows], power, np.nan),
            survey.degrees[rows],
            kind,
            week.astype(np.int64),
            Wind(*means),
        )

    @property
    def held_out(self) -> Bools:
        """Whether each row is in an odd week, on which a fit to the even weeks is tested."""
        return np.asarray(self.week % 2 == 1)

    @cached_property
    def known(self) -> Bools:
        """Whether each turbine counts in each row: (rows, turbines)."""
        return np.isfinite(self.power)

    def cells(self, rows: Bools) -> Cells:
        """Return these rows' shares of power for each degree and class of wind."""
        cell, size = (self.degree * len(self.classes) + self.kind)[rows], 360 * len(self.classes)
        share, count = self.shares(rows, cell, size)
        return Cells(*(each.reshape(360, len(self.classes), -1) for each in (share, count)))

    def shares(self, rows: Bools, group: Ints, groups: int) -> tuple[Floats, Floats]:
        """Return each turbine's share of power and its count of rows, both (groups, turbines).

        `group` numbers the group of each selected row. A share is a ratio of energies, in which a
        turbine is compared with the others only in the rows in which it counts.
        """
        known, power = self.known[rows].astype(float), np.nan_to_num(self.power[rows])
        summed = _summing(group, groups)
        energy, count = summed @ power, summed @ known
        share = np.ones_like(energy)
        for _ in range(5):
            level = ratio(power.sum(axis=1, dtype=float), (known * share[group]).sum(axis=1))
            share = ratio(energy, summed @ (known * level[:, None]))
        return share * ratio(count.sum(axis=1), (count * share).sum(axis=1))[:, None], count

    def misses(self, modelled: Floats) -> "Misses":
        """Return the residuals of a model's powers (360, classes, turbines) on the held-out
        weeks."""
        rows = self.held_out
        known, (weeks, week) = self.known[rows], np.unique(self.week[rows], return_inverse=True)
        measured, expected = (
            ratio(np.where(known, each, 0), mean_of(each, known)[:, None])
            for each in (self.power[rows], modelled[self.degree[rows], self.kind[rows]])
        )
        summed = _summing(week * SECTORS + self.degree[rows] // SECTOR, len(weeks) * SECTORS)
        sums = (summed @ each for each in (measured - expected, known.astype(float)))
        return Misses(*(each.reshape(len(weeks), -1) for each in sums))

    def by_sector(self, values: Readings) -> Floats:
        """Return the rows' values summed by week and sector, ignoring NaNs: (weeks, sectors, …)."""
        weeks, week = np.unique(self.week, return_inverse=True)
        summed = _summing(week * SECTORS + self.degree // SECTOR, len(weeks) * SECTORS)
        return np.reshape(summed @ np.nan_to_num(values), (len(weeks), SECTORS, -1))


@dataclass(frozen=True)
class Misses:
    """A model's residuals in the shares of power: sums and counts, (weeks, sectors × turbines)."""

    sums: Floats
    counts: Floats

    def error(self) -> float:
        """Return the RMS of the mean residual of each sector and turbine, weighted by its rows."""
        return float(self._errors(np.ones((1, len(self.sums))))[0])

    def as_good_as(self, best: "Misses") -> bool:
        """Return whether this model's error cannot be told from the `best` model's.

        That is so if it comes within 2% of the best in at least one in twenty resamplings of the
        weeks. A change in the filters moves the error by more than 2%.
        """
        weeks = len(self.sums)
        draws = (
            np.random.default_rng(0).multinomial(weeks, np.ones(weeks) / weeks, 200).astype(float)
        )
        return bool(np.mean(self._errors(draws) <= 1.02 * best._errors(draws)) >= 0.05)

    def _errors(self, weights: Floats) -> Floats:
        sums, counts = weights @ self.sums, weights @ self.counts
        return np.sqrt(ratio(ratio(sums**2, counts).sum(axis=1), counts.sum(axis=1)))


def _summing(group: Ints, groups: int) -> csr_array:
    """Return the sparse matrix (groups, rows) that sums rows by their group."""
    rows = np.arange(len(group))
    return csr_array((np.ones(len(rows)), (group, rows)), shape=(groups, len(rows)))
