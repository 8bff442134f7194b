"""Keeping a turbine cut out in a storm, whatever its yaw.

A wake model reads the power curve at the part of the wind that faces the rotor. In a storm, it
would thus let a parked turbine be yawed back into its range of speeds, and make rated power.
"""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats
from .controls import NORMAL, power_fraction
from .layout import Farm
from .memo import Memo
from .wind import Wind

Model = Callable[[Wind, Floats, Floats], Floats]
"""A function like `WindPlant.power`, which returns the watts for a wind, yaws and inductions."""

# Cut-out is checked from this wind speed in m/s on, or from a lower one if a power curve ends
# early.
_STORM = 17.0
# The most by which the wind at a rotor is taken to exceed the farm's, as on a hill or a tall tower.
_SPEED_UP = 1.3
# A turbine is cutting out if it would make more power at this share of the wind speed.
_CALMER = 0.95


class CutOut:
    """A cap on a yawed turbine's power at its power without yaw, wherever more wind gives it
    less."""

    def __init__(self, farm: Farm) -> None:
        tables = {id(each): each.definition["power_thrust_table"] for each in farm.turbines}
        ends = [
            np.max(table["wind_speed"], where=np.greater_equal(power, 0.98 * max(power)), initial=0)
            for table in tables.values()
            if (power := table.get("power")) is not None
        ]
        self._from_speed = min([_STORM, *(end / _SPEED_UP for end in ends)])
        self._ceiling: Memo[Floats] = Memo()

    def power(self, model: Model, wind: Wind, yaw: Floats, induction: Floats) -> Floats:
        """Return the model's power in watts, with the cap applied to yawed turbines in a storm."""
        power, rows = model(wind, yaw, induction), np.flatnonzero(wind.speed >= self._from_speed)
        if not yaw[rows].any():
            return power
        storm = wind.take(rows)
        key = np.concatenate([storm.direction, storm.speed, storm.turbulence])
        ceiling = self._ceiling.get(key, lambda: _ceiling(model, storm, yaw.shape[2]))
        capped = (ceiling < np.inf) & (yaw[rows] != 0)
        most = np.where(capped, ceiling, 0.0) * power_fraction(induction[rows])
        power = power.copy()
        power[rows] = np.where(capped, np.minimum(power[rows], most), power[rows])
        return power


def _ceiling(model: Model, storm: Wind, turbines: int) -> Floats:
    """Return each turbine's watts without yaw where it is cutting out, and infinity elsewhere:
    (conditions, 1, turbines)."""
    both, shape = storm.varied(np.zeros(2), np.array([1, _CALMER])), (2 * len(storm), 1, turbines)
    power = model(both, np.zeros(shape), np.full(shape, NORMAL["induction"]))
    aligned, calmer = power[::2], power[1::2]
    return np.where((aligned <= 0) | (aligned < calmer * (1 - 1e-3)), aligned, np.inf)
