"""The `adaptive-zfo` controller: ZFO's agents, tables and network, with nothing to tune.

It searches for the best setpoints in steady winds. Read controller.py first. docs/method.md
describes the method.
"""

from pydantic import Field, PrivateAttr

from windzfo.controller import Controller, Setup
from windzfo.errors import InputError
from windzfo.files.settings import InputFile
from windzfo.inputs.lookups import LookupOptions, read_lookup
from windzfo.plugins import ControllerSettings
from windzfo.tables.lookup import LookupTable

from .controller import AdaptiveZfo
from .stops import WithStopTrials, agents_to_stop

# The most entries that the Kalman filters' covariances may have, which take 2 GB for each run.
_MOST_COVARIANCES = 250_000_000


class AdaptiveZfoSettings(LookupOptions, ControllerSettings):
    """Decentralised ZFO with least-squares slopes. The default; it needs no keys."""

    start: InputFile | None = Field(None, description="A look-up table to start from.")
    endless: bool = Field(False, description="Keep probing, to follow a plant that drifts.")
    check: bool = Field(True, description="Return to the start unless a gain is borne out.")
    _start: LookupTable | None = PrivateAttr(None)

    def model_post_init(self, context: object, /) -> None:
        if self.start:
            self._start = read_lookup(self.start, self)

    def given_table(self) -> LookupTable | None:
        return self._start

    def build(self, setup: Setup) -> Controller:
        problem = setup.problem
        sources = (problem.affects(setup.runs)[0] > 0).T @ problem.space.dims
        if (sources**2).sum() > _MOST_COVARIANCES:
            raise InputError(
                f"controller: adaptive-zfo would fit up to {sources.max():,} slopes for each of "
                f"{len(sources):,} agents. Say which agent affects which, or use zfo."
            )
        start, in_table = self._start.actions(setup) if self._start else (setup.normal, None)
        if len(agents_to_stop(setup)) and not self.endless:
            return WithStopTrials(setup, start, in_table, self.check)
        return AdaptiveZfo(setup, start, self.endless, in_table, self.check)
