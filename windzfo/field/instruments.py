"""The vane and the anemometer on each nacelle of a simulated farm."""

import numpy as np

from ..core.arrays import Floats
from ..core.draws import Draws
from ..farm.controls import power_fraction
from ..farm.curves import Curves
from ..farm.layout import Farm
from .traits import Traits, some_of
from .unsteady import Field

# In degrees: the north offsets of vanes that were set up wrongly, and a jump after a repair.
_FAULTS, _JUMP = (25.0, 140.0), 12.0
# The exponent of the cosine of yaw in an anemometer's reading. It is an estimate, between 0 and 1.
_READING_LOSS = 0.5
# Between these shares of rated power, a turbine's own wind speed can be found from its power.
_PART_LOAD = (0.01, 0.9)


class Instruments:
    """The nacelles' vanes and anemometers, with their north offsets, response to yaw, and noise."""

    def __init__(self, farm: Farm, field: Field, traits: Traits, rows: int, seed: int) -> None:
        self._farm, self._field, self._traits = farm, field, traits
        self._curves, self._halfway, count = Curves(farm), rows // 2, len(farm.turbines)
        north, signs, other_signs = Draws([seed], "norths", 3 * count).at(0).reshape(3, -1)
        """Each vane's true minus reported direction in degrees, on top of the bias that all
        share."""
        self.north = traits.north_std * north
        """True minus reported direction, beside the bias that all share."""
        # The offset that all vanes share is `direction_bias`, so these are centred on their median.
        self.north -= np.median(self.north)
        faulty = some_of(count, traits.north_faults, seed, "faulty vanes")
        self.north[faulty] = np.copysign(np.resize(_FAULTS, len(faulty)), signs[faulty])
        jumping = some_of(count, traits.north_jumps, seed, "jumping vanes")
        self.jump = np.zeros(count)
        self.jump[jumping] = np.copysign(_JUMP, other_signs[jumping])
        self._noise = Draws([seed], "nacelle readings", 2 * count)

    def read(
        self, row: int, direction: float, speed: float, setpoints: Floats, power: Floats
    ) -> tuple[Floats, Floats]:
        """Return the direction and the speed that each turbine reports in this row of the series.

        `direction` and `speed` are the free wind's, as a met mast with the farm's bias would report
        them. `setpoints` are the yaw and the induction (2, turbines), and `power` is the watts that
        the turbines would make without a cap.
        """
        field, traits, (yaw, induction) = self._field, self._traits, setpoints
        true, turn, speed_up = np.array([direction + field.direction_bias]), 0.0, 0.0
        total_yaw = yaw
        if field.ground:
            (turn,), (speed_up,) = field.ground.local(true)
            total_yaw = yaw + field.ground.misalignment
        wake_deflection = traits.vane_turns(self._farm, true, yaw[None])[0]
        north = self.north + self.jump * (row >= self._halfway)
        directions = direction + turn + wake_deflection - north + (traits.vane_gain - 1) * yaw
        speeds = np.full(len(yaw), speed)
        if traits.nacelle_anemometers:
            facing, free = np.cos(np.radians(total_yaw)), speed * (1 + speed_up)
            power = power / np.maximum(power_fraction(induction), 1e-9)
            load = power / self._curves.rated
            waked = self._curves.speed_of(power, _PART_LOAD[1])
            waked /= facing ** (self._curves.yaw_exponents / 3)
            speeds = np.where((load > _PART_LOAD[0]) & (load < _PART_LOAD[1]), waked, free)
            speeds *= facing**_READING_LOSS
        errors = self._noise.at(row).reshape(2, -1)
        return (
            (directions + field.direction_noise * errors[0]) % 360,
            np.maximum(speeds * (1 + field.speed_noise * errors[1]), 0),
        )
