"""How setpoints move the wind at each rotor: one linear fit, to which every agent adds its sums.

The model of turbine j's wind in a period, as the logarithm of its share of the free wind:

    wind_j = level_j + Σ_i Σ_k (A_k + z B_k)(pair_ij(θ + turn_j(θ))) · term_k(setpoint_i)
                     + Σ_k (a_k + z b_k) · term_k(setpoint_j)

`A` and `B` are smooth functions that all pairs share (pairs.py, terms.py), θ is the true direction
and z the stability (stability.py). `turn` is the terrain's (terrain.py). A yaw setpoint here is
the reported offset plus the turbine's static misalignment (misalignment.py).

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
from windzfo.farm.wind import turn_between

from .misalignment import Misalignment, slope_per_degree
from .pairs import Pairs
from .terms import Terms, shift_yaw

# A direction starts as if it had been seen this many times, in normal operation and without wakes.
# That lets the first visits tell how deep the wakes are.
_BORROWED = 2.0
# How long each estimate remembers. A direction's means last about a season, counted in visits. In
# periods, the turbines' levels last two days, the noise three days, and the fit a year.
_MOST_VISITS, _LEVEL_MEMORY, _NOISE_MEMORY, _MEMORY = 100.0, 200.0, 300.0, 30_000.0
# A residual beyond this many standard deviations is given less weight, as in Huber's fit.
_OUTLIER = 3.0
# Degrees to either side over which the slope by direction is taken.
_TURN = 2
# The variances of a turbine's own noise, of the speed's error and of the direction's: at first
# those of real ten-minute means, and never under a hundredth of that.
_FIRST_NOISE = (0.04**2, 0.04**2, 2.0**2)
_LEAST_NOISE = (0.004**2, 0.004**2, 0.2**2)
# At most about this many numbers of the fit's rows are in memory at a time.
_CHUNK = 500_000


class Effects(NamedTuple):
    """The fitted effect of each term of a turbine's setpoints on the logarithm of the wind."""

    others: Floats
    """The effects on the target of each pair: (pairs, terms)."""
    own: Floats
    """The effects on the turbine itself: (turbines, terms)."""

    def at(self, stability: float) -> "Effects":
        """Return the effects at a stability from −1 to 1, with its terms folded into the plain
        ones."""
        halves = (np.split(each, 2, axis=1) for each in self)
        return Effects(*(plain + stability * stable for plain, stable in halves))


class Memory(NamedTuple):
    """What the agents carry from one period to the next: `Response`'s attributes, for a kernel."""

    visits: Floats
    seen: Floats
    level: Floats
    noise: Floats
    periods: int


