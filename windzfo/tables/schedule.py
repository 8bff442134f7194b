"""The limits that a look-up table must obey so that real turbines can follow it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ..core.arrays import Bools, Floats
from ..errors import InputError
from ..farm.controls import NORMAL, Controls

# The default resolution of yaw in degrees. A finer step gains nothing.
FINEST = 0.25
# The tolerance for rounding errors in comparisons.
_SLACK = 1e-9


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The limits of the study's `schedule` block. Yaw is in degrees, and a default is no limit."""

    speeds: tuple[float, float] = (0.0, math.inf)
    """The range of wind speeds in m/s outside which the turbines run normally."""
    deadband: float = 0.0
    """The least yaw offset other than zero."""
    resolution: float = FINEST
    """The step of which every yaw offset is a multiple."""
    direction_slope: float = math.inf
    """The most that the yaw may change for each degree of wind direction."""
    speed_slope: float = math.inf
    """The most that the yaw may change for each m/s of wind speed."""
    one_side: bool = False
    """Whether a turbine steers to the same side at all speeds of a direction."""

    def without_each(self) -> dict[str, "Schedule"]:
        """Return, for the name of each limit that is set, the schedule without that limit."""
        return {
            each.name: replace(self, **{each.name: getattr(Schedule(), each.name)})
            for each in fields(self)
            if getattr(self, each.name) != each.default
        }

    @property
    def step(self) -> float:
        """The step of yaw in a table: a multiple of the resolution, fine enough to lose nothing."""
        return self.resolution * max(math.floor(FINEST / self.resolution + _SLACK), 1)

    @property
    def least_yaw(self) -> float:
        """The smallest yaw offset above zero that the deadband and the step allow."""
        return self.step * max(math.ceil(self.deadband / self.step - _SLACK), 1)

    def steers_at(self, speed: Floats) -> Bools:
        """Return whether each wind speed lies in the range in which the turbines may steer."""
        return (speed >= self.speeds[0] - _SLACK) & (speed <= self.speeds[1] + _SLACK)

    def closing_speeds(self, speeds: Floats) -> list[float]:
        """Return the speeds at which a table with these `speeds` needs rows of normal operation.

        A reader holds a table's first and last rows, so without those it would go on steering
        beyond the schedule's range.
        """
        (low, high), first, last = self.speeds, speeds.min(), speeds.max()
        below = [low if low < first else max(low - 1, 0)] if 0 < low <= first else []
        return below + ([high if high > last else high + 1] if last <= high < math.inf else [])

    def snap(self, yaw: Floats, low: Floats, high: Floats) -> Floats:
        """Return the nearest yaw that the resolution and ranges allow, and 0 within the
        deadband."""
        least, most = np.ceil(low / self.step - _SLACK), np.floor(high / self.step + _SLACK)
        stepped = np.round(np.clip(np.round(yaw / self.step), least, most) * self.step, 9)
        return np.where(np.abs(stepped) < self.least_yaw - _SLACK, 0.0, stepped)

    def obeyed(self, actions: Floats, speed: Floats, controls: Controls) -> Floats:
        """Return joint actions (conditions, probes, dim) made to obey the limits on single rows.

        Those are the speeds, the deadband and the resolution, but not the slopes.
        """
        chosen = actions.reshape(*actions.shape[:-1], *controls.low.shape).copy()
        if "yaw" in controls.names:
            chosen[..., 0] = self.snap(chosen[..., 0], controls.low[:, 0], controls.high[:, 0])
        steers = self.steers_at(speed)[:, None, None]
        return np.where(steers, chosen.reshape(actions.shape), controls.normal)

    def check_ranges(self, turbines: Sequence[str], controls: Controls) -> None:
        """Refuse a turbine's range that leaves out normal operation or the least allowed yaw."""
        for place, name in enumerate(controls.names):
            bounds = zip(turbines, controls.low[:, place], controls.high[:, place], strict=True)
            for turbine, low, high in bounds:
                own = f"{turbine}'s range of {name} ({low:g} to {high:g})"
                if not low - 0.005 <= NORMAL[name] <= high + 0.005:
                    raise InputError(f"schedule: {own} leaves out normal operation.")
                if name == "yaw" and 0 < max(-low, high) < self.least_yaw:
                    raise InputError(f"{self._least_yaw_in_words} lies outside {own}.")

    def check_steps(self, directions: Floats, speeds: Floats) -> None:
        """Refuse a schedule under which a table of these directions and speeds could never steer.

        Some speed must lie in its range, and its slopes must let a turbine get from zero to its
        least yaw between neighbouring rows.
        """
        if not self.steers_at(speeds).any():
            raise InputError(
                f"schedule.speeds is {self.speeds[0]:g} to {self.speeds[1]:g} m/s, which holds "
                f"none of the wind's speeds ({speeds.min():g} to {speeds.max():g})."
            )
        steps = {"direction_slope": np.diff(directions), "speed_slope": np.diff(speeds)}
        for (name, gaps), unit in zip(steps.items(), ("°", " m/s"), strict=True):
            if len(gaps) and (most := getattr(self, name) * gaps.min()) < self.least_yaw - _SLACK:
                raise InputError(
                    f"{self._least_yaw_in_words} cannot be reached: schedule.{name} allows only "
                    f"{most:g}° between rows {gaps.min():g}{unit} apart. Loosen one of them."
                )

    @property
    def _least_yaw_in_words(self) -> str:
        key = "deadband" if self.deadband > self.resolution else "resolution"
        return f"schedule.{key}: the least yaw that it allows, {self.least_yaw:g}°,"
