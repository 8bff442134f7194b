"""The `lookup` controller."""

from pydantic import Field, PrivateAttr

from windzfo.controller import Controller, FixedController, Setup
from windzfo.files.settings import InputFile, TableOptions
from windzfo.inputs.lookups import Schedule, read_schedule
from windzfo.plant import Entry
from windzfo.plugins import ControllerSettings


class LookupSettings(TableOptions, ControllerSettings):
    """A fixed table of setpoints, read at the reported wind."""

    table: InputFile = Field(description="From `windzfo export --format csv`, or a plain CSV.")
    _schedule: Schedule = PrivateAttr()

    def model_post_init(self, context: object, /) -> None:
        self._schedule = read_schedule(self.table, self)

    def build(self, setup: Setup) -> Controller:
        return Lookup(setup, self._schedule)


class Lookup(FixedController):
    def __init__(self, setup: Setup, schedule: Schedule) -> None:
        actions, self._found = schedule.actions(setup)
        super().__init__(setup, actions)

    def details(self) -> list[Entry]:
        return [{"in_table": bool(found)} for found in self._found]
