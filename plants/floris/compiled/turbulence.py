"""The turbulence that a wake adds: Crespo and Hernández (1996)."""

import math
from typing import NamedTuple

from windzfo.core.arrays import Floats
from windzfo.core.jit import inner

from .rotors import Case

_REACH_D = 15
_ASIDE_D = 2


class Turbulence(NamedTuple):
    """FLORIS's parameters of `crespo_hernandez`."""

    constant: float
    ai: float
    initial: float
    downstream: float


@inner
def add_turbulence(
    case: Case, model: Turbulence, i: int, induction: float, waked: Floats, start: int, ti: Floats
) -> None:
    """Raise `ti` (turbines, columns) behind turbine i. `waked` counts each rotor's waked points."""
    rotors, points, ambient = case.rotors, case.points, case.turbulence
    source, side = rotors[i], ti.shape[1]
    diameter = source["diameter"]
    strength = model.constant * induction**model.ai * ambient**model.initial
    for j in range(start, len(ti)):
        if rotors[j]["x"] > _REACH_D * diameter + source["wake_x"]:
            break
        downstream = rotors[j]["x"] - source["wake_x"]
        if waked[j] and downstream > 0:
            # FLORIS moves a rotor that stands abreast one metre downstream.
            distance = downstream + 1 if downstream <= 0.1 else downstream
            added = waked[j] / side**2 * strength * (distance / diameter) ** model.downstream
            for column in range(side):
                if abs(source["y"] - points[j, column * side]["y"]) < _ASIDE_D * diameter:
                    ti[j, column] = max(ti[j, column], math.sqrt(added**2 + ambient**2))


@inner
def alike_columns(ti: Floats, i: int, start: int) -> range:
    """The columns of rotor i, from `start` on, that have the same turbulence.

    FLORIS lets each column cast its own wake with its own turbulence. Alike ones share the work.
    """
    end = start + 1
    while end < ti.shape[1] and ti[i, end] == ti[i, start]:
        end += 1
    return range(start, end)
