"""Estimating each wind vane's north offset relative to the other vanes, with its jumps in time.

All vanes see the same wind, so a vane's difference from the others is its north offset, plus a turn
of the wind at its place that depends on the direction. What all of them share does not show here.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..core.arrays import Floats, Ints, ratio
from ..farm.wind import harmonics, turn_between
from ..sensing.wakes import whole_degrees
from .record import Readings
from .steps import Steps, blocks_of, pruned

# Smaller jumps, in degrees, cannot be told from a change of season or of stability.
LEAST_JUMP = 3.0
# A jump's square, times the days on its shorter side, must reach this: 3° for three weeks, or 8°
# for three days. Less than that occurs in real SCADA without any change to the vane.
_LEAST_EVIDENCE = 200.0
# Days' errors are correlated, so a jump costs this many times the usual penalty of log(days).
_PENALTY = 6.0
# A reading further than this many degrees from the others' is a nacelle that has not yet turned.
STRAY = 25.0
# The number of harmonics of the direction that describe how terrain turns the wind.
_ORDER = 3
# Daily offsets within `_ALIKE` degrees agree. A jump is measured over `_BESIDE` days on each side.
_ALIKE, _BESIDE = 3.0, 14
# A vane's drift is read from its means over this many days, which average the weather out.
_DRIFT_DAYS = 21


@dataclass(frozen=True)
class Vanes:
    """Each wind vane's north offset over time, and the turn of the wind at its place."""

    offsets: list[Steps]
    """For each turbine, what to add to its readings so that they agree with most others'."""
    turns: Floats
    """The degrees by which each turbine's wind is turned from the farm's: (360, turbines)."""
    daily: Floats
    """The offsets as each block of time, usually a day, shows them: (blocks, turbines)."""
    blocks: Ints
    """The first row of each block of time."""

    def corrected(self, readings: Readings) -> Readings:
        """Return the reported directions (times, turbines) with each vane's offset added."""
        rows = np.arange(len(readings))
        added = np.column_stack([each.at(rows).astype(readings.dtype) for each in self.offsets])
        return np.asarray((readings + added) % 360)


def middle_direction(readings: Readings) -> Floats:
    """Return each row's mean direction, without the readings that stray from its median."""
    angles = np.radians(readings)
    east, north = (np.nansum(part(angles), axis=1) for part in (np.sin, np.cos))
    rough = np.degrees(np.arctan2(east, north))
    return np.asarray((rough + _near_median(turn_between(rough[:, None], readings), STRAY)) % 360)


def _near_median(angles: Readings, within: float) -> Floats:
    """Return each row's mean of the angles that lie `within` so many degrees of its median."""
    near = np.abs(angles - _median(angles)[:, None]) <= within
    return ratio(np.where(near, angles, 0).sum(axis=1), near.sum(axis=1, dtype=float), np.nan)


def compare_vanes(seconds: Floats, readings: Readings, rough: Readings | None = None) -> Vanes:
    """Return the offsets that make the vanes agree with each other, with their jumps in time.

    `readings` (times, turbines) are the directions that running turbines report. `rough` may hold
    less trusted readings as well, which serve only to date a jump.
    """
    blocks, count = blocks_of(seconds), readings.shape[1]
    fullest = readings[:, np.isfinite(readings).sum(axis=0).argmax(), None]
    first = np.nan_to_num(_circular_median(_by_block(turn_between(readings, fullest), blocks)[0].T))
    start = np.zeros(1, np.int64)
    vanes = Vanes(
        [Steps(start, each[None], np.zeros(1)) for each in first],
        np.zeros((360, count)),
        first,
        blocks,
    )
    # In the second pass the farm's direction is free of the jumps that the first pass found, and
    # the terrain's turns are known.
    for _ in range(2):
        corrected = vanes.corrected(readings)
        direction = middle_direction(corrected)
        direction[np.isfinite(corrected).sum(axis=1) < 2] = np.nan
        turns = vanes.turns.astype(readings.dtype)[whole_degrees(direction)]
        seen, days = _by_block(
            turn_between(readings - turns, direction[:, None].astype(turns.dtype)), blocks
        )
        starts, daily = _jumps(seen, days, vanes, blocks)
        shared = np.nan_to_num(_median(turn_between(daily, seen)))
        direction -= np.repeat(shared, np.diff(blocks, append=len(seconds)))
        farms = direction[:, None].astype(readings.dtype)
        dating = turn_between((readings if rough is None else rough) - turns, farms)
        vanes = _fitted(
            turn_between(readings, farms), direction, dating, starts, daily, days, blocks
        )
    return vanes


def _median(values: Readings) -> Readings:
    """Return the median along the last axis, ignoring NaNs.

    Of an even number of values it is the lower of the middle two, so that it is one of the
    readings.
    """
    middle = np.maximum(np.isfinite(values).sum(axis=-1, keepdims=True) - 1, 0) // 2
    return np.take_along_axis(np.sort(values, axis=-1), middle, axis=-1)[..., 0]


