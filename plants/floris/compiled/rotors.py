"""A rotor's speed, thrust and power in the wind that reaches it, under the cosine-loss model."""

import math
from typing import NamedTuple

import numpy as np

from windzfo.core.arrays import Floats
from windzfo.core.jit import inner

from .batch import FREE, LOSS, SQUARES, Case, within


class Rotor(NamedTuple):
    """A turbine at work. Angles are in radians."""

    speed: float
    thrust: float
    induction: float
    yaw: float
    cosine: float
    tilt: float


@inner
def look_up(curves: Floats, curve: int, column: int, speed: float) -> float:
    """A turbine's table at this speed, and 0 outside it."""
    low, high = 0, curves.shape[2] - 1
    if not curves[curve, 0, low] <= speed <= curves[curve, 0, high]:
        return 0.0
    while high - low > 1:
        middle = (low + high) // 2
        if curves[curve, 0, middle] < speed:
            low = middle
        else:
            high = middle
    share = (speed - curves[curve, 0, low]) / (curves[curve, 0, high] - curves[curve, 0, low])
    return float((1 - share) * curves[curve, column, low] + share * curves[curve, column, high])


@inner
def floating_tilt(curves: Floats, curve: int, speed: float) -> float:
    return look_up(curves, curve, 1, within(speed, 0.0, curves[curve, 0, curves.shape[2] - 1]))


@inner
def rotor_at(case: Case, i: int, speed: float) -> Rotor:
    site = case.rotors[i]
    curve, own, tilt = site["curve"], site["index"], site["tilt"]
    yaw, fraction, rated = case.setpoints[own, 0], case.setpoints[own, 1], case.setpoints[own, 2]
    if rated != fraction:
        fraction += within(look_up(case.curves, curve, 3, speed), 0.0, 1.0) * (rated - fraction)
    tabled = within(look_up(case.curves, curve, 2, speed), 0.0, case.settings.largest_thrust)
    cosine = math.cos(yaw)
    thrust = within(tabled * fraction, 0.0001, 0.9999) * cosine
    if site["tilt_curve"]:
        tilt = floating_tilt(case.curves, site["tilt_curve"], speed)
        thrust *= math.cos(tilt) / math.cos(site["tilt"])
    induction = 0.5 / cosine * (1 - math.sqrt(1 - thrust * cosine))
    return Rotor(speed, thrust, induction, yaw, cosine, tilt)


@inner
def rotor_speeds(case: Case, j: int, waked: float) -> tuple[float, float]:
    """For power and for thrust, with `waked` 1, or 0 to leave out the wakes.

    Both are the cubic mean, but that FLORIS weights a cubature grid's points for thrust.
    """
    cubes = weighted = 0.0
    count = case.points.shape[1]
    for p in range(count):
        loss = case.room[LOSS, p, j]
        loss = math.sqrt(loss) if case.settings.combination == SQUARES else loss
        speed = case.speed * case.points[FREE, p, j] - waked * loss
        cubes += speed * speed * speed
        weighted += case.grid[2, p] * speed
    mean = np.cbrt(cubes / count)
    return mean, weighted if case.grid[2, 0] else mean


@inner
def operate(case: Case, i: int) -> Rotor:
    """Run turbine i, and note its power in kW and its thrust."""
    site, (speed, thrust_speed) = case.rotors[i], rotor_speeds(case, i, 1.0)
    rotor = rotor_at(case, i, thrust_speed)
    effective = site["density_factor"] * speed * rotor.cosine ** site["yaw_exponent"]
    if site["tilt_curve"]:
        tilt = floating_tilt(case.curves, site["tilt_curve"], effective)
        effective *= (math.cos(tilt) / math.cos(site["tilt"])) ** site["tilt_exponent"]
    case.results[1, site["index"]] = look_up(case.curves, site["curve"], 1, effective)
    case.results[2, site["index"]] = rotor.thrust
    return rotor


@inner
def unwaked_induction(case: Case, i: int) -> float:
    return rotor_at(case, i, rotor_speeds(case, i, 0.0)[1]).induction


@inner
def note_flow(case: Case) -> None:
    """Note the wind speed at the bare points."""
    for j in range(case.setpoints.shape[0], case.results.shape[1]):
        case.results[0, j] = rotor_speeds(case, j, 1.0)[0]
