"""A supervisor on a simulated farm that follows a wind series."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..control.bins import Bins, Cell
from ..control.findings import course_point
from ..core.arrays import Bools, Floats
from ..farm.plants import WindPlant, gain
from ..field.followed import Followed
from ..loop import history_marks
from ..plant import Entry
from ..store.finished import RunRecord
from ..store.steps import Steps
from .job import Job
from .recorder import Recorder

_ROWS_A_TICK = 64


def follow_series(job: Job, runs: Sequence[int], tick: Callable[[float], None]) -> list[RunRecord]:
    """One trial, whose `runs` are the bins. An evaluation is a row of the series."""
    series, field, model = job.series, job.field, job.plant
    assert series and field and isinstance(model, WindPlant)
    seeds, rows, bins = job.seeds(runs), job.length, model.wind
    cells = list(map(job.binning.cell, bins.direction.tolist(), bins.speed.tolist()))
    recorders: dict[Cell, Recorder] = defaultdict(Recorder)
    binning = replace(
        job.binning,
        seeds=dict(zip(cells, seeds, strict=True)),
        listener=(lambda cell, *told: recorders[cell](*told)) if job.record else None,
    )
    supervisor = job.supervisor(seeds[0], binning)
    supervisor.alert = lambda text: None
    farm = Followed(model, field, series, rows, seeds[0])
    sensed, nothing = job.sensed(farm, seeds[:1], field), np.full(len(model.agents), np.nan)

    # The first row is in normal operation, since no wind is known before it.
    supervisor.step(0.0, nothing, np.nan, np.nan)
    marks, controlled = history_marks(rows, job.history), np.ones(rows, dtype=bool)
    path, course = [supervisor.recommend(bins)], []
    steps, noted = Steps.room_for(rows, len(model.agents)), 0
    for row in range(rows):
        controlled[row] = supervisor.controlled
        power = -sensed.measure(supervisor.action[None, None])[0, 0]
        direction, speed, turbulence = farm.reported
        held = farm.held if field.yaw_rate or field.traits else None
        supervisor.step((row + 1) * series.step_s, power, direction, speed, held, None, turbulence)
        if (ended := supervisor.ended) and ended.time == supervisor.time:
            steps.note(noted, ended)
            noted += 1
        if not row % _ROWS_A_TICK:
            tick(min(_ROWS_A_TICK, rows - row) / rows * len(runs))
        if row + 1 == marks[len(path)]:
            path.append(supervisor.recommend(bins))
            so_far = farm.ledger().rows[: row + 1]
            course.append(with_truth(course_point(supervisor.status()), so_far, controlled))

    if (start := job.controller.given_table()) and not job.controller.held_table():
        added = farm.added_by(start.grid(model.agents, model.controls))
        for point, mark in zip(course, marks[1:], strict=True):
            point["table_added_mwh"] = float(added[mark - 1])
    ledger, controller = farm.ledger(), supervisor.controller
    visits = np.bincount(np.resize(series.bin, rows), minlength=len(bins)).tolist()
    actions = np.stack(path, axis=1).reshape(len(bins), len(marks), -1)
    outcomes, costs = _scored(job, field.as_it_ended(model, rows), actions)
    totals, records = ledger.totals(), []
    for place, (run, details) in enumerate(zip(runs, controller.details(bins), strict=True)):
        entry = {**job.labels[run], "evaluations": visits[place], **outcomes[place]}
        history = np.column_stack([marks, costs[place]])
        records.append(RunRecord(entry | details | totals, actions[place, -1], history))
    if job.record and isinstance(controller, Bins):
        for cell, place in {cell: place for place, cell in enumerate(cells)}.items():
            own = controller.bins[cell].controller
            tape = recorders[cell].tape(0, own.evaluations, own.setup.problem, endless=True)
            records[place] = replace(records[place], tape=tape)
    status = with_truth(supervisor.status(), ledger.rows, controlled)
    first = records[0].entry | {"supervisor": status | {"course": course}}
    whole = replace(records[0], entry=first, timeline=ledger.timeline(), steps=steps.first(noted))
    return [whole, *records[1:]]


def with_truth(status: Entry, ledger: Floats, controlled: Bools) -> Entry:
    """Beside the measured uplift, what the controller truly gained while it ran."""
    energy, baseline = ledger[controlled[: len(ledger)], 1:3].sum(axis=0).tolist()
    return status | {"uplift": status["uplift"] | {"true_gain": gain(energy, baseline)}}


def _scored(job: Job, model: WindPlant, path: Floats) -> tuple[list[Entry], Floats]:
    """Each bin's outcome, and its mean cost at each mark. The way there is scored roughly, and
    only where it leaves normal operation."""
    assert job.field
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
            way = path[moved]
            way[:, -1] = model.baseline
            rough = job.field.expected_costs(model.select(moved), way, rough=True)
            rough = model.controls.counted(rough) / len(model.agents)
            costs[moved] += rough - rough[:, -1:]
        costs[bins, -1] = after
    return outcomes, costs
