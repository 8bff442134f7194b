"""How long a change of setpoints takes to reach each turbine."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, ratio
from ..farm.layout import pair_offsets, wind_frame
from ..farm.wind import Wind

# A wake drifts at this share of the free wind speed, which is about the mean of the free speed and
# the speed within the wake.
_CONVECTION = 0.75
# In a wind below this many m/s, about cut-in, wakes are taken to travel no more slowly.
_LEAST_SPEED = 3.0
# The number of strips across the wind into which the farm is cut to model the wakes' travel.
BANDS = 8


def travel_time(metres: Floats | float, speed: Floats | float) -> Floats:
    """Return the seconds that a wake needs to cover these `metres` in a free wind of this speed."""
    return np.asarray(metres / (_CONVECTION * np.maximum(speed, _LEAST_SPEED)))


@dataclass(frozen=True)
class Transit:
    """The stages through which the farm's flow passes between old and new setpoints.

    A turbine feels the new setpoints of those just upstream first, and of the farthest last. So
    each stage is a steady state in which only the turbines behind some front have changed. The
    farm is cut into bands across the wind to give the fronts. Stage 0 is all new, the last all old.
    """

    changed: Bools
    """Which turbines' new setpoints are felt in each stage: (runs, stages, turbines)."""
    seconds: Floats
    """The seconds that each turbine spends in each stage as wakes travel: (runs, stages,
    turbines)."""
    settling: Floats
    """The seconds until the last wake has arrived: (runs,)."""

    @classmethod
    def instant(cls, runs: int, turbines: int) -> "Transit":
        """Return the stages of a farm whose wakes arrive at once."""
        changed = np.zeros((runs, 2, turbines), dtype=bool)
        changed[:, 0] = True
        return cls(changed, np.zeros(changed.shape), np.zeros(runs))

    @classmethod
    def of(cls, positions: Floats, wind: Wind, dependence: Floats) -> "Transit":
        """Return the stages of this layout in each wind. `dependence` (runs, turbines, turbines) is
        positive where one turbine affects another, and only such wakes are waited for."""
        downstream = pair_offsets(positions, wind.direction)[0]
        settling = travel_time((downstream * (dependence > 0)).max(axis=(1, 2)), wind.speed)
        along = wind_frame(positions, wind.direction)[0]
        along -= along.min(axis=1, keepdims=True)
        band = np.minimum(ratio(BANDS * along, along.max(axis=1, keepdims=True)), BANDS - 1)
        fronts = np.arange(BANDS + 1)[:, None]
        changed = band.astype(int)[:, None] >= fronts
        member = band.astype(int)[:, None] == fronts

        # An empty band takes the place of the next one upstream, so its stage takes no time.
        middle = ratio((member * along[:, None]).sum(-1), member.sum(-1).astype(float))
        behind = along[:, None] - np.maximum.accumulate(middle, axis=1)[..., None]
        arrival = travel_time(np.where(changed & ~member, behind, 0.0), wind.speed[:, None, None])
        arrival = np.minimum(arrival, settling[:, None, None])
        until = np.broadcast_to(settling[:, None, None], arrival[:, :1].shape)
        return cls(changed, -np.diff(arrival, axis=1, prepend=until), settling)
