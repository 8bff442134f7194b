"""An ask/tell controller for each wind bin, in closed loop."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..controller import Controller, Setup
from ..core.arrays import Floats
from ..farm.dependence import DIRECTION_DOUBT
from ..farm.plants import farm_problem
from ..farm.wind import DEFAULT_TURBULENCE, Wind, bin_centre, direction_bin, turn_between
from ..fatigue.pricing import Pricing
from ..plant import Entry
from .farm_controller import FarmController, Orders, Period

Cell = tuple[float, float]
"""A bin's direction and speed."""

_FASTEST = 40.0
# A nacelle this far from its setpoint has measured another probe than the one asked for.
_NOT_TURNED = 10.0


@dataclass
class Bin:
    """When the wind leaves between two probes, the second waits for it to come back."""

    controller: Controller
    told: list[Floats] = field(default_factory=list)
    """For each probe so far, the costs and then the two readings."""


@dataclass(frozen=True)
class Binning:
    direction_step: float = 5.0
    speed_step: float = 1.0
    seeds: Mapping[Cell, int] = field(default_factory=dict)
    """For the bins whose seeds are not to follow from the study's alone."""
    listener: Callable[[Cell, Floats, Floats, Floats], None] | None = None
    """Hears the actions, costs and readings that a bin's controller is told."""
    pricing: Pricing | None = None
    """The price of fatigue, which is then estimated from the reported wind and setpoints."""

    def cell(self, direction: float, speed: float) -> Cell:
        return (
            float(direction_bin(np.array(direction), self.direction_step)),
            float(bin_centre(np.array(min(speed, _FASTEST)), self.speed_step)),
        )


def as_reported(period: Period) -> tuple[Wind, Floats, Floats]:
    """Return a period's wind, yaw and induction in the form that a load model takes."""
    turbulence = np.nan_to_num(period.turbulence_intensity, nan=DEFAULT_TURBULENCE)
    wind = Wind(*np.array([[period.wind_direction], [period.wind_speed], [turbulence]]))
    yaw, induction = np.array([period.yaw, period.induction * period.available])[:, None, None]
    return wind, yaw, induction


class Bins(FarmController):
    def __init__(self, build: Callable[[Setup], Controller], binning: Binning) -> None:
        self._build, self._binning = build, binning
        self.bins: dict[Cell, Bin] = {}
        self._asked: Cell | None = None

    def start(self) -> None:
        # A controller that does not suit the farm says so as it is built.
        self._start((0.0, 8.0))

    def decide(self, period: Period) -> Orders:
        cell, self._asked = self._binning.cell(period.wind_direction, period.wind_speed), None
        own = self._bin(cell)
        action = own.controller.recommend()[0]
        if self.setup.curves.power(cell[1]).any() and not own.controller.finished()[0]:
            action, self._asked = own.controller.ask()[0, len(own.told)], cell
        return self.setup.orders(np.reshape(action, self.setup.normal.shape))

    def learn(self, period: Period) -> None:
        if not (period.controlled and self._asked):
            return
        cell, own = self._asked, self.bins[self._asked]
        actions = own.controller.ask()
        asked = actions[0, len(own.told)].reshape(self.setup.normal.shape)
        held = self.setup.held(replace(period, yaw=period.yaw_by_vane))
        turned = np.abs(held - asked).max(axis=1) <= _NOT_TURNED
        sound = turned & ~period.curtailed & (not period.at_the_limit)
        pricing = self._binning.pricing
        of_fatigue = pricing.cost(*as_reported(period), None)[0, 0] if pricing else 0.0
        costs = np.where(sound, of_fatigue - period.power, np.nan)
        gust = period.wind_speed / max(cell[1], 1) - 1
        veer = turn_between(cell[0], period.wind_direction)
        own.told.append(np.append(np.where(period.available, costs, 0.0), [gust, veer]))
        if len(own.told) == actions.shape[1]:
            told, own.told = np.array(own.told)[None], []
            own.controller.tell(told[..., :-2], told[..., -2:])
            if self._binning.listener:
                self._binning.listener(cell, actions, told[..., :-2], told[..., -2:])

    def recommend(self, wind: Wind) -> Orders:
        actions = [each.recommend()[0] for each in self.controllers(wind)]
        return self.setup.orders(np.reshape(actions, (len(wind), *self.setup.normal.shape)))

    def table_winds(self) -> Wind:
        directions = np.arange(0, 360, self._binning.direction_step).round(9)
        speeds = np.arange(0, 26 + 1e-9, self._binning.speed_step).round(9)
        return Wind.grid(directions.tolist(), speeds.tolist(), DEFAULT_TURBULENCE)

    def details(self, wind: Wind) -> list[Entry]:
        found = self.controllers(wind)
        return [{"evaluations": each.evaluations} | each.details()[0] for each in found]

    def controllers(self, wind: Wind) -> list[Controller]:
        cells = map(self._binning.cell, wind.direction.tolist(), wind.speed.tolist())
        return [self._bin(cell).controller for cell in cells]

    def state(self) -> dict[str, NDArray[Any]]:
        arrays = {
            "cells": np.reshape(list(self.bins), (-1, 2)),
            "asked": np.array(self._asked or ()),
        }
        for number, own in enumerate(self.bins.values()):
            arrays[f"{number}/told"] = np.array(own.told)
            arrays |= {f"{number}/{name}": each for name, each in own.controller.state().items()}
        return arrays

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        parts: dict[str, dict[str, NDArray[Any]]] = {}
        for key, array in state.items():
            number, _, name = key.partition("/")
            parts.setdefault(number, {})[name] = array
        bins = {}
        for place, (direction, speed) in enumerate(state["cells"].tolist()):
            saved = parts[str(place)]
            own = bins[direction, speed] = Bin(self._start((direction, speed)), [*saved["told"]])
            own.controller.restore(saved)
        self.bins, self._asked = bins, tuple(state["asked"].tolist()) or None

    def _bin(self, cell: Cell) -> Bin:
        if cell not in self.bins:
            self.bins[cell] = Bin(self._start(cell))
        return self.bins[cell]

    def _start(self, cell: Cell) -> Controller:
        setup = self.setup
        conditions = [{"wind_direction": cell[0], "wind_speed": cell[1]}]
        unwaked = setup.curves.power(cell[1])[None]
        problem = farm_problem(setup.farm, setup.controls, conditions, unwaked, DIRECTION_DOUBT)
        problem = replace(problem, normal_is_greedy=not self._binning.pricing)
        own = np.random.SeedSequence([setup.seed, *(round(1000 * each) for each in cell)])
        seed = self._binning.seeds.get(cell, int(own.generate_state(1)[0]))
        return self._build(Setup(problem=problem, network=setup.network, seeds=[seed], budget=None))
