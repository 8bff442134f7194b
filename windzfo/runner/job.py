"""The `Job`: a study with every file read, so that a worker needs nothing from the disk.

Each way of running a study is a subclass of `Job`, in another file of this folder.
"""

import hashlib
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ..control.bins import Binning
from ..control.command import Operation
from ..controller import Controller, Setup
from ..core.arrays import Floats, Ints
from ..core.jit import on_all_cores
from ..core.network import Network
from ..farm.plants import WindPlant
from ..farm.simulator import Simulator
from ..farm.wind import Series
from ..fatigue.pricing import Fatigue, Priced, Pricing
from ..field.faults import FaultySensors, UnevenPowers
from ..field.unsteady import Expected, Field, Unsteady
from ..plant import Condition, Noisy, Plant, Problem, Review, Wrapper
from ..plugins import ControllerSettings
from ..store.finished import RunRecord
from ..tables.schedule import Schedule

Part = dict[int, RunRecord]
"""Finished runs, by their numbers."""
Tick = Callable[[float], None]
"""A progress callback, which is given the work just done. One whole run counts as 1."""

# With up to this many batches for each worker, the runs are interleaved to balance the batches.
_FEW_BATCHES = 4
# These keys of a run's label say only how much its wind counts, so they do not change its seed.
_NOT_IN_SEEDS = ("frequency", "price")


