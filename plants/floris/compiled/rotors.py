"""What the compiled models share: their inputs, and a rotor's speed, thrust and power."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windzfo.core.arrays import Floats, Ints
from windzfo.core.jit import inner, kernel

Records = NDArray[Any]

# A Gaussian tail below exp(−FAINT) = 2e-9 of a wake's depth is left out.
FAINT = 20.0
# A rotor point counts as waked when it has lost this many m/s.
WAKED = 0.05
# FLORIS adds this length, in metres, to keep its denominators off zero.
GUARD = 0.001

ROTOR = np.dtype(
    [
        ("x", "f8"),  # along the wind
        ("wake_x", "f8"),  # where its wake starts: x, but for FLORIS's round-off
        ("y", "f8"),
        ("hub", "f8"),
        ("diameter", "f8"),
        ("tip_speed_ratio", "f8"),
        ("tilt", "f8"),  # radians
        ("yaw_exponent", "f8"),  # of the cosine loss, on the speed
        ("density_factor", "f8"),  # on the speed
        ("own_yaw_swirl", "f8"),  # the mean sideways speed on itself, per unit of circulation
        ("own_spin_swirl", "f8"),
        ("curve", "i8"),
        ("index", "i8"),  # its place in the user's order
    ]
)
POINT = np.dtype([("y", "f8"), ("z", "f8"), ("shear", "f8")])


class Batch(NamedTuple):
    """Many cases. A frame is the farm turned into one wind direction and sorted downstream.

    Places after the turbines are bare points at which the flow is wanted. On a square grid,
    point `column * side + row` has the column's y and the row's z.
    """

    rotors: Records  # (frames, places)
    points: Records  # (frames, places, points)
    vortices: Floats  # (frames, turbines, terms, turbines)
    profiles: Floats  # (frames, turbines, places, 3), for cc
    curves: Floats  # (types, speed | power | thrust | nearness to rated, rows)
    thrust_weights: Floats  # (points,) for a cubature grid, else empty
    mean_shear: float
    frame: Ints  # (conditions,)
    speed: Floats
    turbulence: Floats
    yaw: Floats  # (conditions, probes, turbines), degrees, in the user's order
    thrust_fraction: Floats  # (conditions, probes, turbines, below rated power | at it)
    largest_thrust: float
    results: Floats  # (speed | power | thrust, conditions, probes, places)


class Case(NamedTuple):
    """One condition and one joint action, in downstream order. Yaw is in radians."""

    rotors: Records
    points: Records
    vortices: Floats
    profiles: Floats
    speed: float
    turbulence: float
    yaw: Floats
    thrust_fraction: Floats
    results: Floats


class Rotor(NamedTuple):
    """A turbine at work."""

    speed: float
    thrust: float
    induction: float


@inner
def case_count(batch: Batch) -> int:
    return int(batch.yaw.shape[0] * batch.yaw.shape[1])


@kernel
def open_case(batch: Batch, number: int) -> Case:
    condition, probe = divmod(number, batch.yaw.shape[1])
    frame = batch.frame[condition]
    rotors = batch.rotors[frame]
    yaw, fraction = np.empty(batch.yaw.shape[2]), np.empty((batch.yaw.shape[2], 2))
    for i in range(len(yaw)):
        yaw[i] = math.radians(batch.yaw[condition, probe, rotors[i]["index"]])
        for load in range(2):
            fraction[i, load] = batch.thrust_fraction[condition, probe, rotors[i]["index"], load]
    return Case(
        rotors,
        batch.points[frame],
        batch.vortices[frame],
        batch.profiles[frame],
        batch.speed[condition],
        batch.turbulence[condition],
        yaw,
        fraction,
        batch.results[:, condition, probe],
    )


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
def rotor_at(batch: Batch, case: Case, i: int, speed: float) -> Rotor:
    """Turbine i's thrust and axial induction in this wind, under the cosine-loss model."""
    curve = case.rotors[i]["curve"]
    fraction, rated = case.thrust_fraction[i, 0], case.thrust_fraction[i, 1]
    if rated != fraction:
        fraction += min(max(look_up(batch.curves, curve, 3, speed), 0.0), 1.0) * (rated - fraction)
    tabled = min(look_up(batch.curves, curve, 2, speed), batch.largest_thrust)
    aligned, cosine = min(max(tabled * fraction, 0.0001), 0.9999), math.cos(case.yaw[i])
    thrust = aligned * cosine
    return Rotor(speed, thrust, 0.5 / cosine * (1 - math.sqrt(1 - thrust * cosine)))


@inner
def point_speed(free: float, loss: float, squared: bool) -> float:
    return free - (math.sqrt(loss) if squared else loss)


@inner
def rotor_speed(points: Records, free: float, loss: Floats, j: int, squared: bool) -> float:
    """The cubic mean over rotor j, whose points have lost `loss[j]`, or its root if `squared`."""
    cubes = 0.0
    for p in range(points.shape[1]):
        cubes += point_speed(free * points[j, p]["shear"], loss[j, p], squared) ** 3
    return float(np.cbrt(cubes / points.shape[1]))


@inner
def operate(batch: Batch, case: Case, i: int, loss: Floats, squared: bool) -> Rotor:
    """Run turbine i in the wind that reaches it, and note its power in kW and its thrust."""
    site, yaw = case.rotors[i], case.yaw[i]
    speed = thrust_speed = rotor_speed(case.points, case.speed, loss, i, squared)
    if len(batch.thrust_weights):
        # On a cubature grid FLORIS weights the points for thrust, but not for power.
        thrust_speed = 0.0
        for p, weight in enumerate(batch.thrust_weights):
            free = case.speed * case.points[i, p]["shear"]
            thrust_speed += weight * point_speed(free, loss[i, p], squared)
    rotor = rotor_at(batch, case, i, thrust_speed)
    effective = site["density_factor"] * speed * math.cos(yaw) ** site["yaw_exponent"]
    case.results[1, site["index"]] = look_up(batch.curves, site["curve"], 1, effective)
    case.results[2, site["index"]] = rotor.thrust
    return rotor


@inner
def note_flow(case: Case, loss: Floats, squared: bool) -> None:
    """Note the wind speed at the bare points."""
    for j in range(len(case.yaw), len(case.rotors)):
        case.results[0, j] = rotor_speed(case.points, case.speed, loss, j, squared)


@inner
def grid_side(case: Case) -> int:
    return round(math.sqrt(case.points.shape[1]))
