"""The Gaussian TurbOPark model of Pedersen et al. (2022), `turboparkgauss`."""

import math
from typing import NamedTuple

import numpy as np

from windzfo.core.jit import inner, kernel

from .rotors import FAINT, GUARD, Batch, case_count, note_flow, open_case, operate


class TurbOPark(NamedTuple):
    """FLORIS's parameters of `turboparkgauss`."""

    expansion: float
    mirror: bool


@inner
def wake_width(expansion: float, thrust: float, ti: float, far: float) -> float:
    """The Gaussian's standard deviation `far` diameters downstream, in diameters."""
    root = math.sqrt(1 - thrust)
    alpha, beta = 1.5 * ti, 0.8 * ti / math.sqrt(thrust)
    grown = alpha + beta * far
    here, start = math.sqrt(grown**2 + 1), math.sqrt(alpha**2 + 1)
    integral = here - start - math.log((here + 1) * alpha / ((start + 1) * grown))
    return 0.25 * math.sqrt(min((1 + root) / (2 * root), 3.0)) + expansion * ti / beta * integral


@kernel
def solve_turbopark(first: int, stride: int, batch: Batch, model: TurbOPark) -> None:
    for number in range(first, case_count(batch), stride):
        case = open_case(batch, number)
        rotors, points, loss = case.rotors, case.points, np.zeros(case.points.shape)
        for i in range(len(case.yaw)):
            thrust, source = operate(batch, case, i, loss, True).thrust, rotors[i]
            diameter, hub = source["diameter"], source["hub"]
            for j in range(i + 1, len(rotors)):
                downstream = rotors[j]["x"] - source["wake_x"]
                if downstream < GUARD:
                    continue
                width = wake_width(model.expansion, thrust, case.turbulence, downstream / diameter)
                gap = abs(rotors[j]["y"] - source["y"]) - rotors[j]["diameter"] / 2
                # Without turbulence the width is NaN, and FLORIS then casts no wake.
                if not gap <= math.sqrt(2 * FAINT) * width * diameter:
                    continue
                depth = 1 - math.sqrt(max(1 - thrust / (8 * width**2), 0.0))
                narrowness = 1 / (width * diameter) ** 2
                for p in range(points.shape[1]):
                    point = points[j, p]
                    aside = (point["y"] - source["y"]) ** 2
                    shape = math.exp(-(aside + (point["z"] - hub) ** 2) * narrowness)
                    if model.mirror:
                        shape += math.exp(-(aside + (point["z"] + hub) ** 2) * narrowness)
                    loss[j, p] += (depth * case.speed * point["shear"]) ** 2 * shape
        note_flow(case, loss, True)
