"""The job that runs a supervisor in closed loop on a simulator, such as FAST.Farm.

The supervisor talks to the turbines over the simulator's own link, in step with the simulation.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..control.command import Command
from ..core.arrays import Floats, ratio
from ..farm.plants import FarmPlant
from ..farm.restrictions import Rules
from ..field.ledger import Ledger
from ..plant import Entry, Review
from .closed_loop import ClosedLoop
from .job import Part, Tick
from .logbook import Logbook


class SimulatedLoop(ClosedLoop):
    """A closed loop in which the simulator keeps the time, and calls the supervisor.

    Each bin's result has the mean powers of the rows that fall in that bin, probing included.
    """

    def run(self, runs: Sequence[int], tick: Tick) -> Part:
        series, plant, rows = self.followed, self.farm, self.length
        assert self.field and self.simulator
        supervisor = self.supervisor(self.seeds(runs)[0], self.binning)
        logbook = Logbook(supervisor, series, rows, self.marks)
        driver = _Driver(logbook, lambda done: tick(done / rows * len(runs)))
        bias, trial = self.field.direction_bias, runs[0] % self.trials
        simulated = self.simulator.follow(series, rows, bias, driver, trial)

        wind = series.rows(plant.wind).take(np.arange(rows) % len(series.wind))
        limit = (plant.rules or Rules(len(plant.agents))).limit_in(wind)
        # The simulation of normal operation runs without the power limit, so its power is cut to
        # the limit here.
        available = plant.controls.counted(simulated.power[0])
        simulated.power[0] *= np.minimum(ratio(limit, available, 1.0), 1)[:, None]
        normal, controlled = plant.controls.counted(simulated.power) * series.step_s
        seconds = np.full(rows, series.step_s)
        ledger = Ledger(np.column_stack([seconds, controlled, normal, simulated.travel]))
        in_bin = np.resize(series.bin, rows) == np.arange(len(runs))[:, None]
        means = ratio(in_bin @ simulated.power, in_bin.sum(axis=1, keepdims=True).astype(float))
        actions = supervisor.recommend(plant.wind).reshape(len(runs), -1)
        reports = FarmPlant.describe(plant, actions, lambda _: -means.swapaxes(0, 1))
        reports[0]["loads"] = simulated.loads
        costs = -plant.controls.counted(means).T / len(plant.agents)
        histories = [np.column_stack([[0, rows], own]) for own in costs]
        wind = replace(wind, direction=wind.direction + bias)
        whole_run = self._whole_run(ledger, wind, driver.ordered, simulated.power.sum(axis=1))
        whole_run |= self._tracking(ledger, limit, available)
        return self._records(runs, logbook, ledger, reports, actions, histories, whole_run)

    def review(self, actions: Floats) -> Review:
        """Return a warning if the study controls induction, whose gain depends on the wake model.

        A closed loop takes too long to be repeated on the simulator's other wake model.
        """
        if "induction" not in self.farm.controls.names:
            return Review()
        return Review(
            warnings=[
                "The simulator's wake models can disagree on the sign of a gain from induction "
                "control, and this run used one of them. Repeat it with the other `plant.wake`."
            ]
        )


class _Driver:
    """Drives the supervisor in step with a simulator, so that results do not depend on the
    computer's speed. It implements `link.rosco.Supervising`, which the turbines' link calls."""

    resumed_at = math.nan

    def __init__(self, logbook: Logbook, rows_done: Callable[[int], None]) -> None:
        self._logbook, self._rows_done = logbook, rows_done
        self.setup, self.period = logbook.supervisor.setup, logbook.supervisor.operation.period
        if self.setup.rules:
            # The limit holds from the start, before anything has been measured.
            unknown = np.full(len(self.setup.normal), np.nan)
            logbook.supervisor.step(0.0, unknown, np.nan, np.nan, **logbook.ahead(0.0))
        self.ordered = np.zeros((logbook.rows, 2, len(self.setup.normal)), np.float32)
        """The yaw and the induction that were commanded when each row ended: (rows, 2,
        turbines)."""

    def submit(self, arguments: Entry, patience: float) -> None:
        """Step the supervisor with these arguments at once, unless the last row has ended.

        The step is finished when this returns, so `patience` is not needed.
        """
        if (before := self._logbook.rows_done) < self._logbook.rows:
            command = self.command()
            self._logbook.step(**arguments)
            self.ordered[before : self._logbook.rows_done + 1] = command.yaw, command.induction
            if self._logbook.rows_done > before:
                self._rows_done(self._logbook.rows_done - before)

    def command(self) -> Command:
        return self._logbook.supervisor.command()

    def event(self, text: str, kind: str = "") -> None:
        """Ignore an event of the link. None matters, since a simulator's clocks run together."""
