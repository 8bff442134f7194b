"""Orders that make up for a yaw deadband.

A nacelle ignores changes within its deadband, so one that is eased back would be left a few degrees
off.
"""

import numpy as np

from windzfo.core.arrays import Bools, Floats
from windzfo.core.state import Stateful

# The widest deadband that can be learnt, in degrees; ROSCO's is 8 by default. Each size of change
# starts as if the nacelles had followed it _FOLLOWED times.
_WIDEST, _FOLLOWED = 12, 3.0


class Deadband(Stateful):
    """Learns which small changes of yaw the nacelles ignore, and adjusts the orders to that."""

    stored = ("_followed", "_ordered", "_held")

    def __init__(self, turbines: int) -> None:
        self._followed = np.full(_WIDEST + 1, _FOLLOWED)
        """For changes of each whole size, how many more were followed than ignored."""
        self._ordered, self._held = np.zeros((2, turbines))

    def order(self, yaw: Floats) -> Floats:
        """Return the yaw offsets to order, in degrees. Once a deadband has been found, an offset
        within it becomes either 0 or large enough to come back from."""
        if (ignored := int((self._followed[1:] > 0).argmax())) > 1:
            # From beyond the deadband, the way back is always followed.
            size, band = np.abs(yaw), ignored + 1.5
            yaw = np.copysign(np.maximum(size, band), yaw) * (size > 0.6 * band)
        self._ordered = yaw.copy()
        return yaw

    def learn(self, held: Floats, valid: Bools) -> None:
        """Count whether the `valid` turbines followed their last orders, from the yaw `held`."""
        wished = self._ordered - self._held
        size = np.abs(wished).astype(np.int64)
        if (small := valid & (size > 0) & (size < _WIDEST)).any():
            followed = (held - self._held)[small] / wished[small] > 0.5
            np.add.at(self._followed, size[small], 2.0 * followed - 1)
        self._held = held
