"""Each agent's choice of a setpoint for one control, from the power that the fit predicts."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from windzfo.core.arrays import Floats, ratio
from windzfo.farm.controls import NORMAL, power_fraction

from .terms import LARGE_DERATING, LARGE_YAW, terms_of

# The number of setpoints tried to either side of normal operation. For yaw they are about 2° apart.
_STEPS = 13
# The share of its own power that a full setpoint must earn, so that none is set for nothing.
_LEAST_GAIN = 5e-4
# The distances at which a better setpoint is sought, and the widest probe, in units of a large
# setpoint (`_UNIT`).
_REACHES, _WIDEST_PROBE = np.array([0.15, 0.25, 0.4, 0.7, 1.0]), 0.5
# A setpoint is probed if it may be better within this many standard errors. Found on generated
# farms.
_EXPLORATION_MARGIN = 1.5
# The fit may misjudge the gain of leaving a start table by this share of the turbine's own part in
# that gain. Found on generated farms.
_MISFIT = 0.07
_UNIT = {"yaw": LARGE_YAW, "induction": LARGE_DERATING}


class Choice:
    """Chooses each turbine's setpoint and probe for the control `name`, in every wind.

    `gains` (directions, speeds, turbines, terms + 3) are the watts that each of the control's terms
    gains for the other turbines. The last three entries are for the turbine itself: its power, and
    that power's first two derivatives by the share of wind that the setpoint costs it. `own`
    (turbines, terms) is each term's effect on the turbine's own wind. `covariance` is that of the
    terms' gains at the speed whose index is `typical`.
    """

    def __init__(
        self, name: str, own: Floats, gains: Floats, covariance: Floats, typical: int
    ) -> None:
        self._name, self._normal, self._own = name, NORMAL[name], own
        self._gains, self._covariance, self._typical = gains, covariance, typical

    def _basis(self, setpoint: Floats) -> Floats:
        """Return the factors that multiply `gains`, for setpoints (…, turbines)."""
        terms = terms_of(self._name, setpoint)
        lost = (terms * self._own).sum(axis=-1)
        given_up = power_fraction(setpoint) - 1 if self._name == "induction" else 0 * lost
        return np.concatenate([terms, np.stack([given_up, lost, lost**2], axis=-1)], axis=-1)

    def _error(self, terms: Floats) -> Floats:
        """Return the standard error, in watts, of the gain from this change in the terms."""
        variance = np.einsum("...a,...ab,...b->...", terms, self._covariance, terms)
        return np.asarray(np.sqrt(np.maximum(variance, 0)))

    def best(self, low: Floats, high: Floats, now: Floats) -> Floats:
        """Return the setpoints between `low` and `high` that gain most: (directions, speeds,
        turbines). The gains for the other turbines are slopes taken at the setpoints `now`."""
        low, high, normal = low[:, None], high[:, None], np.clip(self._normal, low, high)[:, None]
        steps = np.linspace(0, 1, _STEPS + 1)
        tried = np.hstack([normal + (low - normal) * steps, normal + (high - normal) * steps])
        basis = self._basis(tried.T).swapaxes(0, 1)
        basis[..., -3] -= _LEAST_GAIN * np.tile(steps, 2)
        found = np.empty(self._gains.shape[:3])
        # Power is convex in the wind below rated, so a slope alone would favour staying put. The
        # turbine's own curvature stands in for that of those behind it.
        power, slope, bend = np.moveaxis(self._gains[..., -3:], -1, 0)
        convex = ratio(np.maximum(bend, 0), np.maximum(slope, 2 * power) ** 2)
        held = (self._gains[..., :-3] * terms_of(self._name, now)).sum(axis=-1)
        for turbine, own in enumerate(tried):
            gains = self._gains[:, :, turbine]
            moved = gains[..., :-3] @ basis[turbine, :, :-3].T - held[:, :, turbine, None]
            values = gains @ basis[turbine].T + convex[:, :, turbine, None] * moved**2
            values = values.reshape(*found.shape[:2], 2, -1)
            # One side serves all speeds of a direction.
            side = np.moveaxis(values, -1, 0).copy().max(axis=0).sum(axis=1).argmax(axis=-1)
            step = values[np.arange(len(side)), :, side].argmax(axis=-1)
            found[:, :, turbine] = own[side[:, None] * len(steps) + step]
        return found

    def trust(self, best: Floats, given: Floats) -> Floats:
        """Return how far to move from the start table `given` to `best`, from 0 to 1: (directions,
        1, turbines). It nears 1 only where the fitted gain is larger than its standard error, and
        than what any fit of this form gets wrong."""
        at = self._typical
        change = self._gains[:, at] * (self._basis(best[:, at]) - self._basis(given[:, at]))
        ahead, paid = np.maximum(change.sum(axis=-1), 0), change[..., -3:].sum(axis=-1)
        error = self._error(terms_of(self._name, best[:, at]) - terms_of(self._name, given[:, at]))
        error = np.hypot(error, _MISFIT * np.maximum(paid, 0))
        # Each turbine's gain is judged with the neighbouring directions, and with the whole farm.
        ahead, error = (
            gaussian_filter1d(each, 2, axis=0, mode="wrap") + 2 * each.mean()
            for each in (ahead, error)
        )
        return ratio(ahead**4, ahead**4 + error**4)[:, None]

    def probe(self, best: Floats, low: Floats, high: Floats) -> Floats:
        """Return the probes' widths: (directions, 1, turbines). A width is half the way from `best`
        to the farthest setpoint that may be better, given the fit's uncertainty."""
        gains, here = self._gains[:, self._typical], best[:, self._typical]
        ways = _UNIT[self._name] * np.concatenate([-_REACHES, _REACHES])
        tried = (here + ways[:, None, None]).clip(low, high)
        change = self._basis(tried) - self._basis(here)
        optimistic = (gains * change).sum(axis=-1) + _EXPLORATION_MARGIN * self._error(
            change[..., :-3]
        )
        farthest = (np.abs(tried - here) * (optimistic > _LEAST_GAIN * gains[..., -3])).max(axis=0)
        return np.asarray(np.minimum(farthest / 2, _WIDEST_PROBE * _UNIT[self._name])[:, None])
