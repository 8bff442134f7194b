"""Checks of whether a sensor's readings are valid, which the file readers, the calibration and the
supervisor share."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints

_HOUR = 3600.0
# Loggers write all nines for a missing value: 99, 99.9, −999 and so on.
_NINES = np.array(
    [
        sign * (10**whole - 10.0**-part)
        for sign in (1, -1)
        for whole in range(1, 8)
        for part in range(4)
    ]
)
# Fewer equal readings than this prove nothing, however far apart they are.
_SHORTEST_RUN = 6
# A run of equal readings is stuck if a working sensor would give it with less than this chance.
# Repeats come in bursts, so the bound is far below any real chance.
_BY_CHANCE = 1e-9
# With fewer changing readings than this, a signal may be a synthetic one that is meant to be
# steady, so no run in it counts as stuck.
LEAST_LIVELY = 12


class Verdict(IntEnum):
    """The result of checking one reading."""

    SOUND = 0
    MISSING = 1
    CODE = 2
    """The reading is impossible, or is a logger's code for a missing value."""
    STUCK = 3


@dataclass(frozen=True)
class Signal:
    """A kind of reading, such as wind speed, with the limits by which it is checked. The limits are
    in m/s, degrees or shares."""

    name: str
    possible: tuple[float, float]
    """The range outside which a reading is impossible."""
    usual: tuple[float, float]
    """The range within which a value of all nines, such as 99, is a reading and no logger's
    code."""
    stuck_after: float = 3 * _HOUR
    """The seconds for which a working sensor may repeat one value."""
    at_rest: float = -math.inf
    """The level below which all readings count as the same value, since a dead sensor's zero may
    jitter."""
    rests_for: float = 0.0
    """The seconds for which a working sensor may stay at or below `at_rest`."""

    def within(self, values: Floats) -> Bools:
        """Return which values lie in the possible range. NaN does not."""
        return (values >= self.possible[0]) & (values <= self.possible[1])

    def judge(
        self,
        values: Floats,
        seconds: Floats,
        sensor: Ints | None = None,
        should_move: Bools | None = None,
        unit: float = 1.0,
    ) -> NDArray[np.int8]:
        """Return a `Verdict` for each reading.

        The readings must come sensor by sensor, each in order of time. `seconds` are their times,
        and `sensor` numbers their sensors. A reading may repeat where `should_move` is False, as a
        vane's does in a calm. `unit` is the factor by which the logger's own numbers were
        converted.
        """
        verdict = np.where(np.isnan(values), Verdict.MISSING, Verdict.SOUND).astype(np.int8)
        verdict[self.codes(values, unit)] = Verdict.CODE
        rows = np.flatnonzero(verdict == Verdict.SOUND)
        stuck = self._stuck(
            values[rows],
            seconds[rows],
            np.zeros(len(rows), np.int64) if sensor is None else sensor[rows],
            np.ones(len(rows), bool) if should_move is None else should_move[rows],
        )
        verdict[rows[stuck]] = Verdict.STUCK
        return verdict

    def codes(self, values: Floats, unit: float = 1.0) -> Bools:
        """Return which values are impossible, or are a logger's code for a missing value.

        A value of all nines is a code if it is outside the usual range and no other reading is near
        it.
        """
        codes = ~(self.within(values) | np.isnan(values))
        rows = np.flatnonzero(~codes & ((values < self.usual[0]) | (values > self.usual[1])))
        unusual = values.flat[rows] / unit
        for code in _NINES[np.isin(_NINES.round(3), unusual.round(3))]:
            apart = np.abs(unusual / code - 1)
            if not ((apart > 0.011) & (apart < 0.1)).any():
                codes.flat[rows[apart < 1e-4]] = True
        return codes

    def _stuck(self, values: Floats, seconds: Floats, sensor: Ints, should_move: Bools) -> Bools:
        """Return which readings lie in runs of equal values that are far longer than those of the
        working sensors."""
        if not len(values):
            return np.zeros(0, bool)
        level = np.maximum(values, self.at_rest)
        starts = np.flatnonzero(np.append(True, (np.diff(level) != 0) | (np.diff(sensor) != 0)))
        lengths = np.diff(starts, append=len(values))
        moving = np.add.reduceat(should_move, starts, dtype=np.int64)
        lasted = (seconds[starts + lengths - 1] - seconds[starts]) * moving / lengths
        long = self.long_runs(level[starts], moving, lasted)
        if (lively := (~long).sum()) < LEAST_LIVELY:
            return np.zeros(len(values), bool)
        return np.repeat(long & (moving >= unlikely_run(lively, lengths[~long].sum())), lengths)

    def long_runs(self, level: Floats, readings: Floats | Ints, seconds: Floats) -> Bools:
        """Return which runs of equal readings last longer than a working sensor's may. Each run
        has its `level`, its number of `readings` and the `seconds` for which it lasted."""
        allowed = np.where(level > self.at_rest, self.stuck_after, self.rests_for)
        return np.asarray((readings >= _SHORTEST_RUN) & (seconds >= allowed))


def unlikely_run(runs: float, readings: float, chance: float = _BY_CHANCE) -> float:
    """Return the length of a run of equal readings that has only this chance in a working sensor,
    if the working sensors gave so many `readings` in so many `runs`."""
    repeats = max(1 - runs / readings, 1e-3) if readings else 1e-3
    return math.log(chance) / math.log(repeats)


# No mean over minutes has passed 70 m/s at a turbine. No calm at a hub lasts a day.
SPEED = Signal("speed", (0, 70), (0, 40), at_rest=0.75, rests_for=24 * _HOUR)
DIRECTION = Signal("direction", (-360, 720), (0, 360))
# A nacelle's heading includes its cable's twist, and stands still for as long as the wind does.
HEADING = Signal("heading", (-1080, 1080), (0, 360), stuck_after=24 * _HOUR)
TURBULENCE = Signal("turbulence", (0, 1), (0, 0.9), stuck_after=math.inf)
# Power is checked as a share of rated power.
POWER = Signal("power", (-0.2, 1.5), (-0.2, 1.5), stuck_after=_HOUR)
# Below this many m/s a vane need not turn, nor a nacelle follow it.
CALM = 3.0
