"""How each agent checks and cleans the two measurements of its cost in a round."""

import numpy as np

from windzfo.core.arrays import Bools, Floats, ratio
from windzfo.core.state import Stateful
from windzfo.errors import InputError

# The most readings, such as wind speed and direction, on which a cost can be regressed.
_MOST_SIGNALS = 4
# The forgetting factor of that regression.
_GUST_MEMORY = 0.99
_ROUND_OFF = 1e-9


class Sensors(Stateful):
    """Gauges the noise, drops stuck sensors, and takes gusts out of the costs."""

    stored = ("noise", "noisy", "_exact", "_last", "_square", "_product")

    def __init__(self, runs: int, agents: int) -> None:
        self.noise = np.zeros((runs, agents))
        """Each agent's estimate of a measurement's standard deviation across the farm."""
        self.noisy = np.zeros((runs, agents), dtype=bool)
        self._exact = np.ones((runs, agents), dtype=bool)
        self._last = np.full((runs, agents), np.inf)
        self._square, self._product = np.zeros((2, runs, _MOST_SIGNALS, agents))

    def calibrate(self, costs: Floats, heard: Bools) -> None:
        """Estimate the noise from two measurements of one action: `costs` (runs, 2, agents).

        Each agent pools the measurements that it has `heard`, because a front turbine's power can
        be steady while the powers that it must steer by are not. An agent that hears of no
        measurement assumes noise as large as a typical cost.
        """
        difference = costs[:, 0] - costs[:, 1]
        self._exact = np.abs(difference) <= _ROUND_OFF
        known = heard & ~np.isnan(difference)[:, None]
        squares = (known * np.nan_to_num(difference)[:, None] ** 2).sum(axis=-1)
        self.noise = np.sqrt(ratio(squares, 2.0 * known.sum(axis=-1), 1.0))
        self.noisy = self.noise > _ROUND_OFF

    def difference(self, costs: Floats, readings: Floats | None, probing: bool) -> Floats:
        """Return each agent's first cost minus its second, without the effect of gusts. The result
        is (runs, agents), with NaN where the sensor is missing or stuck."""
        difference = costs[:, 0] - costs[:, 1]
        if not self._exact.all():
            # A noisy sensor never gives one value three times running, unless that value is zero.
            stuck = (
                ~self._exact & (difference == 0) & (costs[:, 0] == self._last) & (self._last != 0)
            )
            self._last = np.where(np.isnan(costs[:, 1]), np.inf, costs[:, 1])
            difference[stuck] = np.nan
        return (
            difference if readings is None else self._without_gusts(difference, readings, probing)
        )

    def _without_gusts(self, difference: Floats, readings: Floats, probing: bool) -> Floats:
        """Return the difference, less the part that a regression on each reading's change explains.
        The regression learns only while `probing`, when the probes' signs are independent of gusts.
        """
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
