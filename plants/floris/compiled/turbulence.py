"""The turbulence that a wake adds: Crespo and Hernández (1996)."""

import math
from typing import NamedTuple

from windzfo.core.arrays import Floats
from windzfo.core.jit import inner

from .batch import NOTES, TURBULENCE, WAKED_POINTS, Case, Y, at_least
from .lanes import lanes

_REACH_D = 15
_ASIDE_D = 2


class Turbulence(NamedTuple):
    """FLORIS's parameters of `crespo_hernandez`."""

    constant: float
    ai: float
    initial: float
    downstream: float


@inner
def add_turbulence(case: Case, model: Turbulence, i: int, induction: float, start: int) -> None:
    """Raise the turbulence in each column of the rotors from `start` on, by the share of their
    points that turbine i has waked. That count then starts again."""
    rotors, room, ambient, side = case.rotors, case.room, case.turbulence, case.settings.side
    source, strength = rotors[i], -1.0
    diameter = source["diameter"]
    for j in range(start, case.setpoints.shape[0]):
        if rotors[j]["x"] > _REACH_D * diameter + source["wake_x"]:
            break
        downstream, waked = rotors[j]["x"] - source["wake_x"], room[NOTES, WAKED_POINTS, j]
        if waked and downstream > 0:
            if strength < 0:
                strength = model.constant * induction**model.ai * ambient**model.initial
            # FLORIS moves a rotor that stands abreast one metre downstream.
            distance = downstream + 1 if downstream <= 0.1 else downstream
            added = waked / (side * side) * strength * (distance / diameter) ** model.downstream
            total = math.sqrt(added * added + ambient * ambient)
            for column in range(side):
                if abs(source["y"] - case.points[Y, column * side, j]) < _ASIDE_D * diameter:
                    room[TURBULENCE, column, j] = at_least(room[TURBULENCE, column, j], total)
    for j in lanes(start, room.shape[2]):
        room[NOTES, WAKED_POINTS, j] = 0.0


@inner
def end_of_alike(room: Floats, side: int, i: int, start: int) -> int:
    """The first column of rotor i after `start` that has another turbulence.

    FLORIS lets each column cast its own wake with its own turbulence. Alike ones share the work.
    """
    end = start + 1
    while end < side and room[TURBULENCE, end, i] == room[TURBULENCE, start, i]:
        end += 1
    return end
