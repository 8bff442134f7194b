"""The north offset that all vanes share, from where the wakes fall.

The offset is the rotation at which the winds best match the layout's wakes, as in
`sensing/wake_match.py`. Terrain makes turbines slow too, but smoothly with the direction, so it is
fitted beside the wakes.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from ..core.arrays import Floats, Ints, ratio
from ..farm.wind import turn_between
from ..sensing.wake_match import ExpectedWakes, sums_by_degree
from ..sensing.wakes import whole_degrees
from .record import Readings
from .steps import Steps, blocks_of, cheapest_path, pruned
from .terrain import terrain_regression

# A wake's true width is not known, so these extra spreads of direction are tried, in degrees.
_BLURS = (0.1, 2.0, 4.0, 7.0)
# Rotations further apart than this many degrees are different answers.
_DISTINCT_DEGREES = 20
# Real wakes drift aside by a few tenths of a degree, with the rotor's swirl and the wind's veer.
_WAKE_DRIFT = 0.15
# A jump of all vanes must reach this many degrees and standard errors, and last this many blocks of
# time. A smaller jump costs a look-up table little of its gain.
_LEAST_STEP, _LEAST_STANDARD_ERRORS, _SHORTEST = 2.0, 4.5, 7
# The log-likelihood that a jump must gain: about the logarithm of the days in a year or two.
_PENALTY = 6.0


@dataclass(frozen=True)
class Match:
    """How well the layout's wakes explain the turbines' wind speeds, at each rotation of north."""

    offset: float
    """The north offset that fits best: true minus reported direction, in degrees."""
    error: float
    """The standard error of `offset`, in degrees."""
    evidence: Floats
    """The weighted sum of squares that the wakes explain, for each whole degree of rotation."""
    pattern: Floats
    """The fitted relative wind speeds, with wakes and terrain, by reported degree: (360,
    turbines)."""

    @property
    def runner_up(self) -> float:
        """The offset from 0 to 359 degrees that fits best among those far from `offset`."""
        far = np.abs(turn_between(self.offset, np.arange(360.0))) > _DISTINCT_DEGREES
        peaks = (self.evidence >= np.roll(self.evidence, 1)) & (
            self.evidence >= np.roll(self.evidence, -1)
        )
        return float(np.argmax(self.evidence * (far & peaks) - ~far))


def by_degree(direction: Floats, winds: Readings) -> tuple[Floats, Floats]:
    """Return the sum and the count of each turbine's winds in each degree: (360, turbines)."""
    return sums_by_degree(whole_degrees(direction), winds)


def match_wakes(sums: Floats, counts: Floats, deficit: Floats, near: float | None = None) -> Match:
    """Find the rotation at which the layout's wakes, beside smooth terrain, explain the most.

    `sums` and `counts` are of the logarithm of each turbine's wind over the farm's mean, by
    reported degree. `deficit` is the layout's loss of wind, by true degree. All three are
    (360, turbines). If `near` is given, only rotations near that many degrees are considered.
    """
    seen, (weight, basis, precision) = counts.any(axis=0), terrain_regression(counts)
    means = ratio(sums, counts)[:, seen]
    smooth = np.linalg.solve(np.linalg.cholesky(precision), basis.T * weight)

    def beyond_terrain(values: Floats) -> Floats:
        return np.asarray(weight[:, None] * values - smooth.T @ (smooth @ values))

    blur = partial(scipy.ndimage.gaussian_filter1d, deficit[:, seen], axis=0, mode="wrap")
    expected = ExpectedWakes(np.array([blur(each) for each in _BLURS]))
    fit = expected.fit(beyond_terrain(means), np.broadcast_to(weight[:, None], means.shape))
    size = fit.size - expected.size_along(smooth)
    # A wake that the data show far deeper than the layout's is not that wake.
    depth = np.clip(ratio(fit.product, size), 0, 4)
    explained = 2 * depth * fit.product - depth**2 * size
    if near is not None:
        explained *= np.abs(turn_between(near, np.arange(360.0))) < 2 * _DISTINCT_DEGREES
    shape, peak = divmod(int(explained.argmax()), 360)
    evidence = explained[shape]
    offset = _peak(evidence)
    fitted = depth[shape, peak] * np.roll(expected.winds[shape], -peak, axis=0)

    slope = (np.roll(fitted, -1, axis=0) - np.roll(fitted, 1, axis=0)) / 2
    missed = means - fitted - (offset - peak) * slope
    gradients, stiffness = (
        (slope * beyond_terrain(missed)).sum(axis=1),
        (slope * beyond_terrain(slope)).sum(),
    )
    # Terrain turns the wakes of a whole sector alike, so neighbouring degrees err together.
    together = scipy.ndimage.gaussian_filter1d(gradients, 15, mode="wrap") * 15 * np.sqrt(2 * np.pi)
    error = np.sqrt(max(gradients @ together, 0)) / stiffness if stiffness > 0 else 180.0
    pattern = np.zeros(sums.shape)
    terrain = np.linalg.solve(precision, basis.T * weight @ missed)
    pattern[:, seen] = fitted + basis @ terrain
    return Match(
        float(turn_between(0, offset)), float(np.hypot(error, _WAKE_DRIFT)), evidence, pattern
    )


