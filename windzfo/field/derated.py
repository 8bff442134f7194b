"""A simulated farm whose turbines follow power setpoints, which may change at every step."""

import math
from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats, Ints
from ..farm.capping import capped
from ..farm.layout import wind_frame
from ..farm.plants import WindPlant
from .transit import BANDS, travel_time
from .unsteady import Field

# The most steps of past setpoints that are kept for the wakes' travel.
_LONGEST_MEMORY = 2000


class Derated:
    """The simulation of turbines under power caps, step by step, with wakes that travel.

    It remembers each turbine's past setpoints, so that the others feel them once its wake arrives.
    A turbine meets its own power setpoint at once, if it has the wind.
    """

    def __init__(self, plant: WindPlant, field: Field, step_s: float, start: Floats) -> None:
        """`start` are the yaw and the induction that have been held so far: (2, turbines)."""
        self._controls, self._field, self._step = plant.controls, field, step_s
        self._positions, self._yaw = plant.farm.layout.positions, start[0]
        across = np.array(math.hypot(*np.ptp(self._positions, axis=0)))
        steps = travel_time(across, np.zeros(1))[0] / step_s * field.wake_travel
        self._past = np.tile(start, (min(math.ceil(steps) + 2, _LONGEST_MEMORY), 1, 1))
        self._now = 0

    @property
    def held(self) -> Floats:
        """The mean yaw and induction in the last step: (2, turbines)."""
        return np.array(self._past[self._now])

    def step(
        self,
        solve: Callable[[Floats], Floats],
        ordered: Floats,
        caps: Floats,
        direction: float,
        speed: float,
    ) -> Floats:
        """Return each turbine's mean watts over one more step, under its `caps`.

        `ordered` are the yaw and the induction, and `solve` gives the watts (probes, turbines) in
        this step's wind for several such pairs: (2, probes, turbines).
        """
        last, self._now = self.held, (self._now + 1) % len(self._past)
        self._past[self._now, 0] = self._turn(ordered[0])
        lags, probe = self._lags(direction, speed)
        whole, turbines = lags.astype(np.int64), np.arange(len(caps))

        def as_felt(_: Ints, induction: Floats) -> Floats:
            self._past[self._now, 1] = induction[0, 0]
            newer, older = (
                np.moveaxis(
                    self._past[(self._now - whole - k) % len(self._past), :, turbines], 2, 0
                )
                for k in (0, 1)
            )
            return solve(newer + (lags - whole) * (older - newer))[None, None, probe, turbines]

        wanted, guess = ordered[None, None, 1], np.where(np.isfinite(caps), last[1], 0)[None, None]
        watts, induction = capped(as_felt, self._controls, wanted, caps[None], start=guess)
        self._past[self._now, 1] = induction[0, 0]
        return np.asarray(watts[0, 0])

    def _turn(self, yaw: Floats) -> Floats:
        """Turn the nacelles towards this yaw, and return their mean over the step."""
        if not (rate := self._field.yaw_rate):
            return yaw
        start, turn = self._yaw, (yaw - self._yaw).clip(-rate * self._step, rate * self._step)
        self._yaw = start + turn
        return np.asarray(self._yaw - turn * np.abs(turn) / (2 * rate * self._step))

    def _lags(self, direction: float, speed: float) -> tuple[Floats, Ints]:
        """Return the delay in steps with which each band of the farm feels each turbine, as (bands,
        turbines), and each turbine's own band. The bands are strips across the wind."""
        count = len(self._positions)
        if not self._field.wake_travel:
            return np.zeros((1, count)), np.zeros(count, np.int64)
        along = wind_frame(self._positions, np.array([direction]))[0][0]
        edges = np.linspace(along.min(), along.max(), BANDS + 1)[1:-1]
        band = np.unique(np.searchsorted(edges, along), return_inverse=True)[1]
        middles = np.bincount(band, along) / np.bincount(band)
        behind = np.where(band < np.arange(len(middles))[:, None], middles[:, None] - along, 0.0)
        lags = travel_time(behind, np.array(speed)) / self._step
        return np.minimum(lags, len(self._past) - 2), band
