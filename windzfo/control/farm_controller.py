"""A controller in closed loop: setpoints for whatever wind comes, period by period."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Bools, Floats
from ..core.network import Network
from ..core.state import Stateful
from ..errors import InputError, listing
from ..farm.controls import NORMAL, Controls
from ..farm.curves import Curves
from ..farm.layout import Farm
from ..farm.restrictions import Rules
from ..farm.wind import DEFAULT_TURBULENCE, Wind
from ..plant import Entry
from ..sensing.report import in_layout_order
from ..sensing.wakes import Wakes
from ..tables.schedule import Schedule

# Degrees by which the wind at a turbine may be off the farm's: scatter, terrain and north.
_DIRECTION_DOUBT = 6.0

Orders = Mapping[str, ArrayLike | Mapping[str, ArrayLike]]
"""For `yaw`, `induction` and `power_setpoint`: one value for all turbines, a value for each in the
layout's order, or a dict or pandas Series of values by turbine name."""


@dataclass(frozen=True, kw_only=True)
class FarmSetup:
    """All that a controller is given beforehand. It holds neither a plant nor a wind."""

    farm: Farm
    controls: Controls
    network: Network
    schedule: Schedule | None
    seed: int
    rules: Rules | None = None
    north_offsets: Floats | None = None
    """True minus reported direction, which the supervisor adds to each turbine's reading. A
    simulated farm has none, since its wind is from true north already."""

    @cached_property
    def curves(self) -> Curves:
        return Curves(self.farm)

    @cached_property
    def wakes(self) -> Wakes:
        return Wakes(self.farm, _DIRECTION_DOUBT)

    @cached_property
    def normal(self) -> Floats:
        """The allowed setpoints nearest to normal operation: (turbines, controls)."""
        controls = self.controls
        return controls.space.project(controls.normal).reshape(controls.low.shape)

    def identity(self) -> dict[str, object]:
        """Return what a saved state must know of the farm."""
        return {
            "agents": list(self.farm.layout.names),
            "positions": self.farm.layout.positions.round(1).tolist(),
            "ranges": [self.controls.low.tolist(), self.controls.high.tolist()],
        }

    def held(self, period: "Period") -> Floats:
        """The period's setpoints: (turbines, controls)."""
        return np.array([getattr(period, name) for name in self.controls.names]).T

    def orders(self, setpoints: Floats) -> dict[str, Floats]:
        """From (…, turbines, controls)."""
        return {name: setpoints[..., k] for k, name in enumerate(self.controls.names)}

    def setpoints(self, orders: object, source: str, *conditions: int) -> Floats:
        """Return orders as an array (*conditions, turbines, controls). A control that is left out
        is in normal operation, and an order that is not a finite number is NaN. `source` says who
        gave them, for an error's message."""
        if not isinstance(orders, Mapping):
            raise InputError(
                f"{source} must return a dict such as {{'yaw': [20, 0, 0]}}, not a "
                f"{type(orders).__name__}. For normal operation, return {{}}."
            )
        names = self.controls.names
        found = np.empty((*conditions, *self.normal.shape))
        found[:] = self.normal
        for name, values in orders.items():
            if name not in names:
                raise InputError(
                    f"{source} gave '{name}', which is not among the study's controls "
                    f"({listing(names)})." + " Add it to `controls`." * (name in NORMAL)
                )
            self.fill(found[..., names.index(name)], values, name, source)
        return np.where(np.isfinite(found), found, np.nan)

    def fill(self, column: Floats, values: Any, name: str, source: str) -> None:
        """Write the `values` of the order `name` into an array (…, turbines)."""
        named = hasattr(values, "keys") and in_layout_order(
            values, self.farm.layout.names, f"The '{name}' that {source} gave"
        )
        try:
            column[:] = np.stack(np.broadcast_arrays(*named), -1) if named else values
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{source} must give '{name}' as a number for each of the "
                f"{len(self.normal)} turbines: {error}."
            ) from error


@dataclass(frozen=True, kw_only=True)
class Period:
    """What the farm reported over the period that has just ended. Arrays are by turbine."""

    time: float
    """Seconds, at its end."""
    wind_direction: float
    """Of the free wind, in degrees from the north that the vanes agree on once
    `farm.north_offsets` have been added to them."""
    wind_speed: float
    turbulence_intensity: float
    """NaN where none is reported."""
    power: Floats
    """Watts, once nacelles and wakes had settled. NaN where it is missing."""
    yaw: Floats
    """The offsets held, from the free wind. Where none are reported, the orders."""
    yaw_by_vane: Floats
    """The same from each turbine's own vane, as orders are. Steered wakes turn it."""
    induction: Floats
    available: Bools
    curtailed: Bools
    controlled: bool
    """False if the farm was in normal operation, and did not follow the controller."""
    number: int
    """Counts the periods, so that a gap shows."""
    power_limit: float = math.inf
    """The watts that the farm may make from now on."""
    price: float = math.nan
    """The last price of energy that the supervisor was given."""
    at_the_limit: bool = False
    """Whether the farm's limit held any turbine back. Those turbines are `curtailed` too."""

    @property
    def wanting(self) -> Bools:
        """The turbines that would use more wind. Under the farm's limit that raises its reserve."""
        return self.available & (~self.curtailed | self.at_the_limit)


class FarmController(Stateful, ABC):
    """Write `decide`. The supervisor keeps every order within its limits.

    From `start` on, it has `farm`, `ranges`, `network` and `seed`. Name in `stored` the attributes
    that hold what it learns, if it is to be saved and resumed.
    """

    farm: Farm
    ranges: dict[str, tuple[Floats, Floats]]
    """For each control, each turbine's least and greatest setpoint."""
    network: Network
    seed: int
    setup: FarmSetup
    direction_offset: float | None = None
    """True minus reported direction, if the controller estimates it."""

    def start(self) -> None:
        """Called once, before the first period."""

    @abstractmethod
    def decide(self, period: Period) -> Orders:
        """The next period's setpoints. It is not asked while the farm is in normal operation."""

    def learn(self, period: Period) -> None:
        """Called for every period that was measured, before `decide`."""

    def recommend(self, wind: Wind) -> Orders | None:
        """Its look-up table in these winds: (conditions, turbines). Without one, its mean orders
        stand in."""
        return None

    def misalignment(self) -> Floats | None:
        """Each turbine's static yaw misalignment and its standard error: (2, turbines)."""
        return None

    def table_winds(self) -> Wind:
        """Where to read `recommend` for a table that holds all that has been learnt."""
        return Wind.grid(range(0, 360, 2), range(2, 27), DEFAULT_TURBULENCE)

    def details(self, wind: Wind) -> list[Entry]:
        """What to add to the summary's entry for each of these winds."""
        return [{} for _ in range(len(wind))]
