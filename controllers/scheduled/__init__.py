"""The `scheduled-zfo` controller: one schedule for all winds, learnt as the wind comes."""

from pydantic import Field, PrivateAttr

from windzfo.control.policy import Brief, Policy
from windzfo.controller import Controller, Setup
from windzfo.errors import InputError
from windzfo.files.settings import InputFile, TableOptions
from windzfo.inputs.lookups import read_lookup
from windzfo.plugins import ControllerSettings
from windzfo.tables.lookup import LookupTable


class ScheduledZfoSettings(TableOptions, ControllerSettings):
    """Learns one schedule for all winds. The default by the clock; it needs no keys."""

    start: InputFile | None = Field(None, description="A look-up table to start from.")
    _start: LookupTable | None = PrivateAttr(None)

    def model_post_init(self, context: object, /) -> None:
        if self.start:
            self._start = read_lookup(self.start, self)

    def given_table(self) -> LookupTable | None:
        return self._start

    def policy(self, brief: Brief) -> Policy:
        from .agents import Agents

        return Agents(brief, self._start)

    def build(self, setup: Setup) -> Controller:
        raise InputError(
            "controller: scheduled-zfo runs by the clock. Give `wind.series` with a `field` block, "
            "or use build_supervisor. For steady winds, use adaptive-zfo."
        )
