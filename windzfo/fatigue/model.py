"""What every load model offers, and how its loads add up over a turbine's life."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..core.arrays import Floats, ratio
from ..farm.plants import SPREAD_STDS, WindPlant, gaussian_weights, mean_of_variants
from ..farm.wind import Wind
from .rotors import Rotors

PARTS = ("blade", "tower")
"""The blade root and the tower base, in the order of every axis of parts."""


@dataclass(frozen=True)
class LoadModel(ABC):
    """A model of each turbine's damage-equivalent loads (DELs) in a steady wind."""

    name: ClassVar[str]
    exponents: ClassVar[Floats] = np.array([[10.0], [4.0]])
    """The Wöhler exponent of each part, (parts, 1): the usual ones of glass fibre and of steel."""

    rotors: Rotors
    direction_std: float = 0.0
    """The spread of directions, in degrees, over which each wind's damage is averaged."""
    turbulence: float | None = None
    """The ambient turbulence intensity for the loads, where that is not the wind's own."""

    @abstractmethod
    def loads(self, wind: Wind, yaw: Floats, induction: Floats, plant: WindPlant | None) -> Floats:
        """Return the DELs (winds, probes, parts, turbines) at setpoints (winds, probes, turbines).

        A model may ask the `plant`, if there is one, for the rotors' thrust.
        """

    def damage(self, wind: Wind, yaw: Floats, induction: Floats, plant: WindPlant | None) -> Floats:
        """Return the rate of fatigue damage, which is each of the `loads` to its Wöhler exponent.

        The setpoints are first bound by the `plant`'s rules.
        """
        if not self.direction_std:
            yaw, induction = plant.held(wind, yaw, induction) if plant else (yaw, induction)
            return np.asarray(self.loads(wind, yaw, induction, plant) ** self.exponents)
        turns = self.direction_std * SPREAD_STDS
        repeated = (np.repeat(setpoint, len(turns), axis=0) for setpoint in (yaw, induction))
        damage = replace(self, direction_std=0.0).damage(
            wind.varied(turns, np.ones_like(turns)), next(repeated), next(repeated), plant
        )
        return mean_of_variants(damage, gaussian_weights(SPREAD_STDS))

    def equivalent(self, damage: Floats) -> Floats:
        """Return the one load that does this damage, (…, parts, turbines), over a lifetime."""
        return np.asarray(damage ** (1 / self.exponents))

    def shares(self, damage: Floats, normal: Floats) -> Floats:
        """Return the equivalent loads as shares of those in normal operation.

        `normal` is the damage in normal operation. Where that is zero, the share is 1.
        """
        return self.equivalent(ratio(damage, normal, 1.0))

    def reach(self, direction: Floats) -> Floats | float:
        """Return how much turbine i may move turbine j's load, (directions, i, j), where a model's
        wakes reach further than those that take power."""
        return 0.0

    def ambient(self, wind: Wind) -> Wind:
        """Return the wind with the turbulence intensity that the loads are computed for."""
        if self.turbulence is None:
            return wind
        return replace(wind, turbulence=np.full(len(wind), self.turbulence))
