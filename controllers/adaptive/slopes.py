"""Each agent's least-squares estimate of how its own cost answers each setpoint.

The probes' signs follow a code that all agents share, so agent j knows which way everyone
upstream has just moved. It fits half the difference of its two costs to those signs with a Kalman
filter, and publishes the slopes as its entry in the table. Algorithm 1 multiplies the whole
difference by agent i's perturbation, and so counts the other agents' probes as noise. Here they
cancel after about as many rounds as there are setpoints upstream, however large the farm is.
"""

import numpy as np

from windzfo.core.arrays import Floats, Ints
from windzfo.core.jit import inner, kernel, spread
from windzfo.core.space import ActionSpace
from windzfo.core.state import Stateful
from windzfo.core.tables import Stamps, Tables

# Variances are in units of a fully dependent slope's prior. Only their ratios matter. DRIFT is the
# Kalman filter's process noise in a round.
DRIFT = 0.18
MEASUREMENT_VARIANCE = 0.05
# An agent that cannot measure lets its slopes fade, so that nobody follows them for long.
_FADING = 0.9


class Slopes(Stateful):
    """A Kalman filter for each run and agent, which estimates the slopes of the agent's cost
    against the coordinates that can affect it. The slopes of the last `memory` rounds are kept."""

    stored = ("_published", "_covariance")

    def __init__(self, space: ActionSpace, affects: Floats, memory: int) -> None:
        weight = affects[:, space.owner].transpose(0, 2, 1) * (space.scale > 0)
        self.sizes: Ints = np.count_nonzero(weight, axis=2)
        """The number of slopes in each entry: (runs, agents)."""
        self._dim = space.dim
        self._coordinate = np.ascontiguousarray(np.nonzero(weight)[2])
        self._agent = space.owner[self._coordinate]
        self._prior = weight[weight > 0] ** 2

        # The filters lie end to end: filter f has the slopes from _start[f], and a square of
        # covariances from _block[f].
        sizes = self.sizes.ravel()
        self._start = np.concatenate([[0], np.cumsum(sizes)])
        self._block = np.concatenate([[0], np.cumsum(sizes**2)])
        owner = np.repeat(np.arange(len(sizes)), sizes)
        diagonal = (np.arange(len(owner)) - self._start[owner]) * (sizes[owner] + 1)
        self._covariance = np.zeros(self._block[-1])
        self._covariance[self._block[owner] + diagonal] = self._prior
        self._published = np.zeros((memory, len(owner)))
        self._scratch = np.empty((2, len(owner)))

    def update(self, now: int, signs: Floats, change: Floats) -> None:
        """Update the slopes with the probes' `signs` and the costs' `change` in round `now`.

        `signs` is (runs, dim). `change` is (runs, agents), with NaN where there is no measurement.
        """
        slopes = self._published[now % len(self._published)]
        slopes[:] = self._published[(now - 1) % len(self._published)]
        filters = (self._start, self._block, self._coordinate, self._prior, self._covariance)
        work = (signs, change, slopes, self._scratch)
        spread(_update, len(signs), len(self._covariance) // 16, *filters, *work)

    def gradient(self, tables: Tables) -> Floats:
        """Return the gradient (runs, dim): for each coordinate, the sum of the newest slopes
        against it that have reached its agent."""
        total = np.zeros((len(self.sizes), self._dim))
        entries = (self._start, self._coordinate, self._agent, self._published)
        spread(
            _gather,
            len(total),
            len(self._agent) // 4,
            *entries,
            tables.stamps,
            tables.round - 1,
            total,
        )
        return total


@kernel
def _update(
    first: int,
    stride: int,
    start: Ints,
    block: Ints,
    coordinate: Ints,
    prior: Floats,
    covariance: Floats,
    signs: Floats,
    change: Floats,
    slopes: Floats,
    scratch: Floats,
) -> None:
    """Run one round of each filter, for the runs `first`, `first + stride` and so on."""
    agents = change.shape[1]
    for run in range(first, len(signs), stride):
        for j in range(agents):
            own = run * agents + j
            low, high = start[own], start[own + 1]
            fit, sign, gain = slopes[low:high], scratch[0, low:high], scratch[1, low:high]
            residual = change[run, j]
            if np.isnan(residual):
                for a in range(len(fit)):
                    fit[a] *= _FADING
                continue
            square = covariance[block[own] : block[own + 1]]
            for a in range(len(fit)):
                sign[a] = signs[run, coordinate[low + a]]
                square[a * len(fit) + a] += DRIFT * prior[low + a]
                residual -= fit[a] * sign[a]
            _kalman_step(fit, square, sign, gain, residual)


@inner
def _kalman_step(fit: Floats, square: Floats, sign: Floats, gain: Floats, residual: float) -> None:
    """Update the slopes `fit` and their covariance `square` in place, by one measurement."""
    size = len(fit)
    for a in range(size):
        gain[a] = 0.0
    for a in range(size):
        line, factor = square[a * size : (a + 1) * size], sign[a]
        for b in range(size):
            gain[b] += line[b] * factor
    variance = MEASUREMENT_VARIANCE
    for a in range(size):
        variance += gain[a] * sign[a]
    inverse = 1 / variance
    for a in range(size):
        line, factor = square[a * size : (a + 1) * size], gain[a]
        fit[a] += factor * inverse * residual
        for b in range(size):
            # In this order the matrix stays exactly symmetric.
            line[b] -= factor * gain[b] * inverse


@kernel
def _gather(
    first: int,
    stride: int,
    start: Ints,
    coordinate: Ints,
    agent: Ints,
    published: Floats,
    stamps: Stamps,
    now: int,
    total: Floats,
) -> None:
    """Add to `total` each slope as it was at the newest stamp that the coordinate's agent has."""
    memory, agents = len(published), stamps.shape[1]
    newest = now % memory
    for run in range(first, len(stamps), stride):
        for j in range(agents):
            for entry in range(start[run * agents + j], start[run * agents + j + 1]):
                age = now - stamps[run, agent[entry], j]
                if age <= now and age < memory:
                    place = newest - age if age <= newest else newest - age + memory
                    total[run, coordinate[entry]] += published[place, entry]
