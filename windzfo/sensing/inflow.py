"""The free wind's direction and speed, estimated from a running farm's own sensors."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.state import Stateful
from ..farm.curves import Curves
from .anemometers import Anemometers
from .common_north import CommonNorth
from .curtailment import Curtailment
from .given_north import GivenNorth
from .meter import Means
from .nacelle_vanes import Echo, Vanes
from .wakes import Wakes, whole_degrees

# A turbine's weight in the estimate of the free wind falls to 1/e where its wake deficit is this
# much above the farm's smallest. A weight below the second number counts as none.
_FAINT, _LEAST_WEIGHT = 0.005, 0.05
# A steered wake may turn the wind at a vane once its deficit times the degrees of yaw upstream
# passes this number, which is a twentieth of a full wake at 20°.
_STEERED = 0.15
# While the unwaked nacelles lag their orders by more than this many degrees, `Echo` does not learn:
# their yaw then follows the earlier wind, and does not cause the change of direction.
_FOLLOWED = 9.0
# The share of the wind speed that `Wakes` takes away 5 diameters behind a turbine.
_ONE_WAKE = 0.18
# The common north offset is updated after this many periods at part load, which is this range of
# shares of rated power. Only there is power a good measure of the wind speed.
_BATCH, _PART_LOAD = 24, (0.08, 0.75)


class Sensed(NamedTuple):
    """The free wind of one period, in degrees and m/s, and the turbines' state in it."""

    direction: float
    speed: float
    yaw: Floats
    """Each turbine's yaw offset from the free wind, in degrees."""
    curtailed: Bools
    """The turbines whose power shows a cap."""
    facing: float
    """The mean logarithm of the cosine of yaw at the anemometers that gave the speed."""


class Inflow(Stateful):
    """The estimator of the free wind, which reads the sensors of the unwaked turbines.

    Which turbines count as unwaked depends on the wind alone, and never on the orders.
    """

    stored = (
        *("given_north", "vanes", "echo", "anemometers"),
        *("_curtailment", "_north", "_batch", "_noted"),
    )

    def __init__(self, curves: Curves, wakes: Wakes) -> None:
        self._curves, self._wakes, count = curves, wakes, len(curves.rated)
        self.vanes, self.echo, self.anemometers = Vanes(count), Echo(), Anemometers(count)
        self.given_north, self._curtailment = GivenNorth(count), Curtailment(curves)
        self._north = CommonNorth(wakes.deficit / _ONE_WAKE)
        self._batch, self._noted = np.zeros((_BATCH, 1 + count)), 0
        faint = np.exp(-(((wakes.deficit - wakes.deficit.min(1, keepdims=True)) / _FAINT) ** 2))
        self._unwaked = np.maximum(faint - _LEAST_WEIGHT, 0)

    def sense(
        self,
        means: Means,
        ordered: Floats,
        derated: Floats,
        offset: float | None,
        misalignment: Floats | float,
        held_back: bool = False,
    ) -> Sensed:
        """Return the free wind of a period from its `means`, and learn about the sensors from them.

        `ordered` is the ordered yaw, which stands in where none is reported, and `derated` is the
        share of power ordered. `offset` is the common north offset, if the controller estimates it,
        and `misalignment` the static yaw misalignment in degrees. `held_back` says that the
        supervisor itself capped some turbine, so that the powers say nothing of north or of other
        caps.
        """
        reported = ~np.isnan(means.yaw)
        yaw, direction, speed = np.where(reported, means.yaw, ordered), means.direction, means.speed
        degree = self._degree(direction, offset)
        unwaked, vane_deflection, facing = self._unwaked[degree], np.zeros(len(yaw)), 0.0
        if not np.isnan(means.directions).all():
            steered_at = self._wakes.reaching(degree, np.abs(yaw)) > _STEERED
            direction, vane_deflection = self.vanes.read(
                means.directions, direction, yaw, unwaked, steered_at
            )
        followed = unwaked @ np.abs(yaw - ordered) < _FOLLOWED * unwaked.sum()
        direction = self.echo.without(direction, unwaked @ yaw / unwaked.sum(), followed)
        readings = np.full(len(yaw), speed)
        if not np.isnan(means.speeds).all():
            free, facing = self.anemometers.read(
                means.speeds, direction, yaw + misalignment, unwaked
            )
            speed, readings = speed if math.isnan(free) else free, means.speeds
        facing_wind = np.cos(np.radians(yaw.clip(-60, 60))) ** self._curves.yaw_exponents
        kept = np.maximum(derated * facing_wind, 1e-3)
        capped = np.zeros(len(yaw), bool)
        if not held_back:
            capped = self._curtailment.find(means.all_power, kept, direction, speed, readings)
        by_nacelle = not (np.isnan(means.speeds) & np.isnan(means.directions)).all()
        if offset is None and by_nacelle and not held_back:
            self._collect_for_north(direction, speed, np.where(capped, np.nan, means.power / kept))
        return Sensed(
            round(direction, 9) % 360, speed, yaw - vane_deflection * reported, capped, facing
        )

    def unwaked(self, direction: float, offset: float | None) -> Bools:
        """Return which turbines stand in the free wind. If no direction is known, all may."""
        if math.isnan(direction):
            return np.ones(self._unwaked.shape[1], bool)
        return np.asarray(self._unwaked[self._degree(direction, offset)] > 0)

    def warnings(self) -> list[str]:
        if not (gain := self.echo.gain):
            return []
        return [
            f"The reported direction moves with the yaw, by {gain:.2f}° for each degree. That is "
            "taken out of it. Check the vane's calibration, or give a direction for each turbine."
        ]

    def _degree(self, direction: float, offset: float | None) -> int:
        """Return a reported direction as a whole degree from true north."""
        return round(direction + (self._north.offset if offset is None else offset)) % 360

    def _collect_for_north(self, direction: float, speed: float, power: Floats) -> None:
        """Collect a period's powers for the estimate of the common north, if it is at part load."""
        curves = self._curves
        if not _PART_LOAD[0] < curves.power(speed).sum() / curves.rated.sum() < _PART_LOAD[1]:
            return
        self._batch[self._noted] = direction, *np.log(curves.speed_of(power) / speed)
        self._noted = (self._noted + 1) % _BATCH
        if not self._noted:
            self._north.add(whole_degrees(self._batch[:, 0]), self._batch[:, 1:])
