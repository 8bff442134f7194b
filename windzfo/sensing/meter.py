"""Averaging what a farm reports, at any rate and with any faults, into the means of a period."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, ratio
from ..core.state import Stateful
from ..farm.curves import Curves
from ..farm.wind import turn_between
from .report import Report
from .signals import DIRECTION, SPEED

# A power counts as frozen after this many exact repeats while the wind speed changed.
_FROZEN_AFTER = 2
# A power beyond this multiple of rated power is a logger's fault code, such as 99999999.
_MOST_OF_RATED = 20.0
# The shares of the wind speed that a deep and a usual wake leave. A turbine without power has
# stopped if even a deep wake would have left it some.
_DEEP_WAKE, _USUAL_WAKE = 0.55, 0.75
# A turbine counts as producing above this share of its rated power.
_SOME_POWER = 0.005
# A vane further than this from the most central one is left out of the farm's direction.
_STRAY_DEGREES = 30.0
# Turbines in wakes read a slow wind, so this high quantile of the readings is the free speed.
_FREE_QUANTILE = 0.8


def farm_direction(readings: Floats, north: Floats, by_majority: bool) -> float:
    """Return a first guess of the wind direction in degrees: the mean of the vanes that agree best,
    each corrected by its `north` offset.

    The guess is NaN if there is no reading, or if `by_majority` is set and no majority agrees.
    """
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
    """Return a first guess of the free wind speed in m/s, or NaN if there is no valid reading."""
    if readings.size == 1:
        return readings.item() if SPEED.within(readings) else math.nan
    readings = np.sort(readings[SPEED.within(readings)])
    place = math.ceil(_FREE_QUANTILE * (len(readings) - 1))
    return float(readings[place]) if len(readings) else math.nan


class Means(NamedTuple):
    """The mean measurements of one period, with NaN for what is not known.

    Arrays are by turbine. The farm's `direction` and `speed` are first guesses, which `Inflow`
    refines. All means but `all_power` are over the time after nacelles and wakes had settled.
    """

    direction: float
    speed: float
    turbulence: float
    power: Floats
    """Each turbine's watts once the farm had settled."""
    all_power: Floats
    """Each turbine's watts over the whole period."""
    yaw: Floats
    directions: Floats
    speeds: Floats


class Meter(Stateful):
    """The running sums of a period's measurements, each with the seconds for which it was known."""

    stored = (
        *("running", "heard", "flagged", "frozen", "_last", "_repeats", "_last_speed"),
        *("_sums", "_wind", "_nacelles"),
    )

    def __init__(self, curves: Curves) -> None:
        self._curves, count = curves, len(curves.rated)
        self.some_power, self._most = _SOME_POWER * curves.rated, _MOST_OF_RATED * curves.rated
        self.running, self.heard = np.ones((2, count), dtype=bool)
        """Which turbines are running, and which gave a valid power reading in the last step."""
        self.flagged, self.frozen = np.zeros((2, count), dtype=bool)
        """Which turbines were reported as curtailed in this period, and which are stuck at one
        power, as under a cap."""
        self._last, self._repeats = np.zeros((2, count))
        self._last_speed = 0.0
        self._sums = np.zeros((3, 2, count))
        """The sums of settled power, all power and settled yaw, each with its seconds, by
        turbine."""
        self._wind = np.zeros(6)
        """The farm's sums of the direction's sine and cosine, of the speed and of their seconds,
        and then those of the turbulence intensity and of its seconds."""
        self._nacelles = np.zeros((5, count))
        """Each turbine's sums of its direction's sine and cosine and of their seconds, and then
        those of its wind speed and of its seconds."""

    def add_nacelles(self, directions: Floats, speeds: Floats, seconds: float) -> None:
        """Add a step's directions and speeds, if they are given for each turbine. A single value is
        taken as a met mast's, even on a farm of one turbine, and is not added here."""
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
        """Add a step's wind for the whole farm, with a weight of so many `seconds`."""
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
        `at_setpoint` marks the turbines whose power is steady because a setpoint holds it."""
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
        """Return which turbines would make some power over hours of this wind speed, even in a
        wake."""
        curves = self._curves
        return (curves.power(_USUAL_WAKE * speed) > 4 * self.some_power) & (speed < curves.cut_out)

    def close(self) -> Means:
        """Return the means of the period that ends, and clear the sums for the next."""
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
