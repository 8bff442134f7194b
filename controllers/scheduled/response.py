"""How setpoints move the wind at each rotor: one linear fit, to which every agent adds its sums.

An agent compares each period with its own earlier ones in the same direction. So the fit rests on
what changed when the setpoints did, and lasting errors in it drop out. What all turbines share in
a period, an error of the speed and one of the direction, is taken out too.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from windzfo.core.arrays import Floats, Ints
from windzfo.core.jit import inner, kernel
from windzfo.core.state import Stateful

from .pairs import Pairs
from .terms import Terms

# A direction starts as if the shared fit had been seen this often, and counts no more than so many.
_BORROWED = 2.0
_MOST_VISITS = 100.0
_LEVEL_MEMORY = 200.0
_NOISE_MEMORY = 300.0
_MEMORY = 30_000.0
_OUTLIER = 3.0
_TURN = 2
# The variances of a turbine's own noise, of the speed's error and of the direction's.
_FIRST_NOISE = (0.04**2, 0.04**2, 2.0**2)
_LEAST_NOISE = (0.004**2, 0.004**2, 0.2**2)


class Memory(NamedTuple):
    """What the agents carry from one period to the next."""

    visits: Floats
    seen: Floats
    level: Floats
    noise: Floats
    periods: int


class Response(Stateful):
    """A wind is the logarithm of the speed at a rotor over the reported one."""

    stored = (
        "square",
        "product",
        "estimate",
        "covariance",
        "periods",
        "level",
        "noise",
        "_visits",
        "_seen",
    )

    def __init__(self, pairs: Pairs, terms: Terms) -> None:
        self.pairs, self.terms = pairs, terms
        turbines, unknowns = pairs.shade.shape[1], len(terms.mean)
        self.square, self.product = np.zeros((unknowns, unknowns)), np.zeros(unknowns)
        self.estimate, self.covariance = terms.mean.copy(), np.diag(terms.spread**2)
        self.periods = 0
        self.level, self.noise = np.zeros(turbines), np.array(_FIRST_NOISE)
        self._visits = np.zeros(360)
        self._seen = np.zeros((360, turbines, terms.count + 1))
        """Sums of each turbine's terms, and last of its wind."""

    def effects(self) -> tuple[Floats, Floats]:
        """Of each term: on the target of each pair (pairs, terms), and on the turbine itself."""
        terms, pairs = self.terms, self.pairs
        shared = self.estimate[: terms.shared].reshape(len(terms.term), -1)
        each = (pairs.kind @ shared.T) * pairs.across[:, terms.order]
        return each @ np.eye(terms.count)[terms.term], self.estimate[terms.shared :].copy()

    def predict(self, degrees: Ints, held: Floats, others: Floats, own: Floats) -> Floats:
        """The winds (periods, turbines) that these effects give."""
        winds = np.empty(held.shape[:2])
        _predict_all(self.pairs, others, own, degrees, held, winds)
        return winds

    def add(
        self, degrees: Ints, held: Floats, winds: Floats, effects: tuple[Floats, Floats]
    ) -> None:
        """`held` is (periods, turbines, terms), and `winds` has NaN where nothing is known."""
        terms, rows = self.terms, np.zeros((*winds.shape, len(self.estimate) + 1))
        memory = Memory(self._visits, self._seen, self.level, self.noise, self.periods)
        room = (np.empty(self._seen.shape[1:]), np.empty((6, len(self.level))), rows)
        _fill_rows(
            self.pairs, terms.term, terms.order, *effects, degrees, held, winds, memory, *room
        )
        rows = rows.reshape(-1, rows.shape[2])
        sums, kept = rows.T @ rows, np.exp(-len(winds) / _MEMORY)
        self.square = kept * self.square + sums[:-1, :-1]
        self.product = kept * self.product + sums[-1, :-1]
        self.periods += len(winds)
        scale = np.outer(terms.spread, terms.spread)
        factor = cho_factor(self.square * scale + np.eye(len(scale)))
        self.covariance = scale * cho_solve(factor, np.eye(len(scale)))
        self.estimate = terms.mean + self.covariance @ (self.product - self.square @ terms.mean)


@inner
def _predict(
    pairs: Pairs, others: Floats, own: Floats, degree: int, held: Floats, out: Floats
) -> None:
    for j in range(len(out)):
        out[j] = 0.0
        for term in range(len(own)):
            out[j] += own[term] * held[j, term]
    for pair in range(pairs.first[degree], pairs.first[degree + 1]):
        for term in range(len(own)):
            out[pairs.target[pair]] += others[pair, term] * held[pairs.source[pair], term]


@kernel
def _predict_all(
    pairs: Pairs, others: Floats, own: Floats, degrees: Ints, held: Floats, out: Floats
) -> None:
    for period in range(len(out)):
        _predict(pairs, others, own, degrees[period], held[period], out[period])


