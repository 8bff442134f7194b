"""Our own load model: one short formula for the blade and the tower, fitted to FAST.Farm.

    DEL = scale · ½ρA · arm · (floor + C_T) · u · √(σ² + (added · σ_w)² + vertical² + sideways²)

u and C_T are the rotor's wind and thrust coefficient, σ is the ambient wind's standard deviation,
and σ_w is what wakes add to it. The last two terms are the unevenness that a blade passes through:

    vertical = u · (shear + advancing · (neutral_thrust − C_T) · sin γ)
    sideways = partial_wake · Δu + skewed · u · sin γ

γ is the turbine's yaw, and Δu is how much faster the wind is on the rotor's left than on its right.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.jit import kernel
from ..farm.plants import WindPlant
from ..farm.wind import Wind
from .model import PARTS, LoadModel
from .rotors import RotorWind

_AIR_DENSITY = 1.225


class Constants(NamedTuple):
    """The fitted constants of the blade or the tower, named as in the formula above."""

    scale: float
    floor: float
    """What is added to the thrust coefficient, since a rotor without thrust still meets gusts."""
    added: float
    shear: float
    advancing: float
    """How much yaw acts like shear, as the blades advance into the wind above or below the hub."""
    neutral_thrust: float
    """The thrust coefficient at which the effect of `advancing` changes its sign."""
    partial_wake: float
    skewed: float


# The blade's constants and then the tower's. benchmarks/load_fit.py fits them together with the
# wakes in rotors.py, and measures the error.
FITTED = (
    Constants(0.422, 0.626, 0.805, 0.039, 0.205, 0.401, 0.251, 0.092),
    Constants(0.821, 0.255, 0.717, 0.001, 0.186, 0.873, 0.229, 0.037),
)
MEASURED_ERROR = (0.088, 0.095)
"""For each part, the RMS error of a change in load, on cases that the fit has not seen."""


@dataclass(frozen=True)
class Formula(LoadModel):
    """The load model of the formula above.

    Its loads are in kN·m at one cycle a second, for a rigid turbine like the NREL 5 MW. For another
    turbine, only the ratio of two such loads holds.
    """

    name: ClassVar[str] = "formula"

    constants: tuple[Constants, Constants] = FITTED

    def loads(self, wind: Wind, yaw: Floats, induction: Floats, plant: WindPlant | None) -> Floats:
        wind, farm = self.ambient(wind), self.rotors.farm
        rotor, radius = self.rotors.wind(wind, yaw, induction), farm.diameters / 2
        area, found = np.pi * radius**2, np.empty((*yaw.shape[:2], len(PARTS), len(radius)))
        for part, arm in enumerate((radius, self.rotors.hub_heights)):
            size = _AIR_DENSITY / 2e3 * area * arm
            _loads(self.constants[part], size, wind.speed * wind.turbulence, rotor, part, found)
        return found


@kernel
def _loads(
    own: Constants, size: Floats, ambient: Floats, rotor: RotorWind, part: int, found: Floats
) -> None:
    """Write one part's loads into `found`, by the formula above. `size` is each turbine's
    ½ρA · arm, and `ambient` is each wind's σ."""
    for row in range(found.shape[0]):
        for probe in range(found.shape[1]):
            for turbine in range(found.shape[3]):
                at = row, probe, turbine
                speed, thrust = rotor.speed[at], rotor.thrust[at]
                crosswind = speed * rotor.sine[at]
                vertical = own.advancing * (own.neutral_thrust - thrust) * crosswind
                vertical += own.shear * speed
                sideways = own.partial_wake * rotor.lopsided[at] + own.skewed * crosswind
                turbulent = ambient[row] ** 2 + (own.added * rotor.added[at]) ** 2
                force = own.scale * size[turbine] * (own.floor + thrust) * speed * (thrust > 0)
                std = math.sqrt(turbulent + vertical**2 + sideways**2)
                found[row, probe, part, turbine] = force * std
