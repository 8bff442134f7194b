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

# A tenth of the usual budget finds most of the gain on the few turbines that can be simulated.
SIMULATOR_EVALUATIONS = 40


@dataclass(frozen=True)
class Flown:
    """One unbroken simulation in closed loop, beside its twin in normal operation."""

    power: Floats
    """Mean watts: (normal and controlled, rows, turbines)."""
    travel: Floats
    """Degrees that the nacelles really turned in each row."""
    loads: list[Entry]


@runtime_checkable
class Simulator(Protocol):
    """A study asks it for no more than it must, and says beforehand how long that takes."""

    def seconds(self, simulated: float | None = None) -> float:
        """On one core: for one evaluation, or for so many simulated seconds."""

    def follow(self, series: Series, rows: int, bias: float, pilot: Any, trial: int) -> Flown:
        """Run the series with `pilot`, a `link.rosco.Supervising`, on the turbines' link."""


@dataclass(frozen=True)
class SimulationResources:
    """How a study's simulations are run, none of which changes their results."""

    at_once: int | None = None
    folder: Path | None = None
    """The run folder, where cases may be kept."""


_workshop: ContextVar[SimulationResources] = ContextVar("workshop")


def workshop() -> SimulationResources:
    return _workshop.get(SimulationResources())


@contextmanager
def working_in(chosen: SimulationResources) -> Iterator[None]:
    token = _workshop.set(chosen)
    try:
        yield
    finally:
        _workshop.reset(token)
