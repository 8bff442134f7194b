"""A supervisor on a simulator's own link to its turbines, in step with the simulation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..control.command import Command
from ..control.findings import course_point
from ..control.supervisor import Supervisor
from ..core.arrays import ratio
from ..farm.plants import FarmPlant, WindPlant
from ..farm.simulator import Simulator
from ..field.ledger import Ledger
from ..loop import history_marks
from ..plant import Entry
from ..store.finished import RunRecord
from ..store.steps import Steps
from .following import with_truth
from .job import Job


class Pilot:
    """Takes each step at once, so that a simulation's result does not depend on its speed."""

    resumed_at = math.nan

    def __init__(
        self,
        supervisor: Supervisor,
        step: float,
        rows: int,
        marks: list[int],
        tick: Callable[[float], None],
    ) -> None:
        self.supervisor, self.setup, self.period = (
            supervisor,
            supervisor.setup,
            supervisor.operation.period,
        )
        self._step, self._marks, self._tick, self._done = step, marks, tick, 0
        self.steps = Steps.room_for(
            2 * math.ceil(step * rows / self.period) + 2, len(self.setup.normal)
        )
        self.noted, self.controlled = 0, np.ones(rows, dtype=bool)
        self.course: list[Entry] = []
        supervisor.alert = lambda text: None

    def submit(self, arguments: Entry, patience: float) -> None:
        supervisor, rows = self.supervisor, len(self.controlled)
        if self._done == rows:
            return
        self.controlled[self._done] = supervisor.controlled
        supervisor.step(**arguments)
        if (ended := supervisor.ended) and ended.time == supervisor.time:
            self.steps.note(self.noted, ended)
            self.noted += 1
        while self._done < min(supervisor.time // self._step, rows):
            self._done += 1
            self._tick(1 / rows)
            if self._done in self._marks:
                self.course.append(course_point(supervisor.status()))

    def command(self) -> Command:
        return self.supervisor.command()

    def event(self, text: str, kind: str = "") -> None:
        """A simulator's clocks run together, so it has none that matter."""


def fly_series(job: Job, runs: Sequence[int], tick: Callable[[float], None]) -> list[RunRecord]:
    """One trial, whose `runs` are the bins. Each has the powers of its rows, probes and all."""
    series, plant, rows = job.series, job.plant, job.length
    assert series and job.field and isinstance(plant, WindPlant) and isinstance(plant, Simulator)
    supervisor, marks = (
        job.supervisor(job.seeds(runs)[0], job.binning),
        history_marks(rows, job.history),
    )
    pilot = Pilot(supervisor, series.step_s, rows, marks, lambda share: tick(share * len(runs)))
    flown = plant.follow(series, rows, job.field.direction_bias, pilot, runs[0] % job.trials)

    normal, controlled = plant.controls.counted(flown.power) * series.step_s
    ledger = Ledger(
        np.column_stack([np.full(rows, series.step_s), controlled, normal, flown.travel])
    )
    in_bin = np.resize(series.bin, rows) == np.arange(len(runs))[:, None]
    means = ratio(in_bin @ flown.power, in_bin.sum(axis=1, keepdims=True).astype(float))
    actions = supervisor.recommend(plant.wind).reshape(len(runs), -1)
    outcomes = FarmPlant.describe(plant, actions, lambda _: -means.swapaxes(0, 1))
    records = []
    for place, (run, outcome) in enumerate(zip(runs, outcomes, strict=True)):
        entry = {**job.labels[run], "evaluations": int(in_bin[place].sum()), **outcome}
        costs = -np.array([outcome["baseline_power_w"], outcome["power_w"]]) / len(plant.agents)
        history = np.column_stack([[0, rows], costs])
        records.append(RunRecord(entry | ledger.totals(), actions[place], history))
    course = [
        with_truth(point, ledger.rows[:mark], pilot.controlled)
        for point, mark in zip(pilot.course, marks[1:], strict=True)
    ]
    status = with_truth(supervisor.status(), ledger.rows, pilot.controlled) | {"course": course}
    first = (
        records[0].entry | {"supervisor": status} | ({"loads": flown.loads} if flown.loads else {})
    )
    steps = pilot.steps.first(pilot.noted)
    return [replace(records[0], entry=first, timeline=ledger.timeline(), steps=steps), *records[1:]]