@inner
def _design(
    pairs: Pairs, term: Ints, order: Ints, degree: int, change: Floats, rows: Floats
) -> None:
    """Each turbine's row of the fit, with its wind last."""
    kinds = pairs.kind.shape[1]
    for pair in range(pairs.first[degree], pairs.first[degree + 1]):
        row, source = rows[pairs.target[pair]], pairs.source[pair]
        for shape in range(len(term)):
            size = pairs.across[pair, order[shape]] * change[source, term[shape]]
            for kind in range(kinds):
                row[shape * kinds + kind] += size * pairs.kind[pair, kind]
    for j in range(len(rows)):
        for own in range(change.shape[1]):
            rows[j, len(term) * kinds + own] = change[j, own]


@inner
def _take_out(pattern: Floats, variance: float, rows: Floats, left: Floats, other: Floats) -> float:
    """Whiten for an error of this variance and pattern. Gives its expected square, for EM."""
    size = along = crossed = 0.0
    for j in range(len(pattern)):
        size += pattern[j] ** 2
        along += pattern[j] * left[j]
        crossed += pattern[j] * other[j]
    if size == 0:
        return variance
    cut, sure = (1 - 1 / np.sqrt(1 + variance * size)) / size, 1 / variance + size
    for column in range(rows.shape[1]):
        total = 0.0
        for j in range(len(pattern)):
            total += pattern[j] * rows[j, column]
        for j in range(len(pattern)):
            rows[j, column] -= cut * total * pattern[j]
    for j in range(len(pattern)):
        left[j] -= cut * along * pattern[j]
        other[j] -= cut * crossed * pattern[j]
    return float((along / sure) ** 2 + 1 / sure)


@kernel
def _fill_rows(
    pairs: Pairs,
    term: Ints,
    order: Ints,
    others: Floats,
    own: Floats,
    degrees: Ints,
    held: Floats,
    winds: Floats,
    memory: Memory,
    change: Floats,
    work: Floats,
    rows: Floats,
) -> None:
    """Rows (periods, turbines, unknowns + 1) whose errors are independent and of size 1."""
    (turbines, count), (visits, seen, level, noise, periods) = held.shape[1:], memory
    left, weight, common, turning, before, after = (
        work[0],
        work[1],
        work[2],
        work[3],
        work[4],
        work[5],
    )
    for period in range(len(winds)):
        degree, row = degrees[period], rows[period]
        earlier = visits[degree] + _BORROWED
        for j in range(turbines):
            for k in range(count):
                change[j, k] = held[period, j, k] - seen[degree, j, k] / earlier
        _predict(pairs, others, own, degree, change, left)
        _predict(pairs, others, own, (degree - _TURN) % 360, held[period], before)
        _predict(pairs, others, own, (degree + _TURN) % 360, held[period], after)
        known = 0
        for j in range(turbines):
            wind = winds[period, j] - level[j] - seen[degree, j, count] / earlier
            turning[j] = (after[j] - before[j]) / (2 * _TURN)
            usual = np.sqrt(noise[0] + noise[1] + noise[2] * turning[j] ** 2)
            miss = 0.0 if np.isnan(wind) else wind - left[j]
            # A curtailed turbine is far off, and so is any while the fit knows nothing.
            trust = (
                min(_OUTLIER * usual / max(abs(miss), 1e-12), 1.0) if periods + period > 20 else 1.0
            )
            change[j, count], left[j] = left[j] + trust * miss, trust * miss
            weight[j] = (not np.isnan(wind)) * trust * np.sqrt(earlier / (earlier + 1) / noise[0])
            known += not np.isnan(wind)
        _design(pairs, term, order, degree, change, row)
        for j in range(turbines):
            for column in range(row.shape[1]):
                row[j, column] *= weight[j]
            left[j], common[j], turning[j] = left[j] * weight[j], weight[j], turning[j] * weight[j]
        speed_error = _take_out(common, noise[1], row, left, turning)
        direction_error = _take_out(turning, noise[2], row, left, before)

        rate = 1 / min((periods + period) / 6 + 4, _NOISE_MEMORY)
        drift = 1 / min(periods + period + 20, _LEVEL_MEMORY)
        kept, squares = min(_MOST_VISITS / (visits[degree] + 1), 1.0), 0.0
        for j in range(turbines):
            squares += left[j] ** 2
            # The sums take a wind that is missing or far off as the fit expects it.
            wind = change[j, count] + seen[degree, j, count] / earlier
            for k in range(count):
                seen[degree, j, k] = kept * (seen[degree, j, k] + held[period, j, k])
            seen[degree, j, count] = kept * (seen[degree, j, count] + wind)
            level[j] += drift * left[j] * np.sqrt(noise[0])
        visits[degree] = kept * (visits[degree] + 1)
        found = (noise[0] * squares / known if known else noise[0], speed_error, direction_error)
        for k in range(3):
            noise[k] = max(noise[k] + rate * (found[k] - noise[k]), _LEAST_NOISE[k])
