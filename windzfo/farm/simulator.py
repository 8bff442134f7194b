"""What sets apart a plant whose every evaluation is a long run of an outside program."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from ..core.arrays import Floats
from ..plant import Entry
from .wind import Series

# The default budget of evaluations on a simulator. A tenth of the usual budget finds most of the
# gain on the few turbines that can be simulated.
SIMULATOR_EVALUATIONS = 40


@dataclass(frozen=True)
class SimulatedPair:
    """The results of one unbroken simulation in closed loop, and of its twin in normal
    operation."""

    power: Floats
    """Each turbine's mean power in watts in each row of the series: (normal | controlled, rows,
    turbines)."""
    travel: Floats
    """The degrees that the nacelles really yawed in each row under control, summed over the
    farm."""
    loads: list[Entry]


@runtime_checkable
class Simulator(Protocol):
    """A plant whose evaluations are slow simulations. A study asks such a plant for no more than it
    must, and says beforehand how long that will take."""

    def seconds(self, simulated: float | None = None) -> float:
        """Return the estimated seconds on one core for one evaluation, or for so many `simulated`
        seconds."""

    def follow(
        self, series: Series, rows: int, bias: float, pilot: Any, trial: int
    ) -> SimulatedPair:
        """Simulate `rows` rows of the wind series in closed loop and in normal operation.

        `pilot`, a `link.rosco.Supervising`, commands the turbines over their link. The true wind
        direction is the series' plus `bias` degrees. Each `trial` has its own turbulence.
        """


@dataclass(frozen=True)
class SimulationResources:
    """How a study's simulations are run, none of which changes their results."""

    at_once: int | None = None
    """The most simulations that run at once, or None for one on each core."""
    folder: Path | None = None
    """The run folder, where cases may be kept."""


_resources: ContextVar[SimulationResources] = ContextVar("resources")


def simulation_resources() -> SimulationResources:
    """Return the resources that `using_resources` has set for simulations, or the defaults."""
    return _resources.get(SimulationResources())


@contextmanager
def using_resources(chosen: SimulationResources) -> Iterator[None]:
    """Give these resources to the simulations that are started within the `with` block."""
    token = _resources.set(chosen)
    try:
        yield
    finally:
        _resources.reset(token)
