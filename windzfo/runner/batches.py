"""Running one batch of a job's runs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..loop import DEFAULT_HISTORY, Listener, history_marks, optimize
from ..store.finished import RunRecord, one_run
from .flying import fly_series
from .following import follow_series
from .job import Job
from .playback import Playback
from .recorder import Recorder

Part = dict[int, RunRecord]
"""Finished runs, by their numbers."""
Tick = Callable[[float], None]
"""Hears how many runs' worth of work has just been done."""

_FEW_BATCHES = 4
# Each mark costs an evaluation of every run, and a large study's curve is smooth with few.
_MANY_RUNS, _FEW_MARKS = 400, 5


def plan(job: Job, runs: Sequence[int], shares: int) -> list[list[int]]:
    """Batches of these runs: even in size, and a multiple of `shares` in number if they can be."""
    if job.follows_series:
        return [
            own
            for trial in range(job.trials)
            if (own := [r for r in runs if r % job.trials == trial])
        ]
    count = math.ceil(len(runs) / job.plant.batch_size / shares) * shares
    if count > _FEW_BATCHES * shares:
        # Neighbours share a direction, and so the farm's geometry.
        return [each.tolist() for each in np.array_split(runs, min(count, len(runs)))]
    # Dealt out like cards, so that each batch has its share of the costly conditions.
    return [list(runs[first::count]) for first in range(min(count, len(runs)))]


def run_batch(job: Job, runs: Sequence[int], tick: Tick = lambda work: None) -> Part:
    if job.follows_series:
        follow = fly_series if job.simulated else follow_series
        return dict(zip(runs, follow(job, runs, tick), strict=True))
    if isinstance(job.plant, Playback):
        return {run: _play(job, job.plant.select(np.array([run])), run) for run in runs}
    # A farm in the field, or a fixed table, can lose energy even where there is none to gain.
    idle = job.plant.select(job.conditions(runs)).idle() & (not job.field and not job.open_loop)
    idle = np.broadcast_to(idle, len(runs))
    tuned, rested = (
        [run for run, flag in zip(runs, idle, strict=True) if flag == wanted]
        for wanted in (False, True)
    )
    tick(len(rested))
    return (_tune(job, tuned, tick) if tuned else {}) | (_rest(job, rested) if rested else {})


def _tune(job: Job, runs: list[int], tick: Tick) -> Part:
    seeds, marks = job.seeds(runs), _marks(job)
    plant, unsteady = job.observed(job.plant.select(job.conditions(runs)), seeds)
    controller, recorder = job.start(plant.problem, seeds), Recorder()
    listeners: list[Listener] = [lambda actions, *_: tick(len(runs) * actions.shape[1] / marks[-1])]
    trace = optimize(plant, controller, marks, listeners + [recorder] * job.record)

    final, costs = trace.path[:, -1], plant.problem.mean_cost(plant.score(trace.path))
    part = {}
    for k, (run, outcome, details) in enumerate(
        zip(runs, plant.outcome(final), controller.details(), strict=True)
    ):
        told = int(trace.evaluations[k])
        tape = (
            recorder.tape(k, told, one_run(plant.problem, k), endless=False) if job.record else None
        )
        entry = {**job.labels[run], "evaluations": told, **outcome, **details}
        part[run] = RunRecord(entry, final[k], _history(marks, costs[k]), None, tape)
    for run, ledger in zip(runs, unsteady.ledgers() if unsteady else (), strict=False):
        part[run] = replace(
            part[run], entry=part[run].entry | ledger.totals(), timeline=ledger.timeline()
        )
    return part


def _rest(job: Job, runs: list[int]) -> Part:
    """Runs with nothing to gain stay in normal operation, unmeasured."""
    plant = job.plant.select(job.conditions(runs))
    normal = np.tile(plant.problem.normal, (len(runs), 1))
    costs = plant.problem.mean_cost(plant.score(normal[:, None]))
    return {
        run: RunRecord(
            {**job.labels[run], "evaluations": 0, **outcome}, action, _history(_marks(job), cost)
        )
        for run, outcome, action, cost in zip(
            runs, plant.outcome(normal), normal, costs, strict=True
        )
    }


def _play(job: Job, plant: Playback, run: int) -> RunRecord:
    if not (tape := plant.records[0].tape):
        return plant.records[0]
    return plant.play(job.start(tape.problem, job.seeds([run]), tape.endless), _marks(job)[-1])


def _marks(job: Job) -> list[int]:
    usual = job.history == DEFAULT_HISTORY and len(job.labels) > _MANY_RUNS
    return history_marks(
        job.budget or 0, 1 if job.simulated else _FEW_MARKS if usual else job.history
    )


def _history(marks: list[int], costs: Floats) -> Floats:
    return np.column_stack([marks, np.broadcast_to(costs, len(marks))])
