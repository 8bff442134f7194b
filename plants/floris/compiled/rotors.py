"""A rotor's speed, thrust and power in the wind that reaches it, under the cosine-loss model."""

import math
from typing import NamedTuple

import numpy as np

from windzfo.core.arrays import Floats
from windzfo.core.jit import inner

from .batch import FREE, LOSS, SQUARES, Case, within


class Rotor(NamedTuple):
    """A turbine's operating point: its wind speed in m/s, thrust coefficient, axial induction, yaw,
    the cosine of that yaw, and tilt. Angles are in radians."""

    speed: float
    thrust: float
    induction: float
    yaw: float
    cosine: float
    tilt: float


@inner
def look_up(curves: Floats, curve: int, column: int, speed: float) -> float:
    """Return a column of a turbine's table interpolated at this wind speed, or 0 outside the
    table."""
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
    """Return a floating turbine's tilt in radians at this wind speed."""
    return look_up(curves, curve, 1, within(speed, 0.0, curves[curve, 0, curves.shape[2] - 1]))


@inner
def rotor_at(case: Case, i: int, speed: float) -> Rotor:
    """Return turbine i's operating point in this wind speed, under the case's setpoints."""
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
    """Return rotor j's effective wind speeds for power and for thrust, in m/s.

    `waked` is 1 to include the wakes, or 0 to leave them out. Both speeds are the cubic mean over
    the rotor points, except that on a cubature grid FLORIS takes a weighted mean for thrust.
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
    """Return turbine i's operating point in the wakes so far, and write its power in kW and its
    thrust coefficient into the case's results."""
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
    """Return the axial induction that turbine i would have without any wakes."""
    return rotor_at(case, i, rotor_speeds(case, i, 0.0)[1]).induction


@inner
def note_flow(case: Case) -> None:
    """Write the wind speed at each bare point into the case's results."""
    for j in range(case.setpoints.shape[0], case.results.shape[1]):
        case.results[0, j] = rotor_speeds(case, j, 1.0)[0]
