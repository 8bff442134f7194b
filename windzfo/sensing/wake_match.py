"""How well the measured winds match the layout's wakes, at each rotation of north.

A turbine is slow where the layout puts it in a wake. If all vanes share a north offset, the slow
directions are rotated by that offset. The supervisor (`sensing/common_north.py`) and the
calibration (`scada/common_north.py`) both find the offset from the sums and the match given here.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints

# The sums are taken over this many readings at a time, to bound the memory that they need.
_READINGS_AT_ONCE = 1_000_000


def sums_by_degree(
    degrees: Ints, winds: Floats, weights: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return the sum and the count of each turbine's winds in each degree, both (360, turbines).

    `winds` is (times, turbines), with NaN where unknown. `degrees` holds each time's direction,
    from 0 to 359, and `weights` how much each time counts.
    """
    count = winds.shape[1]
    weights = np.ones(len(winds)) if weights is None else weights
    sums, counts = np.zeros((2, 360 * count))
    for first in range(0, len(winds), step := _READINGS_AT_ONCE // count):
        rows = slice(first, first + step)
        cells = (count * degrees[rows, None] + np.arange(count)).ravel()
        known, weight = np.isfinite(winds[rows]), weights[rows, None]
        sums += np.bincount(cells, (weight * np.where(known, winds[rows], 0)).ravel(), len(sums))
        counts += np.bincount(cells, (weight * known).ravel(), len(sums))
    return sums.reshape(360, count), counts.reshape(360, count)


class WakeFit(NamedTuple):
    """The sums of a least-squares fit of the wakes' depth, which is `product / size`.

    Both are (shapes, 360). The last axis is the rotation: true minus reported direction.
    """

    product: Floats
    """The weighted sum of the measured winds times the expected ones."""
    size: Floats
    """The weighted sum of the expected winds squared."""


class ExpectedWakes:
    """The winds that the layout's wakes would leave, for several shapes of wake.

    `losses` is each turbine's loss of wind by true direction: (shapes, 360, turbines).
    """

    def __init__(self, losses: Floats) -> None:
        self.winds: Floats = losses.mean(axis=2, keepdims=True) - losses
        """Each turbine's wind less the farm's mean, as the measured winds are."""
        self._spectra, self._spectra_of_squares = np.fft.rfft([self.winds, self.winds**2], axis=2)

    def fit(self, weighted_winds: Floats, weights: Floats) -> WakeFit:
        """Return the fit of the expected winds to the measured ones at every rotation of north.
        Both arguments are (360, turbines), by reported degree."""
        return WakeFit(
            correlation(weighted_winds, self._spectra),
            correlation(weights, self._spectra_of_squares),
        )

    def size_along(self, curves: Floats) -> Floats:
        """Return the part of a fit's `size` that other curves of the direction could explain too.

        `curves` is (curves, 360). They are weighted and orthonormal, and each turbine has its own
        multiple of each.
        """
        spectra = np.fft.rfft(curves).conj()[..., None]
        along = (np.fft.irfft(each * self._spectra, 360, axis=1) for each in spectra)
        return np.asarray(sum((each**2).sum(axis=2) for each in along))


def correlation(measured: Floats, spectra: NDArray[Any]) -> Floats:
    """Sum `measured[degree]` times `expected[degree + rotation]` over degrees and turbines."""
    products = np.einsum("dj,sdj->sd", np.fft.rfft(measured, axis=0).conj(), spectra)
    return np.asarray(np.fft.irfft(products, 360))
