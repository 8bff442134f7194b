"""Plants whose agents are turbines and whose cost is minus the power."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..plant import Condition, Entry, Plant, Problem
from .controls import Controls, power_fraction
from .dependence import wake_dependence
from .layout import Farm
from .site import Site
from .wind import Wind

Model = Callable[[Wind, Floats, Floats], Floats]

# A spread of directions is sampled as FLORIS's UncertainFlorisModel samples it.
_SPREAD_STDS = np.arange(-2.0, 3.0)
# Below cut-in no turbine has any power, and a scale of zero could not divide.
_LEAST_SCALE_W = 1.0


def descent_step(turbines: int) -> float:
    """The mean cost's gradient falls as 1/n, so a stable step grows as n."""
    return 0.02 * turbines


def gain(power: float, baseline: float) -> float:
    """power / baseline − 1, and 0 where there is no baseline power to gain on."""
    return power / baseline - 1 if baseline > 0 else 0.0


def gaussian_weights(stds: Floats) -> Floats:
    weights = np.exp(-(stds**2) / 2)
    return np.asarray(weights / weights.sum())


class FarmPlant(Plant):
    """A plant that gives each turbine's power."""

    controls: Controls
    positions: Floats | None = None
    """Where the turbines stand, for the map."""

    @property
    def baseline(self) -> Floats:
        """The joint action against which a gain is counted."""
        return self.controls.normal

    @abstractmethod
    def operate(self, yaw: Floats, induction: Floats) -> Floats:
        """Power in watts in each run's own wind. All three are (runs, probes, turbines)."""

    def measure(self, actions: Floats) -> Floats:
        return -self.operate(*self.controls.setpoints(actions))

    def outcome(self, actions: Floats) -> list[Entry]:
        return self.describe(actions, self.score)

    def describe(self, actions: Floats, score: Callable[[Floats], Floats]) -> list[Entry]:
        """The summary's entries for these final actions, with the costs that `score` gives."""
        both = np.stack([np.broadcast_to(self.baseline, actions.shape), actions], axis=1)
        powers = 0.0 - score(both)
        chosen = actions.reshape(len(actions), *self.controls.low.shape)
        fractions = power_fraction(self.controls.setpoints(actions)[1])
        return [
            {
                "setpoints": dict(zip(self.controls.names, setpoints.T.tolist(), strict=True)),
                "baseline_power_w": float(before.sum()),
                "power_w": float(after.sum()),
                "gain": gain(float(after.sum()), float(before.sum())),
                "baseline_turbine_power_w": before.tolist(),
                "turbine_power_w": after.tolist(),
                "power_fraction": fraction.tolist(),
            }
            for setpoints, (before, after), fraction in zip(chosen, powers, fractions, strict=True)
        ]


class WindPlant(FarmPlant):
    """A wake model on a farm. A plugin writes `power`, and may write the two methods after it.

    Yaw is in degrees with FLORIS's sign: positive turns the rotor anticlockwise seen from above.
    An induction of 0 is a stopped turbine. Setpoints are (conditions, probes, turbines).
    """

    def __init__(self, site: Site, default_controls: Sequence[str] = ("yaw",)) -> None:
        self.farm: Farm = site.need_farm()
        self.wind: Wind = site.need_wind()
        self.controls = site.controls.resolve(self.farm.layout.names, default_controls)
        self.positions = self.farm.layout.positions
        self.direction_std = site.direction_std

    @abstractmethod
    def power(self, wind: Wind, yaw: Floats, induction: Floats) -> Floats:
        """Each turbine's power in watts: (conditions, probes, turbines)."""

    def thrust_coefficient(self, wind: Wind, yaw: Floats, induction: Floats) -> Floats | None:
        """Each turbine's realised thrust coefficient, if the model has one."""
        return None

    def speed_at(self, wind: Wind, yaw: Floats, induction: Floats, points: Floats) -> Floats | None:
        """The hub-height wind speed (1, probes, points) at (points, 2) in one condition."""
        return None

    @property
    def agents(self) -> tuple[str, ...]:
        return self.farm.layout.names

    @property
    def conditions(self) -> Sequence[Condition]:
        return self.wind.conditions()

    @cached_property
    def problem(self) -> Problem:
        return self.problem_in_doubt(0.0)

    def problem_in_doubt(self, degrees: float) -> Problem:
        """The problem for agents that know the wind direction only to within `degrees`."""
        layout, doubt = self.farm.layout, degrees + 2 * self.direction_std
        return Problem(
            agents=layout.names,
            space=self.controls.space,
            normal=self.controls.space.project(self.controls.normal),
            cost_scale=np.maximum(self._normal_power.max(axis=1), _LEAST_SCALE_W),
            dependence=wake_dependence(self.farm, self.wind.direction, doubt),
            positions=layout.positions,
            conditions=self.conditions,
            controls=self.controls.names,
            normal_is_greedy=True,
            descent_step=descent_step(len(layout.names)),
        )

    def select(self, runs: Ints) -> Self:
        chosen = copy.copy(self)
        chosen.wind = self.wind.take(runs)
        for cached in ("problem", "_normal_power"):
            vars(chosen).pop(cached, None)
        return chosen

    def idle(self) -> Bools:
        """Where no turbine runs; and in a rose, bins that never occur or lose nothing to wakes.

        Above cut-out a model would gain by yawing a parked rotor back into its range of speeds.
        """
        power = self._normal_power
        if self.wind.frequency is None:
            return np.asarray(power.max(axis=1) <= 0)
        least = np.where(self.controls.stopped, np.inf, power).min(axis=1)
        return np.asarray((self.wind.frequency == 0) | (least >= (1 - 1e-6) * power.max(axis=1)))

    def operate(self, yaw: Floats, induction: Floats) -> Floats:
        return self.spread_power(self.wind, yaw, induction)

    def spread_power(self, wind: Wind, yaw: Floats, induction: Floats) -> Floats:
        """`power`, averaged over the study's spread of directions."""
        if not self.direction_std:
            return self.power(wind, yaw, induction)
        turns, weights = self.direction_std * _SPREAD_STDS, gaussian_weights(_SPREAD_STDS)
        return mean_power(self.power, wind, yaw, induction, turns, np.ones_like(turns), weights)

    def describe(self, actions: Floats, score: Callable[[Floats], Floats]) -> list[Entry]:
        entries = super().describe(actions, score)
        thrust = self.thrust_coefficient(self.wind, *self.controls.setpoints(actions[:, None]))
        if thrust is not None:
            for entry, values in zip(entries, thrust[:, 0], strict=True):
                entry["thrust_coefficient"] = values.tolist()
        return entries

    @cached_property
    def _normal_power(self) -> Floats:
        """(runs, turbines). The most that any turbine gives is that of an unwaked one."""
        return -self.measure(np.tile(self.baseline, (len(self.wind), 1, 1)))[:, 0]


def mean_power(
    model: Model,
    wind: Wind,
    yaw: Floats,
    induction: Floats,
    turns: Floats,
    gusts: Floats,
    weights: Floats,
) -> Floats:
    """The weighted mean of `model` over variants of each condition, in one call."""
    variants = len(weights)
    repeated = (np.repeat(setpoint, variants, axis=0) for setpoint in (yaw, induction))
    power = model(wind.varied(turns, gusts), *repeated).reshape(-1, variants, *yaw.shape[1:])
    return np.asarray(sum(weight * power[:, k] for k, weight in enumerate(weights)))
