"""A study with every file read: all that a worker needs, and nothing on disk."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..control.bins import Binning
from ..control.command import Operation
from ..control.farm_controller import FarmSetup
from ..control.supervisor import Supervisor
from ..controller import Controller, Setup
from ..core.arrays import Ints
from ..core.network import Network
from ..farm.plants import WindPlant
from ..farm.simulator import Simulator
from ..farm.wind import Series
from ..field.faults import FaultySensors, UnevenPowers
from ..field.unsteady import Field, Unsteady
from ..plant import Condition, Noisy, Plant, Problem
from ..plugins import ControllerSettings
from ..tables.schedule import Schedule


@dataclass(frozen=True, kw_only=True)
class Job:
    """Run number `condition * trials + trial` is that trial of the plant's condition."""

    plant: Plant
    controller: ControllerSettings
    network: Network
    field: Field | None
    series: Series | None
    """Set where the plant's conditions are its bins."""
    schedule: Schedule | None = None
    vane_error: float = 0.0
    operation: Operation
    binning: Binning
    noise: float
    budget: int | None
    """None for one pass of the series."""
    trials: int
    seed: int
    history: int
    record: bool
    open_loop: bool = False
    """Whether the controller holds fixed setpoints and wants no measurement."""

    @property
    def follows_series(self) -> bool:
        """Whether the wind comes in the order of the series, so that the bins share one budget."""
        return bool(self.series and self.field)

    @cached_property
    def simulated(self) -> bool:
        """Whether each evaluation is a long simulation, so that none is made on the side."""
        return isinstance(self.plant, Simulator)

    @property
    def length(self) -> int:
        """The budget in evaluations. Over a followed series, those are its rows."""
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

    def seeds(self, runs: Sequence[int]) -> list[int]:
        """From the study's seed, the trial and the condition, and not from the run's place."""
        keys = (
            {key: value for key, value in self.labels[run].items() if key != "frequency"}
            for run in runs
        )
        texts = (json.dumps([self.seed, key], sort_keys=True) for key in keys)
        return [int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "big") for text in texts]

    def conditions(self, runs: Sequence[int]) -> Ints:
        return np.array(runs, dtype=np.int64) // self.trials

    def observed(self, plant: Plant, seeds: Sequence[int]) -> tuple[Plant, Unsteady | None]:
        """The plant as its sensors show it, and the field inside that, if there is one."""
        unsteady = None
        if self.field and isinstance(plant, WindPlant):
            plant = unsteady = Unsteady(plant, self.field, seeds, self.schedule)
        return self.sensed(plant, seeds, self.field if unsteady else None), unsteady

    def sensed(self, plant: Plant, seeds: Sequence[int], field: Field | None) -> Plant:
        if field and (field.turbine_std or field.power_noise):
            plant = UnevenPowers(plant, field.turbine_std, field.power_noise, seeds)
        if self.noise:
            plant = Noisy(plant, self.noise, seeds)
        return FaultySensors(plant, field.outages) if field and field.outages else plant

    def supervisor(self, seed: int, binning: Binning) -> Supervisor:
        plant = self.plant
        assert isinstance(plant, WindPlant)
        setup = FarmSetup(
            farm=plant.farm,
            controls=plant.controls,
            seed=seed,
            network=self.network,
            schedule=self.schedule,
        )
        return self.controller.supervisor(setup, self.operation, binning)

    def start(self, problem: Problem, seeds: Sequence[int], endless: bool = False) -> Controller:
        budget = None if endless or self.follows_series else self.budget
        return self.controller.build(
            Setup(problem=problem, network=self.network, seeds=seeds, budget=budget)
        )
