"""What a wake model offers so that it can be fitted to a farm."""

from collections.abc import Mapping
from typing import Any, Protocol

from ..core.arrays import Floats
from .layout import Farm
from .plants import WindPlant

Factors = Mapping[str, float]
"""The factor by which each named quantity of a wake model is multiplied. A quantity that is left
out stays as it is."""

DEFLECTION = "deflection"


class Adjustable(Protocol):
    """A wake model whose parameters a calibration can scale. It must survive pickling."""

    farm: Farm
    turbulence: float
    """The turbulence intensity to use where the farm has measured none."""

    @property
    def quantities(self) -> tuple[str, ...]:
        """The names of the quantities that shape the model's wakes, the most important first. They
        include `DEFLECTION` if yaw steers the wakes."""

    def plant(self, factors: Factors, farm: Farm) -> WindPlant:
        """Return the model as a plant on this farm, scaled by the factors, in a uniform inflow."""

    def values(self, factors: Factors) -> dict[str, Any]:
        """Return the parameters that these factors scale, with their scaled values, under the
        model's own names."""

    def document(
        self, factors: Factors, farm: Farm, directions: Floats, speed_ups: Floats, turbulence: float
    ) -> dict[str, Any]:
        """Return the content of an input file for the scaled model on this farm. `speed_ups` are
        the factors on each turbine's free wind speed: (directions, turbines)."""
