"""Grouping the reports of turbines that are not synchronised into time slots, by their own
clocks."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..core.arrays import Floats
from ..plant import Entry

# The number of slots, and so of supervisor's steps, in a control period.
_SLOTS_A_PERIOD = 60
# A slot waits for a slow turbine until another turbine is past the slot's end by this many seconds,
# or by a sixth of a period if that is longer.
_LEAST_WAIT = 30.0
# A slot is closed in any case once it holds more than this many reports for each turbine.
_MOST_OPEN = 1000
# One frozen clock repeats its time at most this often before another turbine moves the farm's time
# on. More repeats mean that the farm's time stands still.
_FEW = 3

Report = tuple[float, float, float, float]
"""One turbine's power (W), wind direction (degrees), wind speed (m/s) and yaw offset (degrees)."""


class Slots:
    """A collector that turns each time slot into one step of the supervisor, with every turbine's
    means over the slot.

    If a turbine's clock lags, jumps or restarts, its reports are stamped with the farm's time.
    """

    def __init__(
        self, names: Sequence[str], period: float, now: float, event: Callable[[str], None]
    ) -> None:
        turbines, self._names, self._event = len(names), names, event
        self._width, self._wait = period / _SLOTS_A_PERIOD, max(period / 6, _LEAST_WAIT)
        self._farthest = 3 * max(period, self._wait)
        self._now = -math.inf if math.isnan(now) else now
        self._closed = -math.inf if math.isnan(now) else self._slot(now)
        self._shifts, self._latest = [0.0] * turbines, [-math.inf] * turbines
        self._open: dict[int, list[tuple[int, float, float, float, float]]] = {}
        self._times: dict[int, float] = {}
        self._turn, self._last_step, self._leader = 0, now, "the farm"
        self._repeats: Counter[int] = Counter()
        """How often each turbine has repeated its time since the farm's time last moved."""
        self._rounds = _FEW

    def add(self, turbine: int, time: float, report: Report) -> Iterator[Entry]:
        """Add one turbine's report, and yield the arguments of each step that it completes."""
        now = time + self._shifts[turbine]
        if self._now > -math.inf and not -self._wait <= now - self._now <= self._farthest:
            self._event(
                f"{self._names[turbine]}'s clock is {abs(now - self._now):,.0f} s "
                f"{'behind' if now < self._now else 'ahead of'} {self._leader}'s. Its reports are "
                "stamped with the farm's time."
            )
            self._shifts[turbine], now = self._now - time, self._now
        if now > self._now:
            self._now, self._leader, self._rounds = now, self._names[turbine], _FEW
            self._repeats.clear()
        elif now == self._latest[turbine]:
            yield from self._standing_still(turbine)
        self._latest[turbine] = now
        if (slot := self._slot(now)) > self._closed:
            self._open.setdefault(slot, []).append((turbine, *report))
            self._times[slot] = max(self._times.get(slot, now), now)
        while self._open and self._complete(first := min(self._open)):
            yield self._close(first)

    def rest(self) -> Iterator[Entry]:
        """Close the slots that are still open, and yield their steps in order of time."""
        yield from map(self._close, sorted(self._open))

    def _standing_still(self, turbine: int) -> Iterator[Entry]:
        """Yield an empty step at the last step's time for each round of reports in which the time
        has not moved, so that the supervisor notices the frozen clock."""
        self._repeats[turbine] += 1
        if self._repeats[turbine] > self._rounds and not math.isnan(self._last_step):
            self._rounds += 1
            blank = {"power": [None] * len(self._names), "wind_direction": None, "wind_speed": None}
            yield {"time": self._last_step} | blank

    def _slot(self, time: float) -> int:
        return math.ceil(time / self._width - 1e-6)

    def _complete(self, slot: int) -> bool:
        """Return whether every turbine has reached the slot's end, or the slot can wait no
        longer."""
        end, latest = slot * self._width - 1e-6, self._latest
        if self._now > end + self._wait or len(self._open[slot]) > _MOST_OPEN * len(latest):
            return True
        # Each turbine is looked at once for a slot, and not once for every report.
        while self._turn < len(latest) and latest[self._turn] >= end:
            self._turn += 1
        return self._turn == len(latest)

    def _close(self, slot: int) -> Entry:
        """Close a slot, and return the arguments of `Supervisor.step` with its means."""
        self._closed, self._turn, self._last_step = slot, 0, self._times.pop(slot)
        turbine, power, direction, speed, yaw = np.array(self._open.pop(slot)).T

        def mean(values: Floats) -> Floats:
            known = np.isfinite(values)
            own, size = turbine[known].astype(np.int64), len(self._latest)
            count = np.bincount(own, minlength=size)
            return np.bincount(own, values[known], size) / np.where(count, count, np.nan)

        with np.errstate(all="ignore"):
            east, north = (mean(part(np.radians(direction))) for part in (np.sin, np.cos))
            return {
                "time": self._last_step,
                "power": mean(power).round().tolist(),
                "wind_direction": (np.degrees(np.arctan2(east, north)) % 360).round(2).tolist(),
                "wind_speed": mean(speed).round(2).tolist(),
                "yaw": (mean(yaw).round(2) + 0.0).tolist(),
            }
