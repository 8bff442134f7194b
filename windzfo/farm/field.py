"""A wind plant in the field: moving wind, a biased vane, slow nacelles and travelling wakes."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.draws import Draws
from ..plant import Entry, Problem, Wrapper
from .faults import Outage, struck
from .ledger import Ledger
from .plants import WindPlant, gaussian_weights, mean_of_variants
from .schedule import Schedule
from .transit import Transit
from .wind import Wind, turn_between

# How far agents allow for the vane to be wrong. They are not told the real bias or scatter.
DIRECTION_DOUBT = 8.0
# Power changes within a degree of direction but smoothly with speed, so the expectation takes a
# fine grid for the one and three Gauss-Hermite points for the other.
_DIRECTION_STDS = np.linspace(-3, 3, 25)
_SPEED_STDS, _SPEED_WEIGHTS = np.sqrt(3) * np.arange(-1, 2), np.array([1, 4, 1]) / 6
# Wake models have no meaning for a rotor that stands side-on to the wind.
_WIDEST_MISALIGNMENT = 80.0


@dataclass(frozen=True, kw_only=True)
class Field:
    """The study's `field` block, in degrees and seconds."""

    direction_std: float = 0.0
    direction_bias: float = 0.0
    speed_std: float = 0.0
    correlation_time: float = 0.0
    wake_travel: bool = False
    yaw_rate: float | None = None
    averaging_time: float = 300.0
    nacelles: str = "follow"
    outages: Sequence[Outage] = ()

    def true_power(
        self, plant: WindPlant, reported: Wind, scatter: Floats, yaw: Floats, induction: Floats
    ) -> Floats:
        """Where direction and speed are off by `scatter` (conditions, 2) standard deviations."""
        turn = self.direction_std * scatter[:, 0]
        wind = Wind(
            reported.direction + self.direction_bias + turn,
            self.true_speed(reported, scatter),
            reported.turbulence,
        )
        if self.nacelles == "hold":
            yaw = (yaw + turn[:, None, None]).clip(-_WIDEST_MISALIGNMENT, _WIDEST_MISALIGNMENT)
        return plant.spread_power(wind, yaw, induction)

    def true_speed(self, reported: Wind, scatter: Floats) -> Floats:
        return np.asarray(reported.speed * np.maximum(1 + self.speed_std * scatter[:, 1], 0))

    def stopped(self, plant: WindPlant, evaluation: int) -> Bools:
        already = plant.controls.stopped
        return already | struck(self.outages, "stop", evaluation, len(already))

    def as_it_ended(self, plant: WindPlant, evaluations: int) -> WindPlant:
        """The plant with the turbines that ran in the last of so many evaluations."""
        ended = copy.copy(plant)
        stopped = self.stopped(plant, max(evaluations - 1, 0))
        ended.controls = replace(plant.controls, stopped=stopped)
        return ended


