"""Pricing each turbine's fatigue, so that the tuning weighs its loads against its power."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints, ratio
from ..farm.plants import WindPlant
from ..farm.wind import Wind
from ..plant import Plant, Problem, Wrapper
from .model import PARTS, LoadModel

# A wind that never comes is priced as if it had this share of the time of the most frequent one.
_RAREST = 1e-6


@dataclass(frozen=True)
class Fatigue:
    """The study's `fatigue` block, with its load model built."""

    model: LoadModel
    weight: float = 0.0
    """The per cent of the farm's energy that may be given up for one per cent less load."""
    limit: float | None = None
    """The most lifetime load that any turbine may have, as a share of its normal one."""


@dataclass(frozen=True)
class Pricing:
    """What each turbine pays for its own lifetime loads. It is fixed before the tuning starts.

    Unless stated, arrays are (parts, turbines). Damage and money are summed over the study's winds
    by frequency, and money is watts times each wind's `value`.
    """

    model: LoadModel
    normal: Floats
    """The damage in normal operation."""
    price: Floats
    """The cost of a rise in the lifetime load by 100% of normal operation's."""
    actions: Floats
    """The joint action that each wind is expected to end at: (winds, dim)."""
    expected: Floats
    """The damage under the expected `actions`."""
    limit: float = np.inf
    """The most lifetime load that is free of a penalty, as a share of normal operation's."""
    stiffness: float = 0.0
    """The strength of the penalty: a load's excess over `limit` adds stiffness · excess² / 2."""

    def bill(self, damage: Floats) -> Floats:
        """Return what each turbine pays for this lifetime damage: (…, turbines)."""
        share = self.model.shares(damage, self.normal)
        over = np.maximum(share - self.limit, 0)
        return np.asarray((self.price * share + self.stiffness / 2 * over**2).sum(axis=-2))

    @cached_property
    def marginal(self) -> Floats:
        """The price of one more unit of damage, at the expected damage."""
        share = self.model.shares(self.expected, self.normal)
        price = self.price + self.stiffness * np.maximum(share - self.limit, 0)
        return ratio(price * share, self.model.exponents * self.expected)

    def cost(self, wind: Wind, yaw: Floats, induction: Floats, plant: WindPlant | None) -> Floats:
        """Return each turbine's cost of fatigue in any winds, at the `marginal` price."""
        return np.asarray((self.marginal * self.model.damage(wind, yaw, induction, plant)).sum(2))

    def expecting(self, plant: WindPlant, actions: Floats) -> "Pricing":
        """Return the same prices, for a table that has these actions in the plant's winds."""
        damage = np.tensordot(plant.wind.weights, damage_of(self.model, plant, actions), 1)
        return replace(self, actions=actions, expected=damage)


def damage_of(model: LoadModel, plant: WindPlant, actions: Floats) -> Floats:
    """Return the damage (winds, parts, turbines) of a joint action in each wind of the plant."""
    parts = np.array_split(np.arange(len(actions)), len(actions) * len(plant.agents) // 40_000 + 1)
    return np.concatenate(
        [
            model.damage(
                plant.wind.take(rows), *plant.controls.setpoints(actions[rows, None]), plant
            )
            for rows in parts
            if len(rows)
        ]
    )[:, 0]


def weighted(model: LoadModel, plant: WindPlant, weight: float, revenue: float) -> Pricing:
    """Return the prices at which all of the farm's load costs `weight` times its normal `revenue`.

    The farm's load is the sum of its turbines' lifetime loads. The blades count for one half of the
    cost, and the towers for the other.
    """
    actions = np.tile(plant.baseline, (len(plant.wind), 1))
    normal = np.tensordot(plant.wind.weights, damage_of(model, plant, actions), 1)
    loads = model.equivalent(normal)
    price = weight * revenue / len(PARTS) * ratio(loads, plant.controls.counted(loads)[:, None])
    return Pricing(model, normal, price, actions, normal)


class Priced(Wrapper):
    """A plant whose measured cost for each turbine is the price of its fatigue less its revenue.

    The fatigue is what this wind's setpoints do to the turbine's lifetime loads while all other
    winds keep their expected actions. `score` and `outcome` still give power alone.
    """

    def __init__(self, inner: Plant, pricing: Pricing, plant: WindPlant, conditions: Ints) -> None:
        """Wrap `inner`, so that each turbine's measured cost includes its fatigue at the `pricing`.
        `conditions` are the winds of the study's `plant` that `inner` measures."""
        super().__init__(inner)
        self._pricing, self._plant = pricing, plant.select(conditions)
        weights = plant.wind.weights
        self._time = np.maximum(weights[conditions], _RAREST * weights.max())[:, None, None]
        self._expected = damage_of(pricing.model, self._plant, pricing.actions[conditions])

    @property
    def problem(self) -> Problem:
        return self._problem

    @cached_property
    def _problem(self) -> Problem:
        problem, pricing, wind = self.inner.problem, self._pricing, self._plant.wind
        # This is what a turbine would pay for twice the load, if the price stayed as it is.
        of_loads = (pricing.model.exponents * pricing.marginal * self._expected).sum(axis=1)
        reach = pricing.model.reach(wind.direction) * (self._plant.controls.weights > 0)
        return replace(
            problem,
            cost_scale=np.maximum(problem.cost_scale * wind.value + of_loads.max(axis=1), 1e-9),
            dependence=np.maximum(problem.affects(len(wind)), reach),
            normal_is_greedy=False,
            stopped=self._plant.controls.standstill,
        )

    def measure(self, actions: Floats) -> Floats:
        plant, pricing = self._plant, self._pricing
        unpriced = super().measure(actions) * plant.wind.value[:, None, None]
        damage = pricing.model.damage(plant.wind, *plant.controls.setpoints(actions), plant)
        lifetime = pricing.expected + self._time[..., None] * (damage - self._expected[:, None])
        paid = pricing.bill(np.maximum(lifetime, 0)) - pricing.bill(pricing.expected)
        return np.asarray(unpriced + paid / self._time)
