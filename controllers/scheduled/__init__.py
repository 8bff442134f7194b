"""The `scheduled-zfo` controller: one schedule for all winds, learnt as the wind comes."""

from pydantic import Field, PrivateAttr

from windzfo.control.farm_controller import FarmController
from windzfo.files.settings import InputFile
from windzfo.inputs.lookups import LookupOptions, read_lookup
from windzfo.plugins import ControllerSettings
from windzfo.tables.lookup import LookupTable


class ScheduledZfoSettings(LookupOptions, ControllerSettings):
    """Learns one schedule for all winds. The default in closed loop; it needs no keys."""

    start: InputFile | None = Field(None, description="A look-up table to start from.")
    _start: LookupTable | None = PrivateAttr(None)

    def model_post_init(self, context: object, /) -> None:
        if self.start:
            self._start = read_lookup(self.start, self)

    def given_table(self) -> LookupTable | None:
        return self._start

    def farm_controller(self) -> FarmController:
        from .agents import Agents

        return Agents(self._start)
