"""The labels with which an operator's workbook is written and read, and the sign of its yaw."""

from typing import NamedTuple

from ..core.arrays import Floats
from ..errors import InputError, choices

SIGN, TURBINE, TURBULENCE = "Positive yaw is", "Turbine", "at turbulence intensity"
TITLES = {"yaw": "Yaw offset (°)", "induction": "Axial induction"}
FRACTION = "Power fraction (follows from the induction, and is not read back)"
ABOUT, LOADS = "Look-up table", "Fatigue loads"
NORTH_TO_APPLY, NORTH_APPLIED = (
    "North offset, to be applied (°)",
    "North offset, already applied (°)",
)
OWN_DIRECTION = "Own vane's direction"
"""The words that start a cell wherever a workbook uses each turbine's own reported direction."""
_SIGNS = {"anticlockwise": 1.0, "clockwise": -1.0, "compass": -1.0}


def yaw_factor(sign: str) -> float:
    """Return 1 or −1, to convert between FLORIS's yaw and a yaw that is positive in this sense.

    `sign` is "anticlockwise", "clockwise" or "compass", as seen from above.
    """
    if sign not in _SIGNS:
        raise InputError(f"The yaw sign is '{sign}'. {choices(sign, _SIGNS)}")
    return _SIGNS[sign]


class North(NamedTuple):
    """The turbines' north offsets, for exporting a table whose directions are from true north."""

    offsets: Floats
    """True minus reported direction of each turbine, in degrees."""
    applied: bool
    """Whether to write each sheet by the direction that its own turbine reports."""
