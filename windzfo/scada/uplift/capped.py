"""Leaving out curtailed time in a way that treats both halves of a trial alike.

The filters find a curtailed row by the turbine's own power and anemometer, and the control moves
both. Leaving out just those rows would feign a loss of some tenths of a per cent. So the
neighbouring blocks say whether there is a cap and how high, and the expected power says if it
binds.
"""

import numpy as np
import scipy

from ...core.arrays import Bools, Floats
from ..free_stream import mean_of
from ..record import Readings
from .trial import Trial

# A cap shows as at least so many rows on end below the curve. Noise puts single rows there.
_FEWEST_ROWS = 2
# It is looked for within so many seconds of a row's own block, of which these to either side count.
_AROUND, _OWN = 2 * 3600.0, 3 * 3600.0
# A row below its curve is also left out if it lacks this share of the expected power.
_FAR_BELOW = 0.3
# Where this share of the turbines are below their curves at once, the whole farm is curtailed.
_MOST_OF_THE_FARM = 0.5


def held_back(trial: Trial, below_curve: Bools, expected: Readings) -> tuple[Bools, Bools]:
    """Return where a turbine's power is left out for a cap, and where of that it ran freely after
    all.

    `below_curve` (rows, turbines) are the rows that the filters found to be curtailed or iced.
    """
    seconds, in_a_run = trial.seconds, np.ones((_FEWEST_ROWS, 1), bool)
    in_a_run = scipy.ndimage.binary_opening(below_curve, in_a_run)
    own_first = np.maximum(
        np.searchsorted(trial.block, trial.block), np.searchsorted(seconds, seconds - _OWN)
    )
    own_end = np.minimum(
        np.searchsorted(trial.block, trial.block, "right"), np.searchsorted(seconds, seconds + _OWN)
    )
    first = np.searchsorted(seconds, seconds[own_first] - _AROUND)
    end = np.searchsorted(seconds, seconds[own_end - 1] + _AROUND, "right")

    def around(values: Readings) -> Floats:
        running = np.cumsum(np.pad(values, ((1, 0), (0, 0))), axis=0, dtype=float)
        return np.asarray(running[end] - running[own_end] + running[own_first] - running[first])

    counts = around(in_a_run)
    cap = np.where(
        counts > 0, around(np.where(in_a_run, trial.power, 0)) / np.maximum(counts, 1), np.inf
    )
    whole_farm = below_curve.mean(axis=1) > _MOST_OF_THE_FARM
    cap[whole_farm] = mean_of(trial.power, below_curve)[whole_farm, None]
    left_out = (expected > cap) | (below_curve & (trial.power < (1 - _FAR_BELOW) * expected))
    return left_out, left_out & ~below_curve & (trial.power > (cap + expected) / 2)
