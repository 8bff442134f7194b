"""How a turbine's thrust falls when it gives up power."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from .controls import power_fraction, thrust_fraction

# Between these shares of rated power, a turbine passes from pitching to lowering its torque.
_NEAR_RATED, _AT_RATED = 0.9, 0.99


@dataclass(frozen=True)
class Derating:
    """Thrust against power, both as shares of normal operation in the same wind.

    Without a table it is `pitch`: an ideal rotor below rated power, and in proportion at rated.
    """

    power: tuple[float, ...] = ()
    thrust: tuple[float, ...] = ()

    @property
    def largest_thrust(self) -> float:
        """What a tabled thrust coefficient is cut to before it is scaled, as FLORIS cuts it."""
        return 0.9999 if self.power else np.inf

    def thrust_fractions(self, induction: Floats) -> tuple[Floats, Floats]:
        """Below rated power, and at it."""
        power = power_fraction(induction)
        if not self.power:
            return thrust_fraction(induction), power
        # A table may keep some thrust at no power, but a stopped turbine has none.
        tabled = np.interp(power, self.power, self.thrust) * (induction > 0)
        return tabled, tabled


PITCH = Derating()
PROPORTIONAL = Derating((0.0, 1.0), (0.0, 1.0))
NAMED = {"pitch": PITCH, "proportional": PROPORTIONAL}


def nearness_to_rated(power: Floats) -> Floats:
    """For each row of a power curve. Interpolated and cut to 0…1, it mixes the two fractions.

    It stays up through a storm's ramp down.
    """
    load = np.maximum.accumulate(power) / max(power.max(), 1e-9)
    return np.asarray((load - _NEAR_RATED) / (_AT_RATED - _NEAR_RATED))
