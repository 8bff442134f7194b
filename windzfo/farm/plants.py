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

# The offsets, in standard deviations, at which a spread of wind directions is sampled. They are
# those of FLORIS's UncertainFlorisModel.
SPREAD_STDS = np.arange(-2.0, 3.0)
# The least scale of power in watts. Below cut-in no turbine has any power, and costs could not be
# divided by a scale of zero.
LEAST_SCALE_W = 1.0
# A wake loss below this share of the power counts as none. Control wins back only a fraction of the
# loss, so it would gain nothing measurable.
_NO_LOSS = 1e-3
# At this wind speed in m/s any turbine is on the steep part of its curve, and should lose power at
# the setpoints below.
_PART_LOAD_SPEED = 7.0
_TRIAL_SETPOINT = {"yaw": 20.0, "induction": 0.2}


def farm_problem(
    farm: Farm,
    controls: Controls,
    conditions: Sequence[Condition],
    power: Floats,
    uncertainty: float,
) -> Problem:
    """Return the problem of tuning a farm, for agents that know the wind direction to within
    `uncertainty` degrees. `power` (conditions, turbines) is that of normal operation, in watts."""
    directions = np.array([each["wind_direction"] for each in conditions])
    return Problem(
        agents=farm.layout.names,
        space=controls.space,
        normal=controls.space.project(controls.normal),
        cost_scale=np.maximum(power.max(axis=1), LEAST_SCALE_W),
        dependence=wake_dependence(farm, directions, uncertainty) * (controls.weights > 0),
        weights=controls.unequal_weights,
        positions=farm.layout.positions,
        conditions=conditions,
        controls=controls.names,
        normal_is_greedy=True,
        descent_step=descent_step(len(farm.turbines)),
    )


def descent_step(turbines: int) -> float:
    """Return the size of a gradient step for a farm of n turbines. The mean cost's gradient falls
    as 1/n, so a stable step grows as n."""
    return 0.02 * turbines


def gain(power: float, baseline: float) -> float:
    """Return the relative gain, power / baseline − 1, or 0 if there is no baseline power to gain
    on."""
    return power / baseline - 1 if baseline > 0 else 0.0


