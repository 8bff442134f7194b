"""Weights under which a series that holds some seasons twice stands for one year."""

import calendar

import numpy as np

from ..core.arrays import Floats
from ..errors import listing
from ..files.source import note

_DAY = 86_400.0
# The rows are weighted if some month is held this many times as often as another. Gaps in the data
# alone leave the months more even than that.
_UNEVEN = 1.25


def season_weights(seconds: Floats, step: float) -> Floats | None:
    """Return each row's share of the year, or None if all rows should weigh the same.

    No calendar month counts more than once, and one with gaps is not scaled up. `step` is the time
    between rows in seconds.
    """
    if np.ptp(seconds) < 366 * _DAY or np.abs(seconds).max() > 1e11:
        return None
    dates = seconds.astype("datetime64[s]").astype("datetime64[M]")
    days = (
        (dates + np.timedelta64(1, "M")).astype("datetime64[D]") - dates.astype("datetime64[D]")
    ).astype(float)
    month = dates.astype(np.int64) % 12
    times = np.maximum(np.bincount(month, step / (days * _DAY), 12), 1)
    if not (often := times > _UNEVEN * times.min()).any():
        return None
    months = listing(calendar.month_abbr[1 + each] for each in np.flatnonzero(often).tolist())
    note(
        f"The series holds {months} up to {times.max() / times.min():.2g} times as often as other "
        "months. Its rows are weighted so that each month counts once."
    )
    return np.asarray(1 / times[month] / (1 / times[month]).sum())
