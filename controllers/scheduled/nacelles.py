"""How the nacelles follow their orders, and the orders that make up for it.

A nacelle holds its offset from its own vane, which steered wakes turn. And it ignores changes
within its deadband, so one that is eased back would be left standing a few degrees off the wind.
"""

import numpy as np

from windzfo.core.arrays import Bools, Floats
from windzfo.core.state import Stateful
from windzfo.sensing.wakes import Wakes

# The deficit of one full wake. More wakes turn a vane no further.
_ONE_WAKE = 0.15
# A nacelle that merely lags its order looks like a turn of up to this share of the yaw upstream.
_LEAST_TURN = 0.1
# The prior of no turn weighs as much as so many square degrees of yaw.
_PRIOR = 2000.0
# In degrees. ROSCO's deadband is 8 by default. Each size starts as if followed so many times.
_WIDEST_DEADBAND, _FOLLOWED = 12, 3.0


class Nacelles(Stateful):
    stored = ("_turn", "_followed", "_ordered", "_upstream", "_held")

    def __init__(self, wakes: Wakes) -> None:
        self._wakes, count = wakes, wakes.deficit.shape[1]
        self._whole = np.maximum([wakes.reaching(k, np.ones(count)) for k in range(360)], _ONE_WAKE)
        self._turn = np.array([0.0, _PRIOR])
        self._followed = np.full(_WIDEST_DEADBAND + 1, _FOLLOWED)
        """For changes of each whole size, how many more were followed than ignored."""
        self._ordered, self._upstream, self._held = np.zeros((3, count))

    def order(self, degree: int, yaw: Floats) -> Floats:
        """The orders that give these offsets from the free wind."""
        self._upstream = self._wakes.reaching(degree, yaw) / self._whole[degree]
        share = self._turn[0] / self._turn[1]
        ordered = yaw + share * (share > _LEAST_TURN) * self._upstream
        if (ignored := int((self._followed[1:] > 0).argmax())) > 1:
            # From beyond the deadband, the way back is always followed.
            size, band = np.abs(ordered), ignored + 1.5
            ordered = np.copysign(np.maximum(size, band), ordered) * (size > 0.6 * band)
        self._ordered = ordered
        return np.asarray(self._ordered)

    def learn(self, held: Floats, sound: Bools) -> None:
        upstream, wished = self._upstream * sound, self._ordered - self._held
        self._turn += upstream @ (self._ordered - held), upstream @ upstream
        size = np.abs(wished).astype(np.int64)
        if (plain := sound & (size > 0) & (size < _WIDEST_DEADBAND) & (np.abs(upstream) < 1)).any():
            followed = (held - self._held)[plain] / wished[plain] > 0.5
            np.add.at(self._followed, size[plain], 2.0 * followed - 1)
        self._upstream, self._held = 0 * upstream, held
