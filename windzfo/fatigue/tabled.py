"""A user's own damage-equivalent loads (DELs), read at the wind that each rotor meets."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import scipy

from ..core.arrays import Floats, ratio
from ..farm.controls import power_fraction
from ..farm.plants import WindPlant
from ..farm.wind import Wind
from .model import LoadModel
from .rotors import FITTED_WAKES

# The formula's fit can trade the spread of the added turbulence against its own factor on it. A
# table has no such factor, so its spread is fixed. A wake's axis then has 0.7 of IEC 61400-1's
# added turbulence at five diameters, and 0.9 at ten.
WAKES_FOR_TABLES = FITTED_WAKES._replace(spreading=0.12)


@dataclass(frozen=True)
class LoadTable:
    """A user's damage-equivalent loads on a full grid of operating conditions."""

    name: str
    axes: dict[str, Floats]
    """The ascending values of `speed` and `turbulence`, and perhaps of `yaw` and `power`."""
    loads: Floats
    """The loads, with an axis for each of the `axes` and a last one for the parts."""


@dataclass(frozen=True)
class TabledLoads(LoadModel):
    """A load model that interpolates a user's table linearly.

    Beyond the table's turbulence the loads are extrapolated, and beyond its other axes they are
    held.
    """

    name: ClassVar[str] = "table"

    table: LoadTable = field(kw_only=True)

    def read_at(self, wind: Wind, yaw: Floats, induction: Floats) -> dict[str, Floats]:
        """Return each rotor's value on each possible axis of the table, and its `thrust`.

        Each array is (winds, probes, turbines).
        """
        wind = self.ambient(wind)
        rotor = self.rotors.wind(wind, yaw, induction)
        std = np.hypot(rotor.added, (wind.speed * wind.turbulence)[:, None, None])
        return {
            "speed": rotor.speed,
            "turbulence": ratio(std, rotor.speed),
            "yaw": yaw,
            "power": power_fraction(induction),
            "thrust": rotor.thrust,
        }

    def loads(self, wind: Wind, yaw: Floats, induction: Floats, plant: WindPlant | None) -> Floats:
        places, axes = self.read_at(wind, yaw, induction), self.table.axes
        points = [
            places[name] if name == "turbulence" else places[name].clip(axis[0], axis[-1])
            for name, axis in axes.items()
        ]
        read = scipy.interpolate.RegularGridInterpolator(
            list(axes.values()), self.table.loads, bounds_error=False, fill_value=None
        )
        loads = np.maximum(read(np.stack(points, axis=-1)), 0) * (places["thrust"] > 0)[..., None]
        return np.asarray(loads.swapaxes(2, 3))
