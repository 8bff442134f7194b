"""Helpers that let the compiler run a loop over the places of a farm on vector instructions.

Such a loop may have no calls and no jumps, so exp and log are polynomials here, good to 1e-13.
"""

import math

import numpy as np

from windzfo.core.jit import fused, inner

LANES = 8
"""The number of values in one vector. The number of places is padded to a multiple of it."""

_LN2 = math.log(2)
# Adding this rounds to a whole number, and leaves that number in the lowest bits.
_ROUNDER = 1.5 * 2**52
# The bits of √½ as a 64-bit float.
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
# From this x on, exp(−x) is taken as 0.
_NEGLIGIBLE_FROM = 40.0


@inner
def lanes(start: int, end: int) -> range:
    """Return the indices up to `end`, from the last multiple of `LANES` at or before `start`.

    The loop then covers whole vectors. The indices are unsigned, so that none can wrap round.
    """
    return range(np.uint64(start - start % LANES), np.uint64(end))


@fused
def fade(x: float) -> float:
    """Return exp(−x) for x ≥ 0. From x = 40 on, where that is below 1e-17, the result is 0."""
    rounded = np.float64(_ROUNDER - x * (1 / _LN2))
    r = -x - (rounded - _ROUNDER) * _LN2
    square = r * r
    even = 1 / 720 + square * (1 / 40320 + square * (1 / 3628800))
    odd = 1 / 5040 + square * (1 / 362880 + square * (1 / 39916800))
    even = 1 + square * (1 / 2 + square * (1 / 24 + square * even))
    odd = 1 + square * (1 / 6 + square * (1 / 120 + square * odd))
    halvings = np.int64((rounded.view(np.int64) + 1023) << 52).view(np.float64)
    return float((even + r * odd) * halvings) if x < _NEGLIGIBLE_FROM else 0.0


@fused
def log(x: float) -> float:
    """Return the natural logarithm of a finite x > 0."""
    bits = np.float64(x).view(np.int64)
    doublings = (bits - _ROOT_HALF_BITS) >> 52
    near_one = np.int64(bits - (doublings << 52)).view(np.float64)
    s = (near_one - 1) / (near_one + 1)
    q = s * s
    tail = 1 / 9 + q * (1 / 11 + q * (1 / 13 + q * (1 / 15 + q * (1 / 17))))
    series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * tail)))
    return float(2 * s * series + np.int32(doublings) * _LN2)
