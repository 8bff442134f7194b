"""Plants whose agents are turbines and whose cost is minus the power."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import compress
from typing import Self

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..errors import InputError
from ..plant import Condition, Entry, Plant, Problem
from .capping import Sharing, obeying
from .controls import NORMAL, Controls, power_fraction
from .dependence import wake_dependence
from .derating import Derating
from .layout import Farm
from .restrictions import Rules
from .site import Site
from .storms import CutOut
from .wind import Wind

# A spread of directions is sampled as FLORIS's UncertainFlorisModel samples it.
SPREAD_STDS = np.arange(-2.0, 3.0)
# Below cut-in no turbine has any power, and a scale of zero could not divide.
LEAST_SCALE_W = 1.0
# Control wins back a fraction of the wake loss, so below this share it gains nothing measurable.
_NO_LOSS = 1e-3
# Any turbine is on the steep part of its curve in this wind, and loses power at these setpoints.
_PART_LOAD_SPEED = 7.0
_TRIAL_SETPOINT = {"yaw": 20.0, "induction": 0.2}


def farm_problem(
    farm: Farm, controls: Controls, conditions: Sequence[Condition], power: Floats, doubt: float
) -> Problem:
    """For agents that know the direction to within `doubt` degrees. `power` (conditions,
    turbines) is that of normal operation."""
    directions = np.array([each["wind_direction"] for each in conditions])
    return Problem(
        agents=farm.layout.names,
        space=controls.space,
        normal=controls.space.project(controls.normal),
        cost_scale=np.maximum(power.max(axis=1), LEAST_SCALE_W),
        dependence=wake_dependence(farm, directions, doubt) * (controls.weights > 0),
        weights=controls.unequal_weights,
        positions=farm.layout.positions,
        conditions=conditions,
        controls=controls.names,
        normal_is_greedy=True,
        descent_step=descent_step(len(farm.turbines)),
    )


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
                "baseline_power_w": (normal := float(self.controls.counted(before))),
                "power_w": (tuned := float(self.controls.counted(after))),
                "gain": gain(tuned, normal),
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

    ideal_rotors = False
    """Whether power comes from momentum theory, and not from the turbines' curves."""
    takes_air = False
    """Whether the model uses the site's air density."""
    rules: Rules | None = None
    """They bind every result but that of `power` itself, in normal operation too."""
    sharing: Sharing | None = None
    """How setpoints other than the baseline share the grid's curtailment, if not pro rata."""

    def __init__(self, site: Site, default_controls: Sequence[str] = ("yaw",)) -> None:
        self.farm: Farm = site.need_farm()
        self.wind: Wind = site.need_wind()
        self.controls = site.controls.resolve(self.farm.layout.names, default_controls)
        self.positions = self.farm.layout.positions
        self.direction_std = site.direction_std
        self._cut_out = CutOut(self.farm)

    @abstractmethod
    def power(self, wind: Wind, yaw: Floats, induction: Floats) -> Floats:
        """Each turbine's power in watts: (conditions, probes, turbines)."""

    def thrust_coefficient(self, wind: Wind, yaw: Floats, induction: Floats) -> Floats | None:
        """Each turbine's realised thrust coefficient, if the model has one."""
        return None

    def speed_at(self, wind: Wind, yaw: Floats, induction: Floats, points: Floats) -> Floats | None:
        """The hub-height wind speed (1, probes, points) at (points, 2) in one condition."""
        return None

    def with_derating(self, derating: Derating) -> "WindPlant | None":
        """The same plant with turbines that derate in this way, if the model has the choice."""
        return None

    def as_built(self, site: Site) -> Site:
        """For another model: this one's farm, wind and controls, wherever it took them from."""
        ranges = site.controls.ranges or dict.fromkeys(self.controls.names)
        return replace(
            site,
            layout=self.farm.layout,
            turbines=self.farm.turbines,
            wind=self.wind,
            turbulence_stated=True,
            turbulence_classes=(),
            refine=None,
            controls=replace(site.controls, ranges=ranges),
        )

    def unwaked_power(self, wind: Wind) -> Floats:
        """(conditions, turbines): what one of each type makes while all the others stand still."""
        kinds = [id(turbine) for turbine in self.farm.turbines]
        _, tried, kind = np.unique(kinds, return_index=True, return_inverse=True)
        induction, probes = np.zeros((len(wind), len(tried), len(kinds))), np.arange(len(tried))
        induction[:, probes, tried] = NORMAL["induction"]
        return np.asarray(self.power(wind, 0 * induction, induction)[:, probes, tried][:, kind])

    def free_of_cost(self, control: str) -> list[int]:
        """One turbine of each type that loses no power at all to this control."""
        turbines = self.farm.turbines
        tried = list({id(turbine): place for place, turbine in enumerate(turbines)}.values())
        setpoints = {
            name: np.full((1, 1 + len(tried), len(turbines)), normal)
            for name, normal in NORMAL.items()
        }
        probes = np.arange(1, 1 + len(tried))
        setpoints[control][0, probes, tried] = _TRIAL_SETPOINT[control]
        wind = Wind(self.wind.direction[:1], np.array([_PART_LOAD_SPEED]), self.wind.turbulence[:1])
        power = self.power(wind, *setpoints.values())[0]
        before, after = power[0, tried], power[probes, tried]
        return list(compress(tried, (before > 0) & (np.abs(after - before) <= 1e-9 * before)))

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
        doubt = degrees + 2 * self.direction_std
        power = (self.under(None) if self.rules else self)._normal_power
        return farm_problem(self.farm, self.controls, self.conditions, power, doubt)

    def select(self, runs: Ints) -> Self:
        return self.in_wind(self.wind.take(runs))

    def in_wind(self, wind: Wind) -> Self:
        chosen = copy.copy(self)
        chosen.wind = wind
        for cached in ("problem", "_normal_power"):
            vars(chosen).pop(cached, None)
        return chosen

    def under(self, rules: Rules | None) -> Self:
        """Return the same plant under these rules, with any curtailment shared pro rata."""
        other = self.in_wind(self.wind)
        other.rules, other.sharing = rules, None
        return other

    def idle(self) -> Bools:
        """Where no turbine runs; and in a rose, bins that never occur or hardly lose to wakes."""
        power = self._normal_power
        if self.wind.frequency is None:
            return np.asarray(power.max(axis=1) <= 0)
        running, normal = ~self.controls.stopped, self.controls.counted(power)
        try:
            unwaked = self.controls.counted(self.unwaked_power(self.wind) * running)
        except InputError:
            # A model that cannot stop its turbines shows no wakes where all make the same.
            unwaked = self.controls.counted(power.max(axis=1, keepdims=True) * running)
        return np.asarray((self.wind.frequency == 0) | (normal >= (1 - _NO_LOSS) * unwaked))

    def operate(self, yaw: Floats, induction: Floats) -> Floats:
        return self.spread_power(self.wind, yaw, induction)

    def spread_power(self, wind: Wind, yaw: Floats, induction: Floats) -> Floats:
        """Return `ruled_power`, averaged over the study's spread of directions."""
        if not self.direction_std:
            return self.ruled_power(wind, yaw, induction)
        turns = self.direction_std * SPREAD_STDS
        repeated = (np.repeat(setpoint, len(turns), axis=0) for setpoint in (yaw, induction))
        power = self.ruled_power(wind.varied(turns, np.ones_like(turns)), *repeated)
        return mean_of_variants(power, gaussian_weights(SPREAD_STDS))

    def ruled_power(self, wind: Wind, yaw: Floats, induction: Floats) -> Floats:
        """Return the `power` of turbines that cut out in storms, and obey the farm's rules."""
        model = partial(self._cut_out.power, self.power)
        if not self.rules:
            return model(wind, yaw, induction)
        return obeying(self.rules, self.controls, model, wind, yaw, induction, self.sharing).watts

    def held(self, wind: Wind, yaw: Floats, induction: Floats) -> tuple[Floats, Floats]:
        """Return the yaw and the induction that the rules leave of these setpoints."""
        if not self.rules:
            return yaw, induction
        model = partial(self._cut_out.power, self.power)
        return obeying(self.rules, self.controls, model, wind, yaw, induction, self.sharing)[1:]

    def describe(self, actions: Floats, score: Callable[[Floats], Floats]) -> list[Entry]:
        entries = super().describe(actions, score)
        yaw, induction = self.held(self.wind, *self.controls.setpoints(actions[:, None]))
        for entry, fraction in zip(entries, power_fraction(induction[:, 0]), strict=True):
            entry["power_fraction"] = fraction.tolist()
        if self.sharing:
            normal = self.under(self.rules)._normal_power
            for entry, watts in zip(entries, normal, strict=True):
                entry["baseline_turbine_power_w"] = watts.tolist()
        thrust = self.thrust_coefficient(self.wind, yaw, induction)
        if thrust is not None:
            for entry, values in zip(entries, thrust[:, 0], strict=True):
                entry["thrust_coefficient"] = values.tolist()
        return entries

    @cached_property
    def _normal_power(self) -> Floats:
        """(runs, turbines). The most that any turbine gives is that of an unwaked one."""
        return -self.measure(np.tile(self.baseline, (len(self.wind), 1, 1)))[:, 0]


def mean_of_variants(power: Floats, weights: Floats) -> Floats:
    """The weighted mean of rows that come in groups, one row for each weight."""
    power = power.reshape(-1, len(weights), *power.shape[1:])
    return np.asarray(sum(weight * power[:, k] for k, weight in enumerate(weights)))
