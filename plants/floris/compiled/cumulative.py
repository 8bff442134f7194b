"""The cumulative curl model of Bay et al. (2023), Wind Energy Science 8, 401: `cc`."""

import math
from typing import NamedTuple

import numpy as np

from windzfo.core.arrays import Floats, Ints
from windzfo.core.jit import inner, kernel

from .deflection import Deflection, Path, deflection, farthest_deflection, wake_path
from .rotors import (
    FAINT,
    WAKED,
    Batch,
    Case,
    Records,
    Rotor,
    case_count,
    grid_side,
    note_flow,
    open_case,
    operate,
    rotor_at,
    rotor_speed,
)
from .turbulence import Turbulence, add_turbulence, alike_columns
from .vortices import Curl, curl


class Cumulative(NamedTuple):
    """FLORIS's parameters of `cc`."""

    a_s: float
    b_s: float
    c_s1: float
    c_s2: float
    a_f: float
    b_f: float
    c_f: float


class Wakes(NamedTuple):
    """What the turbines solved so far have left behind, and room to work in."""

    ti: Floats  # (turbines, columns)
    first_width: Floats  # (turbines,), in diameters
    widest: Floats  # (turbines,), a bound on the width within the farm
    depth: Floats  # (turbines, places, points)
    loss: Floats  # (places, points), in m/s
    in_line: Ints  # (turbines,)
    merged: Floats  # (points,)


class Cast(NamedTuple):
    """Some columns of one turbine, about to cast their wake."""

    source: int
    rotor: Rotor
    columns: range
    in_line: int  # how many of Wakes.in_line are its own


@inner
def wake_width(model: Cumulative, first_width: float, ti: float, far: float) -> float:
    """The wake's width `far` diameters away, in diameters."""
    return (model.a_s * ti + model.b_s) * far + first_width


@inner
def first_width(model: Cumulative, thrust: float) -> float:
    root = math.sqrt(1 - thrust)
    return (model.c_s1 * thrust + model.c_s2) * math.sqrt((1 + root) / (2 * root))


@inner
def fill_profiles(model: Cumulative, rotors: Records, profiles: Floats) -> None:
    """`profiles[frame, i, j]`: the super-Gaussian's order and the two factors of its depth."""
    for frame in range(len(profiles)):
        for i in range(profiles.shape[1]):
            source = rotors[frame, i]
            for j in range(profiles.shape[2]):
                far = abs(rotors[frame, j]["x"] - source["wake_x"]) / source["diameter"]
                order = model.a_f * math.exp(model.b_f * far) + model.c_f
                profiles[frame, i, j, 0] = order
                profiles[frame, i, j, 1] = 2 ** (2 / order - 1)
                profiles[frame, i, j, 2] = order / (16 * math.gamma(2 / order))


@inner
def find_in_line(
    case: Case, model: Cumulative, wakes: Wakes, i: int, path: Path, span: float
) -> int:
    """List the upstream turbines whose wakes can merge with turbine i's, and count them.

    FLORIS compares their sideways distance in metres with widths in diameters, so only those
    within metres of the centre line count. It also leaves out the turbine just before i.
    """
    rotors, count = case.rotors, 0
    swing = farthest_deflection(path) + abs(path.drift_slope) * span
    for m in range(i + 1):
        ti = 0.0
        for column in range(wakes.ti.shape[1]):
            ti = max(ti, wakes.ti[m, column])
        wakes.widest[m] = wake_width(model, wakes.first_width[m], ti, span / rotors[m]["diameter"])
    for m in range(i - 1):
        reach = math.sqrt(2 * FAINT * (wakes.widest[i] ** 2 + wakes.widest[m] ** 2))
        if abs(rotors[i]["y"] - rotors[m]["y"]) - swing < reach:
            wakes.in_line[count] = m
            count += 1
    return count


@inner
def merge_upstream(
    case: Case, model: Cumulative, wakes: Wakes, cast: Cast, j: int, width: float, offset: float
) -> bool:
    """Put into `wakes.merged` the depth of the upstream wakes that this one joins at rotor j."""
    rotors, side, source, merging = case.rotors, grid_side(case), case.rotors[cast.source], False
    for k in range(cast.in_line):
        m = wakes.in_line[k]
        other = rotors[m]
        apart = (source["y"] - other["y"] - offset) ** 2 + (source["hub"] - other["hub"]) ** 2
        if apart > 2 * FAINT * (width**2 + wakes.widest[m] ** 2):
            continue
        far = abs(rotors[j]["x"] - other["wake_x"]) / other["diameter"]
        weight, last_ti = 0.0, -1.0
        for column in cast.columns:
            if wakes.ti[m, column] != last_ti:
                last_ti = wakes.ti[m, column]
                theirs = wake_width(model, wakes.first_width[m], last_ti, far) ** 2
                share = 1 / (width**2 + theirs)
                weight = theirs * share * math.exp(-apart * share / 2)
            for p in range(column * side, (column + 1) * side):
                before = wakes.merged[p] if merging else 0.0
                wakes.merged[p] = before + weight * wakes.depth[m, j, p]
        merging = True
    return merging


