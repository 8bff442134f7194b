"""The job that runs a supervisor in closed loop, on a simulated farm over a wind series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..controller import Controller
from ..core.arrays import Floats
from ..farm.controls import NORMAL
from ..farm.wind import Wind
from ..fatigue.exposure import exposure_over_time
from ..field.ledger import Ledger
from ..field.tracking import tracking_figures
from ..plant import Entry, Problem
from ..store.finished import RunRecord
from ..store.outcome import Outcome
from .job import Job, Part, Tick
from .logbook import Logbook
from .series_loop import SeriesJob, SeriesLoop

# Progress is reported once in this many rows of the series.
_ROWS_PER_TICK = 64


class ClosedLoop(SeriesJob):
    """A job in which one supervisor runs the farm while the wind follows a series in time order.

    A batch is one trial, whose runs are the series' wind bins. An evaluation is a row of the
    series.
    """

    title, searches, lag = "Running", False, 1

    def batches(self, runs: Sequence[int], shares: int) -> list[list[int]]:
        """Return one batch for each trial, because a trial's bins share one supervisor."""
        trials = ([run for run in runs if run % self.trials == k] for k in range(self.trials))
        return [own for own in trials if own]

    def start(self, problem: Problem, seeds: Sequence[int], endless: bool = True) -> Controller:
        """Build the controller for a batch of runs, by default without a budget."""
        return super().start(problem, seeds, endless)

    def run(self, runs: Sequence[int], tick: Tick) -> Part:
        return self.of_trial(runs[0] % self.trials)._run_trial(runs, tick)

    def _run_trial(self, runs: Sequence[int], tick: Tick) -> Part:
        """Step one trial through the series, and return a record for each of its bins."""
        loop, model, rows, marks = SeriesLoop(self), self.farm, self.length, self.marks
        loop.reset(runs[0] % self.trials)
        path = [loop.supervisor.recommend(model.wind)]
        held = np.empty((rows * bool(self.fatigue), 2, len(model.agents)), np.float32)
        for row in range(rows):
            loop.step()
            if self.fatigue:
                held[row] = loop.farm.held, loop.farm.induction
            if not row % _ROWS_PER_TICK:
                tick(min(_ROWS_PER_TICK, rows - row) / rows * len(runs))
            if row + 1 == marks[len(path)]:
                path.append(loop.supervisor.recommend(model.wind))

        actions = np.stack(path, axis=1).reshape(len(runs), len(marks), -1)
        reports, costs = _score_recommendations(self, actions)
        details = loop.supervisor.controller.details(model.wind)
        reports = [each | own for each, own in zip(reports, details, strict=True)]
        histories = [np.column_stack([marks, own]) for own in costs]
        ledger = loop.farm.ledger()
        whole_run = self._whole_run(ledger, loop.farm.true_wind, held, loop.farm.summed_watts)
        whole_run |= self._tracking(ledger, loop.farm.limit, loop.farm.available)
        part = self._records(
            runs, loop.logbook, ledger, reports, actions[:, -1], histories, whole_run
        )
        for place, tape in loop.tapes().items():
            part[runs[place]] = replace(part[runs[place]], tape=tape)
        if (start := self.controller.given_table()) and not self.controller.held_table():
            added = loop.farm.added_by(start.grid(model.agents, model.controls))
            status = part[runs[0]].outcome.supervisor or {}
            for point, mark in zip(status["course"], marks[1:], strict=True):
                point["table_added_mwh"] = float(added[mark - 1])
        return part

    def _whole_run(
        self, ledger: Ledger, wind: Wind, held: NDArray[np.float32], watts: Floats
    ) -> Entry:
        """Return a trial's revenue and fatigue, each in normal operation and as it really ran.

        `held` has the yaw and the induction in each row of the true `wind`: (rows, 2, turbines).
        `watts` has each turbine's power summed over the rows, in normal operation and as it ran.
        The revenue is left out without prices, and the fatigue without a load model.
        """
        found: Entry = {}
        if (price := self.followed.wind.price) is not None:
            found["revenue"] = (np.resize(price, self.length) @ ledger.rows[:, [2, 1]]).tolist()
        if self.fatigue:
            assert self.field
            running = [~self.field.stopped(self.farm, row) for row in range(len(held))]
            normal = np.array([0.0, NORMAL["induction"]])[:, None] * np.array(running)[:, None]
            rates = exposure_over_time(self.fatigue.model, self.farm, wind, normal, held)
            found["fatigue"] = {"rates": rates.tolist(), "watts": watts.tolist()}
        return found

    def _tracking(self, ledger: Ledger, limit: Floats, available: Floats) -> Entry:
        """Return the figures on how well the farm followed its power limit, or nothing if it had no
        limit. `limit` and `available` are the farm's watts in each row."""
        if np.isinf(limit).all():
            return {}
        step_s = self.followed.step_s
        return {"tracking": tracking_figures(step_s, ledger.rows[:, 1] / step_s, limit, available)}

    def _records(
        self,
        runs: Sequence[int],
        logbook: Logbook,
        ledger: Ledger,
        reports: Sequence[Entry],
        actions: Floats,
        histories: Sequence[Floats],
        whole_run: Entry,
    ) -> Part:
        """Return a record for each bin of a trial. The first record also holds what belongs to the
        whole trial: the supervisor's status and steps, the timeline and `whole_run`."""
        visits = np.bincount(np.resize(self.followed.bin, self.length), minlength=len(runs))
        part, totals = {}, ledger.totals()
        for k, run in enumerate(runs):
            outcome = Outcome(label=self.labels[run], evaluations=int(visits[k]), ledger=totals)
            part[run] = RunRecord(outcome.with_report(reports[k]), actions[k], histories[k])
        first = part[runs[0]]
        outcome = replace(first.outcome, supervisor=logbook.status(ledger), whole_run=whole_run)
        whole = replace(first, outcome=outcome, timeline=ledger.timeline(), steps=logbook.steps)
        return part | {runs[0]: whole}


def _score_recommendations(job: Job, path: Floats) -> tuple[list[Entry], Floats]:
    """Return each bin's report on its final setpoints, and its mean cost at each history mark.

    `path` holds the recommended joint actions, as (bins, marks, dim), and the costs are (bins,
    marks). The marks before the last are scored only roughly, and only in the bins whose
    recommendation ever leaves normal operation.
    """
    assert job.field
    model = job.field.as_it_ended(job.farm, job.length)
    outcomes, costs = [], np.empty(path.shape[:2])
    for first in range(0, len(path), model.batch_size):
        bins = np.arange(first, min(first + model.batch_size, len(path)))
        outcomes += job.field.outcome(model.select(bins), path[bins, -1])
        before, after = (
            -np.array([each[key] for each in outcomes[first:]]) / len(model.agents)
            for key in ("baseline_power_w", "power_w")
        )
        costs[bins] = before[:, None]
        if len(moved := bins[(path[bins] != model.baseline).any(axis=(1, 2))]):
            earlier = path[moved]
            earlier[:, -1] = model.baseline
            rough = job.field.expected_costs(model.select(moved), earlier, rough=True)
            rough = model.controls.counted(rough) / len(model.agents)
            costs[moved] += rough - rough[:, -1:]
        costs[bins, -1] = after
    return outcomes, costs
