"""The `park` plant: ideal rotors in top-hat wakes.

    deficit_i = 2 √Σ_j (a_j (D / (D + 2kx))² overlap_ij)²
    P_i = ½ ρ A · 4 a_i (1 − a_i)² · (U (1 − deficit_i))³

for the turbines j that stand x upstream of i. overlap_ij is the share of rotor i inside j's wake.
"""

import numpy as np
from pydantic import Field
from scipy.sparse import block_diag, csr_array

from windzfo.core.arrays import Floats, ratio
from windzfo.farm.layout import pair_offsets, wind_frame
from windzfo.farm.memo import Memo
from windzfo.farm.plants import WindPlant
from windzfo.farm.site import Site
from windzfo.farm.wind import Wind
from windzfo.plant import Plant
from windzfo.plugins import PlantSettings

AIR_DENSITY = 1.225


class ParkSettings(PlantSettings):
    """The analytic Park model, with ideal rotors of the turbine's diameter. Induction only."""

    wake_expansion: float = Field(0.04, gt=0, le=1, description="k: metres of radius per metre.")

    def build(self, site: Site) -> Plant:
        return Park(site, self.wake_expansion)


class Park(WindPlant):
    """A farm of ideal rotors in Park's top-hat wakes, controlled by axial induction only."""

    ideal_rotors = True

    def __init__(self, site: Site, wake_expansion: float) -> None:
        super().__init__(site, ["induction"])
        self.controls.refuse("yaw", "the park model has no wake deflection")
        self._expansion = wake_expansion
        self._radius = self.farm.diameters / 2
        self._coupling: Memo[csr_array] = Memo()

    def power(self, wind: Wind, yaw: Floats, induction: Floats) -> Floats:
        coupling = self._coupling.get(wind.direction, lambda: self._couple(wind.direction))
        conditions, probes, turbines = induction.shape
        squares = (induction**2).transpose(0, 2, 1).reshape(-1, probes)
        summed = (coupling @ squares).reshape(conditions, turbines, probes).transpose(0, 2, 1)
        speed = wind.speed[:, None, None] * np.maximum(1 - 2 * np.sqrt(summed), 0)
        coefficient = 4 * induction * (1 - induction) ** 2
        power = AIR_DENSITY / 2 * np.pi * self._radius**2 * coefficient * speed**3
        return np.ascontiguousarray(power)

    def thrust_coefficient(self, wind: Wind, yaw: Floats, induction: Floats) -> Floats:
        return 4 * induction * (1 - induction)

    def speed_at(self, wind: Wind, yaw: Floats, induction: Floats, points: Floats) -> Floats:
        x, y = wind_frame(self.farm.layout.positions, wind.direction)
        along, across = wind_frame(points, wind.direction)
        downstream, radius = along - x.T, self._radius[:, None]
        wake = radius + self._expansion * np.maximum(downstream, 0)
        weight = (radius / wake) ** 4 * ((downstream > 0) & (np.abs(across - y.T) < wake))
        return np.asarray(wind.speed * np.maximum(1 - 2 * np.sqrt(induction**2 @ weight), 0))

    def description(self) -> str:
        return f"Park, with ideal rotors and a wake expansion of {self._expansion:g}"

    def _couple(self, directions: Floats) -> csr_array:
        """Return the sparse matrix that takes squared inductions to sums of squared wake effects.

        It has one diagonal block for each condition, whose entry [i, j] is ((D / (D + 2kx))²
        overlap_ij)².
        """
        distinct, which = np.unique(directions, return_inverse=True)
        blocks = []
        for direction in distinct:
            downstream, aside = pair_offsets(self.farm.layout.positions, direction[None])
            wake = self._radius[:, None] + self._expansion * downstream[0]
            j, i = np.nonzero((downstream[0] > 1e-6) & (aside[0] < wake + self._radius))
            share = _overlap(wake[j, i], self._radius[i], aside[0, j, i])
            weight = ((self._radius[j] / wake[j, i]) ** 2 * share) ** 2
            blocks.append(csr_array((weight, (i, j)), shape=wake.shape))
        return block_diag([blocks[k] for k in which], format="csr")


def _overlap(wake: Floats, rotor: Floats, apart: Floats) -> Floats:
    """Return the share of a rotor's disc that lies inside a round wake, from their radii and the
    distance between their centres."""

    def segment(near: Floats, far: Floats) -> Floats:
        cosine = ratio(apart**2 + near**2 - far**2, 2 * apart * near)
        angle = np.arccos(np.clip(cosine, -1, 1))
        return np.asarray(near**2 * (angle - np.sin(2 * angle) / 2))

    lens = segment(wake, rotor) + segment(rotor, wake)
    nested = apart <= np.abs(wake - rotor)
    return np.where(nested, np.minimum(wake, rotor) ** 2, lens / np.pi) / rotor**2
