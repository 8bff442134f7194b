"""From the fit to each agent's table: its best setpoint for each wind, and how widely to probe.

The fit is in shares of the wind, so the turbine's curve carries it to every speed. A setpoint is
valued over the directions that the next period may bring.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from windzfo.control.farm_controller import FarmSetup
from windzfo.core.arrays import Floats, ratio

from .choice import Choice
from .response import Effects, Response
from .sensitivity import Sensitivity

# Degrees between planned directions. The wind's own turning is twice as wide.
STRIDE = 2
DIRECTIONS = 360 // STRIDE
# There is no probing at a speed where more wind gains less than this share of what it gains at the
# typical speed.
_WORTH_PROBING = 0.2


class Plan(NamedTuple):
    """The setpoints and probes that follow from a fit. The planner's arrays are by true direction:
    (DIRECTIONS, speeds, turbines, controls)."""

    best: Floats
    """The setpoints that the fit values most."""
    trust: Floats
    """The weight of `best` against the start table, from 0 to 1."""
    probe: Floats
    """How widely to probe around each setpoint, in the control's unit."""


class Planner:
    """Turns the fit's effects on the wind into watts, and chooses the setpoints by them."""

    def __init__(
        self,
        setup: FarmSetup,
        response: Response,
        sensitivity: Sensitivity,
        speeds: Floats,
        speed_ups: Floats,
    ) -> None:
        self.setup, self._response, self._sensitivity = setup, response, sensitivity
        self._speed_ups = speed_ups[::STRIDE, None]
        curves, pairs, count = setup.curves, response.pairs, len(setup.farm.turbines)
        degree = np.repeat(np.arange(360), np.diff(pairs.first))
        self._kept = np.flatnonzero(degree % STRIDE == 0)
        start = degree[self._kept] // STRIDE * count
        self._ends = start + pairs.target[self._kept], start + pairs.source[self._kept]
        self._size = DIRECTIONS * count
        self._typical = int(np.abs(speeds - curves.speed_for(0.35).mean()).argmin())

    def plan(self, effects: Effects, now: Floats, given: Floats | None, spread: Floats) -> Plan:
        """Return for each wind the setpoints that the fitted `effects` value most, their weight
        against the start table, and how widely to probe round them.

        `now` is the last plan's setpoints and `given` the start table, both shaped like a plan's
        arrays. `spread` (speeds, DIRECTIONS, DIRECTIONS) is the chance of each next direction.
        """
        setup, terms, (others, own) = self.setup, self._response.terms, effects
        controls = setup.controls
        reaches = [
            csr_array((each, self._ends), (self._size,) * 2) for each in others[self._kept].T
        ]
        held = _over(spread.swapaxes(1, 2), terms.of(now))
        shares = np.sum([_through(each, held[..., k]) for k, each in enumerate(reaches)], axis=0)
        lost = (held * own)[..., 1:].sum(axis=-1)
        gain, power = self._sensitivity.at(shares.clip(-2, 0.3), lost, self._speed_ups)
        gain *= controls.weights
        for_others = _over(spread, np.stack([_through(each.T, gain) for each in reaches[1:]], -1))
        for_itself = _over(spread, power * controls.weights[:, None])
        covariances = self._covariances(
            gain[:, self._typical], for_itself[:, self._typical, :, 1], spread
        )
        size = ratio(gain.mean(axis=(0, 2)), gain[:, self._typical].mean())
        pays_to_probe = (size > _WORTH_PROBING)[:, None]

        best, trust, probe = np.zeros((3, *now.shape))
        for place, name in enumerate(controls.names):
            part = terms.of_control[place]
            gains = np.concatenate(
                [for_others[..., part.start - 1 : part.stop - 1], for_itself], -1
            )
            choice = Choice(name, own[:, part], gains, covariances[place], self._typical)
            low, high = controls.low[:, place], controls.high[:, place]
            best[..., place] = choice.best(low, high, now[..., place])
            if given is not None:
                trust[..., place] = choice.trust(best[..., place], given[..., place])
            probe[..., place] = choice.probe(best[..., place], low, high) * pays_to_probe
        return Plan(best, trust, probe)

    def _covariances(self, gain: Floats, own_gain: Floats, spread: Floats) -> list[Floats]:
        """Return, for each control, the covariance of its terms' gains at a typical speed:
        (DIRECTIONS, turbines, terms, terms)."""
        response, (target, source) = self._response, self._ends
        terms, pairs, kinds = response.terms, response.pairs, response.pairs.kind.shape[1]
        summing = csr_array(
            (gain.ravel()[target], (source, np.arange(len(source)))), (self._size, len(source))
        )
        kind, across = pairs.kind[self._kept], pairs.across[self._kept]
        sums = np.stack([summing @ (kind * each[:, None]) for each in across.T], axis=1)
        sums = (spread[self._typical] @ sums.reshape(DIRECTIONS, -1)).reshape(sums.shape)
        found = []
        for part in terms.of_control:
            slopes, columns = [], []
            for term in range(part.start, part.stop):
                shapes = np.flatnonzero(terms.term == term)
                slopes.append(
                    np.column_stack(
                        [sums[:, terms.order[shapes]].reshape(self._size, -1), own_gain.ravel()]
                    )
                )
                columns.append(
                    np.append(shapes[:, None] * kinds + np.arange(kinds), terms.shared + term)
                )
            covariance = np.empty((self._size, len(slopes), len(slopes)))
            for a, b in zip(*np.triu_indices(len(slopes)), strict=True):
                carried = slopes[a] @ response.covariance[np.ix_(columns[a], columns[b])]
                covariance[:, a, b] = covariance[:, b, a] = np.einsum(
                    "ij,ij->i", carried, slopes[b]
                )
            found.append(covariance.reshape(DIRECTIONS, -1, *covariance.shape[1:]))
        return found


def _through(reach: csr_array, values: Floats) -> Floats:
    """Return the product of a sparse matrix over directions and turbines with `values` (DIRECTIONS,
    speeds, turbines), at each speed."""
    by_speed = values.swapaxes(1, 2)
    return np.asarray(
        (reach @ by_speed.reshape(-1, values.shape[1])).reshape(by_speed.shape).swapaxes(1, 2)
    )


def _over(spread: Floats, values: Floats) -> Floats:
    """Return the mean of `values` (DIRECTIONS, speeds, …) over each speed's next directions."""
    by_speed = values.swapaxes(0, 1).astype(spread.dtype, order="C")
    return np.asarray(
        (spread @ by_speed.reshape(*by_speed.shape[:2], -1)).reshape(by_speed.shape).swapaxes(0, 1)
    )
