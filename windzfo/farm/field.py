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
from .plants import WindPlant, gaussian_weights, mean_power
from .transit import Transit
from .wind import Wind, turn_between

# How far agents allow for the vane to be wrong. They are not told the real bias or scatter.
DIRECTION_DOUBT = 8.0
# Power changes within a degree of direction but smoothly with speed, so the expectation takes a
# fine grid for the one and three Gauss-Hermite points for the other.
_DIRECTION_STDS = np.linspace(-3, 3, 25)
_SPEED_STDS, _SPEED_WEIGHTS = np.sqrt(3) * np.arange(-1, 2), np.array([1, 4, 1]) / 6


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
    outages: Sequence[Outage] = ()


class Unsteady(Wrapper):
    """Each measurement turns the nacelles, waits for the wakes, and averages in its own wind.

    The inner plant's wind is what the vane reports. `readings` are the measured speed's relative
    departure from it, and the reported direction's departure in degrees.
    """

    def __init__(self, inner: WindPlant, field: Field, seeds: Sequence[int]) -> None:
        super().__init__(inner)
        self.runs_on = True
        self._field = field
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
        return -mean_power(
            plant.spread_power,
            plant.wind,
            *plant.controls.setpoints(actions),
            np.repeat(field.direction_bias + field.direction_std * stds, len(gusts)),
            np.tile(1 + field.speed_std * gusts, len(stds)),
            np.outer(gaussian_weights(stds), odds).ravel(),
        )

    def outcome(self, actions: Floats) -> list[Entry]:
        plant = self._as_it_ended()
        stopped = plant.controls.stopped[plant.controls.space.owner]
        return plant.describe(np.where(stopped, plant.baseline, actions), self.score)

    def ledgers(self) -> list[Ledger]:
        rows = np.reshape(self._rows, (len(self._rows), len(self.seconds), 4))
        return [Ledger(np.ascontiguousarray(run)) for run in rows.swapaxes(0, 1)]

    def _apply(self, action: Floats) -> tuple[Floats, Floats]:
        field, plant, transit = self._field, self._scene.plant, self._scene.transit
        running = ~self._stopped(self.evaluations)
        new = np.array(plant.controls.setpoints(action)) * running
        normal = np.array(plant.controls.setpoints(np.broadcast_to(plant.baseline, action.shape)))
        old, self._setpoints = self._setpoints * running, new

        turned = np.abs(new[0] - old[0])
        turning = turned.max(axis=1) / field.yaw_rate if field.yaw_rate else 0 * self.seconds
        moved = (new != old).any(axis=(0, 2))
        duration = turning + transit.settling * moved + field.averaging_time
        wind = self._true_wind(duration)

        stages = np.where(transit.changed, new[:, :, None], old[:, :, None])
        power = plant.spread_power(
            wind, *np.concatenate([stages, (normal * running)[:, :, None]], axis=2)
        )
        total = power.sum(axis=-1)
        # While the nacelles turn, the farm is on average halfway between old and new.
        energy = total[:, 0] * (field.averaging_time + turning / 2) + total[:, -2] * turning / 2
        energy += moved * (power[:, :-1] * transit.seconds).sum(axis=-1).sum(axis=-1)
        self._rows.append(
            np.column_stack([duration, energy, total[:, -1] * duration, turned.sum(1)])
        )
        self.seconds = self.seconds + duration
        self.evaluations += 1

        gust = wind.speed / np.maximum(plant.wind.speed, 1.0) - 1
        veer = turn_between(plant.wind.direction, self._reported.direction)
        return -power[:, 0], np.column_stack([gust, veer])

    def _true_wind(self, duration: Floats) -> Wind:
        field, reported = self._field, self._reported
        kept = np.zeros((len(duration), 1))
        if field.correlation_time and self._rows:
            kept[:, 0] = np.exp(-duration / field.correlation_time)
        self._scatter = kept * self._scatter + np.sqrt(1 - kept**2) * self._draws.at(
            self.evaluations
        )
        return Wind(
            reported.direction + field.direction_bias + field.direction_std * self._scatter[:, 0],
            reported.speed * np.maximum(1 + field.speed_std * self._scatter[:, 1], 0),
            reported.turbulence,
        )

    def _stopped(self, evaluation: int) -> Bools:
        already = self._scene.plant.controls.stopped
        return already | struck(self._field.outages, "stop", evaluation, len(already))

    def _as_it_ended(self) -> WindPlant:
        plant = copy.copy(self._scene.plant)
        plant.controls = replace(
            plant.controls, stopped=self._stopped(max(self.evaluations - 1, 0))
        )
        return plant


class Scene:
    """What follows from the reported wind alone, and so holds as long as it stays in its bin."""

    def __init__(self, plant: WindPlant, field: Field) -> None:
        self.plant = plant
        self.problem = plant.problem_in_doubt(DIRECTION_DOUBT)
        runs, positions = len(plant.wind), plant.farm.layout.positions
        self.transit = Transit.instant(runs, len(positions))
        if field.wake_travel:
            self.transit = Transit.of(positions, plant.wind, self.problem.affects(runs))
