"""The record of what a supervisor did over a series, whichever plant it ran on."""

import math
from typing import Any

import numpy as np

from ..control.findings import course_point
from ..control.supervisor import Supervisor
from ..farm.plants import gain
from ..farm.wind import Series
from ..field.ledger import Ledger
from ..plant import Entry
from ..sensing.report import Report
from ..store.steps import Steps

# These are the arguments of a supervisor's `step` after the time, in their order.
_ARGUMENTS = (
    *("power", "wind_direction", "wind_speed", "yaw", "available", "turbulence_intensity"),
    *("curtailed", "power_limit", "price"),
)


class Logbook:
    """Steps a supervisor through `rows` rows of a series, and records each control period.

    A row may take one step or many. The supervisor's status is noted after each count of rows in
    `marks`. `start` is the row of the series at which the run begins.
    """

    def __init__(
        self, supervisor: Supervisor, series: Series, rows: int, marks: list[int], start: int = 0
    ) -> None:
        self.supervisor, self._wind, self._marks = supervisor, series.wind, marks
        self._step_s = step_s = series.step_s
        supervisor.alert = lambda text: None
        # A simulated wind may scatter about a reported one that is exactly steady, so changing
        # powers do not show that a wind sensor is stuck.
        supervisor.sensors.asks_powers = False
        self.rows, self.rows_done, self._start = rows, 0, start
        periods = max(rows, 2 * math.ceil(step_s * rows / supervisor.operation.period) + 2)
        self._steps, self._periods = Steps.room_for(periods, len(supervisor.setup.normal)), 0
        self._controlled = np.ones(rows, dtype=bool)
        self._course: list[Entry] = []

    def ahead(self, time: float) -> Entry:
        """Return the power limit and the price of the row that starts at `time` seconds.

        They are keyword arguments for the supervisor's `step`, because both are known beforehand,
        unlike the row's wind. This also sets the supervisor's hour of the day to the row's.
        """
        wind, count = self._wind, int(time / self._step_s + 1e-6)
        row = count % len(wind)
        if wind.hour is not None:
            self.supervisor.limits.hour_shift = wind.hour[row] - count * self._step_s / 3600
        known = {"power_limit": wind.power_limit, "price": wind.price}
        return {name: values[row] for name, values in known.items() if values is not None}

    def step(self, **measured: Any) -> None:
        """Do one step of the supervisor, given the keyword arguments of `Supervisor.step`."""
        self.observe(**measured)
        self.act()

    def observe(self, time: float, **measured: Any) -> None:
        """Give the supervisor one step's measurements. It decides nothing until `act` is called."""
        supervisor, given = self.supervisor, measured | self.ahead(time)
        self._controlled[self.rows_done] = supervisor.controlled
        names = supervisor.setup.farm.layout.names
        supervisor.observe(Report.of(names, time, *map(given.get, _ARGUMENTS)))

    def act(self) -> None:
        """Let the supervisor set its command, and record any period or row that has just ended."""
        supervisor = self.supervisor
        supervisor.act()
        if (ended := supervisor.ended) and ended.time == supervisor.time:
            self._steps.note(self._periods, ended)
            self._periods += 1
        while self.rows_done + 1 <= min(
            supervisor.time / self._step_s - self._start + 1e-6, self.rows
        ):
            self.rows_done += 1
            if self.rows_done in self._marks:
                self._course.append(course_point(supervisor.status()))

    @property
    def steps(self) -> Steps:
        """The record of each control period that has ended so far."""
        return self._steps.first(self._periods)

    def status(self, ledger: Ledger) -> Entry:
        """Return the supervisor's last status, with the earlier ones as its `course`."""
        course = [
            self._with_truth(point, ledger, mark)
            for point, mark in zip(self._course, self._marks[1:], strict=True)
        ]
        return self._with_truth(self.supervisor.status(), ledger, self.rows) | {"course": course}

    def _with_truth(self, status: Entry, ledger: Ledger, rows: int) -> Entry:
        """Return the status with `true_gain` added to its measured uplift. That is the true energy
        gain in those of the first `rows` rows in which control was on."""
        energy, baseline = ledger.rows[:rows][self._controlled[:rows], 1:3].sum(axis=0).tolist()
        return status | {"uplift": status["uplift"] | {"true_gain": gain(energy, baseline)}}
