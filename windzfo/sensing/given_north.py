"""The north offsets that are known before the farm runs, as from a calibration."""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats
from ..core.state import Stateful

_ONE_DIRECTION = (
    "The farm reports one wind direction, so `farm.north_offsets` cannot be applied to it, and it "
    "is taken to be from true north. Report each turbine's own direction, or correct this one."
)
_OTHER_OFFSETS = (
    "The saved state was learnt with other north offsets than the study's `farm.north_offsets`, "
    "and keeps its own. Start without the saved state to use the study's."
)


class GivenNorth(Stateful):
    """The north offsets that the study gives, which are added to each turbine's reported direction.

    All that a supervisor learns of north comes on top of these offsets, so they are saved with its
    state. They are 0 until `start` is called, so that a state that was saved without offsets gets
    the zeros that it was learnt with.
    """

    stored = ("offsets", "_had_one_direction")

    def __init__(self, count: int) -> None:
        self.offsets = self._of_the_study = np.zeros(count)
        self._had_one_direction = False

    def start(self, offsets: Floats | None) -> None:
        """Take the study's offsets: true minus reported degrees, for each turbine."""
        if offsets is not None:
            self.offsets = self._of_the_study = offsets

    def corrected(self, directions: Floats, alert: Callable[[str], None]) -> Floats:
        """Return each turbine's direction from true north. A single direction for the whole farm
        comes from no known vane, so it is returned unchanged, and `alert` is called once to say
        so."""
        if not self.offsets.any():
            return directions
        if directions.size > 1:
            self._had_one_direction = False
            return np.asarray((directions + self.offsets) % 360)
        if not (self._had_one_direction or np.isnan(directions).all()):
            self._had_one_direction = True
            alert(_ONE_DIRECTION)
        return directions

    def warnings(self) -> list[str]:
        differ = not np.array_equal(self.offsets, self._of_the_study)
        return [_ONE_DIRECTION] * self._had_one_direction + [_OTHER_OFFSETS] * differ
