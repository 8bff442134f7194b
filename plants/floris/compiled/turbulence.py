"""The turbulence that a wake adds: Crespo and Hernández (1996)."""

import math
from typing import NamedTuple

from windzfo.core.arrays import Floats
from windzfo.core.jit import inner

from .batch import NOTES, TURBULENCE, WAKED_POINTS, Case, Y, at_least
from .lanes import lanes

# As in FLORIS, a wake adds turbulence only this many rotor diameters downstream and to each side.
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
    """Add the turbulence of turbine i's wake to each column of the rotors from `start` on.

    The added intensity is in proportion to the share of a rotor's points that are waked. The counts
    of waked points are then reset to 0.
    """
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
def end_of_equal_turbulence(room: Floats, side: int, i: int, start: int) -> int:
    """Return the first column of rotor i after `start` whose turbulence differs from that of column
    `start`, or `side` if there is none.

    FLORIS lets each column of rotor points cast its own wake with its own turbulence. Columns of
    equal turbulence share the work.
    """
    end = start + 1
    while end < side and room[TURBULENCE, end, i] == room[TURBULENCE, start, i]:
        end += 1
    return end
