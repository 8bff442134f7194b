"""The `lookup` controller."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr

from windzfo.control.farm_controller import FarmController, Orders, Period
from windzfo.controller import Controller, FixedController, Setup
from windzfo.core.arrays import Floats
from windzfo.farm.plants import LEAST_SCALE_W
from windzfo.farm.wind import Wind
from windzfo.files.settings import InputFile
from windzfo.inputs.lookups import LookupOptions, read_lookup
from windzfo.plant import Entry
from windzfo.plugins import ControllerSettings
from windzfo.tables.lookup import LookupTable
from windzfo.tables.shaping import nearest_table

# A yaw offset does not jump by _JUMP degrees or more while the wind is within _HYSTERESIS degrees
# of a direction that gives its last value. That is about the noise of a ten-minute direction. The
# jump waits at most _PATIENCE periods, since the wrong side of a row loses more than the right side
# gains.
_JUMP, _HYSTERESIS, _PATIENCE = 10.0, 1.5, 2


class LookupSettings(LookupOptions, ControllerSettings):
    """A fixed table of setpoints, read at the reported wind."""

    table: InputFile = Field(description="From `windzfo export --format csv`, or a plain CSV.")
    interpolate: bool = Field(False, description="Read it linearly, and not by the nearest row.")
    _table: LookupTable = PrivateAttr()

    def model_post_init(self, context: object, /) -> None:
        self._table = read_lookup(self.table, self)

    def held_table(self) -> LookupTable:
        return self._table

    def farm_controller(self) -> FarmController:
        return Reading(self._table, self.interpolate)

    def build(self, setup: Setup) -> Controller:
        return Lookup(setup, self._table, self.interpolate)


class Lookup(FixedController):
    """An ask/tell controller that holds a look-up table's setpoints for each run's steady wind."""

    def __init__(self, setup: Setup, table: LookupTable, interpolate: bool) -> None:
        actions, self._found = table.actions(setup, interpolate)
        # A table is held beyond its last speed, but not where no turbine runs.
        parked = setup.problem.cost_scale[:, None] <= LEAST_SCALE_W
        super().__init__(setup, np.where(parked, setup.normal, actions))

    def details(self) -> list[Entry]:
        return [{"in_table": bool(found)} for found in self._found]


class Reading(FarmController):
    """A closed-loop controller that reads a look-up table in each period. It reads the table at the
    reported wind itself, and not at the middle of a wind bin."""

    stored = ("_last", "_waited")

    def __init__(self, table: LookupTable, interpolate: bool) -> None:
        self._table, self._linear = table, interpolate

    def start(self) -> None:
        setup, table, names = self.setup, self._table, self.farm.layout.names
        table.check_controls(setup.controls.names)
        grid = table.grid(names, setup.controls)
        if setup.schedule:
            grid = nearest_table(setup.schedule, grid.on_speeds(np.arange(31.0)), setup.controls)
        self._grid, self._linear = grid, self._linear or bool(setup.schedule)
        self._last, self._waited = setup.normal, np.zeros(len(names))
        self._usual = float(np.median(grid.turbulences))

    def decide(self, period: Period) -> Orders:
        setup, normal = self.setup, self.setup.normal
        directions = period.wind_direction + np.array([0, -_HYSTERESIS, _HYSTERESIS])
        wind = np.broadcast_arrays(directions % 360, period.wind_speed, period.turbulence_intensity)
        setpoints, *beside = self._read(Wind(*map(np.array, wind)))
        if "yaw" in self.ranges and period.controlled:
            jumps = np.abs(setpoints - self._last)[:, 0] >= _JUMP
            near = (np.abs(beside - self._last)[..., 0] < _JUMP / 2).any(axis=0)
            self._waited = (self._waited + 1) * (jumps & near & (self._waited < _PATIENCE))
            setpoints = np.where(self._waited[:, None] > 0, self._last, setpoints)
        self._last = setpoints
        if period.curtailed.any() and not period.at_the_limit:
            degree, every = round(period.wind_direction) % 360, np.ones_like(period.curtailed)
            needed = setup.wakes.still_needed(degree, every, ~period.curtailed)
            setpoints = normal + needed[:, None] * (setpoints - normal)
        return setup.orders(setpoints)

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        # A state saved by release 1.1 is empty.
        super().restore(state or self.state())

    def recommend(self, wind: Wind) -> Orders:
        return self.setup.orders(self._read(wind))

    def _read(self, wind: Wind) -> Floats:
        """Return the table's setpoints in these winds: (conditions, turbines, controls)."""
        wind = Wind(wind.direction, wind.speed, np.nan_to_num(wind.turbulence, nan=self._usual))
        if self._linear:
            return np.stack(list(self._grid.at(wind).values()), axis=-1)
        return self._table.nearest(wind, self.farm.layout.names, self.setup.controls)

    def details(self, wind: Wind) -> list[Entry]:
        found = self._table.covers(wind, self._linear)
        return [{"evaluations": 0, "in_table": bool(each)} for each in found]
