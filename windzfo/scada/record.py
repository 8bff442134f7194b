"""A farm's SCADA signals, as arrays on one axis of time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats

Readings = NDArray[Any]
"""One signal's readings as (times, turbines), in the layout's order and with NaN where missing.

The floats may have any precision.
"""


@dataclass(frozen=True, kw_only=True)
class Scada:
    """A farm's recorded signals. A signal that the files lack is None."""

    seconds: Floats
    """The times in ascending order, as seconds since 1970 in UTC."""
    power: Readings
    """Each turbine's power, in watts."""
    direction: Readings
    """The wind direction that each turbine reports, in degrees from its own north."""
    by_heading: bool = False
    """Whether the nacelle's direction stands in for the wind's."""
    speed: Readings | None = None
    """Each nacelle anemometer's wind speed, in m/s."""
    pitch: Readings | None = None
    status: Readings | None = None
    """Each turbine's status, as a number for each distinct value in the file."""
    turbulence: Readings | None = None
    temperature: Readings | None = None
    """The air temperature, in °C."""
    yaw: Readings | None = None
    """The yaw offsets of a wake-steering trial, in degrees."""
    others: Mapping[str, Readings] = field(default_factory=dict)
    """The readings of every role in inputs/assets/signals.toml that has no field here."""
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For a role that holds labels, such as `status`, the text that each number stands for."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The headers of the columns that were taken for each role, in words."""

    @property
    def step(self) -> float:
        """The median time between rows, in seconds."""
        return float(np.median(np.diff(self.seconds)))
