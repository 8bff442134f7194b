"""The sideways path of a yawed Gaussian wake: Bastankhah and Porté-Agel (2016), JFM 806, 506."""

import math
from typing import NamedTuple

from windzfo.core.jit import fused, inner

from .lanes import log

_E_TWELFTH, _E_THIRD = math.exp(1 / 12), math.exp(1 / 3)


class Deflection(NamedTuple):
    """FLORIS's parameters of `gauss` deflection."""

    alpha: float
    beta: float
    ka: float
    kb: float
    ad: float
    bd: float
    dm: float


class Path(NamedTuple):
    """The coefficients of one wake's centre line, from which `deflection` computes its offset."""

    core_length: float
    core_slope: float
    growth: float
    width: float
    height: float
    depth: float
    far_factor: float
    drift: float
    drift_slope: float


@inner
def core_length(
    diameter: float, cosine: float, root: float, depth: float, ti: float, alpha: float, beta: float
) -> float:
    """Return the length of the near wake in metres.

    `root` is √(1 − C_T) and `depth` is 1 − √(1 − C_T), where the caller chooses for each whether
    C_T is multiplied by the yaw's `cosine`. `ti` is the turbulence intensity.
    """
    return diameter * cosine * (1 + root) / (math.sqrt(2) * (4 * alpha * ti + 2 * beta * depth))


@inner
def wake_path(
    model: Deflection, diameter: float, thrust: float, yaw: float, ti: float, veer_cosine: float
) -> Path:
    """Return the centre line of a rotor's wake, for its thrust coefficient, its yaw in radians and
    the turbulence intensity `ti`."""
    cosine = math.cos(yaw)
    yawed_root, root = math.sqrt(1 - thrust * cosine), math.sqrt(1 - thrust)
    depth = 1 - root
    length = core_length(diameter, cosine, yawed_root, depth, ti, model.alpha, model.beta)
    height = diameter / 2 * math.sqrt((1 + yawed_root) / (2 * (1 + root)))
    growth = model.ka * ti + model.kb
    skew = -model.dm * 0.3 * yaw / cosine * (1 - yawed_root)
    shape = depth * depth - 3 * _E_TWELFTH * depth + 3 * _E_THIRD
    far = skew * shape / 5.2 * height / growth * math.sqrt(cosine * veer_cosine / thrust)
    width, slope = height * cosine * veer_cosine, math.tan(skew)
    return Path(length, slope, growth, width, height, math.sqrt(thrust), far, model.ad, model.bd)


@fused
def deflection(path: Path, downstream: float) -> float:
    """Return the offset of the wake's centre line in metres, `downstream` metres behind the rotor.
    It is positive to the left, looking downstream."""
    near = downstream <= path.core_length
    grown = path.growth * (0.0 if near else downstream - path.core_length)
    per_area = 1 / (path.width * path.height)
    spread = 1.6 * math.sqrt((grown + path.width) * (grown + path.height) * per_area)
    bend = (1.6 + path.depth) * (spread - path.depth) / ((1.6 - path.depth) * (spread + path.depth))
    far = path.core_slope * path.core_length + path.far_factor * log(bend)
    offset = path.core_slope * downstream if near else far
    return 0.0 if downstream < 0 else offset + path.drift + path.drift_slope * downstream


@inner
def farthest_deflection(path: Path) -> float:
    """Return a bound in metres on the centre line's offset anywhere downstream, leaving out the
    part that grows with `drift_slope`."""
    bend = math.log((1.6 + path.depth) / (1.6 - path.depth))
    return abs(path.core_slope) * path.core_length + abs(path.far_factor) * bend + abs(path.drift)
