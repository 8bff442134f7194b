"""The fatigue damage and turbulence that turbines meet, in a form that adds up over winds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, ratio
from ..farm.plants import WindPlant
from ..farm.wind import Wind
from .iec import EFFECTIVE_EXPONENT, turbulence_in_wakes
from .model import PARTS, LoadModel

# A series is taken in pieces of about this many rows times turbines, to bound the memory.
_TURBINE_ROWS_AT_ONCE = 40_000


class Exposure(NamedTuple):
    """Each turbine's damage, turbulence and running time, summed over winds by their frequency."""

    damage: Floats
    """The fatigue damage of each part: (…, parts, turbines)."""
    turbulence: Floats
    """IEC 61400-1's turbulence intensity to the `EFFECTIVE_EXPONENT`, summed while the turbine
    runs: (…, turbines)."""
    running: Floats
    """The share of the time for which each turbine runs: (…, turbines)."""

    @classmethod
    def of(cls, rates: Floats) -> "Exposure":
        """Return the `Exposure` whose fields are stacked in a sum of `exposure_rates`."""
        return cls(rates[..., : len(PARTS), :], rates[..., -2, :], rates[..., -1, :])

    @property
    def effective_turbulence(self) -> Floats:
        """IEC 61400-1's effective turbulence intensity, and NaN for a turbine that never runs."""
        return np.asarray(ratio(self.turbulence, self.running, np.nan) ** (1 / EFFECTIVE_EXPONENT))


def exposure_rates(
    model: LoadModel, wind: Wind, yaw: Floats, induction: Floats, plant: WindPlant
) -> Floats:
    """Return the fields of an `Exposure` in each wind, stacked: (winds, probes, 4, turbines)."""
    intensity, running = turbulence_in_wakes(model, wind, *plant.held(wind, yaw, induction))
    of_the_standard = np.stack([running * intensity**EFFECTIVE_EXPONENT, running], axis=2)
    return np.concatenate([model.damage(wind, yaw, induction, plant), of_the_standard], axis=2)


def exposure_over_time(
    model: LoadModel, plant: WindPlant, wind: Wind, normal: Floats, held: NDArray[np.float32]
) -> Floats:
    """Return the mean `exposure_rates` over a run, under the `normal` and the `held` setpoints.

    Each of those holds the yaw and the induction in each row of the wind, as (rows, 2, turbines).
    The result is (2, 4, turbines), with normal operation first.
    """
    total = np.zeros(1)
    for rows in np.array_split(np.arange(len(wind)), held[:, 0].size // _TURBINE_ROWS_AT_ONCE + 1):
        yaw, induction = np.stack([normal[rows], held[rows]], axis=2).swapaxes(0, 1)
        total = total + exposure_rates(model, wind.take(rows), yaw, induction, plant).sum(axis=0)
    return total / len(wind)
