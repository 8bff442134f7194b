"""How the terrain turns and speeds the wind at each turbine, from where its wakes really fall."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import logsumexp

from windzfo.core.arrays import Floats, Ints

from .pairs import Pairs
from .response import Response

_TURNS = np.arange(-6, 7)
# RMS turns in degrees, from flat ground to hills. The farm's own data choose among them.
_SPREADS = np.array([0.3, 1.0, 2.0, 3.0])
# As shares of the wind: the fit's misfit in a degree of direction, and a period's noise.
_MISFIT, _NOISE = 0.025, 0.06
# In degrees of direction: the reach of one turn, which is about a wake's width, and of a speed-up.
_TURN_REACH, _LEVEL_REACH = 9.0, 15.0
# The usual speed-up, as a share.
_SPEED_UP = 0.03
# Until then, the fit knows too little of a wake's shape to say that it is out of place.
_LEAST_PERIODS = 1000


def terrain(response: Response, flat: Pairs) -> tuple[Ints, Floats]:
    """Turns in whole degrees, and speed-ups as shares: (true directions, turbines). Each agent
    needs only its own winds.

    A turbine's mean level is left out: its power meter may be off, and its wind not.
    """
    if response.periods < _LEAST_PERIODS:
        return np.zeros(flat.overlap.shape, np.int64), np.zeros(flat.overlap.shape)
    (visits, held, winds), effects = response.means(), response.effects(flat)
    weight = (visits / (_MISFIT**2 * visits + _NOISE**2))[:, None]
    odds, levels = [], []
    for turn in _TURNS:
        miss = winds - response.predict((np.arange(360) + turn) % 360, held, effects, flat)
        above, below = (
            gaussian_filter1d(each, _LEVEL_REACH, axis=0, mode="wrap")
            for each in (weight * miss, weight)
        )
        levels.append(above / (below + _SPEED_UP**-2 / _LEVEL_REACH))
        squares = weight * (miss - above / (below + 1e-9)) ** 2
        near = gaussian_filter1d(squares, _TURN_REACH, axis=0, mode="wrap")
        odds.append(-near * _TURN_REACH * np.sqrt(2 * np.pi) / 2)
    priors = -((_TURNS / _SPREADS[:, None]) ** 2) / 2
    joint = np.array(odds) + (priors - logsumexp(priors, axis=1, keepdims=True))[..., None, None]
    evidence = logsumexp(joint, axis=1)
    best = evidence.sum(axis=(1, 2)).argmax()
    chances = np.exp(joint[best] - evidence[best])
    speed_ups = (chances * levels).sum(axis=0)
    turns = np.tensordot(_TURNS, chances, 1).round().astype(np.int64)
    return turns, speed_ups - speed_ups.mean(axis=1, keepdims=True)
