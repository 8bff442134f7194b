"""An agent's choice of one control, from what each of its terms is worth."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from windzfo.core.arrays import Floats, ratio
from windzfo.farm.controls import NORMAL, power_fraction

from .terms import terms_of

_STEPS = 13
_RELUCTANCE = 5e-4
# In units of a large setpoint.
_REACHES, _WIDEST_PROBE = np.array([0.15, 0.25, 0.4, 0.7, 1.0]), 0.5
# In standard errors.
_HOPE = 1.5
# The share of what a table pays for its gain by which the fit may misjudge it.
_MISFIT = 0.07
_UNIT = {"yaw": 25.0, "induction": 0.15}


class Choice:
    """One control's worth in watts, as `gains` (directions, speeds, turbines, …) of its terms.

    The last three gains are the turbine's own: of its power, and of the share of wind that the
    setpoint costs it and that share's square. `doubt` is their covariance at the `typical` speed.
    """

    def __init__(self, name: str, own: Floats, gains: Floats, doubt: Floats, typical: int) -> None:
        self._name, self._normal, self._own = name, NORMAL[name], own
        self._gains, self._doubt, self._typical = gains, doubt, typical

    def _basis(self, setpoint: Floats) -> Floats:
        terms = terms_of(self._name, setpoint)
        lost = terms @ self._own
        given_up = power_fraction(setpoint) - 1 if self._name == "induction" else 0 * lost
        return np.concatenate([terms, np.stack([given_up, lost, lost**2], axis=-1)], axis=-1)

    def _error(self, terms: Floats) -> Floats:
        variance = np.einsum("...a,...ab,...b->...", terms, self._doubt, terms)
        return np.asarray(np.sqrt(np.maximum(variance, 0)))

    def best(self, low: Floats, high: Floats) -> Floats:
        low, high, normal = low[:, None], high[:, None], np.clip(self._normal, low, high)[:, None]
        steps = np.linspace(0, 1, _STEPS + 1)
        tried = np.hstack([normal + (low - normal) * steps, normal + (high - normal) * steps])
        basis = self._basis(tried)
        # A setpoint has to earn a little, so that none is set for nothing.
        basis[..., -3] -= _RELUCTANCE * np.tile(steps, 2)
        found = np.empty(self._gains.shape[:3])
        for turbine, own in enumerate(tried):
            values = np.reshape(
                self._gains[:, :, turbine] @ basis[turbine].T, (*found.shape[:2], 2, -1)
            )
            # One side serves all speeds of a direction.
            side = np.moveaxis(values, -1, 0).copy().max(axis=0).sum(axis=1).argmax(axis=-1)
            step = values[np.arange(len(side)), :, side].argmax(axis=-1)
            found[:, :, turbine] = own[side[:, None] * len(steps) + step]
        return found

    def trust(self, best: Floats, given: Floats) -> Floats:
        """How far to leave the table: by what the fit would gain over it, against the fit's error
        and against what any fit of this form gets wrong."""
        at = self._typical
        change = self._gains[:, at] * (self._basis(best[:, at]) - self._basis(given[:, at]))
        ahead, paid = np.maximum(change.sum(axis=-1), 0), change[..., -3:].sum(axis=-1)
        error = self._error(terms_of(self._name, best[:, at]) - terms_of(self._name, given[:, at]))
        doubt = np.hypot(error, _MISFIT * np.maximum(paid, 0))
        # Each is judged with the neighbouring directions, and with the whole farm.
        ahead, doubt = (
            gaussian_filter1d(each, 2, axis=0, mode="wrap") + 2 * each.mean()
            for each in (ahead, doubt)
        )
        return ratio(ahead**4, ahead**4 + doubt**4)[:, None]

    def probe(self, best: Floats, low: Floats, high: Floats) -> Floats:
        """Half the way to the farthest setpoint that may be better, for all the fit knows."""
        gains, here = self._gains[:, self._typical], best[:, self._typical]
        ways = _UNIT[self._name] * np.concatenate([-_REACHES, _REACHES])
        tried = (here + ways[:, None, None]).clip(low, high)
        change = self._basis(tried) - self._basis(here)
        hope = (gains * change).sum(axis=-1) + _HOPE * self._error(change[..., :-3])
        farthest = (np.abs(tried - here) * (hope > _RELUCTANCE * gains[..., -3])).max(axis=0)
        return np.asarray(np.minimum(farthest / 2, _WIDEST_PROBE * _UNIT[self._name])[:, None])
