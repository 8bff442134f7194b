"""Telling frozen vanes and anemometers from a wind that is truly steady.

A sensor that repeats itself for hours is frozen only if the wind is known to change. The sensors
show that, if they have moved by more than the farm's own orders explain. If no sensor ever has, the
turbines' powers show it, when wakes come and go under the same setpoints. Steady powers can also
clear the sensors of suspicion, since a script may hold a wind constant that has changed before.
"""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.state import Stateful
from ..errors import listing
from ..farm.curves import Curves
from ..plant import Entry
from .report import Report
from .signals import CALM, DIRECTION, SPEED
from .standstill import Standstill

# Setpoints are counted in degrees of yaw and per cent of derating, which move a wake about equally.
# These numbers bound what one such unit does to the turbine's own vane (degrees), to its own
# anemometer (m/s), and to a vane in its wake (degrees). Each is above the effect in a farm
# simulated with `field.rough`.
_OWN_VANE, _OWN_ANEMOMETER, _WAKED_VANE = 0.5, 0.1, 0.7
# A vane in a wake wanders by up to so many degrees in a steady wind.
_WAKE_WANDER = 5.0
# Powers are compared as means over a block of periods, with the blocks of so many earlier periods.
# A narrow wake passes within an hour, so wakes are sought in shorter blocks.
_BLOCK_PERIODS, _WAKE_BLOCK_PERIODS, _REMEMBERED_PERIODS = 6, 3, 144
# The wind speed at a rotor has clearly changed if its logarithm has moved by the first number, plus
# the second for each unit by which the setpoints moved. A power noise of 10% gives about 0.03. The
# bound is wider in a wake, which also changes with the thrust, and so with the speed.
_IN_A_WAKE, _IN_FREE_WIND = (0.19, 0.008), (0.12, 0.002)
# The powers count as evidence of a steady wind only while they stay within this narrower bound.
_STEADY = (0.08, 0.002)
# This many changes show that the wind moves. One passing event makes two, as it comes and goes.
_LEAST_MOVES = 3
# Wakes show in the powers while the best turbine makes between these shares of rated power.
_PART_LOAD = (0.15, 0.8)


