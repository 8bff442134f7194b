"""The Gauss-Curl Hybrid model, `gch`."""

import math
from typing import NamedTuple

from windzfo.core.arrays import Floats
from windzfo.core.jit import fused, kernel

from .batch import (
    CENTRE,
    DEPTH,
    NOTES,
    PER_HEIGHT,
    PER_WIDTH,
    TURBULENCE,
    Batch,
    Case,
    X,
    open_case,
    own_cases,
    root,
)
from .deflection import Deflection, Path, core_length, deflection, wake_path
from .lanes import lanes
from .rotors import Rotor, note_flow, operate
from .turbulence import Turbulence, add_turbulence, end_of_equal_turbulence
from .vortices import Curl, curl
from .wakes import add_gaussian


class Deficit(NamedTuple):
    """FLORIS's parameters of the `gauss` velocity model."""

    alpha: float
    beta: float
    ka: float
    kb: float


@fused
def shape_wake(case: Case, model: Deficit, i: int, rotor: Rotor, path: Path, ti: float) -> None:
    """Write the centre, width, height and depth of turbine i's wake at each place behind it into
    the case's notes."""
    source, room, left = case.rotors[i], case.room, math.sqrt(1 - rotor.thrust)
    diameter, wake_x, y = source["diameter"], source["wake_x"], source["y"]
    length = core_length(diameter, rotor.cosine, left, 1 - left, ti, model.alpha, model.beta)
    first, core_height = 0.501 * diameter * math.sqrt(rotor.thrust / 2), diameter / math.sqrt(8)
    core_width = core_height * rotor.cosine * case.settings.veer_cosine
    momentum = rotor.thrust * rotor.cosine * diameter * diameter / 8
    growth, per_length = model.ka * ti + model.kb, 1 / length
    for j in lanes(i, room.shape[2]):
        downstream = case.points[X, 0, j] - wake_x
        behind, far = downstream > 0.1, downstream >= length
        share = 1.0 if far | (not behind) else downstream * per_length
        rest = growth * (downstream - length) if far else (1 - share) * first
        width, height = rest + share * core_width, rest + share * core_height
        per_area = 1 / (width * height)
        room[NOTES, CENTRE, j] = y + deflection(path, downstream)
        room[NOTES, PER_WIDTH, j], room[NOTES, PER_HEIGHT, j] = height * per_area, width * per_area
        room[NOTES, DEPTH, j] = 1 - root(1 - momentum * per_area) if behind else 0.0


@kernel
def solve_gauss(
    thread: int,
    threads: int,
    batch: Batch,
    deficit: Deficit,
    bending: Deflection,
    turbulence: Turbulence,
    has: Curl,
    vortices: Floats,
    own_rows: Floats | None,
) -> None:
    """Solve this thread's cases with the Gauss-Curl Hybrid model, into `batch.results`."""
    own_row = None if own_rows is None else own_rows[thread]
    side, veer = batch.settings.side, batch.settings.veer_cosine
    for number in own_cases(batch, thread, threads):
        case = open_case(batch, number, thread)
        for i in range(case.setpoints.shape[0]):
            rotor, diameter = operate(case, i), case.rotors[i]["diameter"]
            ti, column = case.room[TURBULENCE, 0, i], 0
            steered, mixing = curl(
                case, i, rotor, rotor.induction, case.inflow, has, vortices, own_row, ti
            )
            while column < side:
                end, ti = (
                    end_of_equal_turbulence(case.room, side, i, column),
                    case.room[TURBULENCE, column, i],
                )
                path = wake_path(bending, diameter, rotor.thrust, steered, ti, veer)
                shape_wake(case, deficit, i, rotor, path, ti + 2 * mixing)
                add_gaussian(case, i, column * side, end * side, False)
                column = end
            add_turbulence(case, turbulence, i, rotor.induction, i + 1)
        note_flow(case)
