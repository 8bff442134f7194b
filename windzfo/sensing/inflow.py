"""The wind as it is, from a running farm's own sensors."""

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

# A turbine's weight as an unwaked one falls to 1/e at this deficit, and is none below the least.
_FAINT, _LEAST_WEIGHT = 0.005, 0.05
# Deficit times degrees of yaw, from which a vane may be turned: a twentieth of a full wake at 20°.
_STEERED = 0.15
# A nacelle that lags its order by more degrees moves with the wind of before, which is no echo.
_FOLLOWED = 9.0
# The deficit 5 diameters behind a turbine, in `Wakes`.
_ONE_WAKE = 0.18
# The common north is renewed after this many periods in which power tells the wind.
_BATCH, _TELLING = 24, (0.08, 0.75)


class Sensed(NamedTuple):
    direction: float
    speed: float
    yaw: Floats
    """From the free wind."""
    curtailed: Bools
    facing: float
    """The logarithm of the cosine of yaw at the anemometers that gave the speed."""


class Inflow(Stateful):
    """Which turbines are unwaked depends on the wind alone, and never on the orders."""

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
        we_cap: bool = False,
    ) -> Sensed:
        """`ordered` stands in for yaw that is not reported, and `derated` is the share of power
        ordered. `offset` is the common north offset, if the controller estimates it. While
        `we_cap` some turbine ourselves, the powers say nothing of north or of other caps."""
        reported = ~np.isnan(means.yaw)
        yaw, direction, speed = np.where(reported, means.yaw, ordered), means.direction, means.speed
        degree = self._degree(direction, offset)
        unwaked, turned, facing = self._unwaked[degree], np.zeros(len(yaw)), 0.0
        if not np.isnan(means.directions).all():
            steered_at = self._wakes.reaching(degree, np.abs(yaw)) > _STEERED
            direction, turned = self.vanes.read(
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
        if not we_cap:
            capped = self._curtailment.find(means.all_power, kept, direction, speed, readings)
        by_nacelle = not (np.isnan(means.speeds) & np.isnan(means.directions)).all()
        if offset is None and by_nacelle and not we_cap:
            self._note(direction, speed, np.where(capped, np.nan, means.power / kept))
        return Sensed(round(direction, 9) % 360, speed, yaw - turned * reported, capped, facing)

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
        return round(direction + (self._north.offset if offset is None else offset)) % 360

    def _note(self, direction: float, speed: float, power: Floats) -> None:
        curves = self._curves
        if not _TELLING[0] < curves.power(speed).sum() / curves.rated.sum() < _TELLING[1]:
            return
        self._batch[self._noted] = direction, *np.log(curves.speed_of(power) / speed)
        self._noted = (self._noted + 1) % _BATCH
        if not self._noted:
            self._north.add(whole_degrees(self._batch[:, 0]), self._batch[:, 1:])