class ChangeCounter(Stateful):
    """A counter of the clear changes in quantities that would be constant in a steady wind.

    It follows `width` quantities and the setpoints of `count` turbines, as means over blocks of
    `periods`. A change is clear if it passes the first number of `threshold`, plus the second for
    each unit by which the setpoints changed.
    """

    stored = ("_moves", "_periods", "_block", "_earlier")

    def __init__(
        self, width: int, count: int, threshold: tuple[float, float], periods: int = _BLOCK_PERIODS
    ) -> None:
        self._least, self._per_unit = threshold
        self._width, self._moves, self._periods = width, 0, 0
        self._block = np.zeros((periods, width + count))
        self._earlier = np.full((_REMEMBERED_PERIODS // periods, width + count), np.nan)
        """A row for each earlier block: the mean quantities, and then each turbine's mean
        setpoint."""

    @property
    def saw_moves(self) -> bool:
        return self._moves >= _LEAST_MOVES

    @property
    def saw_none(self) -> bool:
        return not self._moves

    @property
    def has_compared(self) -> bool:
        """Whether at least two blocks have been seen, so that a change could have shown."""
        return self._periods >= 2 * len(self._block)

    def forget(self) -> None:
        if self._periods:
            self._moves, self._periods, self._earlier[:] = 0, 0, np.nan

    def add(self, quantities: Floats, setpoints: Floats) -> None:
        """Add one period. At the end of a block, compare its means with those of earlier blocks."""
        self._block[self._periods % len(self._block)] = np.concatenate([quantities, setpoints])
        self._periods += 1
        if self._periods % len(self._block):
            return
        mean = self._block.mean(axis=0)
        change, steered = np.split(np.abs(self._earlier - mean), [self._width], axis=1)
        if (change > self._least + self._per_unit * steered.max(axis=1, keepdims=True)).any():
            self._moves, self._earlier[:] = self._moves + 1, np.nan
        self._earlier[self._periods // len(self._block) % len(self._earlier)] = mean


class FrozenSensors(Stateful):
    """The check that leaves frozen vanes and anemometers out of the farm's reports, and names
    them."""

    stored = (
        *("vanes", "anemometers", "_wakes", "_strength", "_level", "_level_ever"),
        *("_seconds", "_windy_seconds", "_all_moved"),
    )

    def __init__(self, curves: Curves, names: Sequence[str]) -> None:
        self._curves, self._names, count = curves, np.array(names), len(names)
        self.vanes, self.anemometers = Standstill(DIRECTION, count), Standstill(SPEED, count)
        self._wakes = ChangeCounter(count, count, _IN_A_WAKE, _WAKE_BLOCK_PERIODS)
        self._strength = ChangeCounter(1, count, _IN_FREE_WIND)
        self._level, self._level_ever = (ChangeCounter(1, count, _STEADY) for _ in range(2))
        """The changes of wind speed at the turbine with the most wind: since an unwaked sensor last
        moved, and since the start."""
        self._seconds = self._windy_seconds = 0.0
        self._all_moved = False
        self.asks_powers = True
        """Whether the powers may serve as evidence that the wind moves. It is False for a simulated
        farm, whose true wind may scatter about a steady reported one."""
        self._kinds = (
            (self.vanes, "vane", "direction"),
            (self.anemometers, "anemometer", "speed"),
        )

    def screen(self, report: Report, seconds: float) -> tuple[Floats, Floats]:
        """Return a step's directions and speeds, with NaN from the sensors that are left out."""
        self._seconds += seconds
        self._windy_seconds += seconds * (not (report.speeds < CALM).all())
        return self.vanes.screen(report.directions), self.anemometers.screen(report.speeds)

    def close(self, yaw: Floats, power_fraction: Floats, unwaked: Bools) -> list[str]:
        """End a period in which the turbines held these setpoints. Return a sentence for the
        sensors that are newly found frozen, and for those that have recovered."""
        setpoints, news = np.array([yaw, 100 * (1 - power_fraction)]), []
        counters = self._wakes, self._strength
        moved = [bool((sensors.changed & unwaked).any()) for sensors, _, _ in self._kinds]
        for counter in compress((*counters, self._level), (*moved, any(moved))):
            counter.forget()
        self._all_moved, steady = all(moved), self._powers_show_steady_wind()
        for (sensors, noun, quantity), counter, seconds in zip(
            self._kinds, counters, (self._windy_seconds, self._seconds), strict=True
        ):
            before, explained = sensors.frozen, self._explained(sensors, setpoints, unwaked)
            wind_moves = counter.saw_moves or (sensors.lively and not steady)
            sensors.close(seconds, setpoints, explained, wind_moves)
            sensors.seconds_frozen += self._seconds * before
            if (sensors.frozen & ~before).any():
                news.append(self._in_words(sensors, noun, quantity))
            if (thawed := before & ~sensors.frozen).any():
                news.append(f"{self._subject(sensors, thawed, noun, quantity)} moves again.")
        self._seconds = self._windy_seconds = 0.0
        return news

    def note_powers(
        self, power: Floats, capped: Bools, yaw: Floats, power_fraction: Floats, speed: float
    ) -> None:
        """Take a period's powers as evidence of whether the wind moves. `power` is NaN for a
        turbine that is stopped or not heard from, and `speed` is the reported one."""
        curves, known = self._curves, ~np.isnan(power)
        if (self._all_moved and self._level_ever.saw_moves) or not known.any():
            return
        facing = np.cos(np.radians(yaw.clip(-60, 60))) ** curves.yaw_exponents
        unsteered = power / np.maximum(power_fraction * facing, 1e-3)
        wind = np.log(np.maximum(curves.speed_of(unsteered), 1))
        setpoints = yaw + 100 * (1 - power_fraction)
        for counter in (self._level, self._level_ever):
            counter.add(wind[known].max(keepdims=True), setpoints)
        if not (self.asks_powers and (known := known & ~capped).any()):
            return
        best = wind[known].max(keepdims=True)
        # Less power than the speed should give may be a cap, so only more is evidence.
        self._strength.add(np.maximum(best - np.log(max(speed, 1)), 0), setpoints)
        if _PART_LOAD[0] < (unsteered / curves.rated)[known].max() < _PART_LOAD[1]:
            self._wakes.add(np.where(known, wind - best, np.nan), np.where(known, setpoints, 100))

    @property
    def blind(self) -> bool:
        """Whether every vane, or every anemometer, is frozen."""
        return self.vanes.all_frozen or self.anemometers.all_frozen

    def status(self) -> Entry:
        return {f"frozen_{noun}s": self._names[own.frozen].tolist() for own, noun, _ in self._kinds}

    def warnings(self) -> list[str]:
        """Return a sentence for each kind of sensor of which any is frozen now."""
        return [self._in_words(*kind) for kind in self._kinds if kind[0].frozen.any()]

    def incidents(self) -> Iterator[str]:
        """Yield a sentence for each kind of sensor of which any has been frozen so far."""
        for sensors, noun, quantity in self._kinds:
            if (ever := sensors.frozen | (sensors.seconds_frozen > 0)).any():
                yield (
                    f"{self._subject(sensors, ever, noun, quantity)} was found frozen, and was "
                    f"left out for {'' if sensors.single else 'up to '}"
                    f"{sensors.seconds_frozen.max() / 3600:,.1f} hours. Without a sound wind "
                    f"{quantity}, the farm is in normal operation."
                )

    def _powers_show_steady_wind(self) -> bool:
        """Return whether the powers, which have followed the wind in the past, are at present as
        steady as the sensors. Powers that have never moved may be synthetic, and show nothing."""
        still = self._level.has_compared and self._level.saw_none and self._wakes.saw_none
        return still and self._level_ever.saw_moves

    def _explained(self, sensors: Standstill, setpoints: Floats, unwaked: Bools) -> Floats | float:
        """Return by how much the farm's own change of setpoints may have moved each reading."""
        change, are_vanes = sensors.setpoint_change(setpoints), sensors is self.vanes
        own = (_OWN_VANE if are_vanes else _OWN_ANEMOMETER) * change
        if sensors.single:
            return float(own[unwaked].mean())
        waked = _WAKE_WANDER + _WAKED_VANE * change.max() if are_vanes else np.inf
        return np.where(unwaked, own, waked)

    def _subject(self, sensors: Standstill, which: Bools, noun: str, quantity: str) -> str:
        if sensors.single:
            return f"The reported wind {quantity}"
        return f"The {noun} of {'each of ' * (int(which.sum()) > 1)}{listing(self._names[which])}"

    def _in_words(self, sensors: Standstill, noun: str, quantity: str) -> str:
        outcome = "The others are used until it moves again."
        if sensors.all_frozen:
            outcome = (
                f"With no sound wind {quantity}, the farm is in normal operation until it moves."
            )
        subject = self._subject(sensors, sensors.frozen, noun, quantity)
        return f"{subject} is frozen: its value has not changed for hours. {outcome}"
