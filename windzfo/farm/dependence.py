"""Which turbine may affect which, from the layout and the wind direction alone."""

import numpy as np

from ..core.arrays import Floats
from .layout import Farm, pair_offsets
from .wake_geometry import CONE_WIDTH

# The error in the measured wind direction, in degrees, that agents allow for. They are not told the
# vane's real bias or scatter.
DIRECTION_MARGIN = 8.0
# The effect of a turbine is taken to halve over this many diameters.
_FADING_D = 10.0
# Past this many upstream turbines, the farthest add cost to every step and nothing to the gain.
_MOST_SOURCES = 24
_TARGETS_AT_ONCE = 200


def wake_dependence(farm: Farm, direction: Floats, uncertainty: float = 0.0) -> Floats:
    """Return how strongly turbine i may affect turbine j's power, from 0 to 1: (directions, i, j).

    `uncertainty` is how many degrees the true direction may be off, which widens each wake's cone.
    """
    count = len(farm.turbines)
    weight = np.empty((len(direction), count, count))
    for start in range(0, count, _TARGETS_AT_ONCE):
        targets = slice(start, start + _TARGETS_AT_ONCE)
        weight[..., targets] = _weights(farm, direction, uncertainty, targets)
    weight[:, np.arange(count), np.arange(count)] = 1.0
    return weight


def _weights(farm: Farm, direction: Floats, uncertainty: float, targets: slice) -> Floats:
    """Return how strongly each turbine may affect each of the `targets`: (directions, turbines,
    targets). The wakes' cones are widened by `uncertainty` degrees."""
    downstream, aside = pair_offsets(farm.layout.positions, direction, targets)
    diameter = (farm.diameters[:, None] + farm.diameters[targets]) / 2
    cone = CONE_WIDTH._replace(growth=CONE_WIDTH.growth + np.tan(np.radians(min(uncertainty, 45))))
    width = cone.at(downstream, diameter)
    inside = (downstream > 1e-3) & (aside < width)
    fading = 1 / (1 + np.abs(downstream) / (_FADING_D * diameter))
    weight = np.where(inside, fading * np.exp(-((aside / np.maximum(width, 1)) ** 2)), 0.0)
    if len(farm.turbines) > _MOST_SOURCES:
        least = np.partition(weight, -_MOST_SOURCES, axis=1)[:, -_MOST_SOURCES]
        weight[weight < least[:, None]] = 0.0
    return weight
