"""The terms in which setpoints enter the fit, and how large each may be before anything is known.

All priors are centred on no effect, but for a turbine's own loss to yaw.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from windzfo.core.arrays import Floats

from .pairs import KINDS

# Each term of a source, with the prior's standard deviation for each Hermite function, as a share
# of the wind at the target. Seen in a mirror, yaw changes sign and so do the odd functions.
_PRESENCE = [0.2, 0.01, 0.06, 0, 0.03, 0]
_ON_OTHERS: dict[str, list[list[float]]] = {
    "yaw": [
        [0.01, 0.08, 0.005, 0.04, 0, 0.02],
        [0.12, 0.005, 0.06, 0, 0.02, 0],
        [0, 0.02, 0, 0.01, 0, 0],
    ],
    "induction": [[0.1, 0, 0.04, 0, 0.02, 0], [0.05, 0, 0.02, 0, 0, 0]],
}
# The mean and the standard deviation of each term's effect on the turbine's own wind.
_ON_ITSELF: dict[str, list[tuple[float, float]]] = {
    "yaw": [(0, 0.003), (-0.065, 0.025), (0, 0.001)],
    "induction": [(0, 0.01), (0, 0.01)],
}


def terms_of(control: str, setpoint: Floats) -> Floats:
    """(…, terms), each 0 in normal operation and about 1 at a large setpoint."""
    if control == "induction":
        derated = (1 / 3 - setpoint) / 0.15
        return np.stack([derated, derated**2], axis=-1)
    side = setpoint / 25
    facing = np.log(np.cos(np.radians(np.clip(setpoint, -70, 70)))) / np.log(np.cos(np.radians(25)))
    return np.stack([side, facing, side**3], axis=-1)


class Terms:
    """Term 0 is that a turbine runs. The fit's unknowns are the pairs' and then each term's own."""

    def __init__(self, controls: Sequence[str]) -> None:
        self._controls = controls
        spreads = np.array([_PRESENCE, *(row for name in controls for row in _ON_OTHERS[name])])
        self.count = len(spreads)
        self.term, self.order = (each.copy() for each in np.nonzero(spreads))
        own = np.array([(0, 0.2), *(row for name in controls for row in _ON_ITSELF[name])])
        shared = np.outer(spreads[self.term, self.order], KINDS).ravel()
        self.shared = len(shared)
        self.mean = np.concatenate([np.zeros(self.shared), own[:, 0]])
        self.spread = np.concatenate([shared, own[:, 1]])
        ends = np.cumsum([1, *(len(_ON_OTHERS[name]) for name in controls)])
        self.of_control = [slice(a, b) for a, b in pairwise(ends)]

    def of(self, setpoints: Floats) -> Floats:
        """From (…, controls) to (…, terms)."""
        parts = [terms_of(name, setpoints[..., k]) for k, name in enumerate(self._controls)]
        return np.concatenate([np.ones((*setpoints.shape[:-1], 1)), *parts], axis=-1)