def _peak(values: Floats) -> float:
    """Return the direction at which a curve of 360 values peaks, to a fraction of a degree."""
    peak = int(values.argmax())
    before, top, after = values[np.arange(peak - 1, peak + 2) % 360]
    return peak + float((after - before) / 2 / max(2 * top - before - after, 1e-12))


def shared_steps(seconds: Floats, direction: Floats, winds: Readings, deficit: Floats) -> Steps:
    """Return the corrections over time that put the wakes in the same directions at all times.

    They reveal jumps of north that all vanes share. `winds` is the logarithm of each turbine's wind
    over the farm's mean, (times, turbines), and rows in which it is NaN are ignored.
    """
    blocks, rows = blocks_of(seconds), np.arange(len(seconds))
    pattern = match_wakes(*by_degree(direction, winds), deficit).pattern
    steps = _steps_against(pattern, direction, winds, blocks)
    # Refit against the farm's measured pattern. The simple wake model's errors would otherwise pass
    # for a jump whenever the wind settles in another sector.
    for _ in range(2 if len(steps.starts) > 1 else 0):
        sums, counts = by_degree(direction + steps.at(rows), winds)
        pattern = match_wakes(sums, counts, deficit).pattern
        missed, counts = (
            scipy.ndimage.gaussian_filter1d(each, 2, axis=0, mode="wrap")
            for each in (sums - counts * pattern, counts)
        )
        steps = _steps_against(pattern + missed / (counts + 5), direction, winds, blocks)
    return steps


def _steps_against(pattern: Floats, direction: Floats, winds: Readings, blocks: Ints) -> Steps:
    """Return the steps in north at which each block of time best matches this pattern of winds."""
    costs = _costs(pattern, direction, winds, blocks)
    # `scale` is twice the variance of a cost. It starts as if each hour's errors were independent,
    # and is then estimated from how the blocks really scatter.
    scale = least = 12 * float(np.nanvar(winds[:: len(winds) // 20_000 + 1]))
    for _ in range(3):
        starts = cheapest_path(costs, _PENALTY * scale)
        gradients, stiffness = np.concatenate(
            [_slopes_and_curvatures(own) for own in np.split(costs, starts[1:])], 1
        )
        # The factor of 2 allows for the correlation between neighbouring days' errors.
        scale = max(least, 2 * float(gradients @ gradients / max(stiffness.sum(), 1e-12)))

    def level(first: int, end: int) -> tuple[float, float]:
        stiffness = _slopes_and_curvatures(costs[first:end])[1].sum()
        return _peak(-costs[first:end].sum(axis=0)), np.sqrt(scale / max(stiffness, 1e-12))

    def strength(first: int, jump: int, end: int) -> float:
        (before, error_before), (after, error_after) = level(first, jump), level(jump, end)
        size = abs(float(turn_between(before, after)))
        shorter = min(jump - first, end - jump) / _SHORTEST
        return min(
            size / _LEAST_STEP,
            size / np.hypot(error_before, error_after) / _LEAST_STANDARD_ERRORS,
            shorter,
        )

    starts = pruned(starts, len(costs), strength)
    values, errors = np.transpose([*map(level, starts, [*starts[1:], len(costs)])])
    return Steps(blocks[starts], turn_between(0, values), errors * (len(starts) > 1))


def _costs(pattern: Floats, direction: Floats, winds: Readings, blocks: Ints) -> Floats:
    """Return each block's squared error against the pattern at each rotation: (blocks, 360)."""
    twice = np.tile(pattern.T, 2).astype(np.float32)
    degrees, costs = whole_degrees(direction), np.zeros((len(blocks), 360))
    for cost, first, end in zip(costs, blocks, [*blocks[1:], len(winds)], strict=True):
        rows = first + np.flatnonzero(np.isfinite(winds[first:end]).any(axis=1))
        known = np.isfinite(winds[rows]).astype(np.float32)
        squares = known @ twice**2 - 2 * np.nan_to_num(winds[rows]) @ twice
        # The winds are relative to the mean of the known turbines, so the pattern must be too.
        squares -= (known @ twice) ** 2 / known.sum(axis=1, keepdims=True)
        cost[:] = np.take_along_axis(squares, degrees[rows, None] + np.arange(360), 1).sum(axis=0)
    return costs


def _slopes_and_curvatures(costs: Floats) -> Floats:
    """Return the slope and curvature of each block's cost, (2, blocks), at the best common
    rotation."""
    best = _peak(-costs.sum(axis=0))
    before, middle, after = costs[:, (round(best) + np.array([-2, 0, 2])) % 360].T
    curvature = (before + after - 2 * middle) / 4
    return np.array([(after - before) / 4 + curvature * (best - round(best)), curvature])
