"""Finding one turbine's best table of yaw under a schedule, given each yaw's gain in each wind.

First the side to steer to is chosen for each direction. Then each wind speed gets its best path of
yaw round the compass, which keeps near the previous speed's and looks ahead to the higher speeds. A
"level" is a yaw offset counted in the schedule's steps.
"""

from dataclasses import replace

import numpy as np
import scipy

from ..core.arrays import Bools, Floats, Ints
from ..core.paths import best_loop, look_ahead, summed_best_within
from ..farm.controls import NORMAL, Controls
from .grid import SetpointGrid
from .schedule import Schedule

# A degree of change from one speed to the next must earn this share of what steering gains at an
# average speed of that direction. Chosen on Horns Rev 1 and La Haute Borne, where it costs under
# 1% of the gain.
_ROUGHNESS = 0.004


class Shaper:
    """Finds the yaw table with the most gain that obeys a schedule, for one turbine at a time.

    The table is a grid of directions by speeds, in which only the `free` cells may steer. `widest`
    is the largest yaw offset to either side, in degrees.
    """

    def __init__(
        self, schedule: Schedule, directions: Floats, speeds: Floats, free: Bools, widest: float
    ) -> None:
        self._schedule = schedule
        self._zero = max(int(widest / schedule.step + 1e-9), 1)
        self._levels = np.arange(-self._zero, self._zero + 1)
        self.yaws = np.round(self._levels * schedule.step, 9)
        """The candidate yaw offsets in degrees, at which `best` must be given the gains."""
        gaps = np.diff(directions, append=directions[0] + 360)
        self._direction_reach = self._reach(schedule.direction_slope * gaps)
        self._speed_reach = self._reach(schedule.speed_slope * np.diff(speeds))
        self._free = free & schedule.steers_at(speeds)

    def best(
        self, nodes: Floats, between: Floats, low: Floats, high: Floats, smooth: bool = False
    ) -> Floats:
        """Return the yaw offsets (directions, speeds) with the greatest total gain.

        `nodes` (directions, speeds, yaws) is the gain of each of `self.yaws` at the table's rows.
        `between` (directions, speeds, parts, yaws) is that gain in equal parts of the way to the
        next direction. `low` and `high` bound the yaw, as one value or for each row. With `smooth`,
        the yaw changes along the speeds only where that gains enough.
        """
        half = between.shape[2] // 2
        row_gain = nodes + between[:, :, :half].sum(2) + np.roll(between[:, :, half:].sum(2), 1, 0)
        row_gain = np.ascontiguousarray(row_gain - row_gain[..., self._zero, None])
        # A closed path needs one known level. Zero yaw costs least where there is least to gain.
        best_gain = (row_gain.max(axis=-1) * self._free).sum(axis=1)
        start = int(
            (best_gain + scipy.ndimage.uniform_filter1d(best_gain, 5, mode="wrap")).argmin()
        )
        size = np.abs(self.yaws)
        left, right = (self._caps(start, bound)[..., None] for bound in (-low, high))
        allowed = (self._levels >= -left) & (self._levels <= right)
        allowed &= (size == 0) | (size >= self._schedule.least_yaw - 1e-9)
        if self._schedule.one_side:
            side = self._sides(nodes, between, allowed, row_gain, start)
            allowed &= (side[:, None] * self._levels >= 0)[:, None]

        penalty = self._change_penalty(best_gain) if smooth else np.zeros((len(best_gain), 1))
        ahead = np.where(allowed, 0.0, -np.inf)
        look_ahead(row_gain, self._speed_reach, penalty[:, 0].copy(), ahead)
        path = np.full(self._free.shape, self._zero)
        for speed in np.flatnonzero(self._free.any(axis=0)).tolist():
            gain = nodes[:, speed] + ahead[:, speed]
            if speed:
                jump = np.abs(np.arange(len(self.yaws)) - path[:, speed - 1, None])
                gain -= penalty * jump
                gain[jump > self._speed_reach[speed - 1]] = -np.inf
            path[:, speed] = best_loop(
                gain, between[:, speed], self._direction_reach, start, self._zero
            )
        return np.asarray(self.yaws[path])

    def _change_penalty(self, best_gain: Floats) -> Floats:
        """Return what a change by one level between two speeds must gain: (directions, 1).

        `best_gain` is the most that steering can gain in each direction, summed over the speeds. A
        ramp towards a neighbouring direction takes that direction's penalty.
        """
        nearby = scipy.ndimage.maximum_filter1d(best_gain, 3, mode="wrap")
        speeds = max(int(self._free.any(axis=0).sum()), 1)
        return np.asarray(_ROUGHNESS * self._schedule.step * nearby[:, None] / speeds)

    def _reach(self, degrees: Floats) -> Ints:
        """Return how many whole levels fit into these changes of yaw."""
        return np.minimum(degrees / self._schedule.step + 1e-9, 2 * self._zero).astype(np.int64)

    def _caps(self, start: int, degrees: Floats) -> Ints:
        """Return the largest level to one side that each cell may take: (directions, speeds).

        From that level the allowed slopes still lead down to every other cell's own bound, which is
        so many `degrees`, or zero where the cell is not free.
        """
        most = np.minimum(degrees / self._schedule.step + 1e-9, self._zero).astype(np.int64)
        most = most * (most * self._schedule.step >= self._schedule.least_yaw - 1e-9)
        caps, before = np.where(self._free, most, 0), None
        caps[start] = 0
        while before is None or (caps != before).any():
            before, around = caps.copy(), self._direction_reach[:, None]
            caps = np.minimum(caps, np.roll(caps + around, 1, axis=0))
            caps = np.minimum(caps, np.roll(caps, -1, axis=0) + around)
            caps[:, 1:] = np.minimum(caps[:, 1:], caps[:, :-1] + self._speed_reach)
            caps[:, :-1] = np.minimum(caps[:, :-1], caps[:, 1:] + self._speed_reach)
        return caps

    def _sides(
        self, nodes: Floats, between: Floats, allowed: Bools, row_gain: Floats, start: int
    ) -> Ints:
        """Return the sign of the yaw in each direction.

        The signs come from one best path for all speeds, each of which may steer less than that
        path.
        """

        def at_most(gain: Floats, kept: Bools) -> Floats:
            return summed_best_within(gain, kept, self._zero)

        either = allowed | np.roll(allowed, -1, axis=0)
        shared = at_most(nodes[:, :, None], allowed)[:, 0], at_most(between, either)
        path = best_loop(*shared, self._direction_reach, start, self._zero)
        ends = at_most(row_gain[:, :, None], allowed)[:, 0]
        here = np.take_along_axis(ends, path[:, None], axis=1)[:, 0]
        return np.where(
            here > 0, np.sign(path - self._zero), np.where(ends[:, 0] > ends[:, -1], -1, 1)
        )


def nearest_table(schedule: Schedule, table: SetpointGrid, controls: Controls) -> SetpointGrid:
    """Return the table that obeys the schedule and differs least from this one."""
    steers = schedule.steers_at(table.speeds)[:, None, None]
    setpoints = {
        name: np.where(steers, values, NORMAL[name]) for name, values in table.setpoints.items()
    }
    if "yaw" in controls.names:
        yaw, low, high = setpoints["yaw"], controls.low[:, 0], controls.high[:, 0]
        free = np.broadcast_to(yaw.any(axis=(0, 2, 3)), yaw.shape[:2])
        shaper = Shaper(schedule, table.directions, table.speeds, free, max(-low.min(), high.max()))
        nothing = np.zeros((*free.shape, 0, len(shaper.yaws)))
        for level, turbine in np.argwhere(yaw.any(axis=(0, 1))):
            gain = -((shaper.yaws - yaw[:, :, level, turbine, None]) ** 2)
            yaw[:, :, level, turbine] = shaper.best(gain, nothing, low[turbine], high[turbine])
    return replace(table, setpoints=setpoints)
