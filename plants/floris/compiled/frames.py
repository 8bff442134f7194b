"""The farm as FLORIS sees it from each wind direction.

FLORIS is not invariant to round-off. It takes a wake's start to be the mean x of the rotor's
points, and where that mean lands an ulp downstream of them the turbine loses its own vortices,
which can change a power by 12%. So positions are rotated, averaged and sorted here by the same
floating-point operations as there, and the compiled engine agrees with it on any layout.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from windzfo.core.arrays import Floats

from .batch import EDDIES, FREE, ROTOR, Records, X, Y, Z
from .lanes import LANES
from .stated import Inflow


@dataclass(frozen=True)
class Shape:
    """The farm's geometry and inflow before any rotation, with the turbines in the user's order."""

    positions: Floats
    rotors: Records
    across: Floats
    """Each rotor point's sideways offset from its hub in metres: (turbines, points). `upward` has
    the vertical offsets."""
    upward: Floats
    shear: float
    reference_height: float

    inflow: Inflow


@dataclass(frozen=True)
class Frames:
    """The farm rotated into each of several wind directions, and sorted downstream in each."""

    keys: NDArray[np.complex128]
    """The frames' keys, sorted. A key's real part is the wind direction in degrees, and its
    imaginary part is the number of a map of heterogeneous inflow."""
    rotors: Records
    points: Floats
    mean_free: Floats
    """Each frame's mean free wind speed over all rotors, as a share of the condition's speed."""
    places: int
    """The number of turbines and bare points, without the padding."""


def rotate_farm(shape: Shape, keys: NDArray[np.complex128], bare: Floats) -> Frames:
    """Return the farm's frame for each of the `keys`, which are as in `Frames.keys`.

    `bare` (points, 2) are positions at which the wind speed is wanted. They follow the turbines.
    """
    count, directions, places = len(shape.rotors), keys.real, len(shape.rotors) + len(bare)
    bare = np.concatenate([bare, np.tile(shape.positions[0], (-places % LANES, 1))])
    middle = (shape.positions.min(axis=0) + shape.positions.max(axis=0)) / 2
    east, north = (np.concatenate([shape.positions, bare]) - middle).T
    turn = np.radians((directions[:, None] - 270) % 360)
    x = east * np.cos(turn) - north * np.sin(turn) + middle[0]
    y = east * np.sin(turn) + north * np.cos(turn) + middle[1]

    order = np.tile(np.arange(len(east)), (len(directions), 1))
    order[:, :count] = np.ascontiguousarray(x[:, :count]).argsort(axis=1)
    x, y = np.take_along_axis(x, order, 1), np.take_along_axis(y, order, 1)
    extra = np.zeros(len(bare), ROTOR)
    extra["hub"], extra["diameter"] = shape.rotors["hub"].mean(), 1.0
    rotors = np.concatenate([shape.rotors, extra])[order]
    across, upward = (
        np.pad(part, ((0, len(bare)), (0, 0))) for part in (shape.across, shape.upward)
    )

    sideways, z = y[..., None] + across[order], rotors["hub"][..., None] + upward[order]
    along = np.repeat(x[..., None], across.shape[1], axis=-1)
    rotors["x"], rotors["wake_x"], rotors["y"] = x, along.mean(axis=-1), sideways.mean(axis=-1)
    free = (z / shape.reference_height) ** shape.shear
    if shape.inflow.is_uneven:
        for frame, key in enumerate(keys):
            dx, dy, back = along[frame] - middle[0], sideways[frame] - middle[1], -turn[frame, 0]
            on_the_map = (
                dx * np.cos(back) - dy * np.sin(back) + middle[0],
                dx * np.sin(back) + dy * np.cos(back) + middle[1],
            )
            free[frame] *= shape.inflow.speed_ups(int(key.imag), *on_the_map, z[frame])
    mean_free = free[:, :count].reshape(len(keys), -1).mean(axis=1)
    eddies = np.abs(shape.shear * free / z) / mean_free[:, None, None]
    points = np.empty((len(keys), EDDIES + 1, across.shape[1], len(east)))
    for row, values in {X: along, Y: sideways, Z: z, FREE: free, EDDIES: eddies}.items():
        points[:, row] = values.swapaxes(1, 2)
    return Frames(keys, rotors, points, mean_free, places)
