"""The curl of GCH: the vortices that a rotor sheds, and the steering and mixing that they add.

King et al. (2021), Wind Energy Science 6, 701. A yawed rotor sheds a pair of vortices at its top
and bottom, its spin sheds one at the hub, and the ground mirrors all three. The speeds that they
induce are linear in two circulations, so the geometry is worked out once for each direction.
"""

import math
from typing import NamedTuple

import numpy as np

from windzfo.core.arrays import Floats
from windzfo.core.jit import inner

from .rotors import GUARD, Case, Records, Rotor

_CORE_D = 0.2
_KARMAN = 0.41


class Curl(NamedTuple):
    """Which of the vortices' effects a model has."""

    steering: bool
    transverse: bool
    recovery: bool


@inner
def swirl(aside: float, above: float, core_squared: float) -> float:
    """A vortex's turning rate per unit of circulation at this offset from it."""
    distance = aside * aside + above * above
    inner = math.exp(-distance / core_squared) if distance < 37 * core_squared else 0.0
    return (1 - inner) / (2 * math.pi * distance)


@inner
def mirrored(aside: float, z: float, height: float, core_squared: float) -> tuple[float, float]:
    """The sideways and upward speed from a unit vortex at `height` and its image in the ground."""
    above, image_above = z - height + GUARD, z + height + GUARD
    real, image = swirl(aside, above, core_squared), swirl(aside, image_above, core_squared)
    return above * real - image_above * image, aside * (image - real)


@inner
def fill_vortices(
    first: int,
    stride: int,
    rotors: Records,
    points: Records,
    shear: float,
    mean_shear: float,
    table: Floats,
) -> None:
    """`table[frame, i, :, j]`: the speeds on rotor j from unit circulations at rotor i.

    The terms are the mean sideways speed from yaw and from spin, then the same two upward at each
    point, because FLORIS drops the downward ones point by point.
    """
    turbines, count = table.shape[1], points.shape[2]
    for task in range(first, len(table) * turbines, stride):
        frame, i = divmod(task, turbines)
        source = rotors[frame, i]
        hub, diameter = source["hub"], source["diameter"]
        top, bottom = hub + diameter / 2, hub - diameter / 2
        top_wind, bottom_wind = (top / hub) ** shear, (bottom / hub) ** shear
        core = (_CORE_D * diameter) ** 2

        for p in range(count):
            aside = points[frame, i, p]["y"] - source["y"] + GUARD
            z = points[frame, i, p]["z"] + GUARD
            at_top = top_wind * (z - top) * swirl(aside, z - top, core)
            at_bottom = bottom_wind * (z - bottom) * swirl(aside, z - bottom, core)
            source["own_yaw_swirl"] += (at_top - at_bottom) / count
            source["own_spin_swirl"] += (z - hub) * swirl(aside, z - hub, core) / count

        for j in range(i, turbines):
            downstream = rotors[frame, j]["x"] - source["wake_x"]
            if downstream < 0:
                continue
            for p in range(count):
                point = points[frame, j, p]
                aside, z = point["y"] - source["y"] + GUARD, point["z"]
                mixing_length = _KARMAN * z / (1 + _KARMAN * z * 8 / diameter)
                viscosity = mixing_length**2 * abs(shear * point["shear"] / z)
                decay = core / (4 * viscosity * downstream / mean_shear + core)
                top_v, top_w = mirrored(aside, z, top, core)
                bottom_v, bottom_w = mirrored(aside, z, bottom, core)
                spin_v, spin_w = mirrored(aside, z, hub, core)
                yaw_v = top_wind * top_v - bottom_wind * bottom_v
                table[frame, i, 0, j] += decay * yaw_v / count
                table[frame, i, 1, j] += decay * spin_v / count
                table[frame, i, 2 + 2 * p, j] = decay * (top_wind * top_w - bottom_wind * bottom_w)
                table[frame, i, 3 + 2 * p, j] = decay * spin_w


@inner
def shed(table: Floats, i: int, by_yaw: float, by_spin: float, cross: Floats) -> None:
    """Add rotor i's vortices to the mean sideways and upward speeds, `cross` (2, turbines)."""
    count = (table.shape[1] - 2) // 2
    # Unsigned indices need no check for wrapping round, which lets these loops vectorise.
    start, end = np.uint64(i), np.uint64(table.shape[2])
    for j in range(start, end):
        cross[0, j] += by_yaw * table[i, 0, j] + by_spin * table[i, 1, j]
    by_yaw, by_spin = by_yaw / count, by_spin / count
    for p in range(count):
        for j in range(start, end):
            upward = by_yaw * table[i, 2 + 2 * p, j] + by_spin * table[i, 3 + 2 * p, j]
            cross[1, j] += upward if upward > 0 else 0.0


@inner
def curl(
    case: Case,
    i: int,
    rotor: Rotor,
    spin: float,
    inflow: float,
    has: Curl,
    cross: Floats,
    ti: float,
) -> tuple[float, float]:
    """Shed rotor i's vortices. Returns its effective yaw and the turbulence that they add.

    `spin` is the axial induction that turns the wake, and `inflow` the speed that drives the
    yaw vortices.
    """
    site, yaw = case.rotors[i], case.yaw[i]
    by_thrust = math.pi / 8 * site["diameter"] * inflow * rotor.thrust
    by_spin = math.pi / 2 * site["diameter"] * (spin - spin**2) * rotor.speed
    by_spin /= site["tip_speed_ratio"]
    steered, mixing = yaw, 0.0
    if has.steering:
        sideways = cross[0, i] - by_spin * site["own_spin_swirl"]
        sine = 2 * sideways / (by_thrust * site["own_yaw_swirl"])
        steered += math.asin(min(max(sine, -1.0), 1.0)) / 2
    if has.transverse:
        shed(case.vortices, i, math.sin(yaw) * math.cos(yaw) * by_thrust, by_spin, cross)
    if has.recovery:
        energy = 3 * (rotor.speed * ti) ** 2 + cross[0, i] ** 2 + cross[1, i] ** 2
        mixing = math.sqrt(energy / 3) / rotor.speed - ti
    return steered, mixing
