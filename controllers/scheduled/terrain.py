"""How the terrain turns and speeds the wind at each turbine, from where its wakes really fall."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import logsumexp

from windzfo.core.arrays import Floats, Ints

from .pairs import Pairs
from .response import Response

# The turns of the wind that are tried at each turbine, in degrees.
_TURNS = np.arange(-6, 7)
# RMS turns in degrees, from flat ground to hills. The farm's own data choose among them.
_SPREADS = np.array([0.3, 1.0, 2.0, 3.0])
# As shares of the wind: the fit's misfit in a degree of direction, and a period's noise.
_MISFIT, _NOISE = 0.025, 0.06
# The degrees of direction over which a turn is smoothed, about a wake's width, and over which a
# turbine's level of wind is.
_TURN_REACH, _LEVEL_REACH = 9.0, 15.0
# The prior standard deviation of a speed-up, as a share of the wind.
_SPEED_UP = 0.07
# With fewer periods than this, the fit knows too little of a wake's shape to say that it is out of
# place.
_LEAST_PERIODS = 1000


def terrain(response: Response, flat: Pairs) -> tuple[Ints, Floats]:
    """Return the terrain's turns and speed-ups of the wind, each (360 true directions, turbines).

    A turn is in whole degrees. A speed-up is the share by which a turbine's mean wind passes the
    fit's. `flat` has the pairs on flat ground. Each agent needs only its own winds.
    """
    (visits, held, winds), effects = response.means(), response.effects(flat)
    weight = (visits / (_MISFIT**2 * visits + _NOISE**2))[:, None]
    turns = _TURNS if response.periods >= _LEAST_PERIODS else np.zeros(1, np.int64)
    odds, misses = [], []
    for turn in turns:
        miss = winds - response.predict((np.arange(360) + turn) % 360, held, effects, flat)
        level = _near(weight * miss, _LEVEL_REACH) / (_near(weight, _LEVEL_REACH) + 1e-9)
        odds.append(-_near(weight * (miss - level) ** 2, _TURN_REACH) / 2)
        misses.append(miss)
    priors = -((turns / _SPREADS[:, None]) ** 2) / 2
    joint = np.array(odds) + (priors - logsumexp(priors, axis=1, keepdims=True))[..., None, None]
    evidence = logsumexp(joint, axis=1)
    best = evidence.sum(axis=(1, 2)).argmax()
    chances = np.exp(joint[best] - evidence[best])
    miss = _near(weight * (chances * misses).sum(axis=0), _TURN_REACH)
    speed_ups = response.level + miss / (_near(weight, _TURN_REACH) + _SPEED_UP**-2)
    return np.tensordot(turns, chances, 1).round().astype(np.int64), speed_ups


def _near(values: Floats, degrees: float) -> Floats:
    """Return Gaussian-weighted sums over neighbouring directions, with weight 1 at the centre."""
    means = gaussian_filter1d(values, degrees, axis=0, mode="wrap")
    return np.asarray(means * degrees * np.sqrt(2 * np.pi))
