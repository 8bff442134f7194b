"""How a turbine's thrust falls when it gives up power."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from .controls import power_fraction, thrust_fraction

# Between these shares of rated power, a turbine passes from pitching to lowering its torque.
_NEAR_RATED, _AT_RATED = 0.9, 0.99


@dataclass(frozen=True)
class Derating:
    """A turbine's thrust against its power when it derates, both as shares of normal operation in
    the same wind.

    Empty tables stand for `pitch` derating: the thrust is an ideal rotor's below rated power, and
    in proportion to the power at rated.
    """

    power: tuple[float, ...] = ()
    thrust: tuple[float, ...] = ()

    @property
    def largest_thrust(self) -> float:
        """The cap on a turbine's tabled thrust coefficient before derating scales it. With a
        derating table the cap is FLORIS's own, and otherwise there is none."""
        return 0.9999 if self.power else np.inf

    def thrust_fractions(self, induction: Floats) -> tuple[Floats, Floats]:
        """Return the thrust at this induction as a share of normal, below rated power and at rated
        power."""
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
    """Return how near each row of a power curve is to rated power: 0 at 90% of it, and 1 at 99%.

    Interpolated and clipped to 0…1, the value blends the two results of
    `Derating.thrust_fractions`. It stays high where the curve ramps down in a storm.
    """
    load = np.maximum.accumulate(power) / max(power.max(), 1e-9)
    return np.asarray((load - _NEAR_RATED) / (_AT_RATED - _NEAR_RATED))
