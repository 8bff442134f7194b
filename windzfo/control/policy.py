"""What a supervisor runs: setpoints for whatever wind comes, and learning by the clock."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

from ..core.arrays import Bools, Floats
from ..core.network import Network
from ..core.state import Stateful
from ..farm.controls import Controls
from ..farm.curves import Curves
from ..farm.layout import Farm
from ..farm.wind import DEFAULT_TURBULENCE, Wind
from ..plant import Entry
from ..tables.schedule import Schedule


@dataclass(frozen=True, kw_only=True)
class Brief:
    """All that a policy is given. It holds neither a plant nor a wind."""

    farm: Farm
    controls: Controls
    network: Network
    schedule: Schedule | None
    seed: int

    @cached_property
    def curves(self) -> Curves:
        return Curves(self.farm)


@dataclass(frozen=True)
class Period:
    """Means over the settled part of one period. Only `power` and `turbulence` can be NaN."""

    direction: float
    speed: float
    turbulence: float
    power: Floats
    setpoints: Floats
    """What the turbines held: (turbines, controls)."""
    running: Bools
    number: int
    """Counts the periods, so that a gap shows."""


class Policy(Stateful, ABC):
    """Winds are as the farm reports them."""

    direction_offset: float | None = None
    """True minus reported direction, if the policy estimates it."""

    @abstractmethod
    def decide(self, last: Period) -> Floats:
        """The next period's setpoints, probes included: (turbines, controls)."""

    def learn(self, period: Period, as_decided: bool) -> None:
        """`as_decided` is false where the farm ran in normal operation instead."""

    @abstractmethod
    def recommend(self, wind: Wind) -> Floats:
        """The best setpoints so far: (conditions, turbines, controls)."""

    def table_winds(self) -> Wind:
        """Where to read `recommend` for a table that holds all that has been learnt."""
        return Wind.grid(range(0, 360, 2), range(2, 27), DEFAULT_TURBULENCE)

    def details(self, wind: Wind) -> list[Entry]:
        """What to add to the summary's entry for each of these winds."""
        return [{} for _ in range(len(wind))]
