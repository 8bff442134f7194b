"""What is assumed of terrain when SCADA is matched with a layout's wakes.

Terrain makes a turbine's wind faster or slower than the farm's, but smoothly with the direction,
whereas a wake is a narrow dip. So terrain is a few harmonics of the direction.
"""

import numpy as np

from ..core.arrays import Floats
from ..farm.wind import harmonics

# The priors' standard deviations of a turbine's mean speed-up and of each of its harmonics, as
# shares of the wind speed.
LEVEL, SPEED_UP = 0.05, 0.02
# The number of harmonics of the direction that describe the speed-up.
_ORDER = 3
# The standard deviations of one row's noise, and of a simple wake model's error in one degree, as
# shares of the wind speed.
_NOISE, _MISFIT = 0.1, 0.03


def terrain_regression(counts: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the terms of a weighted regression of terrain on the mean winds in each degree.

    `counts` is the number of rows in each degree: (360, turbines). The terms are each degree's
    weight (360,), the harmonics (360, coefficients), and the precision of the coefficients given
    the rows and the priors.
    """
    rows = counts.mean(axis=1)
    weight, basis = rows / (_NOISE**2 + rows * _MISFIT**2), harmonics(np.arange(360.0), _ORDER)
    prior = np.diag([LEVEL**-2, *[SPEED_UP**-2] * (2 * _ORDER)])
    return weight, basis, basis.T * weight @ basis + prior