def _circular_median(angles: Readings) -> Readings:
    east, north = (np.nansum(part(np.radians(angles)), axis=-1) for part in (np.sin, np.cos))
    rough = np.degrees(np.arctan2(east, north))
    return turn_between(0, rough + _median(turn_between(rough[..., None], angles)))


def _by_block(angles: Readings, blocks: Ints) -> tuple[Floats, Floats]:
    """Return each block's median angle and its weight in days, both (blocks, turbines).

    A block in which half of the rows are known has the full weight of 1.
    """
    parts = np.split(angles, blocks[1:])
    known = np.array([np.isfinite(each).sum(axis=0) for each in parts])
    medians = np.array([_circular_median(each.T) for each in parts], dtype=float)
    return medians, np.minimum(2 * known / max(map(len, parts)), 1.0)


def _jumps(
    daily: Floats, days: Floats, vanes: Vanes, blocks: Ints
) -> tuple[list[list[int]], Floats]:
    """Return the blocks at which each vane's steps start, and each block's offsets.

    The offsets are (blocks, turbines), without the part that all vanes share.
    """
    levels = np.column_stack([each.at(blocks) for each in vanes.offsets])
    for _ in range(3):
        apart = turn_between(levels, daily)
        own = turn_between(_near_median(apart, _ALIKE)[:, None], daily)
        own = turn_between(
            _shared_at(np.flatnonzero(np.diff(levels, axis=0).any(axis=1)) + 1, own, days)[:, None],
            own,
        )
        vectors = days * np.exp(1j * np.radians(np.nan_to_num(own)))
        sums = np.cumsum(np.pad(vectors, ((1, 0), (0, 0))), axis=0)
        weights = np.cumsum(np.pad(days, ((1, 0), (0, 0))), axis=0)
        starts = _partitions(
            sums, weights, _PENALTY * np.log(len(blocks) + 1) * _scatter(own, days) ** 2
        )
        for k in range(len(starts)):
            starts[k] = _significant_jumps(starts[k], sums[:, k], weights[:, k], len(starts))
            edges = [*starts[k], len(blocks)]
            levels[:, k] = np.repeat(np.angle(np.diff(sums[edges, k]), deg=True), np.diff(edges))
    return starts, own


def _shared_at(jumps: Ints, daily: Floats, days: Floats) -> Floats:
    """Return for each block the running sum of the change that most vanes show at these jumps.

    That change is only apparent: the vane that really jumped has moved the farm's mean direction.
    """
    shared, edges = np.zeros(len(daily)), [0, *jumps.tolist(), len(daily)]
    known = np.where(days >= 0.5, daily, np.nan).T
    for first, jump, end in zip(edges, edges[1:], edges[2:], strict=False):
        before = _circular_median(known[:, max(first, jump - _BESIDE) : jump])
        changes = turn_between(before, _circular_median(known[:, jump : min(end, jump + _BESIDE)]))
        middles = np.nan_to_num([_median(changes), -_median(-changes)])
        shared[jump] = min(middles, key=abs)
    return np.cumsum(shared)


def _scatter(daily: Floats, days: Floats) -> Floats:
    """Return the standard deviation of each vane's daily offsets, in degrees.

    It comes from the differences between blocks three apart, which jumps hardly affect.
    """
    changes = np.where(days[3:] * days[:-3] > 0.25, turn_between(daily[3:], daily[:-3]), np.nan)
    return np.asarray(
        np.fmax(_median(np.abs(changes).T) / 0.95, 0.2) if len(changes) else np.ones(daily.shape[1])
    )


def _partitions(sums: Readings, weights: Floats, penalty: Floats) -> list[list[int]]:
    """Return the blocks at which each vane's steps start, by least squares on the circle.

    Each step costs the vane's `penalty`. `sums` are running sums of the offsets as weighted unit
    vectors, and `weights` are running sums of their weights. Both are (blocks + 1, turbines).
    """
    count, turbines = len(sums) - 1, np.arange(sums.shape[1])
    best, start = np.zeros(sums.shape), np.zeros(sums.shape, np.int64)
    for end in range(1, count + 1):
        squares = (
            2 * np.degrees(1) ** 2 * (weights[end] - weights[:end] - np.abs(sums[end] - sums[:end]))
        )
        start[end] = (costs := best[:end] + squares).argmin(axis=0)
        best[end] = costs[start[end], turbines] + penalty
    found = []
    for turbine in turbines:
        own = [count]
        while own[0]:
            own.insert(0, int(start[own[0], turbine]))
        found.append(own[:-1])
    return found


def _significant_jumps(starts: list[int], sums: Readings, weights: Floats, vanes: int) -> list[int]:
    """Return the starts of one vane's steps without the jumps that are too small or too short."""
    least = LEAST_JUMP * (_visible_share(vanes) if vanes > 2 else 1)

    def strength(first: int, jump: int, end: int) -> float:
        size = abs(np.angle((sums[end] - sums[jump]) * np.conj(sums[jump] - sums[first]), deg=True))
        shorter = min(weights[end] - weights[jump], weights[jump] - weights[first])
        return float(min(size / least, size**2 * shorter / _LEAST_EVIDENCE, shorter))

    return pruned(starts, len(sums) - 1, strength)