def gaussian_weights(stds: Floats) -> Floats:
    """Return Gaussian weights that sum to 1, for samples at these numbers of standard
    deviations."""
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
        """Return each turbine's power in watts, in each run's own wind. The setpoints and the
        result are (runs, probes, turbines)."""

    def measure(self, actions: Floats) -> Floats:
        return -self.operate(*self.controls.setpoints(actions))

    def outcome(self, actions: Floats) -> list[Entry]:
        return self.describe(actions, self.score)

    def describe(self, actions: Floats, score: Callable[[Floats], Floats]) -> list[Entry]:
        """Return the summary's entries for these final actions, with the costs that `score`
        gives."""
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
    """The base class of a wake model on a farm.

    A plugin writes `power`, and may write `thrust_coefficient` and `speed_at`. Yaw is in degrees
    with FLORIS's sign: positive turns the rotor anticlockwise seen from above. An induction of 0 is
    a stopped turbine. Setpoints are (conditions, probes, turbines), where a probe is one set of
    setpoints that is tried in a wind condition.

    Args:
        site: The study's farm, wind and controls, as `PlantSettings.build` receives them.
        default_controls: The controls to use if the study names none: "yaw", "induction" or both.

    >>> import numpy as np, windzfo
    >>> class NoWakes(windzfo.WindPlant):
    ...     def power(self, wind, yaw, induction):
    ...         facing = np.cos(np.radians(yaw)) * (induction > 0)
    ...         return 3400 * wind.speed[:, None, None] ** 3 * facing**2
    >>> class NoWakesSettings(windzfo.PlantSettings):
    ...     def build(self, site):
    ...         return NoWakes(site)
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [10]}
    >>> plant = windzfo.build_plant({"farm": farm, "wind": wind, "plant": NoWakesSettings()})
    >>> (-plant.measure(np.array([[[20.0, 0.0]]])) / 1e6).round(1).tolist()  # megawatts
    [[[3.0, 3.4]]]
    """

    ideal_rotors = False
    """Whether power comes from momentum theory, and not from the turbines' curves."""
    takes_air = False
    """Whether the model uses the site's air density."""
    rules: Rules | None = None
    """The farm's restrictions and its cap on power, if it has any. They bind every result but that
    of `power` itself, in normal operation too."""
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
        """Return each turbine's power at these setpoints, by the wake model alone.

        Args:
            wind: The wind conditions, which need not be the plant's own.
            yaw: The yaw offsets in degrees: (conditions, probes, turbines).
            induction: The axial inductions, in the same shape. Normal operation is 1/3.

        Returns:
            The power in watts: (conditions, probes, turbines).
        """

    def thrust_coefficient(self, wind: Wind, yaw: Floats, induction: Floats) -> Floats | None:
        """Return each turbine's realised thrust coefficient at these setpoints.

        Args:
            wind: The wind conditions.
            yaw: The yaw offsets in degrees: (conditions, probes, turbines).
            induction: The axial inductions, in the same shape.

        Returns:
            The coefficients (conditions, probes, turbines), or None if the model has none.
        """
        return None

    def speed_at(self, wind: Wind, yaw: Floats, induction: Floats, points: Floats) -> Floats | None:
        """Return the wind speed at hub height at some points, for a map of the flow.

        Args:
            wind: One wind condition.
            yaw: The yaw offsets in degrees: (1, probes, turbines).
            induction: The axial inductions, in the same shape.
            points: The positions in metres, to the east and to the north: (points, 2).

        Returns:
            The speeds in m/s (1, probes, points), or None if the model gives no flow field.
        """
        return None

    def with_derating(self, derating: Derating) -> "WindPlant | None":
        """Return the same plant with turbines that derate in this way, or None if the model has no
        such choice."""
        return None

    def as_built(self, site: Site) -> Site:
        """Return the site with this plant's farm, wind and controls, wherever the plant took them
        from, so that another model can be built on the same."""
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
        """Return each turbine's power in watts without wakes: (conditions, turbines). It is what
        one turbine of the same type makes while all the others stand still."""
        kinds = [id(turbine) for turbine in self.farm.turbines]
        _, tried, kind = np.unique(kinds, return_index=True, return_inverse=True)
        induction, probes = np.zeros((len(wind), len(tried), len(kinds))), np.arange(len(tried))
        induction[:, probes, tried] = NORMAL["induction"]
        return np.asarray(self.power(wind, 0 * induction, induction)[:, probes, tried][:, kind])

    def free_of_cost(self, control: str) -> list[int]:
        """Return the index of one turbine of each type that, in this model, loses no power at all
        to this control."""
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
        """Return the problem for agents that know the wind direction only to within `degrees`."""
        uncertainty = degrees + 2 * self.direction_std
        power = (self.under(None) if self.rules else self)._normal_power
        return farm_problem(self.farm, self.controls, self.conditions, power, uncertainty)

    def select(self, runs: Ints) -> Self:
        return self.in_wind(self.wind.take(runs))

    def in_wind(self, wind: Wind) -> Self:
        """Return the same plant in other wind conditions."""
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
        """Return which conditions need no tuning: those in which no turbine runs and, in a rose,
        also the bins that never occur or that lose hardly any power to wakes."""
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
        """Each turbine's watts at the baseline: (runs, turbines). The largest in a run is that of
        an unwaked turbine."""
        return -self.measure(np.tile(self.baseline, (len(self.wind), 1, 1)))[:, 0]


def mean_of_variants(power: Floats, weights: Floats) -> Floats:
    """Return the weighted mean of each group of consecutive rows. A group has one row for each
    weight."""
    power = power.reshape(-1, len(weights), *power.shape[1:])
    return np.asarray(sum(weight * power[:, k] for k, weight in enumerate(weights)))
