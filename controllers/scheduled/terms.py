"""The terms in which setpoints enter the fit, and how large each may be before anything is known.

All priors are centred on no effect, but for a turbine's own loss to yaw.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from windzfo.core.arrays import Floats

from .pairs import KINDS

# Each term of a source, with the prior's standard deviation for each Hermite function, as a share
# of the wind at the target. Seen in a mirror, yaw changes sign and so do the odd functions.
# Yaw keeps some even part all the same, since north may be off and the wake not where it seems.
_PRESENCE = [0.2, 0.01, 0.06, 0, 0.03, 0]
_ON_OTHERS: dict[str, list[list[float]]] = {
    "yaw": [
        [0.035, 0.08, 0.005, 0.04, 0, 0.02],
        [0.12, 0.005, 0.06, 0, 0.02, 0],
        [0, 0.02, 0, 0.01, 0, 0],
        [0.016, 0, 0.008, 0, 0, 0],
    ],
    "induction": [[0.1, 0, 0.04, 0, 0.02, 0], [0.05, 0, 0.02, 0, 0, 0]],
}
# The mean and the standard deviation of each term's effect on the turbine's own wind.
_ON_ITSELF: dict[str, list[tuple[float, float]]] = {
    "yaw": [(0, 0.003), (-0.065, 0.025), (0, 0.001), (0, 0.0001)],
    "induction": [(0, 0.01), (0, 0.01)],
}
# Stability may change a wake's main shapes by half, and a turbine's own wind by much less. A main
# shape is one whose prior standard deviation is at least _MAIN_SHAPES.
_BY_STABILITY, _MAIN_SHAPES, _ITS_OWN = 0.5, 0.04, 0.1
# The large setpoints by which the terms are scaled: degrees of yaw, and a fall in induction.
LARGE_YAW, LARGE_DERATING = 25.0, 0.15
# The height of the yaw's shoulder term (see `terms_of`), by which that term is divided.
_SHOULDER = 0.135


def terms_of(control: str, setpoint: Floats) -> Floats:
    """Return the regression's terms (…, terms) for setpoints of one control. Each term is 0 in
    normal operation, and at most about 1 up to a large setpoint.

    Induction has the derating and its square. Yaw has the side (the signed offset), the loss from
    not facing the wind, the side's cube, and a shoulder at 15°. The last is there because a wake is
    pushed aside by sin γ cos² γ, which levels off while that loss grows.
    """
    if control == "induction":
        derated = (1 / 3 - setpoint) / LARGE_DERATING
        return np.stack([derated, derated**2], axis=-1)
    side, yaw = setpoint / LARGE_YAW, np.radians(np.clip(setpoint, -70, 70))
    cosine, large = np.cos(yaw), math.radians(LARGE_YAW)
    facing = np.log(cosine) / math.log(math.cos(large))
    push = (1 - cosine**2) * cosine**4 / (math.sin(large) * math.cos(large) ** 2) ** 2
    return np.stack([side, facing, side * side**2, (push - facing) / _SHOULDER], axis=-1)


def shift_yaw(sums: Floats, degrees: Floats) -> None:
    """Change the sums of term 0 and the yaw's terms in place, as if each yaw had been `degrees`
    more.

    For this, facing is about side², and the shoulder (side² − side⁴) / (2 · _SHOULDER).
    """
    (one, side, facing, cube, shoulder), step = np.moveaxis(sums, -1, 0), degrees / LARGE_YAW
    square = 2 * step * side + step**2 * one
    fourth = 4 * step * cube + 6 * step**2 * facing + 4 * step**3 * side + step**4 * one
    shoulder += (square - fourth) / (2 * _SHOULDER)
    cube += 3 * step * facing + 3 * step**2 * side + step**3 * one
    facing += square
    side += step * one


class Terms:
    """The layout of the regression's terms and unknowns for these controls, and their prior.

    Term 0 is 1 for a turbine that runs, and each control's terms follow it. After these `plain`
    terms come the same times the stability. The unknowns that all turbines share are the effects on
    the pairs' targets, of which there are `shared`, and then each term's effect on the turbine
    itself. `mean` and `spread` are their prior means and standard deviations.
    """

    def __init__(self, controls: Sequence[str]) -> None:
        self._controls = controls
        spreads = np.array([_PRESENCE, *(row for name in controls for row in _ON_OTHERS[name])])
        own = np.array([(0, 0.2), *(row for name in controls for row in _ON_ITSELF[name])])
        stable = _BY_STABILITY * spreads * (spreads >= _MAIN_SHAPES)
        self.plain, self.count = len(spreads), 2 * len(spreads)
        spreads, own = np.vstack([spreads, stable]), np.vstack([own, own * (0, _ITS_OWN)])
        self.term, self.order = (each.copy() for each in np.nonzero(spreads))
        shared = np.outer(spreads[self.term, self.order], KINDS).ravel()
        self.shared = len(shared)
        self.mean = np.concatenate([np.zeros(self.shared), own[:, 0]])
        self.spread = np.concatenate([shared, own[:, 1]])
        ends = np.cumsum([1, *(len(_ON_OTHERS[name]) for name in controls)])
        self.of_control = [slice(a, b) for a, b in pairwise(ends)]
        self.shoulder = [len(_ON_OTHERS["yaw"])] * ("yaw" in controls)

    def of(self, setpoints: Floats, stability: Floats | None = None) -> Floats:
        """Return the plain terms of setpoints (…, controls), or all the terms if each period's
        `stability` is given."""
        parts = [terms_of(name, setpoints[..., k]) for k, name in enumerate(self._controls)]
        plain = np.concatenate([np.ones((*setpoints.shape[:-1], 1)), *parts], axis=-1)
        if stability is None:
            return plain
        return np.concatenate([plain, plain * stability[:, None, None]], axis=-1)
