"""The limits on a table that turbines can follow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ..core.arrays import Bools, Floats
from ..errors import InputError
from ..farm.controls import NORMAL, Controls

FINEST = 0.25
_SLACK = 1e-9


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The study's `schedule` block. Yaw is in degrees, and a default is no limit."""

    speeds: tuple[float, float] = (0.0, math.inf)
    deadband: float = 0.0
    resolution: float = FINEST
    direction_slope: float = math.inf
    speed_slope: float = math.inf
    one_side: bool = False
    """Whether a turbine steers to the same side at all speeds of a direction."""

    def without_each(self) -> dict[str, "Schedule"]:
        """For each limit that is set, the schedule without it."""
        return {
            each.name: replace(self, **{each.name: getattr(Schedule(), each.name)})
            for each in fields(self)
            if getattr(self, each.name) != each.default
        }

    @property
    def step(self) -> float:
        """A multiple of the resolution, fine enough to lose nothing."""
        return self.resolution * max(math.floor(FINEST / self.resolution + _SLACK), 1)

    @property
    def least_yaw(self) -> float:
        return self.step * max(math.ceil(self.deadband / self.step - _SLACK), 1)

    def steers_at(self, speed: Floats) -> Bools:
        return (speed >= self.speeds[0] - _SLACK) & (speed <= self.speeds[1] + _SLACK)

    def closing_speeds(self, speeds: Floats) -> list[float]:
        """Where a table of these speeds needs rows of normal operation, since its readers hold
        the last row."""
        (low, high), first, last = self.speeds, speeds.min(), speeds.max()
        below = [low if low < first else max(low - 1, 0)] if 0 < low <= first else []
        return below + ([high if high > last else high + 1] if last <= high < math.inf else [])

    def snap(self, yaw: Floats, low: Floats, high: Floats) -> Floats:
        """The nearest yaw that the resolution and ranges allow, and 0 within the deadband."""
        least, most = np.ceil(low / self.step - _SLACK), np.floor(high / self.step + _SLACK)
        stepped = np.round(np.clip(np.round(yaw / self.step), least, most) * self.step, 9)
        return np.where(np.abs(stepped) < self.least_yaw - _SLACK, 0.0, stepped)

    def obeyed(self, actions: Floats, speed: Floats, controls: Controls) -> Floats:
        """Joint actions (conditions, probes, dim) under the limits that bind each row alone."""
        chosen = actions.reshape(*actions.shape[:-1], *controls.low.shape).copy()
        if "yaw" in controls.names:
            chosen[..., 0] = self.snap(chosen[..., 0], controls.low[:, 0], controls.high[:, 0])
        steers = self.steers_at(speed)[:, None, None]
        return np.where(steers, chosen.reshape(actions.shape), controls.normal)

    def check_ranges(self, turbines: Sequence[str], controls: Controls) -> None:
        for place, name in enumerate(controls.names):
            bounds = zip(turbines, controls.low[:, place], controls.high[:, place], strict=True)
            for turbine, low, high in bounds:
                own = f"{turbine}'s range of {name} ({low:g} to {high:g})"
                if not low - 0.005 <= NORMAL[name] <= high + 0.005:
                    raise InputError(f"schedule: {own} leaves out normal operation.")
                if name == "yaw" and 0 < max(-low, high) < self.least_yaw:
                    raise InputError(f"{self._least} lies outside {own}.")

    def check_steps(self, directions: Floats, speeds: Floats) -> None:
        """That a turbine can get from zero to its least yaw between neighbouring rows."""
        if not self.steers_at(speeds).any():
            raise InputError(
                f"schedule.speeds is {self.speeds[0]:g} to {self.speeds[1]:g} m/s, which holds "
                f"none of the wind's speeds ({speeds.min():g} to {speeds.max():g})."
            )
        steps = {"direction_slope": np.diff(directions), "speed_slope": np.diff(speeds)}
        for (name, gaps), unit in zip(steps.items(), ("°", " m/s"), strict=True):
            if len(gaps) and (most := getattr(self, name) * gaps.min()) < self.least_yaw - _SLACK:
                raise InputError(
                    f"{self._least} cannot be reached: schedule.{name} allows only {most:g}° "
                    f"between rows {gaps.min():g}{unit} apart. Loosen one of them."
                )

    @property
    def _least(self) -> str:
        key = "deadband" if self.deadband > self.resolution else "resolution"
        return f"schedule.{key}: the least yaw that it allows, {self.least_yaw:g}°,"
