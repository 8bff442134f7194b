"""What the supervisor gives the turbines, and how often."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..farm.controls import NORMAL, power_fraction


@dataclass(frozen=True)
class Command:
    """Setpoints in the layout's order, which hold until the next step."""

    yaw: Floats
    induction: Floats
    power_fraction: Floats
    power_setpoint: Floats
    """The most watts that each turbine may make. 0 stops it, and infinity leaves it free."""

    @classmethod
    def of(cls, orders: dict[str, Floats], watts: Floats) -> "Command":
        """Return the command for these orders by control. A control without any is normal."""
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
    """The study's `operation` block."""

    period: float = 600.0
    toggle: float = 0.0
