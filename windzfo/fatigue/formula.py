"""Our own load model: one short formula for both parts, fitted to FAST.Farm.

    DEL = scale · ½ρA · arm · (floor + C_T) · u · √(σ² + (added · σ_w)² + vertical² + sideways²)

u and C_T are the rotor's wind and thrust coefficient, σ is the ambient wind's standard deviation,
and σ_w is what wakes add to it. The last two terms are the unevenness that a blade passes through:

    vertical = u · (shear + advancing · (neutral_thrust − C_T) · sin γ)
    sideways = partial_wake · Δu + skewed · u · sin γ

γ is the turbine's yaw, and Δu is how much faster the wind is on the rotor's left than on its right.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..farm.plants import WindPlant
from ..farm.wind import Wind
from .model import LoadModel

_AIR_DENSITY = 1.225


class Constants(NamedTuple):
    """One part's constants, named as in the formula above."""

    scale: float
    floor: float
    """A rotor without thrust still meets gusts, so its load does not fall to 0."""
    added: float
    shear: float
    advancing: float
    """A yawed rotor's blades move into the wind above or below, as if the shear changed."""
    neutral_thrust: float
    """The thrust coefficient at which that effect changes its sign."""
    partial_wake: float
    skewed: float


# benchmarks/load_fit.py fits these together with the wakes in rotors.py, and measures the error.
FITTED = (
    Constants(0.385, 0.695, 0.616, 0.043, 0.194, 0.42, 0.312, 0.095),
    Constants(0.808, 0.254, 0.55, 0.0, 0.172, 0.936, 0.275, 0.002),
)
MEASURED_ERROR = (0.083, 0.092)
"""For each part, the RMS error of a change in load, on cases that the fit has not seen."""


@dataclass(frozen=True)
class Formula(LoadModel):
    """Gives kN·m at one cycle a second, for a rigid turbine like the NREL 5 MW. Only the ratio of
    two such loads holds for another turbine."""

    name: ClassVar[str] = "formula"

    constants: tuple[Constants, Constants] = FITTED

    def loads(self, wind: Wind, yaw: Floats, induction: Floats, plant: WindPlant | None) -> Floats:
        wind, farm = self.ambient(wind), self.rotors.farm
        rotor, sine = self.rotors.wind(wind, yaw, induction), np.sin(np.radians(yaw))
        ambient = (wind.speed * wind.turbulence)[:, None, None]
        radius, crosswind = farm.diameters / 2, rotor.speed * sine
        force = _AIR_DENSITY / 2e3 * np.pi * radius**2 * rotor.speed * (rotor.thrust > 0)
        loads = []
        for own, arm in zip(self.constants, (radius, self.rotors.hub_heights), strict=True):
            vertical = own.advancing * (own.neutral_thrust - rotor.thrust) * crosswind
            vertical += own.shear * rotor.speed
            sideways = own.partial_wake * rotor.lopsided + own.skewed * crosswind
            variance = ambient**2 + (own.added * rotor.added) ** 2 + vertical**2 + sideways**2
            loads.append(own.scale * arm * force * (own.floor + rotor.thrust) * np.sqrt(variance))
        return np.stack(loads, axis=2)
