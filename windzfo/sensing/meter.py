"""From what a farm reports, at any cadence and with any faults, to the means of a period."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, ratio
from ..core.state import Stateful
from ..farm.curves import Curves
from ..farm.wind import turn_between
from .report import Report
from .signals import DIRECTION, SPEED

_FROZEN_AFTER = 2
# Loggers write codes such as 99999999 for a fault.
_MOST_OF_RATED = 20.0
# A turbine without power has stopped if even a deep wake would have left it some.
_DEEP_WAKE, _USUAL_WAKE = 0.55, 0.75
_SOME_POWER = 0.005
_STRAY_DEGREES = 30.0
# Turbines in wakes read a slow wind, so the free one is near the top of their readings.
_FREE_QUANTILE = 0.8


def farm_direction(readings: Floats, north: Floats, by_majority: bool) -> float:
    """A first guess: the mean of the vanes that agree best, each corrected by its north offset."""
    if readings.size == 1:
        return readings.item() % 360 if DIRECTION.within(readings) else math.nan
    readings = (readings + north)[~np.isnan(readings)]
    if not len(readings):
        return math.nan
    apart = turn_between(readings[:, None], readings)
    middle = np.abs(apart).sum(axis=1).argmin()
    near = apart[middle][np.abs(apart[middle]) <= _STRAY_DEGREES]
    agreed = len(near) > len(readings) / 2 or not by_majority
    return float(readings[middle] + near.mean()) % 360 if agreed else math.nan


def farm_speed(readings: Floats) -> float:
    if readings.size == 1:
        return readings.item() if SPEED.within(readings) else math.nan
    readings = np.sort(readings[SPEED.within(readings)])
    place = math.ceil(_FREE_QUANTILE * (len(readings) - 1))
    return float(readings[place]) if len(readings) else math.nan


class Means(NamedTuple):
    """Of one period, with NaN for what is not known. The single values are first guesses."""

    direction: float
    speed: float
    turbulence: float
    power: Floats
    """Once the farm had settled, as all but the next."""
    all_power: Floats
    yaw: Floats
    directions: Floats
    speeds: Floats


class Meter(Stateful):
    """Sums over the period so far, each beside the seconds for which it was known."""

    stored = (
        *("running", "heard", "flagged", "frozen", "_last", "_repeats", "_last_speed"),
        *("_sums", "_wind", "_nacelles"),
    )

    def __init__(self, curves: Curves) -> None:
        self._curves, count = curves, len(curves.rated)
        self.some_power, self._most = _SOME_POWER * curves.rated, _MOST_OF_RATED * curves.rated
        self.running, self.heard = np.ones((2, count), dtype=bool)
        self.flagged, self.frozen = np.zeros((2, count), dtype=bool)
        """Said to be curtailed in this period; and stuck at one power, as under a cap."""
        self._last, self._repeats = np.zeros((2, count))
        self._last_speed = 0.0
        self._sums = np.zeros((3, 2, count))
        """Of settled power, all power and settled yaw."""
        self._wind = np.zeros(6)
        """Of east, north, speed and their seconds, and of turbulence and its seconds."""
        self._nacelles = np.zeros((5, count))
        """Of each one's east, north and their seconds, and of its speed and its seconds."""

    def add_nacelles(self, directions: Floats, speeds: Floats, seconds: float) -> None:
        """Where they come for each turbine. A lone turbine's are taken as a mast's."""
        if directions.size > 1:
            known = ~np.isnan(directions)
            angles = np.radians(np.where(known, directions, 0))
            self._nacelles[:3] += (
                seconds * known * np.array([np.sin(angles), np.cos(angles), known])
            )
        if speeds.size > 1:
            known = SPEED.within(speeds)
            self._nacelles[3:] += seconds * np.array([np.where(known, speeds, 0), known])

    def add_wind(self, direction: float, speed: float, turbulence: float, seconds: float) -> None:
        angle, known = math.radians(direction), 0 <= turbulence <= 1
        parts = math.sin(angle), math.cos(angle), speed, 1.0, turbulence if known else 0.0, known
        self._wind += seconds * np.array(parts)

    def add_turbines(
        self,
        report: Report,
        speed: float,
        seconds: float,
        settled: float,
        at_setpoint: Bools | None = None,
    ) -> None:
        """Add the powers and yaw offsets of a step of so many `seconds`, of which `settled` came
        after the nacelles and wakes had settled. `speed` is the farm's, and may be NaN.
        `at_setpoint` marks the turbines whose power is steady because we hold it so."""
        power, yaw = report.power, report.yaw
        available, curtailed = report.available, report.curtailed
        # In a steady wind, at rated power and at rest, one value may rightly come again.
        same = (power == self._last) & (power > 0) & (power < 0.98 * self._curves.rated)
        self._repeats = same * (self._repeats + (abs(speed - self._last_speed) > 0))
        self._last, self._last_speed = power, speed
        if curtailed is not None:
            self.flagged = self.flagged | (curtailed > 0)
            self._repeats *= ~self.flagged
        if at_setpoint is not None:
            self._repeats *= ~at_setpoint
        self.frozen = self._repeats >= _FROZEN_AFTER
        self.heard = (np.abs(power) < self._most) & ~self.frozen

        producing = self.heard & (power > self.some_power)
        self.running = self.running | producing if available is None else np.ones_like(producing)
        if speed == speed and not producing.all():
            windy = self._curves.power(_DEEP_WAKE * speed) > 4 * self.some_power
            self.running &= producing | ~(self.heard & windy)
        if available is not None:
            self.running &= available != 0
        usable = self.heard & self.running
        watts = np.where(usable, np.maximum(power, 0), 0.0), usable
        self._sums[:2] += np.multiply.outer((settled, seconds), watts)
        if yaw is not None:
            known = np.abs(yaw) <= 90
            self._sums[2] += np.multiply(settled, (np.where(known, yaw, 0.0), known))

    def should_produce(self, speed: float) -> Bools:
        """Whether each turbine would make some power over hours of this wind, wakes or not."""
        curves = self._curves
        return (curves.power(_USUAL_WAKE * speed) > 4 * self.some_power) & (speed < curves.cut_out)

    def close(self) -> Means:
        east, north, speed, seconds, turbulence, its_seconds = self._wind.tolist()
        wind = (math.nan, math.nan)
        if seconds:
            wind = round(math.degrees(math.atan2(east, north)), 9) % 360, round(speed / seconds, 9)
        power, all_power, yaw = ratio(self._sums[:, 0], self._sums[:, 1], np.nan)
        directions = speeds = np.full(len(power), np.nan)
        if self._nacelles.any():
            sine, cosine, timed, summed, its_time = self._nacelles
            directions = np.where(timed > 0, np.degrees(np.arctan2(sine, cosine)).round(9), np.nan)
            speeds = ratio(summed, its_time, np.nan)
        turbulence = turbulence / its_seconds if its_seconds else math.nan
        self.clear()
        return Means(*wind, turbulence, power, all_power, yaw, directions, speeds)

    def clear(self) -> None:
        self._sums[:], self._wind[:], self._nacelles[:] = 0.0, 0.0, 0.0
        self.flagged = np.zeros_like(self.flagged)