def _fitted(
    apart: Readings,
    direction: Floats,
    dating: Readings,
    starts: list[list[int]],
    daily: Floats,
    days: Floats,
    blocks: Ints,
) -> Vanes:
    """Return the vanes, with each jump dated to its row and the steps fitted with the wind's turns.

    `apart` is the farm's direction less each reading, and `dating` is the like difference by which
    jumps are dated. `starts` are the blocks at which each vane's steps start.
    """
    offsets, turns = [], np.zeros((360, len(starts)))
    basis, degree = (
        harmonics(np.arange(360.0), _ORDER)[:, 1:],
        whole_degrees(direction),
    )
    edges, scatter = np.append(blocks, len(apart)), _scatter(daily, days)
    for k, own in enumerate(starts):
        vectors = days[:, k] * np.exp(1j * np.radians(np.nan_to_num(daily[:, k])))
        levels = np.angle(np.add.reduceat(vectors, own), deg=True)
        rows = [0]
        for block, before, after in zip(own[1:], levels[:-1], levels[1:], strict=True):
            known = np.flatnonzero(days[:, k] >= 0.5)
            first = max(edges[known[known < block].max(initial=0)], rows[-1] + 1)
            window = dating[
                first : edges[known[known >= block].min(initial=len(blocks) - 1) + 1], k
            ]
            nearer = np.abs(turn_between(window, before)) - np.abs(turn_between(window, after))
            rows.append(
                first + int(np.nancumsum(np.append(0, nearer)).argmin() if len(window) else 0)
            )
        step = np.searchsorted(rows, np.arange(len(apart)), "right") - 1
        left = turn_between(levels[step], apart[:, k])
        used = np.abs(left) <= STRAY
        cells, size = (step * 360 + degree)[used], len(rows) * 360
        count, total = (np.bincount(cells, each, size) for each in (None, left[used]))
        design = np.hstack(
            [np.repeat(np.eye(len(rows)), 360, axis=0), np.tile(basis, (len(rows), 1))]
        )
        # The ridge holds a turn that few directions show near 0, with the weight of 1% of the rows.
        ridge = np.append(
            np.full(len(rows), 1e-9), np.full(basis.shape[1], 1e-9 + 0.01 * count.sum())
        )
        solved = np.linalg.solve(design.T * count @ design + np.diag(ridge), design.T @ total)
        turns[:, k] = -basis @ solved[len(rows) :]
        daily[:, k] += solved[step[blocks]]
        # The terrain's mean turn passes for an offset. It is about as large as each harmonic.
        terrain = turns[:, k].var() / (2 * _ORDER)
        errors = np.sqrt(
            2 * scatter[k] ** 2 / np.maximum(np.add.reduceat(days[:, k], own), 1e-4) + terrain
        )
        errors = np.hypot(errors, _drift(daily[:, k], days[:, k], own, scatter[k], len(starts)))
        offsets.append(
            Steps(np.array(rows), levels + solved[: len(rows)], errors * (len(starts) > 1))
        )
    # The farm's north is the one on which most vanes agree for the longest time.
    usual = (
        float(np.nan_to_num(_circular_median(daily[days >= 0.5]))) if (days >= 0.5).any() else 0.0
    )
    offsets = [
        Steps(each.starts, turn_between(usual, each.values), each.errors) for each in offsets
    ]
    return Vanes(offsets, turns, np.where(days >= 0.5, turn_between(usual, daily), np.nan), blocks)


def _drift(daily: Floats, days: Floats, starts: list[int], scatter: float, vanes: int) -> Floats:
    """Return for each step the standard error that covers the vane's drift within it, in degrees.

    A drift, or a jump too small to be sure of, leaves the vane off its step's level for weeks. The
    95% interval must reach that far, less what the days' own `scatter` explains.
    """
    found = []
    for own, weights in zip(np.split(daily, starts[1:]), np.split(days, starts[1:]), strict=True):
        vectors = weights * np.exp(1j * np.radians(np.nan_to_num(own)))
        means, known = (
            scipy.ndimage.convolve1d(each, np.ones(_DRIFT_DAYS), mode="constant")
            for each in (vectors * np.conj(vectors.sum()), weights)
        )
        seen = known >= _DRIFT_DAYS / 4
        squares = (np.angle(means[seen], deg=True) / 1.96) ** 2 - 2 * scatter**2 / known[seen]
        found.append(np.sqrt(squares.max(initial=0)))
    return np.asarray(np.divide(found, _visible_share(vanes)))


def _visible_share(vanes: int) -> float:
    """Return the share of a vane's small change that shows, since it moves the farm's mean too."""
    return max(vanes - 1, 1) / vanes
