"""What the supervisor gives the turbines, and how often."""

from dataclasses import dataclass

from ..core.arrays import Floats


@dataclass(frozen=True)
class Command:
    """Setpoints in the layout's order, which hold until the next step."""

    yaw: Floats
    induction: Floats
    power_fraction: Floats


@dataclass(frozen=True)
class Operation:
    """The study's `operation` block."""

    period: float = 600.0
    toggle: float = 0.0