@inner
def centre_depth(peak: float, momentum: float, left: float) -> float:
    """The depth of a wake in a flow of which upstream wakes have `left` this share."""
    depth = peak * abs(left) - math.sqrt(max((peak * left) ** 2 - momentum, 0.0))
    return depth if left >= 0 else -depth


@inner
def cast_wake(
    case: Case, model: Cumulative, wakes: Wakes, cast: Cast, path: Path, start: int
) -> None:
    """Add one turbine's speed loss to the rotors from `start` on."""
    rotors, points, side, i, columns = (
        case.rotors,
        case.points,
        grid_side(case),
        cast.source,
        cast.columns,
    )
    source, depth = rotors[i], wakes.depth
    per_diameter, slant = 1 / source["diameter"], math.tan(case.yaw[i])
    thrust, ti = cast.rotor.thrust * math.cos(case.yaw[i]), wakes.ti[i, columns.start]
    for j in range(start, len(rotors)):
        x = rotors[j]["x"]
        width = wake_width(
            model, wakes.first_width[i], ti, abs(x - source["wake_x"]) * per_diameter
        )
        offset = deflection(path, x - source["wake_x"])
        order, peak = case.profiles[i, j, 0], case.profiles[i, j, 1]
        momentum = thrust * case.profiles[i, j, 2] * width ** (-4 / order)

        # The depth is kept even far aside, where a later and wider wake may still build on it.
        if merge_upstream(case, model, wakes, cast, j, width, offset):
            for p in range(columns.start * side, columns.stop * side):
                left = 1 - wakes.merged[p] / (case.speed * points[j, p]["shear"])
                depth[i, j, p] = centre_depth(peak, momentum, left)
        else:
            depth[i, j, columns.start * side : columns.stop * side] = centre_depth(
                peak, momentum, 1.0
            )

        gap = (
            abs(rotors[j]["y"] - source["y"] - offset) - rotors[j]["diameter"] / 4
        ) * per_diameter
        limit = 2 * FAINT * width**2
        if gap > 1 and ((order >= 2 and gap**2 > limit) or gap**order > limit):
            continue
        narrowness = 1 / (2 * width**2)
        for column in columns:
            aside = points[j, column * side]["y"] - source["y"]
            if x - (aside * slant + source["wake_x"]) < 0.1:
                continue
            lowest = lowest_profile = -1.0
            for p in range(column * side, (column + 1) * side):
                squared = (
                    (aside - offset) ** 2 + (points[j, p]["z"] - source["hub"]) ** 2
                ) * per_diameter**2
                # At equal hub heights the top row mirrors the lowest.
                profile = lowest_profile
                if abs(squared - lowest) > 1e-12:
                    profile = math.exp(-(squared ** (order / 2)) * narrowness)
                if lowest < 0:
                    lowest, lowest_profile = squared, profile
                wakes.loss[j, p] += cast.rotor.speed * depth[i, j, p] * profile


@kernel
def solve_cumulative(
    first: int,
    stride: int,
    batch: Batch,
    model: Cumulative,
    bending: Deflection,
    turbulence: Turbulence,
    has: Curl,
) -> None:
    places, count = batch.points.shape[1:]
    turbines = batch.yaw.shape[2]
    depth, in_line = np.empty((turbines, places, count)), np.empty(turbines, np.int64)
    no_loss, waked = np.zeros((places, count)), np.zeros(places)
    for number in range(first, case_count(batch), stride):
        case = open_case(batch, number)
        rotors, side, cross = case.rotors, grid_side(case), np.zeros((2, turbines))
        ti, loss = np.full((turbines, side), case.turbulence), np.zeros((places, count))
        wakes = Wakes(
            ti, np.empty(turbines), np.empty(turbines), depth, loss, in_line, np.empty(count)
        )
        span, start = 1.0, 0
        for j in range(places):
            span = max(span, 1 + abs(rotors[j]["x"] - rotors[0]["x"]))
        for i in range(turbines):
            rotor, source = operate(batch, case, i, loss, False), rotors[i]
            wakes.first_width[i] = first_width(model, rotor.thrust)
            # FLORIS spins this model's wake by the induction that the rotor would have unwaked,
            # and doubles the yaw vortices.
            free = rotor_speed(case.points, case.speed, no_loss, i, False)
            unwaked = rotor_at(batch, case, i, free)
            inflow = 2 * case.speed * batch.mean_shear
            steered, mixing = curl(case, i, rotor, unwaked.induction, inflow, has, cross, ti[i, 0])

            # A yawed wake starts in a slanted plane, so it also meets the rotors abreast.
            while rotors[start]["x"] < source["x"] - 0.01:
                start += 1
            column = 0
            while column < side:
                columns = alike_columns(ti, i, column)
                path = wake_path(bending, source["diameter"], rotor.thrust, steered, ti[i, column])
                for column in columns:
                    ti[i, column] += mixing
                cast = Cast(i, rotor, columns, find_in_line(case, model, wakes, i, path, span))
                cast_wake(case, model, wakes, cast, path, start)
                column = columns.stop
            for j in range(start, turbines):
                waked[j] = 0
                for p in range(count):
                    waked[j] += loss[j, p] > WAKED
            add_turbulence(case, turbulence, i, rotor.induction, waked, start, ti)
        note_flow(case, loss, False)
