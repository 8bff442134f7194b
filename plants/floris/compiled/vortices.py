"""The curl of GCH: the vortices that a rotor sheds, and the steering and mixing that they add.

King et al. (2021), Wind Energy Science 6, 701. A yawed rotor sheds a pair of vortices at its top
and bottom, its spin sheds one at the hub, and the ground mirrors all three. The speeds that they
induce are linear in two circulations, so the geometry is worked out once for each frame.
"""

import math
from typing import NamedTuple

import numpy as np

from windzfo.core.arrays import Floats
from windzfo.core.jit import fused, inner, kernel

from .batch import EDDIES, GUARD, NOTES, SIDEWAYS, UPWARD, Case, Records, X, Y, Z, within
from .lanes import fade, lanes
from .rotors import Rotor

# The radius of a vortex's core in rotor diameters, as in FLORIS.
_CORE_D = 0.2
_KARMAN = 0.41


class Curl(NamedTuple):
    """The vortices' effects that a model includes: secondary steering, transverse velocities and
    yaw-added recovery."""

    steering: bool
    transverse: bool
    recovery: bool


def set_own_swirls(rotors: Records, across: Floats, upward: Floats, shear: float) -> None:
    """Fill in each rotor's wind speeds at its top and bottom, and the mean sideways speeds that its
    own vortices induce on it. `across` and `upward` are the offsets of the rotor points: (turbines,
    points)."""
    radius = rotors["diameter"] / 2

    def sideways(height: Floats) -> Floats:
        above = upward + GUARD - height[:, None]
        distance = (across + GUARD) ** 2 + above**2
        outer = -np.expm1(-distance / (2 * _CORE_D * radius[:, None]) ** 2)
        return np.asarray((above * outer / (2 * np.pi * distance)).mean(axis=1))

    top = rotors["top_wind"] = (1 + radius / rotors["hub"]) ** shear
    bottom = rotors["bottom_wind"] = (1 - radius / rotors["hub"]) ** shear
    rotors["own_yaw_swirl"] = top * sideways(radius) - bottom * sideways(-radius)
    rotors["own_spin_swirl"] = sideways(0 * radius)


@fused
def fill_row(rotors: Records, points: Floats, i: int, row: Floats) -> None:
    """Fill `row[:, j]` with the speeds that unit circulations at rotor i induce on rotor j.

    The first two terms are the sideways speeds from yaw and from spin, summed over the rotor
    points. The upward speeds from yaw and from spin follow for each point separately, because
    FLORIS drops downward speeds point by point. The last term is scratch space.
    """
    source, places, last = rotors[i], row.shape[1], row.shape[0] - 1
    hub, diameter, wake_x, y = source["hub"], source["diameter"], source["wake_x"], source["y"]
    per_core = 1 / (_CORE_D * diameter * _CORE_D * diameter)
    for term in range(last):
        for j in lanes(i, places):
            row[term, j] = 0.0
    for p in range(points.shape[1]):
        for j in lanes(i, places):
            downstream, near = points[X, 0, j] - wake_x, _KARMAN * points[Z, p, j]
            length = near * diameter / (diameter + 8 * near)
            decay = 1 + 4 * length * length * points[EDDIES, p, j] * downstream * per_core
            row[last, j] = 0.0 if downstream < 0 else 1 / (2 * math.pi * decay)
        for vortex in range(6):
            level, sign = vortex % 3, 1.0 if vortex < 3 else -1.0
            height = sign * (hub + (level - 1) * diameter / 2)
            wind = source["top_wind"] if level == 2 else -source["bottom_wind"]
            strength, term = sign * (1.0 if level == 1 else wind), level % 2
            for j in lanes(i, places):
                aside, above = points[Y, p, j] - y + GUARD, points[Z, p, j] - height + GUARD
                distance = aside * aside + above * above
                rate = strength * row[last, j] * (1 - fade(distance * per_core)) / distance
                row[term, j] += above * rate
                row[2 + 2 * p + term, j] -= aside * rate


@kernel
def fill_vortices(first: int, stride: int, rotors: Records, points: Floats, table: Floats) -> None:
    """Fill this thread's part of `table` with the `fill_row` of each turbine in each frame. `table`
    is (frames, turbines, terms, turbines and padding)."""
    for i in range(first, table.shape[1], stride):
        for frame in range(table.shape[0]):
            fill_row(rotors[frame], points[frame], i, table[frame, i])


@fused
def shed(row: Floats, i: int, by_yaw: float, by_spin: float, room: Floats) -> None:
    """Add rotor i's vortices to the mean sideways and upward speeds."""
    count, places = (row.shape[0] - 3) // 2, row.shape[1]
    by_yaw, by_spin = by_yaw / count, by_spin / count
    for j in lanes(i, places):
        room[NOTES, SIDEWAYS, j] += by_yaw * row[0, j] + by_spin * row[1, j]
    for p in range(count):
        for j in lanes(i, places):
            upward = by_yaw * row[2 + 2 * p, j] + by_spin * row[3 + 2 * p, j]
            room[NOTES, UPWARD, j] += upward if upward > 0 else 0.0


@inner
def curl(
    case: Case,
    i: int,
    rotor: Rotor,
    spin: float,
    inflow: float,
    has: Curl,
    table: Floats,
    own_row: Floats | None,
    ti: float,
) -> tuple[float, float]:
    """Shed rotor i's vortices, and return its effective yaw in radians and the turbulence intensity
    that the vortices add.

    `spin` is the axial induction that rotates the wake, and `inflow` the speed that drives the yaw
    vortices. A farm too large for a `table` has `own_row`, and works out each row again.
    """
    site, room = case.rotors[i], case.room
    by_thrust = math.pi / 8 * site["diameter"] * inflow * rotor.thrust
    by_spin = math.pi / 2 * site["diameter"] * spin * (1 - spin) * rotor.speed
    by_spin /= site["tip_speed_ratio"]
    steered, mixing = rotor.yaw, 0.0
    if has.steering:
        sideways = room[NOTES, SIDEWAYS, i] - by_spin * site["own_spin_swirl"]
        sine = 2 * sideways / (by_thrust * site["own_yaw_swirl"])
        steered += math.asin(within(sine, -1.0, 1.0)) / 2
    if has.transverse:
        by_yaw = math.sin(rotor.yaw) * rotor.cosine * by_thrust
        if own_row is None:
            shed(table[case.frame, i], i, by_yaw, by_spin, room)
        else:
            fill_row(case.rotors, case.points, i, own_row)
            shed(own_row, i, by_yaw, by_spin, room)
    if has.recovery:
        along, v, w = rotor.speed * ti, room[NOTES, SIDEWAYS, i], room[NOTES, UPWARD, i]
        mixing = math.sqrt(along * along + (v * v + w * w) / 3) / rotor.speed - ti
    return steered, mixing
