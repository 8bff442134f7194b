"""What the supervisor gives the turbines, and how often."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..farm.controls import NORMAL, power_fraction


@dataclass(frozen=True)
class Command:
    """The setpoints that the turbines hold until the next step. Arrays are in the layout's
    order."""

    yaw: Floats
    """Each turbine's yaw offset in degrees, positive anticlockwise seen from above."""
    induction: Floats
    """Each turbine's axial induction factor, which is 1/3 in normal operation."""
    power_fraction: Floats
    """The share of its normal power that each turbine makes at that induction."""
    power_setpoint: Floats
    """The most watts that each turbine may make. 0 stops it, and infinity leaves it free."""

    @classmethod
    def of(cls, orders: dict[str, Floats], watts: Floats) -> "Command":
        """Return the command for these `orders`, keyed by control, and these power setpoints in
        `watts`. A control that has no orders is in normal operation."""
        yaw, induction = (
            orders[name] if name in orders else np.full(len(watts), normal)
            for name, normal in NORMAL.items()
        )
        return cls(yaw, induction, power_fraction(induction), watts)

    def neutral(self) -> "Command":
        """Return normal operation, within the same limits on power."""
        ones = np.ones(len(self.yaw))
        return Command(0 * ones, NORMAL["induction"] * ones, ones, self.power_setpoint)


@dataclass(frozen=True)
class Operation:
    """The study's `operation` block: how the supervisor runs the farm."""

    period: float = 600.0
    """The seconds between the controller's decisions."""
    toggle: float = 0.0
    """The share of time that is spent in normal operation, to measure the uplift."""
