"""Adding a wake to those that came before it."""

import math

import numpy as np

from windzfo.core.jit import fused, inner

from .batch import (
    CENTRE,
    DEPTH,
    FREE,
    HITS,
    LOSS,
    NOTES,
    PER_HEIGHT,
    PER_WIDTH,
    RISE,
    ROWS,
    SHARES,
    SIDEWAYS,
    SQUARES,
    SUM,
    WAKED,
    WAKED_POINTS,
    Case,
)
from .lanes import LANES, fade, lanes

# A Gaussian tail below exp(−FAINT) = 2e-9 of a wake's depth is left out.
FAINT = 20.0
_FAINT_WIDTHS = math.sqrt(2 * FAINT)
# The HITS plane uses these rows for each place's index, the span of its rotor, and the factor of
# one column of its points.
_PLACE, _SPAN, _COLUMN = WAKED_POINTS, DEPTH, SIDEWAYS


@inner
def combined(combination: int, before: float, loss: float) -> float:
    """Return the speed loss `before` combined with one more wake's `loss`. Under `sosfs`, both
    `before` and the result are sums of squares."""
    added = before + (loss * loss if combination == SQUARES else loss)
    return added if combination <= SUM else (loss if loss > before else before)


@inner
def list_hits(case: Case, i: int) -> int:
    """List in the HITS plane the places that turbine i's wake reaches, and return their number. The
    wake's shape is read from the case's notes."""
    room, rotors, count = case.room, case.rotors, np.uint64(0)
    for j in range(np.uint64(i), np.uint64(case.results.shape[1])):
        wide, high = room[NOTES, PER_WIDTH, j], room[NOTES, PER_HEIGHT, j]
        gap = abs(rotors[j]["y"] - room[NOTES, CENTRE, j]) - rotors[j]["span"] * case.settings.reach
        near = gap * (wide if wide < high else high) < _FAINT_WIDTHS
        room[HITS, _PLACE, count] = j
        count += np.uint64(near & (room[NOTES, DEPTH, j] != 0))
    for hit in range(count):
        k = np.uint64(np.int64(room[HITS, _PLACE, hit]))
        room[HITS, CENTRE, hit] = rotors[k]["y"] - room[NOTES, CENTRE, k]
        room[HITS, RISE, hit] = rotors[k]["hub"] - room[NOTES, RISE, k]
        room[HITS, PER_WIDTH, hit] = room[NOTES, PER_WIDTH, k]
        room[HITS, PER_HEIGHT, hit] = room[NOTES, PER_HEIGHT, k]
        room[HITS, _SPAN, hit] = rotors[k]["span"]
    return int(np.int64(count))


@fused
def _exponent(
    aside: float, above: float, turn: tuple[float, float], by: tuple[float, float]
) -> float:
    """Return the squared distance of a point from a wake's centre, in wake widths. `turn` is the
    cosine and sine of the veer, and `by` the inverses of the wake's width and height."""
    wide = (aside * turn[0] + above * turn[1]) * by[0]
    high = (above * turn[0] - aside * turn[1]) * by[1]
    return wide * wide + high * high


@fused
def _shares_point_by_point(
    case: Case, points: range, hits: int, hub: float, mirrored: bool
) -> None:
    """Write into the SHARES plane the share of a wake's depth at these points of each rotor that
    it hits. `hub` is the height from which the wake starts."""
    room, turn = case.room, (case.settings.veer_cosine, case.settings.veer_sine)
    for p in points:
        across, upward = case.grid[0, p], case.grid[1, p]
        for hit in lanes(0, hits):
            aside = room[HITS, CENTRE, hit] + across * room[HITS, _SPAN, hit]
            z = room[HITS, RISE, hit] + upward * room[HITS, _SPAN, hit]
            by = room[HITS, PER_WIDTH, hit], room[HITS, PER_HEIGHT, hit]
            exponent = _exponent(aside, z - hub, turn, by)
            if mirrored:
                share = math.sqrt(fade(exponent) + fade(_exponent(aside, z + hub, turn, by)))
            else:
                share = fade(exponent * 0.5)
            room[SHARES, p, hit] = share


@fused
def _shares_on_a_square(
    case: Case, first: int, end: int, hits: int, hub: float, mirrored: bool
) -> None:
    """Do as `_shares_point_by_point`, for a square grid of points and a wake without veer. A share
    is then its column's factor times its row's, which takes fewer exponentials."""
    room, side = case.room, np.uint64(case.settings.side)
    for row in range(side):
        upward = case.grid[1, row]
        for hit in lanes(0, hits):
            z = room[HITS, RISE, hit] + upward * room[HITS, _SPAN, hit]
            high = (z - hub) * room[HITS, PER_HEIGHT, hit]
            image = (z + hub) * room[HITS, PER_HEIGHT, hit]
            if mirrored:
                room[ROWS, row, hit] = math.sqrt(fade(high * high) + fade(image * image))
            else:
                room[ROWS, row, hit] = fade(high * high * 0.5)
    for top in range(np.uint64(first), np.uint64(end), side):
        across = case.grid[0, top]
        for hit in lanes(0, hits):
            aside = room[HITS, CENTRE, hit] + across * room[HITS, _SPAN, hit]
            wide = aside * room[HITS, PER_WIDTH, hit]
            room[HITS, _COLUMN, hit] = fade(wide * wide * 0.5)
        for row in range(side):
            for hit in lanes(0, hits):
                room[SHARES, top + row, hit] = room[HITS, _COLUMN, hit] * room[ROWS, row, hit]


@fused
def add_gaussian(case: Case, i: int, first: int, end: int, mirrored: bool) -> None:
    """Add turbine i's Gaussian wake to rotor points `first` up to `end` of each place behind it.

    The wake's shape is read from the case's notes, and veer rotates its ellipse. If `mirrored`, the
    wake's image under the ground is added in squares.
    """
    room, settings, hub, count = case.room, case.settings, case.rotors[i]["hub"], list_hits(case, i)
    points, padded = range(np.uint64(first), np.uint64(end)), (count + LANES - 1) & -LANES
    if settings.veer_sine or case.grid[2, 0]:
        _shares_point_by_point(case, points, padded, hub, mirrored)
    else:
        _shares_on_a_square(case, first, end, padded, hub, mirrored)
    for hit in lanes(0, count):
        j = np.uint64(np.int64(room[HITS, _PLACE, hit]))
        peak, waked = room[NOTES, DEPTH, j] * case.speed, 0
        for p in points:
            loss = room[SHARES, p, hit] * peak * case.points[FREE, p, j]
            room[LOSS, p, j] = combined(settings.combination, room[LOSS, p, j], loss)
            waked += loss > WAKED
        room[NOTES, WAKED_POINTS, j] += waked
