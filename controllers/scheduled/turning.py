"""How far the wind turns from one period to the next, which a setpoint must allow for."""

import numpy as np

from windzfo.core.arrays import Floats

from .plan import DIRECTIONS, STRIDE

# The widest turn that is counted, in degrees. Under 1% of turns are wider.
_WIDEST = 30
TURNS = np.arange(-_WIDEST, _WIDEST + 1)
# Before any is seen, turns are about 3° wide, as in real ten-minute means. That prior counts as
# _FIRST_PERIODS periods, and what all speeds have seen counts as _SHARED_PERIODS at each speed.
_USUAL, _FIRST_PERIODS, _SHARED_PERIODS = np.exp(-np.abs(TURNS) / 3), 5, 100


def place_of(before: float, after: float) -> int:
    """Return the index in `TURNS` of the turn from one wind direction to the next."""
    return min(max(round((after - before + 180) % 360 - 180), -_WIDEST), _WIDEST) + _WIDEST


def next_directions(counts: Floats) -> Floats:
    """Return the chance of each next direction after each direction, (speeds, DIRECTIONS,
    DIRECTIONS), from the counts of the turns seen (speeds, TURNS)."""
    everywhere = counts.sum(axis=0) + _FIRST_PERIODS * _USUAL / _USUAL.sum()
    counts = counts + _SHARED_PERIODS * everywhere / everywhere.sum()
    counts = (counts + counts[:, ::-1]) / 2 / counts.sum(axis=1, keepdims=True)
    apart = (STRIDE * np.arange(DIRECTIONS) + 180) % 360 - 180
    chances = counts @ np.maximum(1 - np.abs(TURNS[:, None] - apart) / STRIDE, 0)
    return np.asarray(
        chances.astype(np.float32)[:, np.subtract.outer(*[np.arange(DIRECTIONS)] * 2)]
    )
