"""Running an ask/tell controller in closed loop, with a separate controller for each wind bin."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..controller import Controller, Setup
from ..core.arrays import Floats
from ..farm.dependence import DIRECTION_MARGIN
from ..farm.plants import farm_problem
from ..farm.wind import DEFAULT_TURBULENCE, Wind, bin_centre, direction_bin, turn_between
from ..fatigue.pricing import Pricing
from ..plant import Entry
from .farm_controller import FarmController, Orders, Period

Cell = tuple[float, float]
"""A wind bin, named by its central direction in degrees and speed in m/s."""

# Wind speeds above this many m/s all fall in one bin.
_FASTEST = 40.0
# A nacelle more than this many degrees from its setpoint has not held the probe that was asked for,
# so its power is not used.
_MOST_YAW_ERROR = 10.0


@dataclass
class Bin:
    """One wind bin's controller, and the measurements that it has not yet been told.

    A controller may ask for several probes (trial setpoints) at once. If the wind leaves the bin
    between two of them, the later probe waits until the wind comes back.
    """

    controller: Controller
    told: list[Floats] = field(default_factory=list)
    """A row for each probe measured since the last `tell`: each turbine's cost, and then the wind's
    departure from the bin's centre in speed (a share) and in direction (degrees)."""


@dataclass(frozen=True)
class Binning:
    """How the wind is divided into bins, in degrees and m/s, and the options that all bins
    share."""

    direction_step: float = 5.0
    speed_step: float = 1.0
    seeds: Mapping[Cell, int] = field(default_factory=dict)
    """Random seeds for particular bins. Any other bin derives its seed from the study's."""
    listener: Callable[[Cell, Floats, Floats, Floats], None] | None = None
    """A function that is called with the bin, the actions, the costs and the wind readings whenever
    a bin's controller is told its measurements."""
    pricing: Pricing | None = None
    """The price of fatigue. If it is given, a cost of fatigue is estimated from the reported wind
    and setpoints, and added to each turbine's cost."""

    def cell(self, direction: float, speed: float) -> Cell:
        """Return the bin that holds this wind direction and speed."""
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
    """A closed-loop controller that keeps one ask/tell controller for each wind bin.

    In each period it applies the next probe of the present bin's controller. A bin whose search has
    finished, or whose wind gives no power, holds its recommended setpoints.
    """

    def __init__(self, build: Callable[[Setup], Controller], binning: Binning) -> None:
        self._build, self._binning = build, binning
        self.bins: dict[Cell, Bin] = {}
        self._asked: Cell | None = None

    def start(self) -> None:
        # Build one controller at once, so that one that does not suit the farm fails at the start.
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
        on_setpoint = np.abs(held - asked).max(axis=1) <= _MOST_YAW_ERROR
        valid = on_setpoint & ~period.curtailed & (not period.at_the_limit)
        pricing = self._binning.pricing
        of_fatigue = pricing.cost(*as_reported(period), None)[0, 0] if pricing else 0.0
        costs = np.where(valid, of_fatigue - period.power, np.nan)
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
        """Return the controller of each wind's bin, and start one for any bin that has none."""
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
        problem = farm_problem(setup.farm, setup.controls, conditions, unwaked, DIRECTION_MARGIN)
        problem = replace(problem, normal_is_greedy=not self._binning.pricing)
        own = np.random.SeedSequence([setup.seed, *(round(1000 * each) for each in cell)])
        seed = self._binning.seeds.get(cell, int(own.generate_state(1)[0]))
        return self._build(Setup(problem=problem, network=setup.network, seeds=[seed], budget=None))
