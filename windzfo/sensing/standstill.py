"""The check of signals.py for a stuck sensor, made period by period as the farm runs."""

import math

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.state import Stateful
from ..farm.wind import turn_between
from .signals import LEAST_LIVELY, Signal, unlikely_run

# A sensor that stands still while another moves is left out once a working sensor would stand still
# so long with only this chance. Leaving one out costs little, so the bound is far looser than that
# for calling it frozen.
_SUSPECT_CHANCE = 1e-4
# After the setpoints have changed by more than this many degrees, the present readings become the
# reference with which later ones are compared.
_OTHER_SETPOINTS = 5.0


class Standstill(Stateful):
    """The detector of frozen sensors among a farm's vanes, or among its anemometers.

    A period in which a sensor's value never changed counts as one repeated reading. A long run of
    them means a frozen sensor only if the wind is known to move, since a simulated wind may be
    exactly steady. Arrays are by turbine, and a single value for the farm stands for all of them.
    """

    stored = (
        *("single", "last", "changed", "left_out", "frozen", "seconds_frozen", "has_moved"),
        *("_read", "_run", "_run_seconds", "_short_runs", "_moves", "_anchor", "_anchor_setpoints"),
    )

    def __init__(self, signal: Signal, count: int) -> None:
        self._signal, self.single = signal, False
        self.last, self._anchor = np.full((2, count), np.nan)
        """Each sensor's latest reading, and the earlier one that it is compared with."""
        self.changed, self._read, self.has_moved = np.zeros((3, count), bool)
        """Which sensors have changed in this period, which were read in it, and which have ever
        changed."""
        self.left_out, self.frozen = np.zeros((2, count), bool)
        self._run, self._run_seconds, self.seconds_frozen = np.zeros((3, count))
        self._short_runs = np.zeros(2)
        """The number of runs of equal readings that ended as soon as a working sensor's do, and the
        number of periods in those runs."""
        self._moves, self._anchor_setpoints = 0, np.zeros((2, count))

    @property
    def lively(self) -> bool:
        """Whether these sensors have shown that the wind moves."""
        return self._moves >= LEAST_LIVELY

    @property
    def all_frozen(self) -> bool:
        """Whether some sensors are frozen, and none of the others has given a reading."""
        return bool(self.frozen.any() and (self.frozen | np.isnan(self.last)).all())

    def screen(self, readings: Floats) -> Floats:
        """Take one step's readings, and return them with NaN for the sensors that are left out.
        A sensor is taken in again as soon as its reading changes."""
        known, level = self._signal.within(readings), np.maximum(readings, self._signal.at_rest)
        self.changed |= known & (np.abs(level - self.last) > 0)
        self._read |= known
        np.copyto(self.last, level, where=known)
        if known.any():
            self.single = readings.size == 1
        if not self.left_out.any():
            return readings
        self.left_out &= ~self.changed
        out = self.left_out.all() if readings.size == 1 else self.left_out
        return np.where(out, np.nan, readings)

    def setpoint_change(self, setpoints: Floats) -> Floats:
        """Return how far each turbine's `setpoints` (2, turbines) are from where they were at the
        readings that the present ones are compared with."""
        return np.asarray(np.abs(setpoints - self._anchor_setpoints).sum(axis=0))

    def close(
        self, seconds: float, setpoints: Floats, explained: Floats | float, wind_moves: bool
    ) -> None:
        """End a period, in which the sensors had reason to move for so many `seconds`.

        A change of a reading shows that the wind moves only if it is more than the change of the
        `setpoints` has `explained`. A long run is called frozen only if `wind_moves`.
        """
        changed, long = self.changed, self._long_runs()
        if not self.lively:
            self._anchor = np.where(np.isnan(self._anchor), self.last, self._anchor)
            moved = np.abs(turn_between(self._anchor, self.last)) > explained + 1e-9
            # A synthetic wind may step between long steady spells, and such a step does not count.
            self._moves += bool((moved & changed & ~long).any())
            if moved.any() or self.setpoint_change(setpoints).max() > _OTHER_SETPOINTS:
                self._anchor, self._anchor_setpoints = self.last.copy(), setpoints
        ended = changed & ~long
        self._short_runs += ended.sum(), np.maximum(self._run, 1) @ ended
        self._run = np.where(changed, 1, self._run + self._read * bool(seconds))
        self._run_seconds = np.where(changed, 0, self._run_seconds + self._read * seconds)
        self.has_moved |= changed

        if changed.all():
            self.frozen, self.left_out = np.zeros((2, len(changed)), bool)
        else:
            lively, (runs, periods) = self.lively, self._short_runs
            stuck = self._long_runs() & (self._run >= unlikely_run(runs, periods))
            self.frozen = (self.frozen & ~changed) | (stuck & wind_moves)
            suspect = self._run > math.ceil(unlikely_run(runs, periods, _SUSPECT_CHANCE))
            self.left_out = self.frozen | (suspect & (lively and changed.any()))
        self.changed, self._read = np.zeros((2, len(changed)), bool)

    def _long_runs(self) -> Bools:
        return self._signal.long_runs(self.last, self._run, self._run_seconds)
