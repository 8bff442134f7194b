"""Jensen's top-hat wake, deflected after Jiménez et al. (2010): `jensen`."""

import math
from typing import NamedTuple

from windzfo.core.jit import inner, kernel

from .batch import CENTRE, DEPTH, FREE, GUARD, LOSS, NOTES, Batch, X, Y, Z, open_case, own_cases
from .lanes import lanes
from .rotors import note_flow, operate
from .wakes import combined


class Jensen(NamedTuple):
    """FLORIS's parameters of `jensen` and `jimenez`."""

    we: float
    kd: float
    ad: float
    bd: float


@inner
def deflection(model: Jensen, diameter: float, skew: float, downstream: float) -> float:
    """Return the sideways offset of the wake's centre line in metres, `downstream` metres behind
    the rotor. `skew` is the wake's initial angle in radians."""
    shrunk = diameter / (2 * model.kd * downstream + diameter)
    bend = shrunk * (15 + skew * skew * shrunk * shrunk * shrunk * shrunk) - (15 + skew * skew)
    return skew * diameter / (30 * model.kd) * bend + model.ad + model.bd * downstream


@kernel
def solve_jensen(thread: int, threads: int, batch: Batch, model: Jensen) -> None:
    """Solve this thread's cases with Jensen's model, into `batch.results`."""
    for number in own_cases(batch, thread, threads):
        case = open_case(batch, number, thread)
        room, where, combination = case.room, case.points, case.settings.combination
        for i in range(case.setpoints.shape[0]):
            rotor, source = operate(case, i), case.rotors[i]
            diameter, wake_x, y, hub = (
                source["diameter"],
                source["wake_x"],
                source["y"],
                source["hub"],
            )
            skew = rotor.cosine * math.sin(rotor.yaw) * rotor.thrust / 2
            for j in lanes(i, room.shape[2]):
                downstream = where[X, 0, j] - wake_x
                ratio = diameter / (2 * (model.we * downstream + GUARD) + diameter)
                deficit = 2 * rotor.induction * ratio * ratio if downstream > GUARD else 0.0
                room[NOTES, CENTRE, j] = y + deflection(model, diameter, skew, downstream)
                room[NOTES, DEPTH, j] = deficit * case.speed
            for p in range(where.shape[1]):
                for j in lanes(i, room.shape[2]):
                    aside, above = where[Y, p, j] - room[NOTES, CENTRE, j], where[Z, p, j] - hub
                    edge = model.we * (where[X, 0, j] - wake_x) + diameter / 2
                    loss = room[NOTES, DEPTH, j] * where[FREE, p, j]
                    loss = loss if aside * aside + above * above < edge * edge else 0.0
                    room[LOSS, p, j] = combined(combination, room[LOSS, p, j], loss)
        note_flow(case)
