"""The words by which an operator's workbook is written and read, and the sign of its yaw."""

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
"""The words that start a cell wherever a workbook is by each turbine's reported direction."""
_SIGNS = {"anticlockwise": 1.0, "clockwise": -1.0, "compass": -1.0}


def yaw_factor(sign: str) -> float:
    """Return the factor between FLORIS's yaw and one that is positive in this sense, from above."""
    if sign not in _SIGNS:
        raise InputError(f"The yaw sign is '{sign}'. {choices(sign, _SIGNS)}")
    return _SIGNS[sign]


class North(NamedTuple):
    """The north offsets of a table that is by true north."""

    offsets: Floats
    """True minus reported direction of each turbine, in degrees."""
    applied: bool
    """Whether to write each sheet by the direction that its own turbine reports."""
