"""A wind plant under field conditions: moving wind, a biased vane, slow nacelles and travelling
wakes."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.draws import Draws
from ..farm.dependence import DIRECTION_MARGIN
from ..farm.plants import WindPlant, gaussian_weights, mean_of_variants
from ..farm.wind import Wind
from ..plant import Entry, Problem, Wrapper
from ..tables.schedule import Schedule
from .faults import Outage, struck
from .ledger import Ledger
from .traits import Ground, Traits
from .transit import Transit

# Power changes within a degree of direction but smoothly with speed, so the expectation takes a
# fine grid for the one and three Gauss-Hermite points for the other.
_DIRECTION_STDS = np.linspace(-3, 3, 25)
_ROUGH_STDS = np.arange(-2.0, 3.0)
_SPEED_STDS, _SPEED_WEIGHTS = np.sqrt(3) * np.arange(-1, 2), np.array([1, 4, 1]) / 6
# Wake models have no meaning for a rotor that stands side-on to the wind.
_WIDEST_MISALIGNMENT = 80.0


@dataclass(frozen=True, kw_only=True)
class Field:
    """The study's `field` block: how a simulated farm differs from a steady model. Angles are in
    degrees, and times in seconds."""

    direction_std: float = 0.0
    direction_bias: float = 0.0
    speed_std: float = 0.0
    correlation_time: float = 0.0
    wake_travel: bool = False
    yaw_rate: float | None = None
    averaging_time: float = 300.0
    nacelles: str = "follow"
    power_noise: float = 0.0
    turbine_std: float = 0.0
    speed_noise: float = 0.0
    direction_noise: float = 0.0
    outages: Sequence[Outage] = ()
    ground: Ground | None = None
    traits: Traits | None = None
    seed: int = 0
    """The seed that decides the farm's lasting traits."""
    vary_farm: bool = False

    def of_trial(self, trial: int) -> "Field":
        """Return the field of this trial. With `vary_farm`, each trial after the first has lasting
        traits of its own."""
        if not (self.vary_farm and trial):
            return self
        seed = int(np.random.SeedSequence([self.seed, trial]).generate_state(1)[0])
        return replace(self.drawn_from(seed), vary_farm=False)

    def drawn_from(self, seed: int) -> "Field":
        """Return the field with lasting traits of the same sizes, drawn from another seed."""
        own = self.ground
        return replace(
            self, seed=seed, ground=own and own.drawn(len(own.misalignment), seed, *own.sizes)
        )

    def true_power(
        self, plant: WindPlant, reported: Wind, scatter: Floats, yaw: Floats, induction: Floats
    ) -> Floats:
        """Return the turbines' watts in the true wind, as (conditions, probes, turbines).

        The true wind is the `reported` one with the vane's bias, and with its direction and speed
        off by `scatter` (conditions, 2) standard deviations.
        """
        turn = self.direction_std * scatter[:, 0]
        direction = reported.direction + self.direction_bias + turn
        wind = replace(reported, direction=direction, speed=self.true_speed(reported, scatter))
        if self.nacelles == "hold":
            yaw = (yaw + turn[:, None, None]).clip(-_WIDEST_MISALIGNMENT, _WIDEST_MISALIGNMENT)
        if self.ground:
            return self.ground.power(plant.spread_power, wind, yaw, induction)
        return plant.spread_power(wind, yaw, induction)

    def true_speed(self, reported: Wind, scatter: Floats) -> Floats:
        """Return the true wind speed in m/s, which is off by `scatter[:, 1]` standard
        deviations."""
        return np.asarray(reported.speed * np.maximum(1 + self.speed_std * scatter[:, 1], 0))

    def expected_costs(self, plant: WindPlant, actions: Floats, rough: bool = False) -> Floats:
        """Return each turbine's expected cost (negative watts) over the scatter of the true wind,
        for joint actions (runs, probes, dim). `rough` uses fewer directions, and one speed."""
        # Terrain takes a solution for each turbine, and spreads the directions by itself.
        rough |= bool(self.ground and self.ground.terrain is not None)
        stds = (_ROUGH_STDS if rough else _DIRECTION_STDS) if self.direction_std else np.zeros(1)
        gusts, odds = np.zeros(1), np.ones(1)
        if self.speed_std and not rough:
            gusts, odds = _SPEED_STDS, _SPEED_WEIGHTS
        runs, weights = len(plant.wind), np.outer(gaussian_weights(stds), odds).ravel()
        scatter = np.column_stack([np.repeat(stds, len(gusts)), np.tile(gusts, len(stds))])
        rows = np.repeat(np.arange(runs), len(weights))
        setpoints = plant.controls.setpoints(actions[rows])
        power = self.true_power(
            plant, plant.wind.take(rows), np.tile(scatter, (runs, 1)), *setpoints
        )
        return -mean_of_variants(power, weights)

    def outcome(self, plant: WindPlant, actions: Floats) -> list[Entry]:
        """Return the plant's report on each run's final setpoints, with expected powers."""
        stopped = plant.controls.stopped[plant.controls.space.owner]
        held = np.where(stopped, plant.baseline, actions)
        return plant.describe(held, partial(self.expected_costs, plant))

    def stopped(self, plant: WindPlant, evaluation: int) -> Bools:
        """Return which turbines are stopped in this evaluation, by the study or by an outage."""
        already = plant.controls.stopped
        return already | struck(self.outages, "stop", evaluation, len(already))

    def as_it_ended(self, plant: WindPlant, evaluations: int) -> WindPlant:
        """Return a copy of the plant in which only those turbines run that ran in the last of so
        many `evaluations`."""
        ended = copy.copy(plant)
        stopped = self.stopped(plant, max(evaluations - 1, 0))
        ended.controls = replace(plant.controls, stopped=stopped)
        return ended