class Response(Stateful):
    """The regression of each rotor's wind on the setpoints. A wind is the logarithm of the speed at
    a rotor over the reported speed."""

    stored = (
        *("square", "product", "estimate", "covariance", "periods", "level", "noise"),
        *("_visits", "_seen", "misalignment", "_assumed"),
    )

    def __init__(self, pairs: Pairs, terms: Terms, yaws: bool) -> None:
        self.pairs, self.terms, turbines = pairs, terms, pairs.overlap.shape[1]
        self.misalignment, self._yaws = Misalignment(turbines), yaws
        unknowns = len(terms.mean) + turbines * yaws
        self.square, self.product = np.zeros((unknowns, unknowns)), np.zeros(unknowns)
        """The normal equations: of the shared unknowns, and then of each turbine's own slope
        against its yaw."""
        self.estimate, self.covariance = terms.mean.copy(), np.diag(terms.spread**2)
        self.periods = 0
        self.level, self.noise = np.zeros(turbines), np.array(_FIRST_NOISE)
        self._visits = np.zeros(360)
        self._seen = np.zeros((360, turbines, terms.count + 1))
        """Sums of each turbine's terms, and last of its wind."""
        self._assumed = np.zeros((2, turbines))
        """The misalignments in those terms, and the slopes that were added to those winds."""

    def effects(self, pairs: Pairs | None = None) -> Effects:
        """Return the effects by the present estimate, for the fit's own pairs or for `pairs`."""
        terms, pairs = self.terms, pairs or self.pairs
        shared = self.estimate[: terms.shared].reshape(len(terms.term), -1)
        others = np.zeros((len(pairs.kind), terms.count))
        for term, order, kinds in zip(terms.term, terms.order, shared, strict=True):
            if kinds.any():
                others[:, term] += (pairs.kind @ kinds) * pairs.across[:, order]
        own = np.tile(self.estimate[terms.shared :], (len(self.level), 1))
        return Effects(others, own)

    def predict(
        self, degrees: Ints, held: Floats, effects: Effects, pairs: Pairs | None = None
    ) -> Floats:
        """Return the winds (periods, turbines) that the effects give, in the true directions
        `degrees` and for the terms `held` (periods, turbines, terms)."""
        winds = np.empty(held.shape[:2])
        _predict_all(pairs or self.pairs, *effects, degrees, held, winds)
        return winds

    def means(self) -> tuple[Floats, Floats, Floats]:
        """Return each degree of direction's visits, and each turbine's mean terms and wind."""
        means = self._seen / np.maximum(self._visits, 1)[:, None, None]
        slopes = self._assumed[1]
        return self._visits, means[..., :-1].copy(), means[..., -1] - slopes * means[..., 1]

    def add(
        self, degrees: Ints, held: Floats, winds: Floats, effects: Effects, assumed: Floats
    ) -> None:
        """Add periods to the normal equations, and solve the fit anew.

        `held` (periods, turbines, terms) has the setpoints' terms, which include the `assumed`
        misalignments in degrees. `winds` (periods, turbines) has NaN where nothing is known.
        """
        terms, turbines, width = self.terms, len(self.level), len(self.product) + 1
        kept, chunk = np.exp(-len(winds) / _MEMORY), max(_CHUNK // (turbines * width), 1)
        sums, own = np.zeros((width, width)), effects.own.copy()
        # The terms have taken up the slopes that were assumed. The fit is of the whole slopes.
        slopes = assumed * slope_per_degree(self.yaw_loss)
        self._assume(assumed, slopes)
        winds, own[:, 1] = winds + slopes * held[..., 1], own[:, 1] + slopes
        # The first misses are of wakes that nothing is known of yet, and would pass for noise.
        noise = self.noise if self.periods else self.noise.copy()
        for first in range(0, max(len(winds), 1), chunk):
            part = slice(first, first + chunk)
            rows = np.zeros((*winds[part].shape, width))
            memory = Memory(self._visits, self._seen, self.level, noise, self.periods)
            room = (np.empty(self._seen.shape[1:]), np.empty((6, turbines)), rows)
            model = self.pairs, terms.term, terms.order, effects.others, own
            _fill_rows(*model, degrees[part], held[part], winds[part], memory, *room)
            self.periods += len(rows)
            rows = rows.reshape(-1, width)
            sums += rows.T @ rows
        self.square = kept * self.square + sums[:-1, :-1]
        self.product = kept * self.product + sums[-1, :-1]
        self._solve()

    def expect_noise(self, speed: Floats, direction: Floats) -> None:
        """Lower the assumed noise of the speed and the direction to what the first periods show. A
        reading that hardly moves is hardly noisy, and two turbines alone would take days to tell
        its error from their own."""
        moves = np.diff(np.log(speed)), turn_between(direction[:-1], direction[1:])
        most = [_FIRST_NOISE[0], *(2 * np.mean(each**2) for each in moves)]
        self.noise = np.maximum(np.minimum(self.noise, most), _LEAST_NOISE)

    def _assume(self, degrees: Floats, slopes: Floats) -> None:
        """Restate the sums of the earlier periods for new misalignments in `degrees`, and their
        `slopes`. Otherwise a new estimate would look like a change of yaw."""
        seen, (old_degrees, old_slopes) = self._seen, self._assumed
        seen[..., -1] -= old_slopes * seen[..., 1]
        for first in (0, self.terms.plain) if self._yaws else ():
            shift_yaw(seen[..., first : first + 5], degrees - old_degrees)
        seen[..., -1] += slopes * seen[..., 1]
        self._assumed = np.array([degrees, slopes])

    @property
    def yaw_loss(self) -> float:
        """What a large yaw adds to the logarithm of a rotor's own wind."""
        return float(self.estimate[self.terms.shared + 2])

    def _solve(self) -> None:
        """Solve the normal equations for `estimate` and `covariance`. Each turbine's own slope
        against its yaw is found first, with the shared unknowns left free."""
        terms, count = self.terms, len(self.terms.mean)
        square, across = self.square[:count, :count], self.square[:count, count:]
        scale = np.outer(terms.spread, terms.spread)
        factor = cho_factor(square * scale + np.eye(count))
        self.covariance = scale * cho_solve(factor, np.eye(count))
        alike = terms.mean + self.covariance @ (self.product[:count] - square @ terms.mean)
        if not self._yaws:
            self.estimate = alike
            return
        carried = self.covariance @ across
        normal = (
            self.square[count:, count:] - across.T @ carried,
            self.product[count:] - alike @ across,
        )
        # Degrees and slopes are tied by the loss to yaw, which depends a little on the slopes.
        for _ in range(2):
            slopes = self.misalignment.fit(*normal, slope_per_degree(self.yaw_loss), self.periods)
            self.estimate = alike - carried @ slopes


@inner
def _predict(
    pairs: Pairs, others: Floats, own: Floats, degree: int, held: Floats, out: Floats
) -> None:
    """Write into `out` each turbine's predicted wind in one period."""
    for j in range(len(out)):
        out[j] = 0.0
        for term in range(own.shape[1]):
            out[j] += own[j, term] * held[j, term]
    for pair in range(pairs.first[degree], pairs.first[degree + 1]):
        for term in range(own.shape[1]):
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
    """Write into `rows` each turbine's row of the regression for one period, with its wind last."""
    kinds, count = pairs.kind.shape[1], change.shape[1] - 1
    shared = len(term) * kinds
    for pair in range(pairs.first[degree], pairs.first[degree + 1]):
        row, source = rows[pairs.target[pair]], pairs.source[pair]
        for shape in range(len(term)):
            size = pairs.across[pair, order[shape]] * change[source, term[shape]]
            for kind in range(kinds):
                row[shape * kinds + kind] += size * pairs.kind[pair, kind]
    for j in range(len(rows)):
        for own in range(count):
            rows[j, shared + own] = change[j, own]
        if rows.shape[1] > shared + count + 1:
            rows[j, shared + count + j] = change[j, 1]
        rows[j, -1] = change[j, count]


@inner
def _take_out(pattern: Floats, variance: float, rows: Floats, left: Floats, other: Floats) -> float:
    """Whiten `rows`, `left` and `other` in place, for an error that the turbines share in this
    pattern and with this variance. Return the error's expected square, from which the variance is
    learnt by expectation maximisation."""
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
    """Write the regression's `rows` (periods, turbines, unknowns + 1), scaled so that their errors
    are independent and of variance 1, and update `memory` period by period."""
    (turbines, count), (visits, seen, level, noise, periods) = held.shape[1:], memory
    left, weight, common = work[0], work[1], work[2]
    turning, before, after = work[3], work[4], work[5]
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
