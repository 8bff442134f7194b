"""What a wake model offers so that it can be fitted to a farm."""

from collections.abc import Mapping
from typing import Any, Protocol

from ..core.arrays import Floats
from .layout import Farm
from .plants import WindPlant

Factors = Mapping[str, float]
"""By how much each named quantity is multiplied. One that is left out stays as it is."""

DEFLECTION = "deflection"


class Adjustable(Protocol):
    """It must survive pickling."""

    farm: Farm
    turbulence: float
    """The intensity to take where the farm has measured none."""

    @property
    def quantities(self) -> tuple[str, ...]:
        """What shapes its wakes, the most important first, and `DEFLECTION` if it steers them."""

    def plant(self, factors: Factors, farm: Farm) -> WindPlant:
        """In a uniform inflow."""

    def values(self, factors: Factors) -> dict[str, Any]:
        """The model's own parameters, under its own names."""

    def document(
        self, factors: Factors, farm: Farm, directions: Floats, speed_ups: Floats, turbulence: float
    ) -> dict[str, Any]:
        """An input file of the model. `speed_ups` are (directions, turbines)."""
