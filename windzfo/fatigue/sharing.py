"""Sharing the grid's curtailment so that it saves the most fatigue."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, ratio
from ..farm.capping import induction_for
from ..farm.controls import NORMAL
from ..farm.wind import Wind
from .pricing import Pricing

# The loads are found with all turbines at each of these shares of their available power.
_LEVELS = np.array([0.05, 0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0])


@dataclass(frozen=True)
class ByFatigue:
    """Shares a grid curtailment among the turbines so as to lower their lifetime loads.

    It tries a few orders in which the turbines give up power, and takes the one with the least cost
    of fatigue. One order takes each next watt from the turbine whose own load it lowers most. The
    others begin with the turbines that wake others, and pro rata is tried too. The best of these
    need not be the best of all ways to share.
    """

    pricing: Pricing
    weights: Floats
    """How much each turbine's power counts towards the grid's cap."""

    def __call__(self, wind: Wind, watts: Floats, share: Floats) -> Floats:
        """Return the watts that each turbine is to make: (winds, probes, turbines).

        `watts` is the available power, in the same shape. `share` (winds, probes, 1) is the part of
        the farm's available power that the cap allows.
        """
        running = (watts > 0).any(axis=1, keepdims=True)
        cost = self._cost(wind, _LEVELS[:, None] * running)
        # The cost that each step between two levels saves per watt. The running maximum keeps a
        # deeper step from coming before a shallower one.
        saving = np.maximum.accumulate(np.diff(cost, axis=1) / np.diff(_LEVELS)[:, None], axis=1)
        own = ratio(saving[:, None], watts[:, :, None])
        shading = self.pricing.model.rotors.shading(wind.direction).clip(0, 1)[:, None, None]
        height = _LEVELS[1:, None] + 0 * own
        load = ratio(cost, cost.max(axis=2, keepdims=True))[:, None, -1:]
        merits = own, height + shading, height + shading * load
        ways = np.stack(
            [watts * share, *(self._curtail_in_order(merit, watts, share) for merit in merits)]
        )
        costs = np.stack([self._cost(wind, ratio(way, watts)) @ self.weights for way in ways])
        best = costs.argmin(axis=0)[..., None] * (share >= _LEVELS[0])
        return np.asarray(np.take_along_axis(ways, best[None], axis=0)[0])

    def _curtail_in_order(self, merit: Floats, watts: Floats, share: Floats) -> Floats:
        """Return the watts left once the steps (winds, probes, steps, turbines) between the levels
        are taken in the order of their `merit`, until the cap is kept."""
        steps = np.diff(_LEVELS)[:, None] * watts[:, :, None] * self.weights
        order = np.argsort(-merit.reshape(*watts.shape[:2], -1), axis=2, kind="stable")
        sizes = np.take_along_axis(steps.reshape(order.shape), order, axis=2)
        needed = (1 - share) * (watts @ self.weights)[..., None]
        taken = np.empty_like(sizes)
        np.put_along_axis(taken, order, (needed - sizes.cumsum(axis=2) + sizes).clip(0, sizes), 2)
        return np.asarray(watts - ratio(taken.reshape(steps.shape).sum(axis=2), self.weights))

    def _cost(self, wind: Wind, fraction: Floats) -> Floats:
        """Return each turbine's cost of fatigue at these fractions of its available power."""
        induction = np.where(fraction < 1, induction_for(fraction), NORMAL["induction"])
        return self.pricing.cost(wind, 0 * induction, induction * (fraction > 0), None)
