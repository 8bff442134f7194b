"""Which turbines the control touches in each direction, and which are left to tell the wind."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ...core.arrays import Bools, Floats, ratio
from ...farm.layout import Farm, wind_frame
from ...sensing.wake_match import sums_by_degree
from ...sensing.wakes import Wakes, whole_degrees
from ...tables.grid import SetpointGrid
from .trial import FASTEST, Trial, table_orders

# A turbine steers where its offsets have this RMS in degrees, which costs about 0.1% of its power.
_STEERING = 2.0
# It is derated where it keeps less than this share of its power.
_DERATED = 0.998
# What the control touches is widened by these many degrees and m/s, for the errors of the wind
# that the controller went by and for the deflection of the wakes.
_WIDER_DEGREES, _WIDER_SPEED = 4, 1.5


@dataclass(frozen=True)
class Footprint:
    """The masks are (360 degrees, turbines). They go by the wind alone, and never by the toggle."""

    farm: Farm
    wakes: Wakes
    acts: Bools
    """Whether the control turns or derates the turbine itself."""
    derates: Bools
    speeds: tuple[float, float]
    """The control does nothing in winds outside these."""
    known: bool = True
    """If this is False, nothing says what the control does, and it may act on every turbine."""

    @classmethod
    def of(
        cls, farm: Farm, wakes: Wakes, trial: Trial, direction: Floats, table: SetpointGrid | None
    ) -> "Footprint":
        """Return the footprint of the reported offsets and the table together."""
        acts, derates = np.zeros((2, *wakes.deficit.shape), bool)
        speeds: list[float] = []
        if table:
            degree, speed = np.mgrid[0:360, 2:FASTEST:0.5]
            yaw, kept = (
                each.reshape(*speed.shape, -1)
                for each in table_orders(table, 1.0 * degree.ravel(), speed.ravel())
            )
            moved = (np.abs(yaw) >= _STEERING) | (kept < _DERATED)
            acts, derates = moved.any(axis=1), (kept < _DERATED).any(axis=1)
            speeds += speed[0, moved.any(axis=(0, 2))].tolist()
        if trial.reported_yaw is not None:
            steers, own_speeds = _reported(trial, direction)
            acts, speeds = acts | steers, speeds + own_speeds
        if not acts.any():
            return cls(farm, wakes, ~acts, derates, (0, FASTEST), known=False)
        span = min(speeds) - _WIDER_SPEED, max(speeds) + _WIDER_SPEED
        return cls(farm, wakes, _widened(acts), _widened(derates), span)

    @cached_property
    def in_steered_wake(self) -> Bools:
        return _widened(self.wakes.behind(np.arange(360), self.acts)) & ~self._foremost

    @cached_property
    def touched(self) -> Bools:
        return self.acts | self.in_steered_wake

    @cached_property
    def in_free_wind(self) -> Bools:
        """Whether the wind reaches the turbine unwaked, whatever the control does."""
        return (self.wakes.free & ~self.in_steered_wake) | self._foremost

    @cached_property
    def references(self) -> Bools:
        """The turbines that tell the wind: those in the free wind that the control leaves alone."""
        return self.in_free_wind & ~self.acts

    @cached_property
    def _foremost(self) -> Bools:
        downwind = wind_frame(self.farm.layout.positions, np.arange(360.0))[0]
        return np.asarray(
            downwind <= downwind.min(axis=1, keepdims=True) + self.farm.diameters.min()
        )


def _reported(trial: Trial, direction: Floats) -> tuple[Bools, list[float]]:
    """Return where the reported offsets show steering, and the ends of its range of speeds."""
    assert trial.reported_yaw is not None
    squares, speed = trial.reported_yaw[trial.on] ** 2, trial.rough_speed[trial.on]
    # A column that holds a vane's measured misalignment scatters in normal operation too.
    noise = (np.median(np.abs(trial.reported_yaw[~trial.on]), axis=0) / 0.675) ** 2
    large = (squares > _STEERING**2 + 16 * noise).sum(axis=1)
    if not large.any():
        return np.zeros((360, len(noise)), bool), []
    least, most = np.quantile(speed, [0.002, 0.998], weights=large, method="inverted_cdf")
    rows = (speed >= least) & (speed <= most)
    sums, counts = (
        scipy.ndimage.uniform_filter1d(each, 3, axis=0, mode="wrap") * 3
        for each in sums_by_degree(whole_degrees(direction[trial.on][rows]), squares[rows])
    )
    by_chance = noise * (1.5 + 8 / np.sqrt(counts + 1))
    steers = ratio(sums, counts.round()) > _STEERING**2 + by_chance
    return steers, [float(least), float(most)]


def _widened(mask: Bools) -> Bools:
    size = 2 * _WIDER_DEGREES + 1
    return np.asarray(scipy.ndimage.maximum_filter1d(mask, size, axis=0, mode="wrap"))
