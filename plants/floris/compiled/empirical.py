"""FLORIS's empirical Gaussian model, `emgauss`."""

import math
from typing import NamedTuple

from windzfo.core.arrays import Floats
from windzfo.core.jit import fused, inner, kernel

from .batch import (
    CENTRE,
    DEPTH,
    MIXING,
    NOTES,
    PER_HEIGHT,
    PER_WIDTH,
    RISE,
    WAKED_POINTS,
    Batch,
    Case,
    X,
    at_least,
    open_case,
    own_cases,
    within,
)
from .lanes import lanes, log
from .rotors import Rotor, note_flow, operate
from .wakes import add_gaussian


class Empirical(NamedTuple):
    """FLORIS's parameters of `empirical_gauss` and `wake_induced_mixing`. Lengths are in rotor
    diameters."""

    first_width: float
    smoothing: float
    mixing_gain_velocity: float
    horizontal_gain: float
    vertical_gain: float
    deflection_rate: float
    mixing_gain_deflection: float
    yaw_mixing_gain: float
    ambient_mixing_gain: float


@fused
def smooth_ramp(x: float, width: float) -> float:
    """Return max(x, 0), with its corner rounded over `width`."""
    z = within(x * (1 / width) + 0.5, 0.0, 1.0)
    rounded = width * z * z * z * z * (z * z - 3 * z + 2.5)
    return rounded if abs(x) < width / 2 else at_least(x, 0.0)


@fused
def shape_wake(
    case: Case, model: Empirical, rates: Floats, breakpoints: Floats, i: int, rotor: Rotor
) -> None:
    """Write the centre, width, height and depth of turbine i's wake at each place behind it into
    the case's notes. The wake's expansion rate changes at the `breakpoints`, in diameters."""
    source, room, leaning = case.rotors[i], case.room, math.cos(rotor.tilt)
    diameter, wake_x, y = source["diameter"], source["wake_x"], source["y"]
    own = rotor.induction * model.yaw_mixing_gain * (1 - rotor.cosine)
    own += model.ambient_mixing_gain * case.turbulence
    mixed = math.sqrt(room[NOTES, MIXING, i] + own * own)
    push = diameter * rotor.thrust / (1 + model.mixing_gain_deflection * mixed)
    leftward = -model.horizontal_gain * push * rotor.yaw
    upward, first = model.vertical_gain * push * rotor.tilt, model.first_width * diameter
    first_width, first_height = first * rotor.cosine, first * leaning
    momentum = rotor.thrust * first_width * first_height * rotor.cosine * leaning
    peak, per_diameter = 1 / (8 * model.first_width * model.first_width), 1 / diameter

    # The DEPTH row first serves to sum the wake's growth, in diameters.
    rate = rates[0] + model.mixing_gain_velocity * mixed
    for j in lanes(i, room.shape[2]):
        room[NOTES, DEPTH, j] = rate * (case.points[X, 0, j] - wake_x) * per_diameter
    for k in range(breakpoints.shape[0]):
        rate, start = rates[k + 1] - rates[k], breakpoints[k]
        for j in lanes(i, room.shape[2]):
            far = (case.points[X, 0, j] - wake_x) * per_diameter
            room[NOTES, DEPTH, j] += rate * smooth_ramp(far - start, model.smoothing)
    for j in lanes(i, room.shape[2]):
        behind = case.points[X, 0, j] > wake_x + 0.1
        far = (case.points[X, 0, j] - wake_x) * per_diameter if behind else 0.0
        grown = room[NOTES, DEPTH, j] * diameter if behind else 0.0
        width, height = first_width + grown, first_height + grown
        per_area = 1 / (width * height)
        bend = log((far - model.deflection_rate) / (far + model.deflection_rate) + 2)
        room[NOTES, CENTRE, j], room[NOTES, RISE, j] = y + leftward * bend, upward * bend
        room[NOTES, PER_WIDTH, j], room[NOTES, PER_HEIGHT, j] = height * per_area, width * per_area
        room[NOTES, DEPTH, j] = peak * (1 - math.sqrt(1 - momentum * per_area)) if behind else 0.0


@inner
def add_mixing(case: Case, model: Empirical, i: int, rotor: Rotor) -> None:
    """Add the mixing that turbine i's wake induces to the rotors that it has waked, as a sum of
    squares."""
    room, rotors = case.room, case.rotors
    strength = rotor.induction * (1 + model.yaw_mixing_gain * (1 - rotor.cosine))
    for j in range(i + 1, case.setpoints.shape[0]):
        if room[NOTES, WAKED_POINTS, j]:
            far = at_least((rotors[j]["wake_x"] - rotors[i]["wake_x"]) / rotors[j]["diameter"], 0.1)
            added = room[NOTES, WAKED_POINTS, j] * strength / (case.points.shape[1] * far * far)
            room[NOTES, MIXING, j] += added * added
            room[NOTES, WAKED_POINTS, j] = 0.0


@kernel
def solve_empirical(
    thread: int, threads: int, batch: Batch, model: Empirical, rates: Floats, breakpoints: Floats
) -> None:
    """Solve this thread's cases with the empirical Gaussian model, into `batch.results`."""
    for number in own_cases(batch, thread, threads):
        case = open_case(batch, number, thread)
        for i in range(case.setpoints.shape[0]):
            rotor = operate(case, i)
            shape_wake(case, model, rates, breakpoints, i, rotor)
            add_gaussian(case, i, 0, case.points.shape[1], True)
            add_mixing(case, model, i, rotor)
        note_flow(case)
