"""The farm as FLORIS sees it from each wind direction.

FLORIS is not invariant to round-off. It takes a wake's start to be the mean x of the rotor's
points, and where that mean lands an ulp downstream of them the turbine loses its own vortices,
which can change a power by 12%. So positions are turned, averaged and sorted here by the same
floating-point operations as there, and the compiled engine agrees with it on any layout.
"""

from dataclasses import dataclass

import numpy as np

from windzfo.core.arrays import Floats

from .rotors import POINT, ROTOR, Records


@dataclass(frozen=True)
class Shape:
    """The farm before it is turned, in the user's order."""

    positions: Floats
    rotors: Records
    across: Floats
    """Each rotor point's sideways offset from its hub: (turbines, points)."""
    upward: Floats
    shear: float
    reference_height: float

    def profile(self, height: Floats) -> Floats:
        return np.asarray((height / self.reference_height) ** self.shear)

    @property
    def mean_shear(self) -> float:
        return float(self.profile(self.rotors["hub"][:, None] + self.upward).mean())


def turn_farm(shape: Shape, directions: Floats, bare: Floats) -> tuple[Records, Records]:
    """Rotors (directions, places) and their points. `bare` (points, 2) follow the turbines."""
    count = len(shape.rotors)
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

    points = np.empty((*order.shape, across.shape[1]), POINT)
    points["y"] = sideways = y[..., None] + across[order]
    points["z"] = rotors["hub"][..., None] + upward[order]
    points["shear"] = shape.profile(points["z"])
    rotors["x"] = x
    rotors["wake_x"] = np.repeat(x[..., None], across.shape[1], axis=-1).mean(axis=-1)
    rotors["y"] = sideways.mean(axis=-1)
    return rotors, points
