"""A farm that follows a wind series, with a controller for each wind bin."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..controller import Controller
from ..core.arrays import Floats
from ..farm.field import Scene
from ..farm.plants import WindPlant
from ..plant import Plant
from ..store.finished import RunRecord
from .job import Job
from .recorder import Recorder


class _Bin:
    """One bin's controller. When the wind leaves between two probes, the second waits for it."""

    def __init__(self, scene: Scene, controller: Controller, recording: bool) -> None:
        self.scene, self.controller = scene, controller
        self.recorder = Recorder() if recording else None
        self._costs: list[Floats] = []
        self._readings: list[Floats] = []

    def measure(self, plant: Plant) -> None:
        if self.controller.finished()[0]:
            plant.measure(self.controller.recommend()[:, None])
            return
        actions = self.controller.ask()
        self._costs.append(plant.measure(actions[:, [len(self._costs)]]))
        self._readings.append(np.asarray(plant.readings))
        if len(self._costs) == actions.shape[1]:
            costs, readings = (
                np.concatenate(self._costs, axis=1),
                np.concatenate(self._readings, axis=1),
            )
            self.controller.tell(costs, readings)
            if self.recorder:
                self.recorder(actions, costs, readings)
            self._costs, self._readings = [], []


def follow_series(job: Job, runs: Sequence[int], tick: Callable[[float], None]) -> list[RunRecord]:
    """One trial, whose `runs` are the bins. The series starts again if the budget outlasts it."""
    series, field, model = job.series, job.field, job.plant
    assert series and field and isinstance(model, WindPlant)
    seeds = job.seeds(runs)
    scenes = [Scene(model.select(np.array([number])), field) for number in range(len(runs))]
    bins = [
        _Bin(scene, job.start(scene.problem, [seed]), job.record)
        for scene, seed in zip(scenes, seeds, strict=True)
    ]
    plant, unsteady = job.observed(scenes[0].plant, seeds[:1])
    assert unsteady

    count, done = 0, 0.0
    marks, path = [0], [[each.controller.recommend()[0] for each in bins]]
    while done < 1:
        row = int(unsteady.seconds[0] / series.step_s + 1e-9) % len(series.wind)
        turbulence = scenes[series.bin[row]].plant.wind.turbulence
        wind = replace(series.wind.take(np.array([row])), turbulence=turbulence)
        # The setpoints are chosen before this row's wind is known, by that of the last.
        current = bins[series.bin[row - 1]]
        unsteady.enter(current.scene, wind)
        if row or unsteady.seconds[0] >= series.step_s:
            current.measure(plant)
        else:
            plant.measure(model.baseline[None, None])
        count, before = count + 1, done
        done = (
            count / job.budget
            if job.budget
            else unsteady.seconds[0] / (series.step_s * len(series.wind))
        )
        tick((min(done, 1) - before) * len(runs))
        if int(done * job.history) > int(before * job.history):
            marks.append(count)
            path.append([each.controller.recommend()[0] for each in bins])

    ledger = unsteady.ledgers()[0]
    totals = ledger.totals()
    records: list[RunRecord] = []
    for run, own, way in zip(runs, bins, np.swapaxes(path, 0, 1), strict=True):
        unsteady.enter(own.scene, own.scene.plant.wind)
        distinct, place = np.unique(way, axis=0, return_inverse=True)
        costs = plant.problem.mean_cost(plant.score(distinct[None])[0])[place.ravel()]
        told = own.controller.evaluations
        outcome = plant.outcome(way[-1:])[0] | own.controller.details()[0] | totals
        tape = own.recorder.tape(0, told, own.scene.problem, endless=True) if own.recorder else None
        entry = {**job.labels[run], "evaluations": told, **outcome}
        timeline = None if records else ledger.timeline()
        records.append(RunRecord(entry, way[-1], np.column_stack([marks, costs]), timeline, tape))
    return records
