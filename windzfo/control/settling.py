"""How long the farm takes to settle after a change of setpoints."""

import math

import numpy as np
from scipy.spatial import KDTree

from ..field.transit import travel_time
from .farm_controller import FarmSetup

# The assumed yaw rate in degrees a second, as on most large turbines.
_YAW_RATE = 0.3
# Beyond this many diameters, a change upstream is too faint to wait for.
_REACH_D = 15.0
# The largest share of a period that may be spent waiting for the farm to settle.
_LONGEST_WAIT = 0.6
# The wind speed in m/s at which the period's length is checked. Most gain is made near it.
_USUAL_SPEED = 8.0


class Settling:
    """An estimate of the time that nacelles and wakes need to settle after a change of
    setpoints."""

    def __init__(self, setup: FarmSetup, period: float) -> None:
        self._setup, self._period = setup, period
        across = math.hypot(*np.ptp(setup.farm.layout.positions, axis=0))
        self._reach: float = min(across, _REACH_D * setup.farm.diameters.max())

    def wait(self, degrees: float, speed: float) -> float:
        """Return the seconds for the nacelles to turn by these `degrees`, and then for the wakes to
        arrive in a wind of this `speed`. The wait is at most a fixed share of the period."""
        waiting = degrees / _YAW_RATE + float(travel_time(self._reach, speed))
        return min(waiting, _LONGEST_WAIT * self._period)

    def warnings(self) -> list[str]:
        """Return a warning if the period is too short for the nacelles to turn and for a wake to
        reach the next turbine, within the share of the period that may be spent waiting."""
        controls, positions = self._setup.controls, self._setup.farm.layout.positions
        if len(positions) < 2:
            return []
        apart = min(np.median(KDTree(positions).query(positions, 2)[0][:, 1]), self._reach)
        widest = np.abs([controls.low[:, 0], controls.high[:, 0]]).max() * ("yaw" in controls.names)
        settling = widest / _YAW_RATE + float(travel_time(apart, _USUAL_SPEED))
        needed = 10 * math.ceil(settling / _LONGEST_WAIT / 10)
        return [
            f"operation.period is {self._period:g} s, too short for the nacelles to turn and the "
            f"wakes to travel {apart:,.0f} m at {_USUAL_SPEED:g} m/s, so powers are measured "
            f"before they have settled. It needs {needed} s."
        ] * (self._period < needed)