@dataclass(frozen=True, kw_only=True)
class Job(ABC):
    """A study that is ready to run: its plant, its controller and all of their settings.

    A job consists of runs. Run number `condition * trials + trial` is that trial in that condition
    of the plant.
    """

    title: ClassVar[str]
    """The word that stands beside the progress bar."""
    searches: ClassVar[bool] = True
    """Whether the controller spends a budget of evaluations on each condition."""
    lag: ClassVar[int] = 0
    """The rows of a series by which the setpoints come after the wind that they were chosen for."""

    plant: Plant
    controller: ControllerSettings
    network: Network
    field: Field | None
    """The simulated farm's unsteady wind, sensors and faults, or None for a steady wind."""
    series: Series | None
    """The wind series, if the plant's conditions are the bins of one."""
    schedule: Schedule | None = None
    fatigue: Fatigue | None = None
    pricing: Pricing | None = None
    """The price of fatigue, if that is part of the costs that the controller is told."""
    vane_error: float = 0.0
    """The error of the wind direction, in degrees to either side, at which to score as well."""
    operation: Operation
    binning: Binning
    noise: float
    budget: int | None
    """The evaluations that each run may spend, or None for one pass of the series."""
    trials: int
    seed: int
    history: int
    """The number of points at which a run's history notes the controller's recommendation."""
    record: bool
    """Whether every measurement is kept, so that the runs can be played back."""

    @abstractmethod
    def run(self, runs: Sequence[int], tick: Tick) -> Part:
        """Do the runs of one of the `batches`, and return their records. `tick` hears progress."""

    def batches(self, runs: Sequence[int], shares: int) -> list[list[int]]:
        """Split these runs into batches of even size, for `shares` workers.

        The number of batches is a multiple of `shares` if there are enough runs.
        """
        count = math.ceil(len(runs) / self.plant.batch_size / shares) * shares
        if count > _FEW_BATCHES * shares:
            # Neighbouring runs share a direction, and so the farm's geometry.
            return [each.tolist() for each in np.array_split(runs, min(count, len(runs)))]
        # The runs are dealt out like cards, so that each batch has its share of the costly ones.
        return [list(runs[first::count]) for first in range(min(count, len(runs)))]

    @property
    def may_consult_model(self) -> bool:
        """Whether the table may be improved on the plant's noise-free model afterwards. That is
        fair only where the controller was itself told the model's exact answers."""
        return False

    @cached_property
    def simulator(self) -> Simulator | None:
        """The plant if each of its evaluations is a long simulation, and otherwise None. Such a
        plant is spared the extra evaluations that are made of a fast model."""
        return self.plant if isinstance(self.plant, Simulator) else None

    @property
    def wind_plant(self) -> WindPlant | None:
        """The plant, if it can give a farm's power in any wind."""
        return self.plant if isinstance(self.plant, WindPlant) else None

    @property
    def model(self) -> WindPlant | None:
        """The wind plant, if it is quick enough to be evaluated in thousands of further winds."""
        return None if self.simulator else self.wind_plant

    @property
    def farm(self) -> WindPlant:
        """The wind plant, for code that is reached only where there is one."""
        assert self.wind_plant
        return self.wind_plant

    @property
    def length(self) -> int:
        """The budget in evaluations. In closed loop, an evaluation is a row of the series."""
        return self.budget or (len(self.series.wind) if self.series else 0)

    @cached_property
    def labels(self) -> list[Condition]:
        """Each run's condition and trial. A recorded run brings its own trial."""
        conditions = self.plant.conditions
        return [
            {**each, "trial": each.get("trial", trial)}
            for each in conditions
            for trial in range(self.trials)
        ]

    def of_trial(self, trial: int) -> Self:
        """Return the job on the farm of this trial, which differs only with `field.vary_farm`."""
        if not (self.field and self.field.vary_farm and trial):
            return self
        return replace(self, field=self.field.of_trial(trial))

    def seeds(self, runs: Sequence[int]) -> list[int]:
        """Return each run's seed. It depends on the study's seed, the trial and the condition, and
        not on the run's number."""
        return [self.seed_of(self.labels[run]) for run in runs]

    def seed_of(self, label: Condition) -> int:
        """Return the seed of the run that has this condition and trial."""
        keys = {key: value for key, value in label.items() if key not in _NOT_IN_SEEDS}
        text = json.dumps([self.seed, keys], sort_keys=True)
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "big")

    def conditions(self, runs: Sequence[int]) -> Ints:
        """Return the index of each run's condition among the plant's conditions."""
        return np.array(runs, dtype=np.int64) // self.trials

    def observed(self, runs: Sequence[int]) -> tuple[Plant, Unsteady | None]:
        """Return the plant that these runs' controller measures, and the `Unsteady` plant inside
        it.

        The measured plant includes the study's unsteady wind, sensor errors, price of fatigue and
        bounds on the actions. The second value is None if the study has no field.
        """
        plant, seeds, unsteady = self.plant.select(self.conditions(runs)), self.seeds(runs), None
        if self.field and isinstance(plant, WindPlant):
            plant = unsteady = Unsteady(plant, self.field, seeds, self.schedule)
        plant = self.sensed(plant, seeds)
        if self.pricing:
            plant = Priced(plant, self.pricing, self.farm, self.conditions(runs))
        if self.searches and (bounds := self.action_bounds) is not None:
            plant = _Bounded(plant, bounds[:, self.conditions(runs), None])
        return plant, unsteady

    @cached_property
    def action_bounds(self) -> Floats | None:
        """The least and the greatest joint action that the farm's rules allow a table in each
        condition, as (2, conditions, dim), or None without rules. Where the grid's power limit
        binds, both bounds are normal operation."""
        if not ((plant := self.wind_plant) and plant.rules):
            return None
        shape = len(plant.wind), *plant.controls.low.shape
        bounds = np.multiply.outer([-np.inf, np.inf], np.ones(shape))
        if "yaw" in plant.controls.names:
            bounds[..., 0] = plant.rules.table_bounds(plant.wind)[:2]
        bounds = bounds.reshape(2, len(plant.wind), -1)
        if np.isfinite(limit := plant.rules.limit_in(plant.wind)).any():
            watts = self.farm_power(np.tile(plant.baseline, (len(limit), 1)))
            bounds[:, watts >= (1 - 1e-9) * limit] = plant.controls.space.project(plant.baseline)
        return bounds

    def sensed(self, plant: Plant, seeds: Sequence[int]) -> Plant:
        """Return the plant as its sensors show it: with their noise and their faults."""
        field = self.field if self.wind_plant else None
        if field and (field.turbine_std or field.power_noise):
            plant = UnevenPowers(plant, field.turbine_std, field.power_noise, seeds)
        if self.noise:
            plant = Noisy(plant, self.noise, seeds)
        return FaultySensors(plant, field.outages) if field and field.outages else plant

    def start(self, problem: Problem, seeds: Sequence[int], endless: bool = False) -> Controller:
        """Build the controller for a batch of runs. An `endless` controller is given no budget."""
        budget = None if endless else self.budget
        return self.controller.build(
            Setup(problem=problem, network=self.network, seeds=seeds, budget=budget)
        )

    def farm_power(self, actions: Floats, conditions: Ints | None = None) -> Floats:
        """Return the farm's noise-free watts under each joint action in `actions` (winds, dim).

        There is one action for each of the given `conditions`, or by default for each of the wind
        plant's conditions in order.
        """
        chosen = np.arange(len(actions)) if conditions is None else conditions

        def solved(rows: Ints) -> Floats:
            costs = self.farm.select(chosen[rows]).score(actions[rows, None])
            return self.farm.controls.counted(np.nan_to_num(-costs[:, 0]))

        count = math.ceil(len(chosen) / max(self.plant.batch_size, 1))
        batches = np.array_split(np.arange(len(chosen)), max(count, 1))
        return np.concatenate(on_all_cores(solved, batches, self.plant.threaded))

    def review(self, actions: Floats) -> Review:
        """Return the plant's own check of every run's final action."""
        return self.plant.review(self.conditions(range(len(actions))), actions)

    def scorer(self, runs: Sequence[int]) -> Plant:
        """Return the plant that gives these runs' noise-free results, as it is at their end."""
        plant = self.plant.select(self.conditions(runs))
        if self.field and isinstance(plant, WindPlant):
            return Expected(self.field.as_it_ended(plant, self.length), self.field)
        return plant


class _Bounded(Wrapper):
    """A plant that clips each action to the farm's rules, as the final table will be clipped.

    `bounds` holds the least and then the greatest joint action: (2, runs, 1, dim).
    """

    def __init__(self, inner: Plant, bounds: Floats) -> None:
        super().__init__(inner)
        self._least, self._most = bounds

    def measure(self, actions: Floats) -> Floats:
        return super().measure(actions.clip(self._least, self._most))

    def score(self, actions: Floats) -> Floats:
        return super().score(actions.clip(self._least, self._most))
