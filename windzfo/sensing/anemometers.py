"""The free wind's speed from the anemometers on unwaked nacelles, as the farm runs.

    reading = speed * level(turbine, direction) * cos(own yaw) ** exponent

The exponent is learnt, since a speed that falls with yaw would pass for a gain.
"""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.state import Stateful

_SECTOR = 5
# Published nacelle transfer functions lie between no loss and the cosine itself.
_EXPONENT_SPREAD = 0.6
# As shares: an anemometer's scatter about the others, and the wind's from period to period.
_SCATTER, _GUST = 0.04, 0.12
# In m/s. Below this a reading's share of error is large, and no one steers.
_CALM = 3.5
# A reading below this share of the best is from a dead or iced anemometer.
_DEAD = 0.6


class Anemometers(Stateful):
    stored = ("_usual", "_visits", "_fit", "_last")

    def __init__(self, count: int) -> None:
        self._usual = np.zeros((360 // _SECTOR, 2, count))
        """Each one's mean facing and reading, against the others', in each sector."""
        self._visits = np.zeros((360 // _SECTOR, count))
        self._fit, self._last = np.array([0.0, _EXPONENT_SPREAD**-2]), np.full(2, np.nan)

    @property
    def exponent(self) -> tuple[float, float]:
        """With its standard error."""
        return float(self._fit[0] / self._fit[1]), float(self._fit[1] ** -0.5)

    def read(
        self, readings: Floats, direction: float, yaw: Floats, unwaked: Floats
    ) -> tuple[float, float]:
        """The speed, and the mean logarithm of the cosine that it was corrected for."""
        weights = unwaked * ~np.isnan(readings)
        readings = np.where(weights > 0, readings, 0.0)
        weights = weights * (readings >= _DEAD * readings.max())
        if not weights.any():
            return math.nan, 0.0
        weights /= weights.sum()
        facing = np.log(np.cos(np.radians(yaw.clip(-60, 60))))
        if (mean := weights @ readings) > _CALM:
            self._learn(np.array([facing, np.log(readings.clip(1))]), direction, weights)
        else:
            self._last[:] = np.nan
        corrected = weights @ (readings * np.exp(-self.exponent[0] * facing))
        return round(float(corrected if mean else 0.0), 9), float(weights @ facing)

    def _learn(self, now: Floats, direction: float, weights: Floats) -> None:
        """From how the anemometers differ; and, for a farm with one in front, from the changes."""
        sector, used = int(direction / _SECTOR) % len(self._visits), weights > weights.max() / 2
        mean = now @ weights
        if not np.isnan(step := mean - self._last).any():
            self._fit += step[0] * step[::-1] / _GUST**2
        self._last = mean
        if used.sum() < 2:
            return
        own = now[:, used] - now[:, used].mean(axis=1, keepdims=True)
        visits, change = self._visits[sector, used] + 1, own - self._usual[sector][:, used]
        self._fit += change[::-1] @ (change[0] * (1 - 1 / visits)) / _SCATTER**2
        self._usual[sector][:, used] += change / visits
        self._visits[sector, used] = visits
