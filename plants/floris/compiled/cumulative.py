"""The cumulative curl model of Bay et al. (2023), Wind Energy Science 8, 401: `cc`."""

import math
from typing import NamedTuple

from windzfo.core.arrays import Floats, Ints
from windzfo.core.jit import inner, kernel

from .batch import (
    FREE,
    LOSS,
    NOTES,
    TURBULENCE,
    WAKED,
    WAKED_POINTS,
    Batch,
    Case,
    Records,
    Y,
    Z,
    at_least,
    open_case,
    own_cases,
    root,
)
from .deflection import Deflection, Path, deflection, farthest_deflection, wake_path
from .rotors import Rotor, note_flow, operate, unwaked_induction
from .turbulence import Turbulence, add_turbulence, end_of_equal_turbulence
from .vortices import Curl, curl
from .wakes import FAINT

_FIRST_WIDTH, _WIDEST, _MERGED = range(3)
"""The rows of `Wakes.notes`. The first two hold, for each turbine, its wake's initial width and a
bound on that wake's width within the farm, in diameters. The third holds, for each rotor point, the
depth of the upstream wakes that the wake being cast merges with."""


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
    """The wakes of the turbines that have been solved so far, on which later wakes build."""

    depth: Floats  # (turbines, places, points)
    notes: Floats
    in_line: Ints  # (turbines,)


class Cast(NamedTuple):
    """Neighbouring columns of one turbine's rotor points, which are about to cast their wake.

    `source` is the turbine's place, and the columns run from `column` up to `end`.
    """

    source: int
    rotor: Rotor
    column: int
    end: int
    in_line: int  # the number of upstream turbines listed in Wakes.in_line for this wake


@inner
def wake_width(model: Cumulative, first_width: float, ti: float, far: float) -> float:
    """Return the wake's width `far` diameters downstream, in diameters."""
    return (model.a_s * ti + model.b_s) * far + first_width


@inner
def first_width(model: Cumulative, thrust: float) -> float:
    """Return the wake's width at the rotor, in diameters, for this thrust coefficient."""
    left = math.sqrt(1 - thrust)
    return (model.c_s1 * thrust + model.c_s2) * math.sqrt((1 + left) / (2 * left))


@kernel
def fill_profiles(model: Cumulative, rotors: Records, profiles: Floats) -> None:
    """Fill `profiles[frame, i, j]` with the shape of turbine i's wake at place j: the order of the
    super-Gaussian, and the two factors in the formula for its depth."""
    for frame in range(profiles.shape[0]):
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
    rotors, notes, count = case.rotors, wakes.notes, 0
    swing = farthest_deflection(path) + abs(path.drift_slope) * span
    for m in range(i + 1):
        ti = 0.0
        for column in range(case.settings.side):
            ti = at_least(ti, case.room[TURBULENCE, column, m])
        far = span / rotors[m]["diameter"]
        notes[_WIDEST, m] = wake_width(model, notes[_FIRST_WIDTH, m], ti, far)
    for m in range(i - 1):
        both = notes[_WIDEST, i] * notes[_WIDEST, i] + notes[_WIDEST, m] * notes[_WIDEST, m]
        if abs(rotors[i]["y"] - rotors[m]["y"]) - swing < math.sqrt(2 * FAINT * both):
            wakes.in_line[count] = m
            count += 1
    return count


@inner
def merge_upstream(
    case: Case, model: Cumulative, wakes: Wakes, cast: Cast, j: int, width: float, offset: float
) -> bool:
    """Note the depth of the upstream wakes that the cast wake merges with at rotor j, and return
    whether there are any."""
    rotors, side, notes, merging = case.rotors, case.settings.side, wakes.notes, False
    source = rotors[cast.source]
    for k in range(cast.in_line):
        m = wakes.in_line[k]
        other = rotors[m]
        aside, above = source["y"] - other["y"] - offset, source["hub"] - other["hub"]
        apart = aside * aside + above * above
        if apart > 2 * FAINT * (width * width + notes[_WIDEST, m] * notes[_WIDEST, m]):
            continue
        far = abs(rotors[j]["x"] - other["wake_x"]) / other["diameter"]
        weight, last_ti = 0.0, -1.0
        for column in range(cast.column, cast.end):
            if case.room[TURBULENCE, column, m] != last_ti:
                last_ti = case.room[TURBULENCE, column, m]
                theirs = wake_width(model, notes[_FIRST_WIDTH, m], last_ti, far)
                share = 1 / (width * width + theirs * theirs)
                weight = theirs * theirs * share * math.exp(-apart * share / 2)
            for p in range(column * side, (column + 1) * side):
                before = notes[_MERGED, p] if merging else 0.0
                notes[_MERGED, p] = before + weight * wakes.depth[m, j, p]
        merging = True
    return merging


@inner
def centre_depth(peak: float, momentum: float, left: float) -> float:
    """Return a wake's deficit on its centre line, where upstream wakes have left the share `left`
    of the free wind speed."""
    depth = peak * abs(left) - root(peak * left * peak * left - momentum)
    return depth if left >= 0 else -depth


