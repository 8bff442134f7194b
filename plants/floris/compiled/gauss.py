"""The Gauss-Curl Hybrid model, `gch`."""

import math
from typing import NamedTuple

import numpy as np

from windzfo.core.arrays import Floats
from windzfo.core.jit import inner, kernel

from .deflection import Deflection, Path, core_length, deflection, farthest_deflection, wake_path
from .rotors import FAINT, WAKED, Batch, Case, case_count, grid_side, note_flow, open_case, operate
from .turbulence import Turbulence, add_turbulence, alike_columns
from .vortices import Curl, curl


class Deficit(NamedTuple):
    """FLORIS's parameters of the `gauss` velocity model."""

    alpha: float
    beta: float
    ka: float
    kb: float


class Wake(NamedTuple):
    """One wake's size."""

    core_length: float
    growth: float
    first_width: float
    width: float
    height: float
    momentum: float


@inner
def wake_size(model: Deficit, diameter: float, thrust: float, yaw: float, ti: float) -> Wake:
    cosine, root = math.cos(yaw), math.sqrt(1 - thrust)
    length = core_length(diameter, cosine, root, 1 - root, ti, model.alpha, model.beta)
    height = diameter / math.sqrt(8)
    first = 0.501 * diameter * math.sqrt(thrust / 2)
    momentum = thrust * cosine * diameter**2 / 8
    return Wake(length, model.ka * ti + model.kb, first, height * cosine, height, momentum)


@inner
def wake_width(wake: Wake, downstream: float) -> tuple[float, float]:
    """The Gaussian's sideways and vertical standard deviations."""
    if downstream >= wake.core_length:
        grown = wake.growth * (downstream - wake.core_length)
        return grown + wake.width, grown + wake.height
    share = downstream / wake.core_length
    rest = (1 - share) * wake.first_width
    return rest + share * wake.width, rest + share * wake.height


@inner
def cast_wake(
    case: Case, i: int, wake: Wake, path: Path, columns: range, loss: Floats, waked: Floats
) -> None:
    """Add turbine i's squared speed loss to these columns of the rotors behind it."""
    rotors, points, side = case.rotors, case.points, grid_side(case)
    source, swing = rotors[i], farthest_deflection(path)
    for j in range(i + 1, len(rotors)):
        downstream = rotors[j]["x"] - source["wake_x"]
        if downstream <= 0.1:
            continue
        width, height = wake_width(wake, downstream)
        gap = abs(rotors[j]["y"] - source["y"]) - rotors[j]["diameter"] / 4
        if gap - swing - abs(path.drift_slope) * downstream > math.sqrt(2 * FAINT) * width:
            continue
        centre = source["y"] + deflection(path, downstream)
        depth = 1 - math.sqrt(max(1 - wake.momentum / (width * height), 0.0))
        # The squared Gaussian splits into one factor for each column and one for each row.
        left = middle = right = 0.0
        for column in columns:
            factor = math.exp(-(((points[j, column * side]["y"] - centre) / width) ** 2))
            left = factor if column == 0 else left
            middle = factor if column == 1 else middle
            right = factor
        for row in range(side):
            point = points[j, row]
            vertical = math.exp(-(((point["z"] - source["hub"]) / height) ** 2))
            peak = (depth * case.speed * point["shear"]) ** 2 * vertical
            for column in columns:
                squared = peak * (left if column == 0 else middle if column == 1 else right)
                loss[j, column * side + row] += squared
                waked[j] += squared > WAKED**2


@kernel
def solve_gauss(
    first: int,
    stride: int,
    batch: Batch,
    deficit: Deficit,
    bending: Deflection,
    turbulence: Turbulence,
    has: Curl,
) -> None:
    for number in range(first, case_count(batch), stride):
        case = open_case(batch, number)
        turbines, side = len(case.yaw), grid_side(case)
        loss, waked = np.zeros(case.points.shape), np.zeros(len(case.rotors))
        ti, cross = np.full((turbines, side), case.turbulence), np.zeros((2, turbines))
        inflow = case.speed * batch.mean_shear
        for i in range(turbines):
            rotor, diameter = operate(batch, case, i, loss, True), case.rotors[i]["diameter"]
            steered, mixing = curl(case, i, rotor, rotor.induction, inflow, has, cross, ti[i, 0])
            waked[:] = 0
            column = 0
            while column < side:
                columns, own = alike_columns(ti, i, column), ti[i, column]
                path = wake_path(bending, diameter, rotor.thrust, steered, own)
                wake = wake_size(deficit, diameter, rotor.thrust, case.yaw[i], own + 2 * mixing)
                cast_wake(case, i, wake, path, columns, loss, waked)
                column = columns.stop
            add_turbulence(case, turbulence, i, rotor.induction, waked, i + 1, ti)
        note_flow(case, loss, True)
