"""Effective turbulence and FLORIS's operating cost, from IEC 61400-1's wake-added turbulence.

The standard's wakes go straight downwind, so neither figure shows that yaw deflects a wake.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..core.arrays import Floats
from ..farm.layout import pair_offsets
from ..farm.plants import WindPlant
from ..farm.wind import Wind
from .model import PARTS, LoadModel
from .rotors import FARTHEST_BY_IEC

# The Wöhler exponent with which turbulence intensities are averaged into the effective one.
EFFECTIVE_EXPONENT = 10
# The standard takes a neighbour's wake to cover 6% of the compass.
_HALF_VIEW = math.tan(0.06 * math.pi)
# FLORIS's wake reaches one diameter to either side, and this much more for each one downwind.
_CONE = 1.0, 0.3


def turbulence_in_wakes(
    model: LoadModel, wind: Wind, yaw: Floats, induction: Floats
) -> tuple[Floats, Floats]:
    """Return IEC 61400-1's turbulence intensity at each rotor, and 1 where the rotor turns.

    Both are (winds, probes, turbines).
    """
    wind = model.ambient(wind)
    thrust = model.rotors.wind(wind, yaw, induction).thrust
    added = model.rotors.largest_added(wind, thrust, 0.0, _HALF_VIEW)
    return np.hypot(added, wind.turbulence[:, None, None]), (thrust > 0).astype(float)


@dataclass(frozen=True)
class OperatingCost(LoadModel):
    """FLORIS's variable operating cost (VOC) with A = 1, as a load model.

    The cost is the wind's standard deviation times the thrust, both at the free wind's speed. It is
    the same for the blade and the tower, and adds up linearly.
    """

    name: ClassVar[str] = "voc"
    exponents: ClassVar[Floats] = np.ones((len(PARTS), 1))

    air_density: float = 1.225

    def loads(self, wind: Wind, yaw: Floats, induction: Floats, plant: WindPlant | None) -> Floats:
        thrust = plant.thrust_coefficient(wind, yaw, induction) if plant else None
        wind = self.ambient(wind)
        if thrust is None:
            thrust = self.rotors.wind(wind, yaw, induction).thrust
        added = self.rotors.largest_added(wind, thrust, *_CONE)
        speed, area = wind.speed[:, None, None], np.pi * self.rotors.farm.diameters**2 / 4
        std = speed * np.hypot(added, wind.turbulence[:, None, None])
        cost = std * self.air_density / 2 * area * thrust * speed**2
        return np.stack([cost] * len(PARTS), axis=2)

    def reach(self, direction: Floats) -> Floats:
        farm = self.rotors.farm
        offsets = pair_offsets(farm.layout.positions, direction)
        behind, aside = (each / farm.diameters[:, None] for each in offsets)
        distance = np.hypot(behind, aside)
        inside = (behind > 0) & (aside < _CONE[0] + _CONE[1] * behind)
        return np.where(inside & (distance < FARTHEST_BY_IEC), 0.5, 0.0)
