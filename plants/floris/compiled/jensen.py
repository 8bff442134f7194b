"""Jensen's top-hat wake, deflected after Jiménez et al. (2010): `jensen`."""

import math
from typing import NamedTuple

import numpy as np

from windzfo.core.jit import inner, kernel

from .rotors import GUARD, Batch, case_count, note_flow, open_case, operate


class Jensen(NamedTuple):
    """FLORIS's parameters of `jensen` and `jimenez`."""

    we: float
    kd: float
    ad: float
    bd: float


@inner
def deflection(model: Jensen, diameter: float, skew: float, downstream: float) -> float:
    grown = 2 * model.kd * downstream / diameter + 1
    bend = (15 * grown**4 + skew**2) / grown**5 - (15 + skew**2)
    return skew * diameter / (30 * model.kd) * bend + model.ad + model.bd * downstream


@kernel
def solve_jensen(first: int, stride: int, batch: Batch, model: Jensen) -> None:
    for number in range(first, case_count(batch), stride):
        case = open_case(batch, number)
        rotors, points, loss = case.rotors, case.points, np.zeros(case.points.shape)
        for i, yaw in enumerate(case.yaw):
            rotor, source = operate(batch, case, i, loss, True), rotors[i]
            radius, skew = source["diameter"] / 2, math.cos(yaw) * math.sin(yaw) * rotor.thrust / 2
            for j in range(i + 1, len(rotors)):
                downstream = rotors[j]["x"] - source["wake_x"]
                if downstream <= GUARD:
                    continue
                edge = model.we * downstream + radius
                offset = deflection(model, source["diameter"], skew, downstream)
                if abs(rotors[j]["y"] - source["y"] - offset) > edge + rotors[j]["diameter"] / 2:
                    continue
                deficit = 2 * rotor.induction * (radius / (edge + GUARD)) ** 2
                for p in range(points.shape[1]):
                    point = points[j, p]
                    aside, above = point["y"] - source["y"] - offset, point["z"] - source["hub"]
                    if math.sqrt(aside**2 + above**2) < edge:
                        loss[j, p] += (deficit * case.speed * point["shear"]) ** 2
        note_flow(case, loss, True)
