"""What a turbine's own setpoints do to its reading of the wind, as the trial itself shows it.

The effect is linear in a few terms, such as the logarithm of the offset's cosine. Three things
measure their coefficients: front turbines that stand in one wind at different offsets, the reading
just before and after each switch, and a mast.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from ...core.arrays import Bools, Floats, Ints, summed
from ...sensing.halves import FEWEST_GROUPS, difference
from ..record import Readings
from .trial import Trial

# The rows on both sides of a switch are compared if they are at most this many seconds apart.
_ACROSS_A_SWITCH = 3700.0
# Where the table stands in for the offsets, the turbines often held others, and the differences
# between them show too little of the effect. On generated trials the truth was larger by up to this
# share.
_UNREPORTED = 0.7
# Front turbines are compared only if they stand side by side in so many rows, and in this share of
# those with an offset. Fewer are mostly rows whose direction was misread, and they mislead.
_FEWEST_ROWS, _LEAST_SHARE = 200, 0.1


class Term(NamedTuple):
    values: Readings
    """(rows, turbines), and 0 in normal operation."""
    prior_std: float
    """How large the coefficient may be, before anything is measured."""
    by_turbine: bool = False
    """Whether each turbine has a coefficient of its own."""


class Anchors(NamedTuple):
    """What can stand in for a reference turbine in the rows that have none."""

    mast: Floats | None
    """The same signal from a mast."""
    side: Floats
    """The sign that the effect has in each row's wind."""
    at_switches: bool
    """Whether the signal can be compared from one row to the next."""


def design(terms: Sequence[Term], cells: Bools) -> tuple[Ints, csr_array]:
    """Return the row of each of these cells, and the matrix (cells, coefficients) of their
    terms."""
    rows, turbines = np.nonzero(cells)
    parts = [
        csr_array(
            (term.values[cells].astype(float), (np.arange(len(rows)), turbines * term.by_turbine)),
            shape=(len(rows), cells.shape[1] if term.by_turbine else 1),
        )
        for term in terms
    ]
    return rows, csr_array(hstack(parts))


def own_effect(
    trial: Trial,
    readings: Readings,
    front: Bools,
    terms: Sequence[Term],
    value: Floats,
    means: csr_array,
    without_reference: Bools,
    anchors: Anchors,
) -> tuple[Floats, Floats]:
    """Return the terms' coefficients and their covariance.

    `front` are the `readings` that were taken in the free wind. `value` is each row's uncorrected
    signal, and `means` are its terms.
    """
    stds = [np.full(front.shape[1] if each.by_turbine else 1, each.prior_std) for each in terms]
    prior = np.diag(np.concatenate(stds) ** -2.0)
    precision, pull = _between_turbines(trial, readings, front, terms, prior)
    precision = precision + prior
    first = np.linalg.solve(precision, pull)
    if trial.reported_yaw is None:
        precision = np.linalg.inv(
            np.linalg.inv(precision) + _UNREPORTED**2 * np.outer(first, first)
        )
        pull = precision @ first
    left = value - means @ first
    for weights, signal, error in _anchors(trial, value, left, without_reference, anchors):
        moved = means.T @ weights
        precision = precision + np.outer(moved, moved) / error**2
        pull = pull + moved * (weights @ np.nan_to_num(signal)) / error**2
    covariance = np.linalg.inv(precision)
    return covariance @ pull, covariance


def _between_turbines(
    trial: Trial, readings: Readings, front: Bools, terms: Sequence[Term], prior: Floats
) -> tuple[Floats, Floats]:
    """Return the normal equations from the differences between the front turbines in each row."""
    acting = np.any([((each.values != 0) & front).any(axis=1) for each in terms], axis=0)
    cells = front & (acting & (front.sum(axis=1) > 1))[:, None]
    rows, matrix = design(terms, cells)
    few = cells.any(axis=1).sum() < max(_FEWEST_ROWS, _LEAST_SHARE * acting.sum())
    if few or len(np.unique(trial.group[rows])) < FEWEST_GROUPS:
        return 0 * prior, np.zeros(len(prior))
    counts, places = np.maximum(cells.sum(axis=1), 1), np.arange(len(rows))

    def centred(values: Floats) -> Floats:
        return np.asarray(values - (np.bincount(rows, values, len(counts)) / counts)[rows])

    sums = (
        csr_array((counts[rows] ** -0.5, (rows, places)), shape=(len(counts), len(rows))) @ matrix
    )
    gram, measured = (matrix.T @ matrix - sums.T @ sums).toarray(), centred(readings[cells])
    pull, freedom = matrix.T @ measured, len(rows) - len(np.unique(rows))
    inverse = np.linalg.inv(gram + max(measured.var(), 1e-8) * prior)
    misses = measured - centred(matrix @ (inverse @ pull))
    variance = max(misses @ misses / freedom, 1e-8)
    # Neighbouring hours err together, and each turbine's usual level has an error of its own.
    scores = (csr_array((misses, (trial.group[rows], places))) @ matrix).toarray()
    together = np.trace(inverse @ scores.T @ scores) / max(np.trace(inverse @ gram), 1e-3)
    variance = max(variance, together) / (1 - trial.on.mean())
    return gram / variance, pull / variance


def _anchors(
    trial: Trial, value: Floats, left: Floats, rows: Bools, anchors: Anchors
) -> Iterator[tuple[Floats, Floats, float]]:
    """Yield weights for the rows, a signal whose weighted sum only the own effect moves from zero,
    and that sum's standard error. `left` is the `value` less a first estimate of the effect."""
    sign = np.where(trial.on, 1.0, -1.0)
    near = (np.diff(sign) != 0) & (np.diff(trial.seconds) <= _ACROSS_A_SWITCH)
    before = np.flatnonzero(near & np.isfinite(np.diff(value)) & (rows[1:] | rows[:-1]))
    if anchors.at_switches and len(np.unique(trial.group[before])) >= FEWEST_GROUPS:
        jumps = sign[before + 1] * np.diff(left)[before]
        by_group = np.bincount(trial.group[before], jumps - jumps.mean())
        weights: Floats = sign * summed(
            np.append(before, before + 1), np.ones(2 * len(before)), len(sign)
        )
        yield weights, value, max(float(np.linalg.norm(by_group)), 1e-6)
    if (mast := anchors.mast) is not None and (rows := rows & np.isfinite(mast)).any():
        on, usual = trial.on[rows], np.mean((left - mast)[rows])
        apart = anchors.side * (left - mast - usual)
        if (found := difference(apart[rows], on, trial.group[rows])).freedom:
            weights = rows * sign * anchors.side / np.where(trial.on, on.sum(), (~on).sum())
            yield weights, value - mast - usual, max(found.error, 1e-6)
