"""A study's conditions laid out by direction and speed, with a sheet for each turbulence class.

The schedule's limits on a table's shape are fitted on one sheet at a time.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..farm.sectors import Sectors
from ..farm.wind import Wind
from ..tables.grid import SetpointGrid
from ..tables.schedule import Schedule
from ..tables.shaping import Shaper

# Power is sampled at directions at most this many degrees apart, and interpolated linearly.
_SAMPLE_STEP = 2.5
# No more samples than this are taken from one of the table's directions to the next.
_MOST_SAMPLES = 12


@dataclass(frozen=True)
class Sheet:
    """A grid of wind directions by wind speeds, which holds one turbulence class of a study's
    winds."""

    wind: Wind
    directions: Floats
    speeds: Floats
    runs: Ints
    """Each cell's row in `wind`, or −1 where the study has no condition: (directions, speeds)."""
    across_bins: bool
    """Whether the winds between the directions count, or only those at them."""

    def take(self, values: Floats, otherwise: float = 0.0) -> Floats:
        """Return values (conditions, …) arranged on the grid, as (directions, speeds, …).

        A cell without a condition gets the value `otherwise`.
        """
        return np.concatenate([values, np.full_like(values[:1], otherwise)])[self.runs]

    def only(self, speeds: slice) -> "Sheet":
        """Return the sheet cut down to this slice of its speeds."""
        return replace(self, speeds=self.speeds[speeds], runs=self.runs[:, speeds])

    def shaper(self, schedule: Schedule, steering: Bools, widest: float) -> Shaper:
        """Return the `Shaper` that finds a turbine's best yaw on this sheet under the schedule.

        Only cells that have a condition, at the speeds marked in `steering`, may steer. `widest` is
        the largest yaw offset to either side, in degrees.
        """
        return Shaper(schedule, self.directions, self.speeds, (self.runs >= 0) & steering, widest)

    @cached_property
    def weights(self) -> Floats:
        """The weight of each of the wind's conditions. A condition that never occurred counts as
        much as the rarest one, so that it still gets a sensible yaw."""
        weights = self.wind.weights
        rarest = max(weights[weights > 0].min(), 1e-4 * weights.mean())
        return np.where(weights > 0, weights, rarest)

    @cached_property
    def gaps(self) -> Floats:
        """The degrees from each direction to the next one round the compass."""
        return np.diff(self.directions, append=self.directions[0] + 360)

    @cached_property
    def samples(self) -> int:
        """The number of directions at which power is sampled, from each of the sheet's directions
        up to the next."""
        if not self.across_bins:
            return 1
        return min(math.ceil(np.median(self.gaps) / _SAMPLE_STEP - 1e-6), _MOST_SAMPLES)

    def sampled(self, values: Floats) -> Floats:
        """Return values (directions, …) interpolated linearly to the `sample_directions`, as
        (directions × samples, …)."""
        share = (np.arange(self.samples) / self.samples).reshape(-1, *[1] * (values.ndim - 1))
        rise = (np.roll(values, -1, axis=0) - values)[:, None]
        return np.reshape(values[:, None] + share * rise, (-1, *values.shape[1:]))

    @cached_property
    def sample_directions(self) -> Floats:
        """The directions at which power is sampled, in degrees: (directions × samples,)."""
        share = np.arange(self.samples) / self.samples
        return np.ravel(self.directions[:, None] + share * self.gaps[:, None])

    def weighed(self, gain: Floats) -> tuple[Floats, Floats]:
        """Return each yaw's gain weighted by the wind's frequency, as `Shaper.best` takes it.

        `gain` is (directions × samples, speeds, yaws). The results are the gains at the sheet's
        directions, and those between them. Only the second count if `across_bins` is set, and
        otherwise only the first.
        """
        if not self.across_bins:
            nodes = self.take(self.weights)[..., None] * gain
            return nodes, np.zeros((*nodes.shape[:2], 0, nodes.shape[2]))
        following = np.roll(gain, -1, axis=0)
        parts = np.stack([0.75 * gain + 0.25 * following, 0.25 * gain + 0.75 * following], axis=1)
        parts = parts.reshape(len(self.directions), -1, *gain.shape[1:]).swapaxes(1, 2)
        return np.zeros_like(parts[:, :, 0]), parts * self._part_weights[..., None]

    @cached_property
    def _part_weights(self) -> Floats:
        """The wind's frequency in each half of each interval between samples: (directions, speeds,
        2 × samples)."""
        sectors = Sectors.of(self.wind)
        widths = sectors.half_width.sum(axis=1)[sectors.place(self.wind.direction)]
        density = self.take(self.weights / widths)
        ends = np.stack([density, np.roll(density, -1, axis=0)], axis=-1)
        return np.repeat(ends, self.samples, -1) * self.gaps[:, None, None] / (2 * self.samples)


def sheets_of(wind: Wind, schedule: Schedule, across_bins: bool) -> list[Sheet]:
    """Return the wind's conditions as sheets, one for each class of turbulence.

    The classes may differ from speed to speed, so a condition's sheet is given by its rank among
    the conditions of the same direction and speed.
    """
    grid = SetpointGrid.of(wind, {}, schedule)
    ranked = np.take_along_axis(grid.source, np.argsort(grid.source < 0, 2, kind="stable"), 2)
    return [
        Sheet(wind, grid.directions, grid.speeds, runs, across_bins)
        for runs in np.moveaxis(ranked, 2, 0)
        if (runs >= 0).any()
    ]
