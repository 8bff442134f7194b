"""The `lookup` controller."""

from pydantic import Field, PrivateAttr

from windzfo.controller import Controller, FixedController, Setup
from windzfo.farm.lookup import LookupTable
from windzfo.files.settings import InputFile, TableOptions
from windzfo.inputs.lookups import read_lookup
from windzfo.plant import Entry
from windzfo.plugins import ControllerSettings


class LookupSettings(TableOptions, ControllerSettings):
    """A fixed table of setpoints, read at the reported wind."""

    table: InputFile = Field(description="From `windzfo export --format csv`, or a plain CSV.")
    interpolate: bool = Field(False, description="Read it linearly, and not by the nearest row.")
    _table: LookupTable = PrivateAttr()

    def model_post_init(self, context: object, /) -> None:
        self._table = read_lookup(self.table, self)

    def held_table(self) -> LookupTable:
        return self._table

    def build(self, setup: Setup) -> Controller:
        return Lookup(setup, self._table, self.interpolate)


class Lookup(FixedController):
    def __init__(self, setup: Setup, table: LookupTable, interpolate: bool) -> None:
        actions, self._found = table.actions(setup, interpolate)
        super().__init__(setup, actions)

    def details(self) -> list[Entry]:
        return [{"in_table": bool(found)} for found in self._found]
