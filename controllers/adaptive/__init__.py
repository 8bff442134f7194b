"""The `adaptive-zfo` controller: ZFO's agents, tables and network, with nothing to tune."""

from pydantic import Field, PrivateAttr

from windzfo.controller import Controller, Setup
from windzfo.files.schedules import Schedule, read_schedule
from windzfo.files.settings import InputFile, TableOptions
from windzfo.plugins import ControllerSettings

from .controller import AdaptiveZfo


class AdaptiveZfoSettings(ControllerSettings):
    """Decentralised ZFO with least-squares slopes. The default; it needs no keys."""

    start: InputFile | None = Field(None, description="A look-up table to start from.")
    endless: bool = Field(False, description="Keep probing, to follow a plant that drifts.")
    _start: Schedule | None = PrivateAttr(None)

    def model_post_init(self, context: object, /) -> None:
        if self.start:
            self._start = read_schedule(self.start, TableOptions())

    def build(self, setup: Setup) -> Controller:
        start = self._start.actions(setup)[0] if self._start else setup.normal
        return AdaptiveZfo(setup, start, self.endless)