@inner
def cast_wake(
    case: Case, model: Cumulative, wakes: Wakes, cast: Cast, path: Path, start: int, profile: Floats
) -> None:
    """Add one turbine's speed loss to the rotors from `start` on."""
    rotors, where, side, i = case.rotors, case.points, case.settings.side, cast.source
    source, depth = rotors[i], wakes.depth
    per_diameter, slant = 1 / source["diameter"], math.tan(cast.rotor.yaw)
    thrust, ti = cast.rotor.thrust * cast.rotor.cosine, case.room[TURBULENCE, cast.column, i]
    for j in range(start, case.results.shape[1]):
        downstream = rotors[j]["x"] - source["wake_x"]
        width = wake_width(model, wakes.notes[_FIRST_WIDTH, i], ti, abs(downstream) * per_diameter)
        offset, order, peak = deflection(path, downstream), profile[j, 0], profile[j, 1]
        momentum = thrust * profile[j, 2] * width ** (-4 / order)

        # The depth is kept even far aside, where a later and wider wake may still build on it.
        merging = merge_upstream(case, model, wakes, cast, j, width, offset)
        own = centre_depth(peak, momentum, 1.0)
        for p in range(cast.column * side, cast.end * side):
            if merging:
                left = 1 - wakes.notes[_MERGED, p] / (case.speed * where[FREE, p, j])
                own = centre_depth(peak, momentum, left)
            depth[i, j, p] = own

        gap = abs(rotors[j]["y"] - source["y"] - offset) - rotors[j]["diameter"] / 4
        gap, limit = gap * per_diameter, 2 * FAINT * width * width
        if gap > 1 and ((order >= 2 and gap * gap > limit) or gap**order > limit):
            continue
        narrowness = 1 / (2 * width * width)
        for column in range(cast.column, cast.end):
            aside = where[Y, column * side, j] - source["y"]
            if rotors[j]["x"] - (aside * slant + source["wake_x"]) < 0.1:
                continue
            aside = (aside - offset) * per_diameter
            lowest = lowest_share = -1.0
            for p in range(column * side, (column + 1) * side):
                above = (where[Z, p, j] - source["hub"]) * per_diameter
                # At equal hub heights the top row mirrors the lowest.
                squared, share = aside * aside + above * above, lowest_share
                if abs(squared - lowest) > 1e-12:
                    share = math.exp(-(squared ** (order / 2)) * narrowness)
                if lowest < 0:
                    lowest, lowest_share = squared, share
                case.room[LOSS, p, j] += cast.rotor.speed * depth[i, j, p] * share


@kernel
def solve_cumulative(
    thread: int,
    threads: int,
    batch: Batch,
    model: Cumulative,
    bending: Deflection,
    turbulence: Turbulence,
    has: Curl,
    vortices: Floats,
    own_rows: Floats | None,
    profiles: Floats,
    of_threads: Wakes,
) -> None:
    """Solve this thread's cases with the cumulative curl model, into `batch.results`."""
    own_row = None if own_rows is None else own_rows[thread]
    wakes = Wakes(of_threads.depth[thread], of_threads.notes[thread], of_threads.in_line[thread])
    side, veer = batch.settings.side, batch.settings.veer_cosine
    for number in own_cases(batch, thread, threads):
        case = open_case(batch, number, thread)
        rotors, room, turbines, span, start = (
            case.rotors,
            case.room,
            case.setpoints.shape[0],
            1.0,
            0,
        )
        for j in range(case.results.shape[1]):
            span = at_least(span, 1 + abs(rotors[j]["x"] - rotors[0]["x"]))
        for i in range(turbines):
            rotor, source = operate(case, i), rotors[i]
            wakes.notes[_FIRST_WIDTH, i] = first_width(model, rotor.thrust)
            # FLORIS spins this model's wake by the induction that the rotor would have unwaked,
            # and doubles the yaw vortices.
            spin, ti = unwaked_induction(case, i), room[TURBULENCE, 0, i]
            steered, mixing = curl(
                case, i, rotor, spin, 2 * case.inflow, has, vortices, own_row, ti
            )

            # A yawed wake starts in a slanted plane, so it also meets the rotors abreast.
            while rotors[start]["x"] < source["x"] - 0.01:
                start += 1
            column = 0
            while column < side:
                end, ti = (
                    end_of_equal_turbulence(room, side, i, column),
                    room[TURBULENCE, column, i],
                )
                path = wake_path(bending, source["diameter"], rotor.thrust, steered, ti, veer)
                for alike in range(column, end):
                    room[TURBULENCE, alike, i] += mixing
                cast = Cast(i, rotor, column, end, find_in_line(case, model, wakes, i, path, span))
                cast_wake(case, model, wakes, cast, path, start, profiles[case.frame, i])
                column = end
            for p in range(case.points.shape[1]):
                for j in range(start, turbines):
                    room[NOTES, WAKED_POINTS, j] += room[LOSS, p, j] > WAKED
            add_turbulence(case, turbulence, i, rotor.induction, start)
        note_flow(case)
