"""Ways of running in which each condition has a controller of its own, and its own budget."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Bools, Floats
from ..loop import DEFAULT_HISTORY, Listener, history_marks, optimize
from ..plant import Entry
from ..store.finished import RunRecord, one_run
from ..store.outcome import Outcome
from .job import Job, Part, Tick
from .recorder import Recorder

# A study of more than `_MANY_RUNS` runs has by default only `_FEW_MARKS` points in its history.
# Each point costs an evaluation of every run, and a large study's curve is smooth with few.
_MANY_RUNS, _FEW_MARKS = 400, 5


class Search(Job):
    """A job in which the controller searches for each condition's best setpoints."""

    title = "Tuning"

    @property
    def may_consult_model(self) -> bool:
        return not (self.noise or self.field)

    def run(self, runs: Sequence[int], tick: Tick) -> Part:
        idle = np.broadcast_to(self._idle(runs), len(runs))
        tuned, untuned = (np.array(runs)[flags].tolist() for flags in (~idle, idle))
        tick(len(untuned))
        return (self._tune(tuned, tick) if tuned else {}) | (
            self._untuned(untuned) if untuned else {}
        )

    def _idle(self, runs: Sequence[int]) -> Bools:
        """Return, for each of these runs, whether it needs no evaluation.

        No run is idle in a study with a `field`, because probing can lose energy even where there
        is none to gain. Where fatigue has a price, it can be saved in any wind in which turbines
        run and the schedule allows control, with or without wakes.
        """
        conditions = self.conditions(runs)
        if self.field:
            return np.zeros(len(runs), bool)
        idle = self.plant.select(conditions).idle()
        if self.pricing:
            wind, curves = self.farm.wind.take(conditions), self.pricing.model.rotors.curves
            running = np.array([curves.power(speed).any() for speed in wind.speed])
            allowed = self.schedule.steers_at(wind.speed) if self.schedule else True
            idle = idle & ~(running & allowed & (wind.weights > 0))
        if (bounds := self.action_bounds) is not None:
            # The farm's rules may leave no choice at all.
            idle = idle | (bounds[0, conditions] == bounds[1, conditions]).all(axis=1)
        return idle

    def _tune(self, runs: list[int], tick: Tick) -> Part:
        """Run the controller on these runs as one batch, and return their records."""
        seeds, marks, (plant, unsteady) = self.seeds(runs), self._marks(), self.observed(runs)
        controller, recorder = self.start(plant.problem, seeds), Recorder()
        listeners: list[Listener] = [
            lambda actions, *_: tick(len(runs) * actions.shape[1] / marks[-1])
        ]
        trace = optimize(plant, controller, marks, listeners + [recorder] * self.record)

        final, costs = trace.path[:, -1], plant.problem.mean_cost(plant.score(trace.path))
        reports = zip(runs, plant.outcome(final), controller.details(), strict=True)
        part, rejected = {}, self._rejected_watts(runs, controller.unchecked(), final)
        for k, (run, of_plant, of_controller) in enumerate(reports):
            told, report = int(trace.evaluations[k]), of_plant | of_controller
            report |= {"unchecked_power_w": rejected[run]} if run in rejected else {}
            part[run] = self._record(run, told, report, final[k], costs[k])
            if self.record:
                tape = recorder.tape(k, told, one_run(plant.problem, k), endless=False)
                part[run] = replace(part[run], tape=tape)
        for run, ledger in zip(runs, unsteady.ledgers() if unsteady else (), strict=False):
            outcome = replace(part[run].outcome, ledger=ledger.totals())
            part[run] = replace(part[run], outcome=outcome, timeline=ledger.timeline())
        return part

    def _rejected_watts(
        self, runs: list[int], unchecked: Floats, final: Floats
    ) -> dict[int, float]:
        """Return the farm's true watts at the setpoints that the controller's own check rejected.

        The result has an entry for each run whose `final` action differs from its `unchecked` one.
        Without noise the controller's check is exact, so no run is scored.
        """
        places = np.flatnonzero((unchecked != final).any(axis=1))
        if not (self.model and len(places)) or self.may_consult_model:
            return {}
        chosen = [runs[place] for place in places]
        costs = self.scorer(chosen).score(unchecked[places, None])[:, 0]
        watts = self.farm.controls.counted(np.nan_to_num(-costs))
        return dict(zip(chosen, watts.tolist(), strict=True))

    def _untuned(self, runs: list[int]) -> Part:
        """Return the records of runs with nothing to gain, which stay in normal operation and spend
        no evaluation."""
        plant = self.plant.select(self.conditions(runs))
        normal = np.tile(plant.problem.normal, (len(runs), 1))
        costs = plant.problem.mean_cost(plant.score(normal[:, None]))
        reports = plant.outcome(normal)
        return {
            run: self._record(run, 0, reports[k], normal[k], costs[k]) for k, run in enumerate(runs)
        }

    def _record(
        self, run: int, evaluations: int, report: Entry, action: Floats, costs: Floats
    ) -> RunRecord:
        """Return a run's record. `costs` has its mean cost at each history mark, or one for all."""
        marks = self._marks()
        outcome = Outcome(label=self.labels[run], evaluations=evaluations).with_report(report)
        history = np.column_stack([marks, np.broadcast_to(costs, len(marks))])
        return RunRecord(outcome, action, history)

    def _marks(self) -> list[int]:
        """Return the counts of evaluations at which the history notes the recommendation."""
        usual = self.history == DEFAULT_HISTORY and len(self.labels) > _MANY_RUNS
        points = 1 if self.simulator else _FEW_MARKS if usual else self.history
        return history_marks(self.budget or 0, points)


class HeldSetpoints(Search):
    """A job that only scores given setpoints, since its controller asks for no measurement."""

    title, searches = "Scoring", False

    @property
    def may_consult_model(self) -> bool:
        return False

    def _idle(self, runs: Sequence[int]) -> Bools:
        """Mark no run as idle, because a given table can lose energy where there is none to
        gain."""
        return np.zeros(len(runs), dtype=bool)
