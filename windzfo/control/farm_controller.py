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

# The degrees by which the wind at a turbine may differ from the farm's direction, through scatter,
# terrain and errors of north.
_DIRECTION_UNCERTAINTY = 6.0

Orders = Mapping[str, ArrayLike | Mapping[str, ArrayLike]]
"""A controller's orders, keyed by `yaw`, `induction` and `power_setpoint`. Each entry is one value
for all turbines, a value for each in the layout's order, or a dict or pandas Series of values by
turbine name."""


@dataclass(frozen=True, kw_only=True)
class FarmSetup:
    """All that a closed-loop controller is given beforehand. It holds neither a plant nor a
    wind."""

    farm: Farm
    controls: Controls
    network: Network
    schedule: Schedule | None
    """The operator's limits on the yaw schedule, if the study has any."""
    seed: int
    rules: Rules | None = None
    """The farm's restrictions and its limit on power, if it has any."""
    north_offsets: Floats | None = None
    """Each turbine's true minus reported direction in degrees, which the supervisor adds to its
    reading. A simulated farm has none, since its wind is from true north already."""

    @cached_property
    def curves(self) -> Curves:
        return Curves(self.farm)

    @cached_property
    def wakes(self) -> Wakes:
        return Wakes(self.farm, _DIRECTION_UNCERTAINTY)

    @cached_property
    def normal(self) -> Floats:
        """The allowed setpoints nearest to normal operation: (turbines, controls)."""
        controls = self.controls
        return controls.space.project(controls.normal).reshape(controls.low.shape)

    def identity(self) -> dict[str, object]:
        """Return the facts about the farm that must match for a saved state to be loaded."""
        return {
            "agents": list(self.farm.layout.names),
            "positions": self.farm.layout.positions.round(1).tolist(),
            "ranges": [self.controls.low.tolist(), self.controls.high.tolist()],
        }

    def held(self, period: "Period") -> Floats:
        """Return the setpoints that the turbines held in a period: (turbines, controls)."""
        return np.array([getattr(period, name) for name in self.controls.names]).T

    def orders(self, setpoints: Floats) -> dict[str, Floats]:
        """Return an array of setpoints (…, turbines, controls) as a dict of arrays by control."""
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
    """What the farm reported over the control period that has just ended.

    The supervisor passes one to a `FarmController`'s `learn` and `decide`. Build one yourself only
    to test a controller. Arrays have a value for each turbine, in the layout's order.

    Args:
        time: The time at the period's end, in seconds.
        wind_direction: The free wind's direction, in degrees from the north that the vanes agree
            on once `farm.north_offsets` have been added to them.
        wind_speed: The free wind's speed, in m/s.
        turbulence_intensity: The mean turbulence intensity, or NaN if none was reported.
        power: Each turbine's mean watts once nacelles and wakes had settled, or NaN if missing.
        yaw: The yaw offsets that were held, in degrees from the free wind. For a turbine that
            reports none, its order stands in.
        yaw_by_vane: The yaw offsets from each turbine's own vane, which is how orders are meant.
            They differ from `yaw` where a steered wake turns the wind at the vane.
        induction: The axial induction factors that were ordered.
        available: Which turbines were running.
        curtailed: Which turbines had their power capped.
        controlled: False if the farm was in normal operation, and did not follow the controller.
        number: The period's number, counted from 1, so that a controller can notice a gap.
        power_limit: The watts that the farm may make from this time on.
        price: The last price of energy that the supervisor was given, or NaN.
        at_the_limit: Whether the farm's limit held any turbine back. Such turbines are also
            `curtailed`.

    >>> import windzfo
    >>> class Printer(windzfo.FarmController):
    ...     def decide(self, period: windzfo.Period):
    ...         print(period.number, period.wind_direction, period.available.tolist())
    ...         return {}
    >>> study = {"farm": {"layout": {"row": 2, "spacing": 5}}, "controller": Printer()}
    >>> command = windzfo.build_supervisor(study).step(0, [1.7e6, 0.6e6], 270, 8)
    1 270.0 [True, True]
    """

    time: float
    wind_direction: float
    wind_speed: float
    turbulence_intensity: float
    power: Floats
    yaw: Floats
    yaw_by_vane: Floats
    induction: Floats
    available: Bools
    curtailed: Bools
    controlled: bool
    number: int
    power_limit: float = math.inf
    price: float = math.nan
    at_the_limit: bool = False

    @property
    def wanting(self) -> Bools:
        """Which turbines would benefit from more wind: those that run and are not curtailed. While
        the farm is at its limit every running turbine counts, since more wind raises the
        reserve."""
        return self.available & (~self.curtailed | self.at_the_limit)


