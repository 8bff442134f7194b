"""The wake loss that the SCADA itself shows, without any wake model.

    log share_i(θ) = common(θ) + terrain_i(θ)        wherever turbine i is unwaked

`terrain` is a level and six harmonics of the direction. It is fitted to the unwaked sectors alone,
so it cannot stand in for a wake. Carried into the waked sectors, it says what each turbine would
have made there. The layout only says which sectors those are.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ...core.arrays import Bools, Floats, ratio
from ...farm.wind import harmonics
from ..survey import Survey
from .sample import SECTOR, SECTORS, Sample

# A turbine is unwaked where the simple wake model takes less than this share of its wind.
_UNWAKED = 0.004
_ORDER = 6
# The priors' standard deviations of a level and of each harmonic, as logarithms of power. The data
# then update them, and the priors weigh as much as `_PRIOR_WEIGHT` turbines' evidence.
_LEVEL, _HARMONIC, _PRIOR_WEIGHT = 0.08, 0.04, 1.0
# More rows than this do not make a sector's share much surer, since terrain has finer features.
_ENOUGH_ROWS = 50
# Neighbouring sectors err together, which this factor on their variance allows for.
_TOGETHER = 2.0
# The regression takes its estimated variances for known. On 72 generated farms, its intervals had
# to be this much wider to cover the truth 95% of the time. The benchmark uses other farms.
_WIDENING = 1.3


@dataclass(frozen=True)
class MeasuredLoss:
    """The wake loss that the SCADA shows, with its uncertainty."""

    loss: float
    """The share of the energy that wakes took in the times compared."""
    error: float
    """The standard error of `loss`. Most of it comes from the terrain in the waked sectors."""
    by_sector: Floats
    """The farm's loss in each sector of direction, and NaN where it has no rows."""

    @property
    def interval(self) -> list[float]:
        """The ends of the 95% interval."""
        return [self.loss - 1.96 * self.error, self.loss + 1.96 * self.error]


def measured_loss(survey: Survey, sample: Sample) -> MeasuredLoss | None:
    """Return the measured wake loss, or None if no waked turbine has an unwaked one to compare."""
    everything = np.ones(len(sample.degree), bool)
    share, count = sample.shares(everything, sample.degree // SECTOR, SECTORS)
    deficit = survey.wakes.deficit.reshape(SECTORS, SECTOR, -1).max(axis=1)
    unwaked = deficit <= deficit.min(axis=1, keepdims=True) + _UNWAKED
    seen = (count > 0) & (share > 0)
    seen &= (seen & unwaked).any(axis=1, keepdims=True)
    if not (waked := seen & ~unwaked).any():
        return None
    logs, rows = np.log(np.where(seen, share, 1)), count / (1 + count / _ENOUGH_ROWS)
    terrain = _Terrain(logs, rows * (seen & unwaked))

    made = sample.by_sector(sample.power).sum(axis=0) * survey.curves.rated * seen
    possible = np.where(waked, made * np.exp(terrain.expected - logs), made)
    loss = 1 - made.sum() / possible.sum()
    error = terrain.error_of_sum(possible * waked, rows, waked) * (1 - loss) / possible.sum()
    by_sector = 1 - ratio(made.sum(axis=1), possible.sum(axis=1), np.nan)
    return MeasuredLoss(float(loss), _WIDENING * float(error), by_sector)


class _Terrain:
    """A Bayesian regression of each turbine's logarithmic share on harmonics of the direction.

    `logs` and `rows` are (sectors, turbines), and `rows` is 0 wherever a turbine is waked. The
    size of each harmonic and of the noise is found by MacKay's updates of the evidence.
    """

    def __init__(self, logs: Floats, rows: Floats) -> None:
        self._basis = basis = harmonics(SECTOR * (np.arange(SECTORS) + 0.5) - 0.5, _ORDER)
        count, self._total = logs.shape[1], rows.sum(axis=1)
        self._part = part = ratio(rows, self._total[:, None])
        # What a sector's unwaked turbines have in common is taken out of both sides.
        centred = logs - (part * logs).sum(axis=1, keepdims=True)
        means = (part[..., None] * basis[:, None]).reshape(SECTORS, -1)
        square = block_diag(*np.einsum("st,sa,sb->tab", rows, basis, basis, optimize=True))
        square -= means.T * self._total @ means
        product = ((rows * centred).T @ basis).ravel()

        order = np.tile(_orders(basis), count)
        usual = np.where(np.arange(_ORDER + 1), _HARMONIC, _LEVEL) ** 2
        variances, self._noise = usual, 0.15**2
        spare = np.count_nonzero(rows) - np.count_nonzero(self._total)
        for _ in range(8):
            precision = square / (_TOGETHER * self._noise) + np.diag(1 / variances[order])
            self._covariance = np.linalg.inv(precision)
            terms = self._covariance @ product / (_TOGETHER * self._noise)
            fitted = basis @ terms.reshape(count, -1).T
            self.expected: Floats = fitted + (part * (logs - fitted)).sum(axis=1, keepdims=True)
            """The logarithmic share that each turbine would have in each sector without wakes."""
            settled = 1 - np.diag(self._covariance) / variances[order]
            variances = (np.bincount(order, terms**2) + _PRIOR_WEIGHT * usual) / (
                np.bincount(order, settled) + _PRIOR_WEIGHT
            )
            missed = float((rows * (logs - self.expected) ** 2).sum())
            self._noise = (missed + 0.15**2) / (max(spare - settled.sum(), 0) + 1)

    def error_of_sum(self, weights: Floats, rows: Floats, waked: Bools) -> float:
        """Return the standard error of a weighted sum over the waked cells.

        The sum is that of `expected` less the measured logarithms. The arrays are (sectors,
        turbines).
        """
        in_sector = weights.sum(axis=1)
        slope = ((weights - in_sector[:, None] * self._part).T @ self._basis).ravel()
        noise = ratio(in_sector**2, self._total).sum() + (weights[waked] ** 2 / rows[waked]).sum()
        return float(np.sqrt(slope @ self._covariance @ slope + _TOGETHER * self._noise * noise))


def _orders(basis: Floats) -> list[int]:
    """Return how often each column of the basis goes round in one turn of the compass."""
    return list(np.abs(np.fft.rfft(basis, axis=0)).argmax(axis=0).tolist())