class Expected(Wrapper):
    """A wind plant whose results are the expectation over the field's scatter of the wind."""

    def __init__(self, inner: WindPlant, field: Field) -> None:
        super().__init__(inner)
        self._plant, self._field = inner, field

    def score(self, actions: Floats) -> Floats:
        return self._field.expected_costs(self._plant, actions)

    def outcome(self, actions: Floats) -> list[Entry]:
        return self._field.outcome(self._plant, actions)


class Unsteady(Wrapper):
    """A wind plant in which each measurement turns the nacelles, waits for the wakes, and then
    averages the power in a wind that is drawn anew.

    The inner plant's wind is what the vane reports. `readings` are the measured speed's relative
    departure from that wind, and the reported direction's departure in degrees.
    """

    def __init__(
        self, inner: WindPlant, field: Field, seeds: Sequence[int], schedule: Schedule | None = None
    ) -> None:
        super().__init__(inner)
        self.runs_on = True
        self._field, self._schedule = field, schedule
        self._draws, self._misreading = Draws(seeds, "wind", 2), Draws(seeds, "readings", 2)
        self._scatter = np.zeros((len(seeds), 2))
        self._setpoints = np.array(
            inner.controls.setpoints(np.tile(inner.baseline, (len(seeds), 1)))
        )
        self._rows: list[Floats] = []
        self.evaluations = 0
        self.seconds = np.zeros(len(seeds))
        """The simulated seconds that each run has taken so far."""
        self._plant, self._problem = inner, inner.problem_in_doubt(DIRECTION_MARGIN)
        positions = inner.farm.layout.positions
        self._transit = Transit.instant(len(inner.wind), len(positions))
        if field.wake_travel:
            self._transit = Transit.of(
                positions, inner.wind, self._problem.affects(len(inner.wind))
            )

    @property
    def problem(self) -> Problem:
        return self._problem

    def measure(self, actions: Floats) -> Floats:
        if self._schedule:
            actions = self._schedule.obeyed(actions, self._plant.wind.speed, self._plant.controls)
        costs, readings = zip(
            *(self._apply(probe) for probe in actions.swapaxes(0, 1)), strict=True
        )
        self.readings = np.stack(readings, axis=1)
        return np.stack(costs, axis=1)

    def score(self, actions: Floats) -> Floats:
        """Return the expected costs in the true wind, with the turbines that ran last."""
        return self._as_it_ended().score(actions)

    def outcome(self, actions: Floats) -> list[Entry]:
        return self._as_it_ended().outcome(actions)

    def ledgers(self) -> list[Ledger]:
        """Return each run's ledger of time, energy and yaw travel."""
        rows = np.reshape(self._rows, (len(self._rows), len(self.seconds), 4))
        return [Ledger(np.ascontiguousarray(run)) for run in rows.swapaxes(0, 1)]

    def _apply(self, action: Floats) -> tuple[Floats, Floats]:
        """Measure one joint action in each run, add it to the ledgers, and return the turbines'
        costs and the wind's readings."""
        field, plant, transit = self._field, self._plant, self._transit
        running = ~field.stopped(plant, self.evaluations)
        new = np.array(plant.controls.setpoints(action)) * running
        normal = np.array(plant.controls.setpoints(np.broadcast_to(plant.baseline, action.shape)))
        old, self._setpoints = self._setpoints * running, new

        yaw_travel = np.abs(new[0] - old[0])
        turning = yaw_travel.max(axis=1) / field.yaw_rate if field.yaw_rate else 0 * self.seconds
        moved = (new != old).any(axis=(0, 2))
        duration = turning + transit.settling * moved + field.averaging_time
        self._draw_scatter(duration)

        stages = np.where(transit.changed, new[:, :, None], old[:, :, None])
        setpoints = np.concatenate([stages, (normal * running)[:, :, None]], axis=2)
        power = field.true_power(plant, plant.wind, self._scatter, *setpoints)
        total = plant.controls.counted(power)
        # While the nacelles turn, the farm is on average halfway between old and new.
        energy = total[:, 0] * (field.averaging_time + turning / 2) + total[:, -2] * turning / 2
        energy += moved * plant.controls.counted(power[:, :-1] * transit.seconds).sum(axis=-1)
        self._rows.append(
            np.column_stack([duration, energy, total[:, -1] * duration, yaw_travel.sum(1)])
        )
        self.seconds = self.seconds + duration
        self.evaluations += 1

        gust = field.true_speed(plant.wind, self._scatter) / np.maximum(plant.wind.speed, 1) - 1
        turn, error = self._misreading.at(self.evaluations - 1).T
        gust += (1 + gust) * field.speed_noise * error
        return -power[:, 0], np.column_stack([gust, field.direction_noise * turn + 0.0])

    def _draw_scatter(self, duration: Floats) -> None:
        field, kept = self._field, np.zeros((len(duration), 1))
        if field.correlation_time and self._rows:
            kept[:, 0] = np.exp(-duration / field.correlation_time)
        self._scatter = kept * self._scatter + np.sqrt(1 - kept**2) * self._draws.at(
            self.evaluations
        )

    def _as_it_ended(self) -> Expected:
        return Expected(self._field.as_it_ended(self._plant, self.evaluations), self._field)