class FarmController(Stateful, ABC):
    """The base class of a closed-loop controller, which gives setpoints period by period.

    A subclass must write `decide`. The supervisor keeps every order within its limits. To have the
    controller saved and resumed, name the attributes that hold what it learns in a tuple `stored`.
    The supervisor sets the following attributes before it calls `start`.

    Attributes:
        farm: The layout and the turbines.
        ranges: For each control, each turbine's least and greatest setpoint.
        network: Which turbines can exchange messages.
        seed: The seed for any random numbers that the controller draws.

    >>> import windzfo
    >>> class SteerInWestWind(windzfo.FarmController):
    ...     def decide(self, period):
    ...         return {"yaw": [20, 0]} if abs(period.wind_direction - 270) < 10 else {}
    >>> study = {"farm": {"layout": {"row": 2, "spacing": 5}}, "controller": SteerInWestWind()}
    >>> windzfo.build_supervisor(study).step(0, [1.7e6, 0.6e6], 270, 8).yaw.tolist()
    [20.0, 0.0]
    """

    farm: Farm
    ranges: dict[str, tuple[Floats, Floats]]
    network: Network
    seed: int
    setup: FarmSetup
    direction_offset: float | None = None
    """The true minus the reported wind direction in degrees, if the controller estimates it."""

    def start(self) -> None:
        """Prepare the controller. The supervisor calls this once, before the first period."""

    @abstractmethod
    def decide(self, period: Period) -> Orders:
        """Return the setpoints for the next period.

        The supervisor does not call this while it keeps the farm in normal operation.

        Args:
            period: What the farm reported over the period that has just ended.

        Returns:
            A dict with any of `yaw` (degrees), `induction` and `power_setpoint` (watts). Each is
            one value for all turbines, a value for each in the layout's order, or a dict or pandas
            Series by turbine name. A control that is left out is in normal operation.
        """

    def learn(self, period: Period) -> None:
        """Learn from a period. The supervisor calls this before `decide`, for every period that was
        measured without a gap. By default it does nothing.

        Args:
            period: What the farm reported. Its `controlled` says whether the orders were applied.
        """

    def recommend(self, wind: Wind) -> Orders | None:
        """Return the controller's look-up table: its best setpoints so far in the given winds.

        If a subclass does not write this method, its mean orders in each wind bin stand in.

        Args:
            wind: The wind conditions in which to read the table.

        Returns:
            Orders as from `decide`, with arrays of shape (conditions, turbines). None stands for
            normal operation.
        """
        return None

    def misalignment(self) -> Floats | None:
        """Return each turbine's static yaw misalignment and its standard error in degrees, as (2,
        turbines), or None if the controller does not estimate them."""
        return None

    def table_winds(self) -> Wind:
        """Return the winds in which to call `recommend` for a table of all that has been learnt."""
        return Wind.grid(range(0, 360, 2), range(2, 27), DEFAULT_TURBULENCE)

    def details(self, wind: Wind) -> list[Entry]:
        """Return, for each of these winds, the keys to add to its entry in the summary."""
        return [{} for _ in range(len(wind))]
