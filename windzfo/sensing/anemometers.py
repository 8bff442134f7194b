"""The free wind's speed from the anemometers on unwaked nacelles, as the farm runs.

    reading = speed * level(turbine, direction) * cos(own yaw) ** exponent

The exponent is learnt, since a reading that falls with yaw would be mistaken for a gain in power.
"""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.state import Stateful

# The width in degrees of the sectors in which each anemometer's level is learnt.
_SECTOR = 5
# The standard deviation of the exponent's prior. Published nacelle transfer functions lie between
# no loss with yaw (0) and the cosine itself (1).
_EXPONENT_SPREAD = 0.6
# The relative scatter of one anemometer about the others, and of the wind speed from one period to
# the next.
_SCATTER, _GUST = 0.04, 0.12
# Below this many m/s nothing is learnt: a reading's relative error is large, and no turbine steers.
_CALM = 3.5
# A reading below this share of the highest one is from a dead or iced anemometer.
_DEAD = 0.6


class Anemometers(Stateful):
    """The estimator of the free wind speed, which learns how nacelle readings fall with yaw."""

    stored = ("_usual", "_visits", "_fit", "_last")

    def __init__(self, count: int) -> None:
        self._usual = np.zeros((360 // _SECTOR, 2, count))
        """For each sector and anemometer, the mean logarithm of the cosine of yaw and that of the
        reading, each less the mean of the anemometers in use: (sectors, 2, turbines)."""
        self._visits = np.zeros((360 // _SECTOR, count))
        self._fit, self._last = np.array([0.0, _EXPONENT_SPREAD**-2]), np.full(2, np.nan)

    @property
    def exponent(self) -> tuple[float, float]:
        """The estimated exponent of the cosine of yaw in a reading, and its standard error."""
        return float(self._fit[0] / self._fit[1]), float(self._fit[1] ** -0.5)

    def read(
        self, readings: Floats, direction: float, yaw: Floats, unwaked: Floats
    ) -> tuple[float, float]:
        """Return the free wind speed in m/s, and the mean logarithm of the cosine of yaw that it
        was corrected for. The speed is NaN if no unwaked turbine has a reading.

        `unwaked` gives each turbine's weight, and `yaw` is in degrees.
        """
        weights = unwaked * ~np.isnan(readings)
        readings = np.where(weights > 0, readings, 0.0)
        weights = weights * (readings >= _DEAD * readings.max())
        if not weights.any():
            return math.nan, 0.0
        weights /= weights.sum()
        log_cosine = np.log(np.cos(np.radians(yaw.clip(-60, 60))))
        if (mean := weights @ readings) > _CALM:
            self._learn(np.array([log_cosine, np.log(readings.clip(1))]), direction, weights)
        else:
            self._last[:] = np.nan
        corrected = weights @ (readings * np.exp(-self.exponent[0] * log_cosine))
        return round(float(corrected if mean else 0.0), 9), float(weights @ log_cosine)

    def _learn(self, now: Floats, direction: float, weights: Floats) -> None:
        """Update the exponent from how the anemometers differ from each other. A farm with only one
        turbine in front has no such differences, so the changes between periods are used too.

        `now` holds the logarithms of the cosine of yaw and of the reading: (2, turbines).
        """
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