class Unsteady(Wrapper):
    """Each measurement turns the nacelles, waits for the wakes, and averages in its own wind.

    The inner plant's wind is what the vane reports. `readings` are the measured speed's relative
    departure from it, and the reported direction's departure in degrees.
    """

    def __init__(
        self, inner: WindPlant, field: Field, seeds: Sequence[int], schedule: Schedule | None = None
    ) -> None:
        super().__init__(inner)
        self.runs_on = True
        self._field, self._schedule = field, schedule
        self._draws = Draws(seeds, "wind", 2)
        self._scatter = np.zeros((len(seeds), 2))
        self._setpoints = np.array(
            inner.controls.setpoints(np.tile(inner.baseline, (len(seeds), 1)))
        )
        self._rows: list[Floats] = []
        self.evaluations = 0
        self.seconds = np.zeros(len(seeds))
        """Each run's farm time so far."""
        self.enter(Scene(inner, field), inner.wind)

    def enter(self, scene: "Scene", reported: Wind) -> None:
        """Go on in this reported wind, which belongs to the scene's bin."""
        self._scene, self._reported = scene, reported

    @property
    def problem(self) -> Problem:
        return self._scene.problem

    def measure(self, actions: Floats) -> Floats:
        if self._schedule:
            plant = self._scene.plant
            actions = self._schedule.obeyed(actions, plant.wind.speed, plant.controls)
        costs, readings = zip(
            *(self._apply(probe) for probe in actions.swapaxes(0, 1)), strict=True
        )
        self.readings = np.stack(readings, axis=1)
        return np.stack(costs, axis=1)

    def score(self, actions: Floats) -> Floats:
        """The expected costs in the true wind, with the turbines that ran last."""
        field, plant = self._field, self._as_it_ended()
        stds = _DIRECTION_STDS if field.direction_std else np.zeros(1)
        gusts, odds = (
            (_SPEED_STDS, _SPEED_WEIGHTS) if field.speed_std else (np.zeros(1), np.ones(1))
        )
        runs, weights = len(plant.wind), np.outer(gaussian_weights(stds), odds).ravel()
        scatter = np.column_stack([np.repeat(stds, len(gusts)), np.tile(gusts, len(stds))])
        rows = np.repeat(np.arange(runs), len(weights))
        setpoints = plant.controls.setpoints(actions[rows])
        power = field.true_power(
            plant, plant.wind.take(rows), np.tile(scatter, (runs, 1)), *setpoints
        )
        return -mean_of_variants(power, weights)

    def outcome(self, actions: Floats) -> list[Entry]:
        plant = self._as_it_ended()
        stopped = plant.controls.stopped[plant.controls.space.owner]
        return plant.describe(np.where(stopped, plant.baseline, actions), self.score)

    def ledgers(self) -> list[Ledger]:
        rows = np.reshape(self._rows, (len(self._rows), len(self.seconds), 4))
        return [Ledger(np.ascontiguousarray(run)) for run in rows.swapaxes(0, 1)]

    def _apply(self, action: Floats) -> tuple[Floats, Floats]:
        field, plant, transit = self._field, self._scene.plant, self._scene.transit
        running = ~field.stopped(plant, self.evaluations)
        new = np.array(plant.controls.setpoints(action)) * running
        normal = np.array(plant.controls.setpoints(np.broadcast_to(plant.baseline, action.shape)))
        old, self._setpoints = self._setpoints * running, new

        turned = np.abs(new[0] - old[0])
        turning = turned.max(axis=1) / field.yaw_rate if field.yaw_rate else 0 * self.seconds
        moved = (new != old).any(axis=(0, 2))
        duration = turning + transit.settling * moved + field.averaging_time
        self._draw_scatter(duration)

        stages = np.where(transit.changed, new[:, :, None], old[:, :, None])
        setpoints = np.concatenate([stages, (normal * running)[:, :, None]], axis=2)
        power = field.true_power(plant, self._reported, self._scatter, *setpoints)
        total = plant.controls.counted(power)
        # While the nacelles turn, the farm is on average halfway between old and new.
        energy = total[:, 0] * (field.averaging_time + turning / 2) + total[:, -2] * turning / 2
        energy += moved * plant.controls.counted(power[:, :-1] * transit.seconds).sum(axis=-1)
        self._rows.append(
            np.column_stack([duration, energy, total[:, -1] * duration, turned.sum(1)])
        )
        self.seconds = self.seconds + duration
        self.evaluations += 1

        gust = field.true_speed(self._reported, self._scatter) / np.maximum(plant.wind.speed, 1) - 1
        veer = turn_between(plant.wind.direction, self._reported.direction)
        return -power[:, 0], np.column_stack([gust, veer])

    def _draw_scatter(self, duration: Floats) -> None:
        field, kept = self._field, np.zeros((len(duration), 1))
        if field.correlation_time and self._rows:
            kept[:, 0] = np.exp(-duration / field.correlation_time)
        self._scatter = kept * self._scatter + np.sqrt(1 - kept**2) * self._draws.at(
            self.evaluations
        )

    def _as_it_ended(self) -> WindPlant:
        return self._field.as_it_ended(self._scene.plant, self.evaluations)


class Scene:
    """What follows from the reported wind alone, and so holds as long as it stays in its bin."""

    def __init__(self, plant: WindPlant, field: Field) -> None:
        self.plant = plant
        self.problem = plant.problem_in_doubt(DIRECTION_DOUBT)
        runs, positions = len(plant.wind), plant.farm.layout.positions
        self.transit = Transit.instant(runs, len(positions))
        if field.wake_travel:
            self.transit = Transit.of(positions, plant.wind, self.problem.affects(runs))
