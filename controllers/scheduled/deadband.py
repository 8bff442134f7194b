"""Orders that make up for a yaw deadband.

A nacelle ignores changes within it, so one that is eased back would be left a few degrees off.
"""

import numpy as np

from windzfo.core.arrays import Bools, Floats
from windzfo.core.state import Stateful

# In degrees. ROSCO's deadband is 8 by default. Each size starts as if followed so many times.
_WIDEST, _FOLLOWED = 12, 3.0


class Deadband(Stateful):
    stored = ("_followed", "_ordered", "_held")

    def __init__(self, turbines: int) -> None:
        self._followed = np.full(_WIDEST + 1, _FOLLOWED)
        """For changes of each whole size, how many more were followed than ignored."""
        self._ordered, self._held = np.zeros((2, turbines))

    def order(self, yaw: Floats) -> Floats:
        if (ignored := int((self._followed[1:] > 0).argmax())) > 1:
            # From beyond the deadband, the way back is always followed.
            size, band = np.abs(yaw), ignored + 1.5
            yaw = np.copysign(np.maximum(size, band), yaw) * (size > 0.6 * band)
        self._ordered = yaw.copy()
        return yaw

    def learn(self, held: Floats, sound: Bools) -> None:
        wished = self._ordered - self._held
        size = np.abs(wished).astype(np.int64)
        if (small := sound & (size > 0) & (size < _WIDEST)).any():
            followed = (held - self._held)[small] / wished[small] > 0.5
            np.add.at(self._followed, size[small], 2.0 * followed - 1)
        self._held = held
