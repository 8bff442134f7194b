"""Faults of a simulated farm: outages, failed power sensors, and errors in the measured power."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.draws import Draws
from ..plant import Plant, Wrapper


@dataclass(frozen=True)
class Outage:
    """A fault of some turbines, from evaluation `start` until `end`."""

    fault: str
    turbines: tuple[int, ...]
    start: int
    end: float = math.inf


def struck(outages: Sequence[Outage], fault: str, evaluation: int, turbines: int) -> Bools:
    """Return which of the `turbines` have this fault during this evaluation."""
    mask = np.zeros(turbines, dtype=bool)
    for outage in outages:
        if outage.fault == fault and outage.start <= evaluation < outage.end:
            mask[list(outage.turbines)] = True
    return mask


class UnevenPowers(Wrapper):
    """A plant whose measured powers have a lasting factor for each turbine, and random noise.

    `lasting` and `noise` are the standard deviations of the two, as shares of the power.
    """

    def __init__(self, inner: Plant, lasting: float, noise: float, seeds: Sequence[int]) -> None:
        super().__init__(inner)
        self._factors = 1 + lasting * Draws(seeds, "turbines", len(inner.agents)).at(0)
        self._noise, self._draws = noise, Draws(seeds, "power", len(inner.agents))
        self._count = 0

    def measure(self, actions: Floats) -> Floats:
        costs = super().measure(actions)
        for reading in costs.swapaxes(0, 1):
            reading *= self._factors * (1 + self._noise * self._draws.at(self._count))
            self._count += 1
        return costs


class FaultySensors(Wrapper):
    """A plant whose power sensors return NaN, or repeat their last reading, during the outages."""

    def __init__(self, inner: Plant, outages: Sequence[Outage]) -> None:
        super().__init__(inner)
        self._outages = outages
        self._count = 0
        self._last: Floats | None = None

    def measure(self, actions: Floats) -> Floats:
        costs = super().measure(actions)
        for reading in costs.swapaxes(0, 1):
            stuck, missing = (
                struck(self._outages, fault, self._count, costs.shape[2])
                for fault in ("stuck", "nan")
            )
            if self._last is not None:
                reading[:, stuck] = self._last[:, stuck]
            self._last = reading.copy()
            reading[:, missing] = np.nan
            self._count += 1
        return costs
