"""How stable the air is: an index z from −1 to 1, which is high when wakes are deep.

It is a mix of the reported turbulence intensity and the hour. The mix is learnt from the wakes
themselves, so the clock may start at any hour, and z stays 0 where neither tells anything.
"""

import math

import numpy as np

from windzfo.core.arrays import Floats
from windzfo.core.state import Stateful

# The number of indicators ("signs") of stability: one from the turbulence, and two from the hour.
SIGNS = 3
_DAY = 86_400.0
# A ten-minute TI scatters by a quarter, so it is averaged over about three periods. Its usual
# level is that of two weeks.
_SMOOTHING, _MEMORY = 0.4, 2000
# The evidence needed, as chi-square: far above chance, since neighbouring periods are alike. And
# the least RMS change in the wakes' depth that is worth a second table.
_SURE, _LEAST_EFFECT = 40.0, 0.05
# Most hours are plainly day or night, so the index levels off.
_STEEPNESS = 1.5


class Stability(Stateful):
    """Learns the stability index from how the wakes' depth varies with its indicators."""

    stored = ("signs", "_turbulence", "_sums", "_product", "_weights")

    def __init__(self) -> None:
        self.signs = np.zeros(SIGNS)
        """The last period's indicators: the logarithm of TI over its usual level, and the cosine
        and sine of the hour."""
        self._turbulence = np.zeros(3)
        """The smoothed logarithm of TI, its usual level, and the periods that the level rests
        on."""
        self._sums, self._product = np.zeros((3, SIGNS + 1, SIGNS + 1)), np.zeros(SIGNS + 1)
        self._weights = np.zeros(SIGNS + 1)

    @property
    def matters(self) -> bool:
        """Whether the data have shown that the wakes' depth depends on the indicators."""
        return bool(self._weights.any())

    def note(self, time: float, turbulence: float) -> None:
        """Update `signs` with a period's time in seconds and its turbulence intensity, or NaN."""
        recent, usual, periods = self._turbulence.tolist()
        if turbulence > 0:
            recent += (math.log(turbulence) - recent) * (_SMOOTHING if periods else 1)
            periods = min(periods + 1, _MEMORY)
            usual += (recent - usual) / periods
            self._turbulence[:] = recent, usual, periods
        hour = 2 * math.pi * time / _DAY if math.isfinite(time) else 0.0
        self.signs[:] = (recent - usual) * (turbulence > 0), math.cos(hour), math.sin(hour)

    def index(self, signs: Floats) -> Floats:
        """Return the stability index z, from −1 to 1, for indicators (…, SIGNS)."""
        return np.asarray(np.tanh(self._weights[0] + signs @ self._weights[1:]))

    def add(self, signs: Floats, wakes: Floats, winds: Floats) -> None:
        """Add periods with the indicators `signs`, and fit the index anew. `winds` (periods,
        turbines) are measured, and `wakes` are the winds that the fit expects at z = 0."""
        known = ~np.isnan(winds)
        count = np.maximum(known.sum(axis=1, keepdims=True), 1)
        wakes, misses = (
            np.where(known, each, 0) for each in (wakes, (winds - wakes).clip(-0.3, 0.3))
        )
        wakes = known * (wakes - wakes.sum(axis=1, keepdims=True) / count)
        rows, deeper = np.insert(signs, 0, 1, axis=1), (wakes * misses).sum(axis=1)
        weights = np.array([np.ones(len(rows)), (wakes**2).sum(axis=1), deeper**2])
        self._sums += np.einsum("wp,pa,pb->wab", weights, rows, rows)
        self._product += deeper @ rows
        plain, square, scatter = self._sums
        inverse = np.linalg.inv(square + 0.1 * np.eye(SIGNS + 1))
        mix, errors = (inverse @ self._product)[1:], (inverse @ scatter @ inverse)[1:, 1:]
        moments = plain / max(plain[0, 0], 1)
        mean = moments[0, 1:] @ mix
        effect = math.sqrt(max(mix @ moments[1:, 1:] @ mix - mean**2, 0))
        sure = mix @ np.linalg.solve(errors + 1e-6 * np.eye(SIGNS), mix) > _SURE
        self._weights = np.zeros(SIGNS + 1)
        if sure and effect > _LEAST_EFFECT:
            self._weights = _STEEPNESS / effect * np.append(-mean, mix)
