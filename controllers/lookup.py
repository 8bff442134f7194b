"""The `lookup` controller."""

import numpy as np
from pydantic import Field, PrivateAttr

from windzfo.control.farm_controller import FarmController, Orders, Period
from windzfo.controller import Controller, FixedController, Setup
from windzfo.core.arrays import Floats
from windzfo.farm.plants import LEAST_SCALE_W
from windzfo.farm.wind import Wind
from windzfo.files.settings import InputFile, TableOptions
from windzfo.inputs.lookups import read_lookup
from windzfo.plant import Entry
from windzfo.plugins import ControllerSettings
from windzfo.tables.lookup import LookupTable
from windzfo.tables.shaping import nearest_table


class LookupSettings(TableOptions, ControllerSettings):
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
    def __init__(self, setup: Setup, table: LookupTable, interpolate: bool) -> None:
        actions, self._found = table.actions(setup, interpolate)
        # A table is held beyond its last speed, but not where no turbine runs.
        parked = setup.problem.cost_scale[:, None] <= LEAST_SCALE_W
        super().__init__(setup, np.where(parked, setup.normal, actions))

    def details(self) -> list[Entry]:
        return [{"in_table": bool(found)} for found in self._found]


class Reading(FarmController):
    """The table at the wind itself, and not at the middle of a bin."""

    def __init__(self, table: LookupTable, interpolate: bool) -> None:
        self._table, self._linear = table, interpolate

    def start(self) -> None:
        setup, table, names = self.setup, self._table, self.farm.layout.names
        table.check_controls(setup.controls.names)
        grid = table.grid(names, setup.controls)
        if setup.schedule:
            grid = nearest_table(setup.schedule, grid.on_speeds(np.arange(31.0)), setup.controls)
        self._grid, self._linear = grid, self._linear or bool(setup.schedule)
        self._usual = float(np.median(grid.turbulences))

    def decide(self, period: Period) -> Orders:
        wind = period.wind_direction, period.wind_speed, period.turbulence_intensity
        return self.setup.orders(self._read(Wind(*np.array(wind)[:, None]))[0])

    def recommend(self, wind: Wind) -> Orders:
        return self.setup.orders(self._read(wind))

    def _read(self, wind: Wind) -> Floats:
        wind = Wind(wind.direction, wind.speed, np.nan_to_num(wind.turbulence, nan=self._usual))
        if self._linear:
            return np.stack(list(self._grid.at(wind).values()), axis=-1)
        return self._table.nearest(wind, self.farm.layout.names, self.setup.controls)

    def details(self, wind: Wind) -> list[Entry]:
        found = self._table.covers(wind, self._linear)
        return [{"evaluations": 0, "in_table": bool(each)} for each in found]
