"""TurbOPark: `turboparkgauss` of Pedersen et al. (2022), and the older `turbopark`."""

import math
from typing import NamedTuple

from windzfo.core.arrays import Floats
from windzfo.core.jit import fused, inner, kernel

from .batch import (
    CENTRE,
    DEPTH,
    FREE,
    GUARD,
    LOSS,
    NOTES,
    PER_HEIGHT,
    PER_WIDTH,
    TURBULENCE,
    WAKED,
    WAKED_POINTS,
    Batch,
    Case,
    X,
    Y,
    Z,
    open_case,
    own_cases,
    root,
    within,
)
from .deflection import Deflection, Path, deflection, wake_path
from .lanes import lanes, log
from .rotors import note_flow, operate, unwaked_induction
from .turbulence import Turbulence, add_turbulence
from .wakes import add_gaussian


class TurbOPark(NamedTuple):
    """FLORIS's parameters of `turboparkgauss`."""

    expansion: float
    mirror: bool


class Overlap(NamedTuple):
    """FLORIS's parameters of `turbopark`, with its table of a Gaussian wake's mean over a rotor.

    The table's axes are the rotor's distance from the wake's centre and the rotor's radius, both in
    wake widths.
    """

    expansion: float
    reach: float
    distances: Floats
    radii: Floats
    table: Floats


@fused
def wake_width(expansion: float, thrust: float, ti: float, far: float, most: float) -> float:
    """Return the Gaussian wake's standard deviation `far` diameters downstream, in diameters.

    `most` caps the wake's initial ratio of areas. Without turbulence the result is NaN, and FLORIS
    then casts no wake.
    """
    left = math.sqrt(1 - thrust)
    alpha, beta = 1.5 * ti, 0.8 * ti / math.sqrt(thrust)
    grown = alpha + beta * far
    here, start = math.sqrt(grown * grown + 1), math.sqrt(alpha * alpha + 1)
    integral = here - start - log((here + 1) * alpha / ((start + 1) * grown))
    first = 0.25 * math.sqrt(within((1 + left) / (2 * left), 0.0, most))
    return first + expansion * ti / beta * integral


@kernel
def solve_turbopark_gauss(thread: int, threads: int, batch: Batch, model: TurbOPark) -> None:
    """Solve this thread's cases with `turboparkgauss`, into `batch.results`."""
    for number in own_cases(batch, thread, threads):
        case = open_case(batch, number, thread)
        room = case.room
        for i in range(case.setpoints.shape[0]):
            thrust, source = operate(case, i).thrust, case.rotors[i]
            diameter, wake_x, y = source["diameter"], source["wake_x"], source["y"]
            for j in lanes(i, room.shape[2]):
                downstream = case.points[X, 0, j] - wake_x
                far = abs(downstream) / diameter
                width = wake_width(model.expansion, thrust, case.turbulence, far, 3.0)
                cast = (downstream >= GUARD) & (width > 0)
                per_width = 1 / width if cast else 0.0
                room[NOTES, CENTRE, j] = y
                room[NOTES, PER_WIDTH, j] = room[NOTES, PER_HEIGHT, j] = per_width / diameter
                room[NOTES, DEPTH, j] = 1 - root(1 - thrust * per_width * per_width / 8)
            if model.mirror:
                add_gaussian(case, i, 0, case.points.shape[1], True)
            else:
                add_gaussian(case, i, 0, case.points.shape[1], False)
        note_flow(case)


@inner
def _cell(axis: Floats, value: float) -> tuple[int, float]:
    """Return the interval of a sorted axis that holds the value, and the fraction of the way
    through that interval at which the value lies."""
    low, high = 0, axis.shape[0] - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if axis[middle] <= value else (low, middle)
    return low, (value - axis[low]) / (axis[high] - axis[low])


@inner
def overlap(model: Overlap, distance: float, radius: float) -> float:
    """Return a Gaussian wake's mean over a rotor, interpolated in the model's table, or 0 beyond
    the table. The rotor's distance and radius are in wake widths."""
    if not (distance <= model.distances[-1] and radius <= model.radii[-1]):
        return 0.0
    (a, s), (b, t), table = (
        _cell(model.distances, distance),
        _cell(model.radii, radius),
        model.table,
    )
    near = (1 - t) * table[a, b] + t * table[a, b + 1]
    return float((1 - s) * near + s * ((1 - t) * table[a + 1, b] + t * table[a + 1, b + 1]))


@inner
def cast_column(
    case: Case, model: Overlap, i: int, column: int, thrust: float, path: Path, bends: bool
) -> None:
    """Add the wakes of one column of rotor i's points. Each point casts a wake on the same point of
    each rotor behind it. `bends` says whether the wakes are deflected."""
    rotors, where, side = case.rotors, case.points, case.settings.side
    source, ti = rotors[i], case.room[TURBULENCE, column, i]
    for j in range(i + 1, case.setpoints.shape[0]):
        target = rotors[j]
        if target["wake_x"] - source["x"] < GUARD:
            continue
        far = (target["wake_x"] - source["x"]) / source["diameter"]
        width = wake_width(model.expansion, thrust, ti, far, math.inf)
        left, sigma = 1 - thrust / (8 * width * width), width * source["diameter"]
        offset = 0.0
        if bends:
            offset = deflection(path, target["x"] - source["wake_x"])
            if (j - i) % 2 == 0:
                # FLORIS flips the yaw's sign each time that it asks for a deflection.
                offset = (
                    2 * (path.drift + path.drift_slope * (target["x"] - source["wake_x"])) - offset
                )
        aside, radius = target["y"] - where[Y, column * side, i] - offset, target["diameter"] / 2
        reach = model.reach * sigma / 2 + radius
        if not (left >= 0 and abs(aside) < reach):
            continue
        for p in range(column * side, (column + 1) * side):
            above, below = target["hub"] - where[Z, p, i], target["hub"] + where[Z, p, i]
            distance = math.sqrt(aside * aside + above * above)
            if distance < reach:
                real = overlap(model, distance / sigma, radius / sigma)
                image = math.sqrt(aside * aside + below * below)
                image = overlap(model, image / sigma, radius / sigma)
                peak = (1 - math.sqrt(left)) * case.speed * where[FREE, p, j]
                case.room[LOSS, p, j] += peak * peak * (real * real + image * image)


@kernel
def solve_turbopark(
    thread: int,
    threads: int,
    batch: Batch,
    model: Overlap,
    bending: Deflection,
    turbulence: Turbulence,
) -> None:
    """Solve this thread's cases with the older `turbopark`, into `batch.results`."""
    veer = batch.settings.veer_cosine
    for number in own_cases(batch, thread, threads):
        case = open_case(batch, number, thread)
        room, bends = case.room, False
        for i in range(case.setpoints.shape[0]):
            bends |= case.setpoints[i, 0] != 0
        for i in range(case.setpoints.shape[0]):
            rotor, diameter = operate(case, i), case.rotors[i]["diameter"]
            # Only by FLORIS's round-off does a rotor stand behind itself, and add turbulence.
            for p in range(case.points.shape[1]):
                room[NOTES, WAKED_POINTS, i] += room[LOSS, p, i] > WAKED * WAKED
            add_turbulence(case, turbulence, i, unwaked_induction(case, i), i)
            for column in range(case.settings.side):
                ti = room[TURBULENCE, column, i]
                path = wake_path(bending, diameter, rotor.thrust, rotor.yaw, ti, veer)
                cast_column(case, model, i, column, rotor.thrust, path, bends)
