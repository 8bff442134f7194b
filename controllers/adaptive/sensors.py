"""What each agent makes of its own two measurements before it trusts them."""

import numpy as np

from windzfo.core.arrays import Floats, ratio
from windzfo.core.state import Stateful
from windzfo.errors import InputError

_MOST_SIGNALS = 4
_GUST_MEMORY = 0.99
_NOISE_MEMORY = 0.95
_ROUND_OFF = 1e-9


class Sensors(Stateful):
    """Tells noisy sensors from exact ones, drops stuck ones, and takes gusts out of the costs."""

    stored = ("noisy", "_last", "_square", "_product", "_error", "_weight")

    def __init__(self, runs: int, agents: int) -> None:
        self.noisy = np.zeros((runs, agents), dtype=bool)
        self._last = np.full((runs, agents), np.inf)
        self._square, self._product = np.zeros((2, runs, _MOST_SIGNALS, agents))
        self._error, self._weight = np.zeros((2, runs, agents))

    def calibrate(self, costs: Floats) -> None:
        """From two measurements of one action: a sensor is exact if they agree."""
        self.noisy = ~(np.abs(costs[:, 0] - costs[:, 1]) <= _ROUND_OFF)

    def difference(self, costs: Floats, readings: Floats | None, probing: bool) -> Floats:
        """The first cost less the second, with NaN where the sensor cannot be trusted."""
        difference = costs[:, 0] - costs[:, 1]
        if self.noisy.any():
            # A noisy sensor never gives one value three times running, unless that value is zero.
            stuck = self.noisy & (difference == 0) & (costs[:, 0] == self._last) & (self._last != 0)
            self._last = np.where(np.isnan(costs[:, 1]), np.inf, costs[:, 1])
            difference[stuck] = np.nan
        return (
            difference if readings is None else self._without_gusts(difference, readings, probing)
        )

    def note_surprise(self, surprise: Floats) -> None:
        known = self.noisy & ~np.isnan(surprise)
        self._error = _NOISE_MEMORY * self._error + np.where(known, surprise, 0) ** 2
        self._weight = _NOISE_MEMORY * self._weight + known

    @property
    def noise(self) -> Floats:
        """The recent size of what the slopes do not explain, and 0 for an exact sensor."""
        return np.sqrt(ratio(self._error, self._weight))

    def _without_gusts(self, difference: Floats, readings: Floats, probing: bool) -> Floats:
        """Regress on the change in each reading. The probes' signs are independent of it."""
        signals = readings.shape[2]
        if signals > _MOST_SIGNALS:
            raise InputError(f"adaptive-zfo takes up to {_MOST_SIGNALS} readings, not {signals}.")
        change = (readings[:, 0] - readings[:, 1])[..., None]
        # Without its reading, a measurement could be all gust.
        difference = np.where(np.isfinite(change).all(axis=1), difference, np.nan)
        change = np.where(np.isnan(difference)[:, None], 0.0, change)
        square, product = self._square[:, :signals], self._product[:, :signals]
        if probing:
            square[:] = _GUST_MEMORY * square + change**2
            product[:] = _GUST_MEMORY * product + change * np.nan_to_num(difference)[:, None]
        return np.asarray(difference - (ratio(product, square) * change).sum(axis=1))
