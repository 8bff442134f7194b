"""The `scheduled-zfo` controller, which learns one table for all winds while the farm runs.

Read agents.py first, for what happens in each period, and then learner.py, for the steps that
docs/method.md lists. response.py has the equation of the model that is fitted.
"""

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
